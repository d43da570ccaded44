"""A table of customers' orders: `order` and `product`, and optionally `quantity` and `due`.

It is read like a table of products whose demand is the quantity, so titles, totals and notes are told apart
in the same way.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, located, raise_faults
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.orders import CustomerOrder
from prvp.data.readers.columns import find_demand_factors, note_guesses
from prvp.data.readers.dates import DueColumn, looks_like_date
from prvp.data.readers.headers import (
    Column,
    ColumnMatch,
    Header,
    free_headers,
    match_columns,
    named_columns,
)
from prvp.data.readers.hints import PLACEHOLDER, columns_flag
from prvp.data.readers.layout import (
    Preview,
    Table,
    TableType,
    find_likeliest_table,
    find_table,
    has_unit_below,
)
from prvp.data.readers.opening import Document
from prvp.data.readers.records import CellParser
from prvp.data.readers.roles import match_list_columns
from prvp.data.readers.rows import BodyRow, describe_rows, find_totals, read_body
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers

ORDER_COLUMNS = ("order", "product", "quantity", "due")


class OrderTable(NamedTuple):
    """The orders, and what else their table says."""

    orders: list[CustomerOrder]
    unused_titles: list[str]
    product_title: str
    products: Grid
    """The orders' rows with only the product and the unused columns, for when there is no other table."""


def read_order_table(document: Document) -> OrderTable:
    """Read the orders. All faults are raised together, and what is assumed is added to the notes."""
    if not document.takes("columns"):
        raise InputError(f"{document.place}: is no table of orders")
    notes = document.notes
    table = _find_order_table(document)
    grid = table.grid
    selection = Selection(grid, table.headers, document.options.where)
    body = read_body(table, selection, notes)

    quantity_headers = table.columns["demand"].headers
    quantities = [row.cell(header.position) for row in body.rows for header in quantity_headers]
    mark = document.options.decimal or cells.infer_decimal_mark(quantities, grid.delimiter)
    factors = find_demand_factors(table, [*body.asides, *body.closing_rows], notes)
    parser = CellParser(table, mark, factors, time_units={})
    totals = find_totals(grid, body.rows, parser.try_demand, notes)
    if totals or body.closing_rows:
        notes.append(f"{describe_rows(grid, [*totals, *body.closing_rows])}: dropped as totals or notes")
    if body.asides:
        notes.append(f"{describe_row_numbers(grid, [row.number for row in body.asides])}: not read")
    dropped = set(totals)
    rows = [row for row in body.rows if row not in dropped]

    orders = _read_orders(rows, parser, body.faults, notes)
    unused = [header for header in table.unused_headers if header not in selection.headers]
    _note_doubts(table, orders, rows, notes)
    _note_missed_columns(table, rows, unused, document.options.user_titles, notes)
    product = table.columns["product"]
    products = _grid_of(table, rows, [*product.headers, *unused])
    return OrderTable(orders, [header.title for header in unused], product.title, products)


def _find_order_table(document: Document) -> Table:
    """The header is the first row with the order, the product, and all that the user names."""
    user_titles = {
        name: title for name, title in document.options.user_titles.items() if name in ORDER_COLUMNS
    }
    if "quantity" in user_titles:
        user_titles["demand"] = user_titles.pop("quantity")
    required = {"order", "product"} | named_columns(user_titles)
    table_type = TableType(required, partial(_match_columns, user_titles=user_titles), demand_name="quantity")

    previews = [Preview(grid) for grid in document.grids()]
    if table := find_table(previews, table_type, "FILE#SHEET"):
        return table
    table = find_likeliest_table(previews, table_type)
    missing = sorted(required - set(table.columns), key=table_type.name_of)
    wanted = " and ".join(repr(user_titles.get(name) or name) for name in missing)
    flags = " ".join(columns_flag(table_type.name_of(name), PLACEHOLDER) for name in missing)
    raise table.refusal(f"found no header with {wanted}", f"name yours with {flags}")


def _match_columns(headers: list[Header], user_titles: Mapping[str, str]) -> ColumnMatch:
    """The product and the quantity go by the headers of a table of products, the latter as its demand."""
    columns = match_list_columns(headers, (), ("order", "due"), user_titles)
    as_products = match_columns(free_headers(headers, columns.values()), {})
    if "product" not in user_titles and "product" in as_products.columns:
        columns["product"] = as_products.columns["product"]
    doubts = {}
    one_unit_each = Column(headers=())
    if user_titles.get("demand") == "":
        columns["demand"] = one_unit_each
    elif "demand" not in user_titles:
        columns["demand"] = as_products.columns.get("demand", one_unit_each)
        if "demand" in as_products.doubts:
            doubts["demand"] = as_products.doubts["demand"]
    return ColumnMatch(columns, doubts)


