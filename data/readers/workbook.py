"""A workbook's sheets as grids of what Excel shows.

openpyxl gives either the values of formulas or the formulas themselves, so a workbook is loaded twice.
`values` has what was last computed, and `layout` has the formulas, the merged cells and the hidden rows.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from prvp.data.basics.cells import FormattedInteger, UnreadableCell, is_blank
from prvp.data.basics.errors import InputError, TooLargeError, suggestion
from prvp.data.basics.limits import MAX_FILE_BYTES
from prvp.data.readers.sources import Grid, number_rows

_MAX_UNZIPPED_BYTES = 4 * MAX_FILE_BYTES
"""A workbook is a zip archive, so a small file can hold far more than the limit on files allows."""
_EXCEL_DIGITS = 15
_CHARACTER_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|0020|005F)_", re.IGNORECASE)
"""Writers escape only control characters, spaces and underscores. Any other _xHHHH_ is the user's text."""
_FORMAT_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|(?P<digit>[0#])|(?P<sign>[-/ ()+:])')
"""A token of a number format is literal text, or a placeholder for a digit."""


class _Merge(NamedTuple):
    """A range of merged cells, with the value of its top left cell."""

    area: Any
    value: Any


class Workbook(NamedTuple):
    values: Any
    layout: Any


def workbook_grids(workbook: Workbook, place: str, sheet: str | None) -> list[Grid]:
    """Return the grid of the named sheet, or else of every visible one."""
    values, layout = workbook
    sheets = {worksheet.title: worksheet for worksheet in layout.worksheets}
    if sheet is None:
        names = [name for name, worksheet in sheets.items() if worksheet.sheet_state == "visible"]
    elif sheet in sheets:
        names = [sheet]
    else:
        raise InputError(f"{place}: there is no sheet {sheet!r}: {suggestion(sheet, sheets)}")
    grids = []
    for name in names:
        rows = number_rows(_read_rows(values[name], sheets[name], place), place)
        hidden_rows = frozenset(number for number, row in sheets[name].row_dimensions.items() if row.hidden)
        grids.append(Grid(f"{place}, sheet {name!r}", rows, hidden_rows=hidden_rows, day_zero=values.epoch))
    return grids


def load_workbook(content: bytes, place: str) -> Workbook:
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) > _MAX_UNZIPPED_BYTES:
            raise TooLargeError(f"{place}: unpacks to more than {_MAX_UNZIPPED_BYTES // 10**6} MB")
        # openpyxl warns about styles and extensions, which are not read.
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            layout = openpyxl.load_workbook(io.BytesIO(content), keep_links=False)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways.
        raise InputError(
            f"{place}: not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None
    return Workbook(values, layout)


def _read_rows(values: Any, layout: Any, place: str) -> Iterator[list[Any]]:
    """Yield the rows of one sheet, keeping track of the merges that reach into the current row."""
    areas_below = sorted(layout.merged_cells.ranges, key=lambda area: area.min_row, reverse=True)
    merges: list[_Merge] = []
    try:
        values.reset_dimensions()  # Some programs store a wrong size for the sheet.
        for number, stored_cells in enumerate(values.iter_rows(), 1):
            row = [_cell_value(cell, layout) for cell in stored_cells]
            merges = [merge for merge in merges if merge.area.max_row >= number]
            while areas_below and areas_below[-1].min_row <= number:
                area = areas_below.pop()
                value = row[area.min_col - 1] if area.min_col <= len(row) else None
                merges.append(_Merge(area, value))
            _clear_covered_cells(row, number, merges)
            # A row with no value of its own is only the lower half of a tall row, and stays blank.
            if not all(map(is_blank, row)):
                _repeat_merged_values(row, merges)
            yield row
    except Exception as error:
        raise InputError(f"{place}: the sheet {layout.title!r} is damaged ({error})") from None


def _clear_covered_cells(row: list[Any], number: int, merges: list[_Merge]) -> None:
    """Excel shows only the top left cell of a merge, but may still store values in the others."""
    for area, _ in merges:
        start = area.min_col - 1  # openpyxl counts columns from 1.
        if number <= area.min_row:
            start += 1
        for position in range(start, min(area.max_col, len(row))):
            row[position] = None


def _repeat_merged_values(row: list[Any], merges: list[_Merge]) -> None:
    """Put the value of each merge in its first column, so that it holds for each of its rows."""
    for area, value in merges:
        row.extend([None] * (area.min_col - len(row)))
        row[area.min_col - 1] = value


def _cell_value(cell: Any, layout: Any) -> Any:
    value = cell.value
    if value is None and _is_uncomputed_formula(cell, layout):
        return UnreadableCell("a formula without a value: open the file in a spreadsheet program and save it")
    if isinstance(value, str):
        return _CHARACTER_ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value)
    if type(value) is float:
        value = float(f"{value:.{_EXCEL_DIGITS}g}")
    if type(value) in (int, float) and value >= 0 and value % 1 == 0:
        text = _apply_number_format(int(value), cell.number_format or "")
        if text:
            return FormattedInteger(value, text)
    return value


def _is_uncomputed_formula(empty_cell: Any, layout: Any) -> bool:
    """A cell that the file does not store has no row, and a formula that gave empty text has the type str."""
    if not hasattr(empty_cell, "row") or empty_cell.data_type == "str":
        return False
    return bool(layout.cell(empty_cell.row, empty_cell.column).data_type == "f")


def _apply_number_format(value: int, number_format: str) -> str | None:
    """Return the text that Excel shows, or None unless the format has only digits and literal text.

    A product code such as 001-002 is often the number 1002 under the format 000-000.
    """
    pattern = number_format.split(";")[0]  # The first section is for positive numbers.
    tokens = list(_FORMAT_TOKEN.finditer(pattern))
    placeholders = [index for index, token in enumerate(tokens) if token["digit"]]
    has_other_codes = bool(_FORMAT_TOKEN.sub("", pattern))
    if has_other_codes or not placeholders:
        return None
    pieces = ["".join(token.groups(default="")) for token in tokens]
    digits = str(value)
    # The placeholders are filled from the right, and the leftmost takes all the digits that remain.
    for index in reversed(placeholders):
        if not digits:
            pieces[index] = "0" if pieces[index] == "0" else ""
        elif index == placeholders[0]:
            pieces[index] = digits
        else:
            pieces[index] = digits[-1]
            digits = digits[:-1]
    return "".join(pieces)
