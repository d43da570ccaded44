"""The instance, the orders, the parts or the from-to table that an opened document holds."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from prvp.data.basics.cells import typed_duration
from prvp.data.basics.clock_times import Moment, horizon_or_end, typed_calendar
from prvp.data.basics.errors import InputError, listed, located, quoted
from prvp.data.basics.files import is_table
from prvp.data.basics.numbers import Number
from prvp.data.basics.vocabulary import COLUMNS
from prvp.data.instances.instance import Instance
from prvp.data.instances.orders import CustomerOrder, check_orders, units_by_product, without_unplanned
from prvp.data.plans.table_options import TABLE_OPTIONS
from prvp.data.products.attributes import kinds_by
from prvp.data.products.part import Part
from prvp.data.products.setup_times import SetupTable
from prvp.data.readers.contents import Contents
from prvp.data.readers.csplib import parse_csplib
from prvp.data.readers.headers import EACH_ROW_ONE_UNIT, titles_of
from prvp.data.readers.hints import (
    PLACEHOLDER,
    columns_flag,
    headers_like_demand,
    headers_like_times,
    unread_caveat,
)
from prvp.data.readers.link_layout import KnownNames, Schema
from prvp.data.readers.links import read_links
from prvp.data.readers.opening import Document
from prvp.data.readers.orders import ORDER_COLUMNS, as_lines_of_products, read_orders
from prvp.data.readers.product_layout import find_order_table, find_product_table
from prvp.data.readers.renault import read_renault_contents
from prvp.data.readers.sharing import NamedTable
from prvp.data.readers.table import Lines, read_lines, read_products

BILL_OF_MATERIALS = Schema("product", "part", "quantity", optional=("weight",))
FROM_TO_TABLE = Schema("from", "to", "cost")
SETUP_TABLE = FROM_TO_TABLE._replace(has_times=True)


def tables_of_instance(source: Any, orders: Any) -> dict[str, NamedTable]:
    """The tables among a caller's source and orders.

    Orders that are the only table also give the products.
    """
    if orders is not None and not is_table(orders):
        raise InputError(f"orders must be a file or a DataFrame, not {quoted(orders)}")
    is_same_path = isinstance(source, str | os.PathLike) and str(source) == str(orders)
    if orders is not None and (source is None or source is orders or is_same_path):
        columns = (*ORDER_COLUMNS, *(COLUMNS.keys() - {"demand"}))
        return {"orders": NamedTable(orders, columns, ("format", "sheet", "time_unit", "round", "set"))}
    tables = {}
    if is_table(source):
        tables["products"] = NamedTable(source, COLUMNS, TABLE_OPTIONS.keys() - {"skip_unplanned"})
    if orders is not None:
        tables["orders"] = NamedTable(orders, ORDER_COLUMNS, further_options=("round", "skip_unplanned"))
    return tables


def instance_in(
    products: Document | None,
    orders: Document | None,
    horizon: Number | None,
    start: Moment | None,
    shifts: str | None,
    end: Moment | None,
) -> Instance:
    """Read the table of products, that of orders, or both."""
    calendar = typed_calendar(start, shifts)
    horizon = horizon_or_end(horizon, calendar, end)
    if products is None:
        assert orders is not None
        contents = _contents_of_orders(orders, horizon)
    elif orders is None:
        contents = _contents_in(products, horizon, None)
    else:
        lines, order_list = _read_order_lines(orders, has_products=False)
        contents = _contents_in(products, horizon, units_by_product(order_list))
        contents = contents._replace(orders=_settle_orders(orders, lines, order_list, contents))
    check_orders(contents.orders, contents.products)  # Its faults have their own places.
    with located(contents.place):
        return Instance(
            contents.products,
            contents.horizon,
            time_unit=contents.time_unit,
            rules=contents.rules,
            name=contents.name,
            orders=contents.orders,
            calendar=calendar,
            caveats=[caveat for document in (products, orders) if document for caveat in document.caveats],
        )


def _contents_in(document: Document, horizon: Number | None, ordered: Mapping[str, int] | None) -> Contents:
    """`ordered` holds the units that the orders ask of each product."""
    document.refuse_options_of_other_formats()
    if document.format == "csplib":
        contents = _with_horizon(parse_csplib(document.text, document.place), horizon)
    elif document.format == "renault":
        priorities = document.options.priorities or "high"
        contents = _with_horizon(read_renault_contents(document.place, priorities, document.notes), horizon)
    else:
        contents = _read_products(document, horizon, ordered)
    document.give_notice(contents.place)
    return contents


def _with_horizon(cars: Contents, horizon: Number | None) -> Contents:
    """A car file has no times, so its unit is that of the horizon."""
    if not isinstance(horizon, str):
        return cars._replace(horizon=horizon)
    with located(cars.place):
        amount, unit = typed_duration(horizon, "the horizon")
    return cars._replace(horizon=amount, time_unit=unit)


def _read_products(document: Document, horizon: Number | None, ordered: Mapping[str, int] | None) -> Contents:
    options, notes = document.options, document.notes
    titles = options.user_titles
    document.check_user_titles(COLUMNS, required=("product", "demand"))
    table = find_product_table(document.grids(), titles, has_orders=ordered is not None)
    similar = headers_like_demand(table.unused_headers, table.top_of_body)
    if similar and table.counts_rows and "demand" not in titles:
        notes.append(unread_caveat("only the orders are made", similar, columns_flag("demand", PLACEHOLDER)))
    if titles.get("demand") == EACH_ROW_ONE_UNIT:
        ordered = None  # The user wants the counts of the rows as the demand, so no orders replace them.
    return read_products(read_lines(table, options, notes), horizon, options, ordered, notes)


def _read_order_lines(document: Document, *, has_products: bool) -> tuple[Lines, list[CustomerOrder]]:
    if not document.takes("columns"):
        raise InputError(f"{document.place}: is no table of orders")
    table = find_order_table(document.grids(), document.options.user_titles, has_products=has_products)
    lines = read_lines(table, document.options, document.notes)
    return lines, read_orders(lines, document.options, document.notes)


def with_orders_in(document: Document, instance: Instance) -> Instance:
    lines, orders = _read_order_lines(document, has_products=False)
    orders = _settle_orders(document, lines, orders, Contents(instance.name, instance.products))
    return replace(instance, orders=tuple(orders), caveats=(*instance.caveats, *document.caveats))


def _settle_orders(
    document: Document, lines: Lines, orders: list[CustomerOrder], contents: Contents
) -> list[CustomerOrder]:
    """Return those for the products that another table gives, and give the orders' notice."""
    notes, unused = document.notes, lines.unused_headers
    if by_where := [repr(order.name) for order in orders if order.product in contents.left_out]:
        notes.append(f"left out with their products by --where: {listed(by_where)}")
    orders = [order for order in orders if order.product not in contents.left_out]
    if document.options.skip_unplanned:
        orders = without_unplanned(orders, contents.products, notes)
    if unused:
        notes.append(f"unused: {titles_of(unused)}")
    times = headers_like_times(unused, lines.table.top_of_body)
    if times and not any(product.has_times for product in contents.products):
        notes.append(unread_caveat("the plan has no times", times, "--set, or give them with the products"))
    document.give_notice(lines.table.grid.place)
    return orders


