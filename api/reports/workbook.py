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

from prvp.reports.tables import Table, cell_text

WIDEST_COLUMN = 80
_HEADER_FILL = PatternFill("solid", fgColor="E9EDF1")
_BOLD = Font(name="Calibri", size=11, bold=True)
_WRAPPED = Alignment(wrap_text=True, vertical="top")
# XML cannot hold control characters, and Excel reads _x0041_ as an escaped letter.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(tables: Sequence[Table], path: Path) -> None:
    book = Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.title)
        _lay_out(sheet, table)
        if table.headers:
            sheet.append([_header(sheet, *pair) for pair in zip(table.headers, table.rows[0], strict=True)])
        for row in table.rows:
            cells = [_cell(sheet, value) for value in row]
            if not table.headers:
                cells[0].font = _BOLD
                cells[0].alignment = cells[1].alignment = _WRAPPED
            sheet.append(cells)
    book.save(path)


def _lay_out(sheet: Any, table: Table) -> None:
    for column in range(len(table.rows[0])):
        sample = [*table.rows[:2000], table.rows[-1], *([table.headers] if table.headers else [])]
        longest = max(len(cell_text(row[column])) for row in sample)
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(
            max(longest + 5, 10), WIDEST_COLUMN
        )
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.page_setup.orientation = "landscape" if len(table.headers) > 6 else "portrait"
    sheet.oddFooter.center.text = "&A, page &P of &N"
    if table.headers:
        sheet.freeze_panes = "A2"
        sheet.print_title_rows = "1:1"
        sheet.print_options.gridLines = True
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.headers))}{len(table.rows) + 1}"


def _header(sheet: Any, text: str, below: object) -> Any:
    cell = _cell(sheet, text)
    cell.font, cell.fill = _BOLD, _HEADER_FILL
    # The indent keeps the text clear of the filter's button.
    cell.alignment = Alignment() if isinstance(below, str) else Alignment(horizontal="right", indent=2)
    return cell


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        cell.data_type, cell.number_format = "s", "@"  # or =1+1 would be a formula, and #N/A an error
        return cell
    if isinstance(value, datetime.time | datetime.datetime):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "hh:mm:ss" if isinstance(value, datetime.time) else "yyyy-mm-dd hh:mm:ss"
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "0.00E+00" if 0 < abs(value) < 0.001 else "0.000"
        return cell
    return value
