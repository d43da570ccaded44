"""A table of customers' orders: `order` and `product`, and optionally `quantity` and `due`.

It is read like a table of products whose demand is the quantity, so titles, totals and notes are told apart
in the same way.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, located, raise_faults
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.orders import CustomerOrder
from prvp.data.readers.columns import find_demand_factors
from prvp.data.readers.dates import DueColumn, looks_like_date
from prvp.data.readers.headers import Column, Header, match_columns, parse_headers
from prvp.data.readers.hints import PLACEHOLDER, columns_flag
from prvp.data.readers.layout import HEADER_CELLS, Preview, Table, is_row_of_units, several_sheets_error
from prvp.data.readers.opening import Document
from prvp.data.readers.records import CellParser
from prvp.data.readers.roles import match_list_columns
from prvp.data.readers.rows import BodyRow, describe_rows, find_closing_rows, find_totals, read_body
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers

ORDER_COLUMNS = ("order", "product", "quantity", "due")

_ONE_UNIT_EACH = Column(())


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
    user_titles = {
        name: title for name, title in document.options.user_titles.items() if name in ORDER_COLUMNS
    }
    table = _find_table(document, user_titles)
    grid = table.grid
    selection = Selection(grid, table.headers, document.options.where)
    body = read_body(table, selection)
    selection.refuse_unseen_values()
    selection.finish(notes)

    closing_rows = find_closing_rows(table, body.rows)
    rows = body.rows[: len(body.rows) - len(closing_rows)]
    quantities = [row.cell(header.position) for row in rows for header in table.columns["demand"].headers]
    mark = document.options.decimal or cells.infer_decimal_mark(quantities, grid.delimiter)
    parser = CellParser(table, mark, find_demand_factors(table, [*body.asides, *closing_rows], notes), None)
    totals = find_totals(grid, rows, parser.try_demand, notes)
    if totals or closing_rows:
        notes.append(f"{describe_rows(grid, [*totals, *closing_rows])}: dropped as totals or notes")
    if body.asides:
        notes.append(f"{describe_row_numbers(grid, [row.number for row in body.asides])}: not read")
    dropped = set(totals)
    rows = [row for row in rows if row not in dropped]

    orders = _read_orders(rows, parser, body.faults, notes)
    unused = [header for header in table.unused_headers if header not in selection.headers]
    _note_doubts(table, orders, rows, unused, notes)
    product = table.columns["product"]
    products = _grid_of(table, rows, [*product.headers, *unused])
    return OrderTable(orders, [header.title for header in unused], product.title, products)


def _find_table(document: Document, user_titles: Mapping[str, str]) -> Table:
    """The header is the first row with the order, the product, and all that the user names."""
    required = {"order", "product"} | {name for name, title in user_titles.items() if title}
    tables, candidates = [], []
    for grid in document.grids():
        for table in _candidates(Preview(grid), user_titles):
            if required <= _names_found(table):
                tables.append(table)
                break
            candidates.append(table)
        if tables and grid.delimiter:
            break  # The other grids are the same text, split at other delimiters.
    if len(tables) > 1:
        raise several_sheets_error([table.grid.place for table in tables], "FILE#SHEET")
    if tables:
        return tables[0]
    if not candidates:
        raise InputError(f"{document.place}: is empty")
    likeliest = max(
        candidates, key=lambda table: (len(table.headers) > 1, len(table.columns), len(table.headers))
    )
    missing = sorted(required - _names_found(likeliest))
    wanted = " and ".join(repr(user_titles.get(name) or name) for name in missing)
    flags = " ".join(columns_flag(name, PLACEHOLDER) for name in missing)
    raise likeliest.refusal(f"found no header with {wanted}", f"name yours with {flags}")


def _names_found(table: Table) -> set[str]:
    return set(table.columns) if table.counts_rows else {*table.columns, "quantity"}


def _candidates(preview: Preview, user_titles: Mapping[str, str]) -> Iterator[Table]:
    """A table for each top row that could be its header."""
    for index, row in enumerate(preview.top_rows):
        if headers := parse_headers(row.cells[:HEADER_CELLS]):
            with located(preview.grid.place_of(row)):
                columns = _match_columns(headers, user_titles)
            below = preview.top_rows[index + 1 :]
            if "product" in columns and below and is_row_of_units(below[0], row, columns):
                headers = parse_headers(row.cells[:HEADER_CELLS], units=below.pop(0).cells)
                columns = _match_columns(headers, user_titles)
            body = chain(below, preview.unread_rows)
            yield Table(preview.grid, preview.top_rows[:index], len(row.cells), headers, columns, body)


def _match_columns(headers: list[Header], user_titles: Mapping[str, str]) -> dict[str, Column]:
    """The product and the quantity go by the headers of a table of products, the latter as its demand."""
    columns = match_list_columns(headers, (), ("order", "due"), user_titles)
    taken = {header.position for column in columns.values() for header in column.headers}
    found, doubts = match_columns([header for header in headers if header.position not in taken], {})
    if "product" in found and "product" not in user_titles:
        columns["product"] = found["product"]
    if "quantity" in user_titles:
        columns["demand"] = columns.pop("quantity", _ONE_UNIT_EACH)
        return columns
    columns["demand"] = found.get("demand", _ONE_UNIT_EACH)
    for doubt in doubts:
        if "order" in columns and "could be demand" in doubt:
            raise InputError(doubt.replace("be demand", "be the quantity").replace("demand=", "quantity="))
    return columns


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

    orders, faults, empty_rows = [], list(earlier_faults), []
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
    try:
        units = parser.parse(row, "demand")
    except InputError as error:
        raise InputError(f"{place_of('demand')}: {str(error).replace('demand', 'quantity')}") from None
    if units.denominator != 1:
        raise InputError(
            f"{place_of('demand')}: the quantity must be a whole number, not {rounded_text(units, 17)}"
        )
    if units == 0:
        return None
    due = None
    if dues is not None:
        with located(place_of("due")):
            due = dues.parse(row.cell(columns["due"].header.position))
    with located(place):
        return CustomerOrder(name, product, units, due, place=place)


def _note_doubts(
    table: Table, orders: list[CustomerOrder], rows: list[BodyRow], unused: list[Header], notes: list[str]
) -> None:
    """A quantity or a date under an unknown header must not be lost in silence."""
    for name, column in table.columns.items():
        if column.is_guess:
            notes.append(f"{column.title!r} is taken as the {'quantity' if name == 'demand' else name}")
    if table.counts_rows and any(_holds_amounts(header, rows) for header in unused):
        notes.append(f"each order is one unit; name a quantity with {columns_flag('quantity', PLACEHOLDER)}")
    if "due" not in table.columns and any(
        looks_like_date(rows[0].cell(header.position)) for header in unused
    ):
        notes.append(f"no order has a due date; name their column with {columns_flag('due', PLACEHOLDER)}")
    if hidden := [row for row in rows if row.number in table.grid.hidden_rows]:
        notes.append(f"{describe_rows(table.grid, hidden)}: hidden, and read")
    lines = Counter((order.name, order.product, order.due) for order in orders)
    if repeated := [repr(name) for (name, _, _), count in lines.items() if count > 1]:
        notes.append(f"{listed(repeated)}: listed again with the same product and date, and made each time")


def _holds_amounts(header: Header, rows: list[BodyRow]) -> bool:
    """A column of 0 and 1 holds an option."""
    column = [row.cell(header.position) for row in rows]
    is_numeric = all(map(cells.is_number, column)) and not header.has_time_unit
    return is_numeric and not {cells.text(cell) for cell in column} <= {"0", "1"}


def _grid_of(table: Table, rows: list[BodyRow], headers: list[Header]) -> Grid:
    """These rows and columns of the table, under their titles."""
    titles = TableRow(0, [header.title for header in headers])
    body = [TableRow(row.number, [row.cell(header.position) for header in headers]) for row in rows]
    return replace(table.grid, rows=[titles, *body], hidden_rows=frozenset())