def _contents_of_orders(document: Document, horizon: Number | None) -> Contents:
    """The further columns of the orders give the products' times and attributes."""
    document.refuse_options_of_other_formats()
    lines, orders = _read_order_lines(document, has_products=True)
    ordered = units_by_product(orders)
    contents = read_products(as_lines_of_products(lines), horizon, document.options, ordered, document.notes)
    document.give_notice(contents.place)
    return contents._replace(orders=orders)


def parts_in(document: Document, instance: Instance | None) -> list[Part]:
    known = KnownNames(first=instance.names if instance else None, second=None)
    links = read_links(document, BILL_OF_MATERIALS, known)
    document.give_notice()
    quantities_by_part: dict[str, dict[str, Number]] = {}
    for (product, part), quantity in links.values.items():
        quantities_by_part.setdefault(part, {})[product] = quantity
    return [
        Part(name, quantities, links.optional.get(name, 1)) for name, quantities in quantities_by_part.items()
    ]


def changeovers_in(
    document: Document, names: Collection[str] | None, *, has_setups: bool = False
) -> dict[str, dict[str, Fraction]]:
    table: dict[str, dict[str, Fraction]] = {}
    on_diagonal = []
    links = read_links(document, FROM_TO_TABLE, KnownNames(names, names))
    if links.speaks_of_time and not has_setups:
        document.notes.append("changeovers are a cost, and take no time; if these do, give them as --setups")
    for (before, after), cost in links.values.items():
        if before == after and cost != 0:
            on_diagonal.append(repr(before))
        else:
            table.setdefault(before, {})[after] = cost
    if on_diagonal:
        document.notes.append(f"unused, as no changeover: the cost from {listed(on_diagonal)} to itself")
    document.give_notice()
    return table


def setups_in(document: Document, instance: Instance, by: str | None, previous: str | None) -> SetupTable:
    """`previous` is the product that ran last. A setup may start from it though the instance lacks it."""
    with located(document.place):
        instance.check_takes_setups()
    labels = dict.fromkeys(kinds_by(instance.products, by).values())
    earlier_labels = labels if previous is None or by else labels | {previous: None}
    times: dict[str, dict[str, Fraction]] = {}
    links = read_links(document, SETUP_TABLE, KnownNames(earlier_labels, labels), instance.time_unit)
    for (before, after), time in links.values.items():
        times.setdefault(before, {})[after] = time
    document.give_notice()
    table = SetupTable(times, by, previous)
    with located(document.place):
        replace(instance, setups=table)  # This refuses a missing setup, here with the file's name.
    return table
