"""Tables as an xlsx workbook that is ready to print."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from prvp.reports.tables import Table

NARROWEST_COLUMN = 10
WIDEST_COLUMN = 80
COLUMN_PADDING = 5
"""Widths are in characters. The padding leaves room for the filter's button."""
ROWS_TO_MEASURE = 2000
"""Measuring every row of a long table would be slow, so widths come from this many rows and the last."""
MOST_PORTRAIT_COLUMNS = 6

_CLOCK_FORMATS = {
    datetime.time: "hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
}
_FLOOR_FORMATS = {datetime.date: "ddd yyyy-mm-dd", datetime.datetime: "ddd yyyy-mm-dd hh:mm", float: "0.0"}
_HEADER_FILL = PatternFill("solid", fgColor="E9EDF1")
_BOLD = Font(name="Calibri", size=11, bold=True)
_CLEAR_OF_NUMBERS = Alignment(horizontal="left", indent=1)
_WRAP_TEXT = Alignment(wrap_text=True, vertical="top")
# XML cannot hold control characters, and Excel reads _x0041_ as an escaped letter.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(tables: Sequence[Table], path: Path) -> None:
    book = Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.title)
        _set_column_widths(sheet, table)
        _set_up_printing(sheet, table)
        if table.headers:
            _write_rows_under_headers(sheet, table)
        else:
            _write_labels_and_texts(sheet, table)
    book.save(path)


def _set_column_widths(sheet: Any, table: Table) -> None:
    sample = [*table.rows[:ROWS_TO_MEASURE], table.rows[-1]]
    if table.headers:
        sample.append(table.headers)
    for column in range(len(table.rows[0])):
        longest = max(len(table.text_of(cells[column])) for cells in sample)
        width = min(max(longest + COLUMN_PADDING, NARROWEST_COLUMN), WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(column + 1)].width = width


def _set_up_printing(sheet: Any, table: Table) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0  # This allows any number of pages.
    sheet.page_setup.orientation = "landscape" if len(table.headers) > MOST_PORTRAIT_COLUMNS else "portrait"
    sheet.oddFooter.center.text = "&A, page &P of &N"
    if table.headers:
        sheet.print_title_rows = "1:1"
        sheet.print_options.gridLines = True


def _write_rows_under_headers(sheet: Any, table: Table) -> None:
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.headers))}{len(table.rows) + 1}"
    sheet.append(
        [_header_cell(sheet, text, below) for text, below in zip(table.headers, table.rows[0], strict=True)]
    )
    formats = _FLOOR_FORMATS if table.is_for_the_floor else {}
    for values in table.rows:
        cells = [_cell(sheet, value) for value in values]
        for cell, value in zip(cells, values, strict=True):
            if type(value) in formats:
                cell.number_format = formats[type(value)]
            elif isinstance(value, str) and table.is_for_the_floor:
                cell.alignment = _CLEAR_OF_NUMBERS
        sheet.append(cells)


def _write_labels_and_texts(sheet: Any, table: Table) -> None:
    for label, text in table.rows:
        label_cell = _cell(sheet, label)
        text_cell = _cell(sheet, text)
        label_cell.font = _BOLD
        label_cell.alignment = text_cell.alignment = _WRAP_TEXT
        sheet.append([label_cell, text_cell])


def _header_cell(sheet: Any, text: str, value_below: object) -> Any:
    """A header is aligned like the values of its column."""
    cell = _cell(sheet, text)
    cell.font = _BOLD
    cell.fill = _HEADER_FILL
    if isinstance(value_below, str):
        cell.alignment = Alignment()
    else:
        # The indent keeps the text clear of the filter's button.
        cell.alignment = Alignment(horizontal="right", indent=2)
    return cell


def _cell(sheet: Any, value: object) -> Any:
    """A cell with the right format, or the value itself if it needs none."""
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        # Unless the cell is marked as text, =1+1 would be a formula, and #N/A an error.
        cell.data_type = "s"
        cell.number_format = "@"
        return cell
    if type(value) in _CLOCK_FORMATS:
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = _CLOCK_FORMATS[type(value)]
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "0.00E+00" if 0 < abs(value) < 0.001 else "0.000"
        return cell
    return value
