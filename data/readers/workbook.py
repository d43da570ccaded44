"""A workbook's sheets as grids of what Excel shows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from prvp.data.basics.cells import Formatted, Unreadable, is_blank
from prvp.data.basics.errors import InputError, TooLargeError, suggestion
from prvp.data.basics.limits import MAX_FILE_BYTES
from prvp.data.readers.sources import Grid, limited

_MOST_UNPACKED = 4 * MAX_FILE_BYTES
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|0020|005F)_", re.IGNORECASE)
"""Writers escape only these. Any other is text whose own escape openpyxl has removed."""
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([0#])|([-/ ()+:])')


def workbook_grids(content: bytes, place: str, sheet: str | None) -> list[Grid]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > _MOST_UNPACKED:
            raise TooLargeError(f"{place}: unpacks to more than {_MOST_UNPACKED // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            # Only the first has the formulas' values, and only the second the formulas and the layout.
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            layout = openpyxl.load_workbook(io.BytesIO(content), keep_links=False)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"{place}: not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None
    pages = {page.title: page for page in layout.worksheets}
    if sheet is not None and sheet not in pages:
        raise InputError(f"{place}: there is no sheet {sheet!r}: {suggestion(sheet, pages)}")
    chosen = (
        [sheet] if sheet is not None else [name for name in pages if pages[name].sheet_state == "visible"]
    )
    return [
        Grid(
            f"{place}, sheet {name!r}",
            limited(_rows(values[name], pages[name], place), place),
            hidden=frozenset(number for number, row in pages[name].row_dimensions.items() if row.hidden),
        )
        for name in chosen
    ]


def _rows(values: Any, layout: Any, place: str) -> Iterator[list[Any]]:
    waiting = sorted(layout.merged_cells.ranges, key=lambda merged: -merged.min_row)
    merging: list[tuple[Any, Any]] = []
    try:
        values.reset_dimensions()
        for number, stored in enumerate(values.iter_rows(), 1):
            row = [_shown(cell, layout) for cell in stored]
            merging = [(merged, value) for merged, value in merging if merged.max_row >= number]
            while waiting and waiting[-1].min_row <= number:
                merged = waiting.pop()
                merging.append((merged, row[merged.min_col - 1] if merged.min_col <= len(row) else None))
            for merged, _ in merging:  # Excel keeps the values that a merge covers
                first = merged.min_col - (merged.min_row < number)
                row[first : merged.max_col] = [None] * len(row[first : merged.max_col])
            # A row with nothing of its own is just the lower part of a tall one.
            for merged, value in merging if not all(map(is_blank, row)) else ():
                row += [None] * (merged.min_col - len(row))
                row[merged.min_col - 1] = value
            yield row
    except Exception as error:
        raise InputError(f"{place}: the sheet {layout.title!r} is damaged ({error})") from None


def _shown(cell: Any, layout: Any) -> Any:
    value = cell.value
    if value is None:
        stored = hasattr(cell, "row") and cell.data_type != "str"
        if stored and layout.cell(cell.row, cell.column).data_type == "f":
            return Unreadable("a formula without a value: open the file in a spreadsheet program and save it")
    elif isinstance(value, str):
        return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value)
    elif type(value) in (int, float):
        value = float(f"{value:.15g}") if isinstance(value, float) else value  # Excel's digits
        if value >= 0 and value % 1 == 0 and (text := _formatted(int(value), cell.number_format or "")):
            return Formatted(value, text)
    return value


def _formatted(value: int, number_format: str) -> str | None:
    """A code such as 001-002 is often a formatted number. None unless the format is digits and text."""
    parts = _FORMAT_PART.findall(pattern := number_format.split(";")[0])
    places = [at for at, part in enumerate(parts) if part[2]]
    if _FORMAT_PART.sub("", pattern) or not places:
        return None
    digits, shown = str(value), ["".join(part) for part in parts]
    for at in reversed(places):
        taken, digits = (digits, "") if at == places[0] else (digits[-1:], digits[:-1])
        shown[at] = taken or shown[at].strip("#")
    return "".join(shown)
