"""Text, JSON and frames, each as a grid of cells that nothing has interpreted yet."""

import codecs
import csv
import io
import json
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from prvp.data.basics.errors import InputError, PrvpWarning, TooLargeError
from prvp.data.basics.files import parse_json
from prvp.data.basics.limits import MAX_PRODUCTS

_MAX_ROWS = 11 * MAX_PRODUCTS
_MAX_COLUMNS = 500
# No doubled first consonant, no rare vowel, and one of the six usual last consonants or none.
_COMMON_SYLLABLE = re.compile(
    "[^\u1101\u1104\u1108\u110a\u110d][^\u1163\u1164\u116b\u1170\u1174][\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)


@dataclass(frozen=True)
class Grid:
    place: str
    rows: Iterable[tuple[int, list[Any]]]
    """(row number, cells), read as they are needed."""
    delimiter: str | None = None
    horizon: Any = None
    time_unit: Any = None
    hidden: frozenset[int] = frozenset()
    across: bool = False
    """Its rows are the columns of the source."""

    @property
    def line(self) -> str:
        return "column" if self.across else "row"


def decode(content: bytes, place: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """A guess is added to `notes`, or else is a notice of its own."""
    try:
        text = content.decode(encoding or json.detect_encoding(content))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError(f"{place}: cannot be decoded: {error}") from None
        letters = re.findall(r"[^\x00-\x7f]", content.decode(errors="replace"))
        if 3 * letters.count("\ufffd") < len(letters):
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{place}, line {line}: a stray byte in UTF-8; mend it or give --encoding"
            ) from None
        encoding = _code_page(content)
        message = f"is not UTF-8 and is read as {encoding} (if names look wrong, give --encoding)"
        if notes is None:
            warnings.warn(f"{place} {message}", PrvpWarning, stacklevel=2)
        else:
            notes.append(f"it {message}")
        text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{place}: not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _code_page(content: bytes) -> str:
    """Detection is poor on a few accents, so Western is assumed unless whole words are not ASCII."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[@-~]*[\x80-\xff][@-~\x80-\xff]*", content[:100_000])
    if not any(re.search(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]", word) for word in words):
        return "cp1252"
    cyrillic = [word.decode("cp1251", errors="replace") for word in words]
    if all(word.isalpha() and word in (word.title(), word.lower(), word.upper()) for word in cyrillic):
        return "cp1251"
    if _is_chinese(b" ".join(words)):
        return "gbk"
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
    best = from_bytes(b" ".join(words), cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _is_chinese(content: bytes) -> bool:
    """Common Chinese characters share their codes with Korean, where they make rare syllables or none."""
    others = re.sub(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]|[ -~]", b"", content)
    korean = [own for own in content.decode("cp949", errors="replace") if not own.isascii() and own.isalpha()]
    rare = sum(not _COMMON_SYLLABLE.fullmatch(unicodedata.normalize("NFD", own)) for own in korean)
    return not others and 4 * rare > len(korean)


def limited(rows: Iterable[Iterable[Any]], place: str, start: int = 1) -> Iterator[tuple[int, list[Any]]]:
    for number, cells in enumerate(rows, start):
        if number > _MAX_ROWS:
            raise TooLargeError(f"{place}: more than {_MAX_ROWS:,} rows")
        yield number, list(cells)


def text_grids(text: str, place: str, delimiter: str | None) -> list[Grid]:
    """The text under each delimiter that it may have; the one that shows a header is the right one."""
    start = 1
    if hint := re.match(r'"?sep=(.)"?[^\w\r\n]*(\r\n|\r|\n)', text, re.IGNORECASE):
        delimiter, text, start = hint[1], text[hint.end() :], 2

    def rows(mark: str) -> Iterator[list[str]]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(f"{place}, row {reader.line_num}: {error}") from None

    if delimiter in ('"', " ", "\r"):
        raise InputError(f"{place}: {delimiter!r} cannot separate columns")
    return [Grid(place, limited(rows(mark), place, start), mark) for mark in delimiter or ",;\t|"]


def json_grid(text: str, place: str) -> Grid:
    document = parse_json(text, place)
    extras = document if isinstance(document, dict) else {}
    records = extras.get("products", document)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'{place}: expected a list of products, or {{"products": [...], "horizon": ...}}')
    if extras.get("rules"):
        raise InputError(f"{place}: put the rules in a file of their own, for --rules")
    for record in records:  # as a saved plan has them
        if isinstance(record.get("attributes"), dict):
            record.update(record.pop("attributes") | record)
    header = list(dict.fromkeys(key for record in records for key in record))[:_MAX_COLUMNS]
    rows = [header, *([record.get(key) for key in header] for record in records)]
    return Grid(place, limited(rows, place, 0), None, extras.get("horizon"), extras.get("time_unit"))


def _without_noise(cell: Any) -> Any:
    """0.1 * 3 is 0.3, as in a spreadsheet. A third keeps all its digits."""
    return float(short) if isinstance(cell, float) and (short := f"{cell:.12g}") == f"{cell:.15g}" else cell


def frame_grid(frame: Any) -> Grid:
    import pandas as pd

    titles = list(frame.columns)
    if frame.index.nlevels > 1 or (frame.index.name is not None and frame.index.name not in titles):
        frame, titles = frame.reset_index(allow_duplicates=True), [*frame.index.names, *titles]
    elif frame.index.name is None and pd.api.types.is_string_dtype(frame.index):
        frame, titles = frame.reset_index(allow_duplicates=True), [None, *titles]
    titles = [None if re.fullmatch(r"Unnamed: \d+", str(title)) else title for title in titles]
    # Column by column, so that a float32 keeps its own shortest decimal.
    columns = [
        [None if pd.isna(cell) is True else _without_noise(cell) for cell in frame.iloc[:, position].array]
        for position in range(frame.shape[1])
    ]
    return Grid("the frame", limited([titles, *zip(*columns, strict=True)], "the frame", 0))