def _read_orders(
    rows: list[BodyRow], parser: CellParser, earlier_faults: list[str], notes: list[str]
) -> list[CustomerOrder]:
    table = parser.table
    grid = table.grid
    dues = None
    if "due" in table.columns:
        header = table.columns["due"].header
        column = [row.cell(header.position) for row in rows]
        mark = cells.infer_decimal_mark(column, grid.delimiter) or parser.decimal_mark
        dues = DueColumn(header, column, mark, grid.place, notes)

    orders = []
    faults = list(earlier_faults)
    empty_rows = []
    for row in rows:
        try:
            order = _read_order(row, parser, dues)
        except InputError as error:
            faults.append(str(error))
            continue
        if order is None:
            empty_rows.append(row.number)
        else:
            orders.append(order)
    raise_faults(faults)
    if not orders:
        raise InputError(f"{grid.place}: holds no orders")
    if empty_rows:
        notes.append(f"{describe_row_numbers(grid, empty_rows)}: left out, with a quantity of 0")
    return orders


def _read_order(row: BodyRow, parser: CellParser, dues: DueColumn | None) -> CustomerOrder | None:
    """The result is None for a quantity of 0."""
    columns = parser.table.columns
    place = parser.table.grid.place_of(row)

    def place_of(column: str) -> str:
        return f"{place}, column {columns[column].title!r}"

    with located(place_of("order")):
        cells.refuse_unreadable(row.cell(columns["order"].header.position))
        name = columns["order"].name_in(row)
        if not name:
            raise InputError("the order is missing")
    with located(place_of("product")):
        product = parser.parse(row, "product")
    with located(place_of("demand")):
        units = parser.parse(row, "demand")
        if units.denominator != 1:
            raise InputError(f"the quantity must be a whole number, not {rounded_text(units, 17)}")
    if units == 0:
        return None
    due = None
    if dues is not None:
        with located(place_of("due")):
            due = dues.parse(row.cell(columns["due"].header.position))
    with located(place):
        return CustomerOrder(name, product, units, due, place=place)


def _note_doubts(table: Table, orders: list[CustomerOrder], rows: list[BodyRow], notes: list[str]) -> None:
    """Note what the reader has guessed, and the rows that the user may not mean to be read."""
    note_guesses(table, notes)
    if hidden := [row for row in rows if row.number in table.grid.hidden_rows]:
        notes.append(f"{describe_rows(table.grid, hidden)}: hidden, and read")
    lines = Counter((order.name, order.product, order.due) for order in orders)
    if repeated := [repr(name) for (name, _, _), count in lines.items() if count > 1]:
        notes.append(f"{listed(repeated)}: listed again with the same product and date, and made each time")


def _note_missed_columns(
    table: Table, rows: list[BodyRow], unused: list[Header], user_titles: Mapping[str, str], notes: list[str]
) -> None:
    """A quantity or a date under an unknown header must not be lost in silence."""
    lacks_quantity = table.counts_rows and "quantity" not in user_titles
    if lacks_quantity and any(_holds_amounts(header, rows) for header in unused):
        notes.append(f"each order is one unit; name a quantity with {columns_flag('quantity', PLACEHOLDER)}")
    first_cells = [rows[0].cell(header.position) for header in unused]
    if "due" not in table.columns and any(map(looks_like_date, first_cells)):
        notes.append(f"no order has a due date; name their column with {columns_flag('due', PLACEHOLDER)}")


def _holds_amounts(header: Header, rows: list[BodyRow]) -> bool:
    """A column of 0 and 1 holds an option."""
    column = [row.cell(header.position) for row in rows]
    is_numeric = all(map(cells.is_number, column)) and not header.has_time_unit
    return is_numeric and not {cells.text(cell) for cell in column} <= {"0", "1"}


def _grid_of(table: Table, rows: list[BodyRow], headers: list[Header]) -> Grid:
    """These rows and columns of the table, under their titles and units."""
    head = [TableRow(0, [header.title for header in headers])]
    if any(map(has_unit_below, headers)):
        head.append(TableRow(0, [header.unit_cell for header in headers]))
    body = [TableRow(row.number, [row.cell(header.position) for header in headers]) for row in rows]
    return replace(table.grid, rows=[*head, *body], hidden_rows=frozenset())
