"""Text, JSON and frames, each as a grid of cells that nothing has interpreted yet."""

import codecs
import csv
import datetime
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, TooLargeError, give_notice, listed
from prvp.data.basics.files import parse_json
from prvp.data.basics.limits import MAX_PRODUCTS

_MAX_ROWS = 11 * MAX_PRODUCTS
"""This is a little more than a full Excel sheet has."""
_MAX_JSON_KEYS = 500
"""Each key becomes a cell in every row, so records that all have different keys could fill the memory."""
_DELIMITERS = (",", ";", "\t", "|")

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949")
_SAMPLE_BYTES = 100_000
"""The code page is guessed from this much of a file, so that the guess is quick."""
_COMMON_KOREAN_SYLLABLE = re.compile(
    "[^\u1101\u1104\u1108\u110a\u110d][^\u1163\u1164\u116b\u1170\u1174][\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)
"""It has no doubled first consonant, no rare vowel, and one of the six usual last consonants or none."""


@dataclass(eq=False, slots=True)
class TableRow:
    number: int
    """The number by which the user finds the row in the source."""
    cells: list[Any]

    def cell(self, position: int) -> Any:
        """Return the cell at this position, or None if the row ends before it."""
        return self.cells[position] if position < len(self.cells) else None

    def text(self, position: int) -> str:
        return cells.text(self.cell(position))

    @property
    def is_blank(self) -> bool:
        return all(map(cells.is_blank, self.cells))


@dataclass(frozen=True)
class Grid:
    """The cells of a sheet, a frame, a JSON file, or a text that is split at one delimiter."""

    place: str
    rows: Iterable[TableRow]
    """The rows are read as they are needed, and only once."""
    delimiter: str | None = None
    horizon: Any = None
    """A JSON file may give the horizon and the time unit beside its products."""
    time_unit: Any = None
    hidden_rows: frozenset[int] = frozenset()
    """The numbers of the rows that a workbook hides."""
    day_zero: datetime.datetime = datetime.datetime(1899, 12, 30)
    """The day from which the number of a date counts. A workbook may count from 1904."""
    is_transposed: bool = False
    """Whether the rows of the grid are the columns of the source."""

    @property
    def row_noun(self) -> str:
        """What a row of the grid is called in the source, and so in messages."""
        return "column" if self.is_transposed else "row"

    @property
    def column_noun(self) -> str:
        return "row" if self.is_transposed else "column"

    def place_of(self, row: TableRow) -> str:
        return f"{self.place}, {self.row_noun} {row.number}"

    def overflows(self, row: TableRow, width: int) -> bool:
        """Tell whether a line of text has values past the last column, as an unquoted delimiter causes."""
        if len(row.cells) <= width or not self.delimiter or self.is_transposed:
            return False
        return not all(map(cells.is_blank, row.cells[width:]))

    def overflow_fault(self, row: TableRow) -> str:
        return f"{self.place_of(row)}: more values than columns; quote any with {self.delimiter!r}"


def describe_row_numbers(grid: Grid, numbers: Sequence[int]) -> str:
    """Return a phrase such as "rows 4, 7"."""
    noun = f"{grid.row_noun}s" if len(numbers) > 1 else grid.row_noun
    return f"{noun} {listed(numbers)}"


def number_rows(rows: Iterable[Iterable[Any]], place: str, start: int = 1) -> Iterator[TableRow]:
    """Number the rows as they are read, and refuse a source that has too many."""
    for number, row in enumerate(rows, start):
        if number > _MAX_ROWS:
            raise TooLargeError(f"{place}: more than {_MAX_ROWS:,} rows")
        yield TableRow(number, list(row))


def decode(content: bytes, place: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Decode a text file. Without an encoding it is taken as Unicode, or else a Windows code page is guessed.

    A guess is added to `notes` if they are given, and otherwise issued as a notice of its own.
    """
    try:
        text = content.decode(encoding or json.detect_encoding(content))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or content.startswith(_BYTE_ORDER_MARKS):
            raise InputError(f"{place}: cannot be decoded: {error}") from None
        if _is_mostly_utf8(content):
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{place}, line {line}: a stray byte in UTF-8; mend it or give --encoding"
            ) from None
        encoding = _guess_code_page(content)
        message = f"is not UTF-8 and is read as {encoding} (if names look wrong, give --encoding)"
        if notes is None:
            give_notice(f"{place} {message}")
        else:
            notes.append(f"it {message}")
        text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{place}: not a text file")
    # A byte order mark may open the text, and the end-of-file mark of DOS may close it.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _is_mostly_utf8(content: bytes) -> bool:
    """Tell whether over two thirds of the characters beyond ASCII are valid UTF-8."""
    beyond_ascii = re.findall(r"[^\x00-\x7f]", content.decode(errors="replace"))
    invalid_count = beyond_ascii.count("\ufffd")
    return 3 * invalid_count < len(beyond_ascii)


def _guess_code_page(content: bytes) -> str:
    """Guess from the words that are not ASCII.

    A detector does poorly on a few accents. So Western text is assumed, unless a word has three bytes beyond
    ASCII in a row, or a byte that Western text does not use.
    """
    from charset_normalizer import from_bytes

    words = re.findall(rb"[@-~]*[\x80-\xff][@-~\x80-\xff]*", content[:_SAMPLE_BYTES])
    if not any(re.search(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]", word) for word in words):
        return "cp1252"
    if all(map(_is_cyrillic_word, words)):
        return "cp1251"
    sample = b" ".join(words)
    if _is_chinese(sample):
        return "gbk"
    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _is_cyrillic_word(content: bytes) -> bool:
    """Other scripts, when they are read as Cyrillic, give signs, or capitals in the middle of a word."""
    word = content.decode("cp1251", errors="replace")
    return word.isalpha() and word in (word.title(), word.lower(), word.upper())


def _is_chinese(content: bytes) -> bool:
    """Tell whether the text has only common Chinese characters, and is unlikely to be Korean.

    The two share their codes, but Chinese that is read as Korean has many rare syllables: over a quarter.
    """
    uncommon_bytes = re.sub(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]|[ -~]", b"", content)
    if uncommon_bytes:
        return False
    as_korean = content.decode("cp949", errors="replace")
    syllables = [
        unicodedata.normalize("NFD", letter)
        for letter in as_korean
        if letter.isalpha() and not letter.isascii()
    ]
    rare_syllables = [syllable for syllable in syllables if not _COMMON_KOREAN_SYLLABLE.fullmatch(syllable)]
    return 4 * len(rare_syllables) > len(syllables)


def text_grids(text: str, place: str, delimiter: str | None) -> list[Grid]:
    """Return a grid for each delimiter that the text may have. The right one is that which shows a header."""
    first_row_number = 1
    # Excel lets a first line such as "sep=;" name the delimiter.
    if hint := re.match(r'"?sep=(.)"?[^\w\r\n]*(\r\n|\r|\n)', text, re.IGNORECASE):
        delimiter = hint[1]
        text = text[hint.end() :]
        first_row_number = 2
    if delimiter in ('"', " ", "\r"):
        raise InputError(f"{place}: {delimiter!r} cannot separate columns")
    grids = []
    candidates = (delimiter,) if delimiter else _DELIMITERS
    for candidate in candidates:
        rows = number_rows(_split_text(text, candidate, place), place, first_row_number)
        grids.append(Grid(place, rows, candidate))
    return grids


def _split_text(text: str, delimiter: str, place: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{place}, row {reader.line_num}: {error}") from None


def json_grid(text: str, place: str) -> Grid:
    """Return the grid of a list of records. Their keys are row 0, so that the first record is row 1."""
    document = parse_json(text, place)
    top_fields = document if isinstance(document, dict) else {}
    records = top_fields.get("products", document)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'{place}: expected a list of products, or {{"products": [...], "horizon": ...}}')
    if top_fields.get("rules"):
        raise InputError(f"{place}: put the rules in a file of their own, for --rules")
    for record in records:
        # A saved plan nests the attributes. They become columns, unless the record has the same key.
        if isinstance(record.get("attributes"), dict):
            for title, value in record.pop("attributes").items():
                record.setdefault(title, value)
    titles = list(dict.fromkeys(title for record in records for title in record))[:_MAX_JSON_KEYS]
    body = [[record.get(title) for title in titles] for record in records]
    rows = number_rows([titles, *body], place, start=0)
    return Grid(place, rows, horizon=top_fields.get("horizon"), time_unit=top_fields.get("time_unit"))


def frame_grid(frame: Any) -> Grid:
    """Return the grid of a DataFrame. An index that may hold the products' names becomes a column."""
    import pandas as pd

    titles = list(frame.columns)
    index = frame.index
    if index.nlevels > 1 or (index.name is not None and index.name not in titles):
        titles = [*index.names, *titles]
        frame = frame.reset_index(allow_duplicates=True)
    elif index.name is None and pd.api.types.is_string_dtype(index):
        titles = [None, *titles]
        frame = frame.reset_index(allow_duplicates=True)
    # When pandas reads a file, it invents a title such as "Unnamed: 0" for a column that has none.
    titles = [None if re.fullmatch(r"Unnamed: \d+", str(title)) else title for title in titles]
    # The frame is read column by column, so that a float32 keeps its type and with it its shortest decimal.
    columns = [
        [
            None if pd.isna(cell) is True else _remove_float_noise(cell)
            for cell in frame.iloc[:, position].array
        ]
        for position in range(frame.shape[1])
    ]
    rows = number_rows([titles, *zip(*columns, strict=True)], "the frame", start=0)
    return Grid("the frame", rows)


def _remove_float_noise(cell: Any) -> Any:
    """Make 0.1 * 3 equal 0.3, as a spreadsheet does. A float such as a third keeps all its digits."""
    if isinstance(cell, float) and f"{cell:.12g}" == f"{cell:.15g}":
        return float(f"{cell:.12g}")
    return cell
