"""A table of customers' orders: `product`, and any of `order`, `quantity` and `due`.

Its rows are those of a table of products whose demand is the quantity.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, located, raise_faults
from prvp.data.basics.vocabulary import LINKS
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.table_options import TableOptions
from prvp.data.readers.dates import DueColumn, looks_like_date
from prvp.data.readers.headers import Column, Header, free_headers
from prvp.data.readers.hints import PLACEHOLDER, columns_flag, holds_amounts, unread_caveat
from prvp.data.readers.records import CellParser, make_whole
from prvp.data.readers.rows import BodyRow, note_rows
from prvp.data.readers.sources import TableRow
from prvp.data.readers.table import Lines

ORDER_COLUMNS = ("order", "product", "quantity", "due")
_DUE_WORDS = (*LINKS["due"], "date")


def read_orders(lines: Lines, options: TableOptions, notes: list[str]) -> list[CustomerOrder]:
    """All faults are raised together, and what is assumed is added to the notes."""
    table = lines.table
    grid = table.grid
    dues = None
    if "due" in table.columns:
        header = table.columns["due"].header
        column = [row.cell(header.position) for row in lines.rows]
        mark = cells.infer_decimal_mark(column, grid.delimiter) or lines.parser.decimal_mark
        dues = DueColumn(header, column, mark, grid.day_zero, notes)

    orders = []
    faults = list(lines.faults)
    empty_rows = []
    rounded = []
    for number, row in enumerate(lines.rows, 1):
        try:
            order = _read_order(row, number, lines.parser, dues, options.round)
        except InputError as error:
            faults.append(str(error))
            continue
        if order is None:
            empty_rows.append(row)
            continue
        orders.append(order)
        if options.round and order.units != lines.parser.parse(row, "demand"):
            rounded.append(f"{order.name!r} to {order.units}")
    raise_faults(faults)
    if not orders:
        raise InputError(f"{grid.place}: holds no orders")
    if rounded:
        notes.append(f"the quantity is rounded: {listed(rounded)}")
    note_rows(grid, empty_rows, "left out, with a quantity of 0", notes)
    mentions = Counter((order.name, order.product, order.due) for order in orders)
    if repeated := [repr(name) for (name, _, _), count in mentions.items() if count > 1]:
        notes.append(f"{listed(repeated)}: listed again with the same product and date, and made each time")
    _note_missed_columns(lines, options.user_titles, notes)
    return orders


def _read_order(
    row: BodyRow, number: int, parser: CellParser, dues: DueColumn | None, rounding: str | None
) -> CustomerOrder | None:
    """`number` names the order if no column does. The result is None for a quantity of 0."""
    columns = parser.table.columns
    place = parser.table.grid.place_of(row)

    def place_of(column: str) -> str:
        return f"{place}, column {columns[column].title!r}"

    name = str(number)
    if "order" in columns:
        with located(place_of("order")):
            cells.refuse_unreadable(row.cell(columns["order"].header.position))
            name = columns["order"].name_in(row)
            if not name:
                raise InputError("the order is missing")
    with located(place_of("product")):
        product = parser.parse(row, "product")
    with located(place_of("demand")):
        units = make_whole(parser.parse(row, "demand"), rounding, "the quantity")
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
    table, rows = lines.table, lines.table.top_of_body
    given = {*table.columns, *user_titles}
    if "order" not in given:
        notes.append("no column names the orders, so they are numbered from 1")
    dates = [header for header in lines.unused_headers if _may_hold_dues(header, rows)]
    if dates and "due" not in given:
        notes.append(unread_caveat("no order has a due date", dates, columns_flag("due", PLACEHOLDER)))
    others = [header for header in lines.unused_headers if header not in dates]
    amounts = [header for header in others if holds_amounts(header, rows)]
    if amounts and table.counts_rows and "quantity" not in user_titles:
        advice = f"{columns_flag('quantity', PLACEHOLDER)}, or --columns quantity=1 if that is right"
        notes.append(unread_caveat("each order is one unit", amounts, advice))


def _may_hold_dues(header: Header, rows: list[TableRow]) -> bool:
    with_digits = [row.cell(header.position) for row in rows if re.search(r"\d", row.text(header.position))]
    return any(map(looks_like_date, with_digits)) or (bool(with_digits) and header.has_word(_DUE_WORDS))


def as_lines_of_products(lines: Lines) -> Lines:
    """The same rows without what belongs to the orders alone, for when there is no other table."""
    columns = dict(lines.table.columns)
    of_orders = [columns.pop(name) for name in ("order", "due", "demand") if name in columns]
    headers = free_headers(lines.table.headers, [*of_orders, Column(tuple(lines.selection.headers))])
    table = replace(lines.table, headers=headers, columns=columns | {"demand": Column(headers=())})
    return lines._replace(table=table, parser=replace(lines.parser, table=table, demand_factors={}))
