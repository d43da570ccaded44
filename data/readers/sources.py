"""Text, workbooks, JSON and frames, each as a grid of cells that nothing has interpreted yet."""

import codecs
import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from prvp.data.errors import InputError, PrvpWarning, TooLargeError, suggestion
from prvp.data.files import parse_json
from prvp.data.limits import MAX_FILE_BYTES, MAX_PRODUCTS

_MAX_ROWS = 11 * MAX_PRODUCTS
_MAX_COLUMNS = 500


@dataclass(frozen=True)
class Grid:
    place: str
    rows: Iterable[tuple[int, list[Any]]]
    """(row number, cells), read as they are needed."""
    delimiter: str | None = None
    horizon: Any = None
    time_unit: Any = None


def decode(content: bytes, place: str, encoding: str | None = None) -> str:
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
        message = f"{place} is not UTF-8 and is read as {encoding}; if names look wrong, give --encoding"
        warnings.warn(message, PrvpWarning, stacklevel=2)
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
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
    best = from_bytes(b" ".join(words), cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _limited(rows: Iterable[Iterable[Any]], place: str, start: int = 1) -> Iterator[tuple[int, list[Any]]]:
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
    return [Grid(place, _limited(rows(mark), place, start), mark) for mark in delimiter or ",;\t|"]


def workbook_grids(content: bytes, place: str, sheet: str | None) -> list[Grid]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > 4 * MAX_FILE_BYTES
        ):
            raise TooLargeError(f"{place}: unpacks to more than {4 * MAX_FILE_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"{place}: not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None
    pages = {page.title: page for page in book.worksheets}
    if sheet is not None and sheet not in pages:
        raise InputError(f"{place}: there is no sheet {sheet!r}: {suggestion(sheet, pages)}")

    def rows(page: Any) -> Iterator[list[Any]]:
        try:
            page.reset_dimensions()
            for row in page.iter_rows():
                yield [_shown_value(cell) for cell in row[:_MAX_COLUMNS]]
        except Exception as error:
            raise InputError(f"{place}: the sheet {page.title!r} is damaged ({error})") from None

    chosen = (
        [sheet] if sheet is not None else [name for name in pages if pages[name].sheet_state == "visible"]
    )
    return [Grid(f"{place}, sheet {name!r}", _limited(rows(pages[name]), place)) for name in chosen]


def _shown_value(cell: Any) -> Any:
    """A code such as 007 is often a number with the format 000."""
    padded = type(cell.value) is int and re.fullmatch("00+", cell.number_format or "")
    return str(cell.value).zfill(len(cell.number_format)) if padded else cell.value


def json_grid(text: str, place: str) -> Grid:
    document = parse_json(text, place)
    extras = document if isinstance(document, dict) else {}
    records = extras.get("products", document)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'{place}: expected a list of products, or {{"products": [...], "horizon": ...}}')
    if extras.get("rules"):
        raise InputError(f"{place}: put the rules in a file of their own, for --rules")
    header = list(dict.fromkeys(key for record in records for key in record))[:_MAX_COLUMNS]
    rows = [header, *([record.get(key) for key in header] for record in records)]
    return Grid(place, _limited(rows, place, 0), None, extras.get("horizon"), extras.get("time_unit"))


def frame_grid(frame: Any) -> Grid:
    import pandas as pd

    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    # Column by column, so that a float32 keeps its own shortest decimal.
    columns = [
        [None if pd.isna(cell) is True else cell for cell in frame.iloc[:, position].array]
        for position in range(frame.shape[1])
    ]
    return Grid("the frame", _limited([frame.columns, *zip(*columns, strict=True)], "the frame", 0))
