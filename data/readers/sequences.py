"""Reading a sequence that was made elsewhere."""

from collections.abc import Collection
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.files import FilePath, parse_json
from prvp.data.plans.table_options import TableOptions
from prvp.data.products.problem import Name
from prvp.data.readers.headers import Column, ColumnMatch, Header
from prvp.data.readers.layout import Preview, Table, TableType, first_complete_table, refuse_several_sheets
from prvp.data.readers.opening import open_document
from prvp.data.readers.sources import Grid, TableRow, text_grids

_IDLE_SPELLINGS = ("", "-", "idle", "(idle)")


def read_sequence(path: FilePath, products: Collection[str]) -> list[Name]:
    """Read a JSON list or plan, a table with a product column, or a text with a name on each line.

    An idle bucket is None. A name that is no product's is returned as it is, for the caller to report.
    """
    document = open_document(path, TableOptions())
    document.give_notice()
    text = document.text.strip()
    if str(path).lower().endswith(".json"):
        return _parse_json_sequence(text, path)
    is_workbook = document.format == "xlsx"
    names = _find_product_column(document.grids() if is_workbook else text_grids(text, str(path), None))
    if names is None and (is_workbook or document.format == "renault"):
        raise InputError(f"{path}: found no table with the header product")
    if names is None:
        names = text.splitlines()
    return [_parse_name(name.strip(), products) for name in names]


def _parse_json_sequence(text: str, path: FilePath) -> list[Name]:
    document = parse_json(text, path)
    names = document.get("sequence") if isinstance(document, dict) else document
    if names is None and isinstance(document, dict) and "status" in document:
        raise InputError(f"{path}: holds no sequence, as its status is {quoted(document['status'])}")
    if not isinstance(names, list):
        raise InputError(f"{path}: expected a list of product names, with null for idle")
    return [None if name is None else str(name) for name in names]


def _parse_name(name: str, products: Collection[str]) -> Name:
    # A leading apostrophe keeps a spreadsheet from reading a name as a formula.
    for spelling in (name, name.removeprefix("'")):
        if spelling in products:
            return spelling
    return None if name.lower() in _IDLE_SPELLINGS else name


def _find_product_column(grids: list[Grid]) -> list[str] | None:
    """Return the cells under the header "product", or None if no grid has such a header.

    A plan's workbook has that header on several sheets. Its schedule is the one that begins with "bucket".
    """
    table_type = TableType({"product"}, _match_schedule)
    tables = []
    for grid in grids:
        if table := first_complete_table(Preview(grid), table_type):
            if grid.delimiter or table.header_row.text(0).lower() == "bucket":
                return _read_product_column(table)
            tables.append(table)
    refuse_several_sheets(tables)
    return _read_product_column(tables[0]) if tables else None


def _match_schedule(headers: list[Header], _: list[TableRow]) -> ColumnMatch:
    return ColumnMatch({header.title.lower(): Column((header,)) for header in headers}, {})


def _cell_text(cell: Any) -> str:
    return cell.strip() if isinstance(cell, str) else cells.text(cell)


def _read_product_column(table: Table) -> list[str]:
    """A column "bucket" must count from 1, which shows that no row is missing or out of place."""
    names = []
    for row in table.body:
        # An idle bucket has no product but fills the other columns. So an empty row is no bucket, unless
        # there are no other columns.
        if row.is_blank and len(table.header_row.cells) > 1:
            continue
        names.append(_cell_text(row.cell(table.columns["product"].header.position)))
        bucket = table.columns["bucket"].name_in(row) if "bucket" in table.columns else None
        if bucket is not None and bucket.removesuffix(".0") != str(len(names)):
            raise InputError(
                f"{table.grid.place_of(row)}: expected bucket {len(names)}, not {quoted(bucket)}"
            )
    return names
