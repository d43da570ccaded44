"""A table of customers' orders: `order` and `product`, and optionally `quantity` and `due`.

Its rows are those of a table of products whose demand is the quantity.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, located, raise_faults
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.orders import CustomerOrder
from prvp.data.readers.dates import DueColumn, looks_like_date
from prvp.data.readers.headers import Column, Header, free_headers
from prvp.data.readers.hints import PLACEHOLDER, columns_flag
from prvp.data.readers.records import CellParser
from prvp.data.readers.rows import BodyRow
from prvp.data.readers.sources import describe_row_numbers
from prvp.data.readers.table import Lines

ORDER_COLUMNS = ("order", "product", "quantity", "due")


def read_orders(lines: Lines, user_titles: Mapping[str, str], notes: list[str]) -> list[CustomerOrder]:
    """All faults are raised together, and what is assumed is added to the notes."""
    table = lines.table
    grid = table.grid
    dues = None
    if "due" in table.columns:
        header = table.columns["due"].header
        column = [row.cell(header.position) for row in lines.rows]
        mark = cells.infer_decimal_mark(column, grid.delimiter) or lines.parser.decimal_mark
        dues = DueColumn(header, column, mark, grid.place, notes)

    orders = []
    faults = list(lines.faults)
    empty_rows = []
    for row in lines.rows:
        try:
            order = _read_order(row, lines.parser, dues)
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
    mentions = Counter((order.name, order.product, order.due) for order in orders)
    if repeated := [repr(name) for (name, _, _), count in mentions.items() if count > 1]:
        notes.append(f"{listed(repeated)}: listed again with the same product and date, and made each time")
    _note_missed_columns(lines, user_titles, notes)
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


def _note_missed_columns(lines: Lines, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """A quantity or a date under an unknown header must not be lost in silence."""
    table, rows, unused = lines.table, lines.rows, lines.unused_headers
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


def as_lines_of_products(lines: Lines) -> Lines:
    """The same rows without what belongs to the orders alone, for when there is no other table."""
    columns = dict(lines.table.columns)
    of_orders = [columns.pop(name) for name in ("order", "due", "demand") if name in columns]
    headers = free_headers(lines.table.headers, [*of_orders, Column(tuple(lines.selection.headers))])
    table = replace(lines.table, headers=headers, columns=columns | {"demand": Column(headers=())})
    return lines._replace(table=table, parser=replace(lines.parser, table=table, demand_factors={}))
