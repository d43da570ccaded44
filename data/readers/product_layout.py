"""Which columns a table of products or of orders has, and where it is.

The products may also run across the top, and their column may have no header. Each is tried only if the
plainer layout is not found.
"""

from collections.abc import Mapping
from functools import partial

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.readers.headers import (
    EACH_ROW_ONE_UNIT,
    Column,
    ColumnMatch,
    Header,
    free_headers,
    match_columns,
    named_columns,
)
from prvp.data.readers.hints import advise_on_columns, headers_like_demand
from prvp.data.readers.layout import TOP_ROWS, Preview, Table, TableType, find_likeliest_table, find_table
from prvp.data.readers.roles import match_list_columns
from prvp.data.readers.sources import Grid, TableRow


def find_product_table(grids: list[Grid], user_titles: Mapping[str, str], *, has_orders: bool) -> Table:
    """Return the one table of products. If orders give the demand it needs none, and its rows are counted."""
    previews = [Preview(grid) for grid in grids]
    # Only the top rows are transposed, so they must be the whole grid.
    transposed = [preview.transpose() for preview in previews if len(preview.top_rows) < TOP_ROWS]
    attempts = [user_titles]
    if has_orders and "demand" not in user_titles:
        attempts.append({**user_titles, "demand": EACH_ROW_ONE_UNIT})
    for titles in attempts:
        required = {"product", "demand"} | named_columns(titles)
        for may_be_untitled in (False, True):
            table_type = TableType(required, partial(_match_products, titles, may_be_untitled))
            for layout in (previews, transposed):
                if table := find_table(layout, table_type, "--sheet or FILE#SHEET"):
                    return table
    raise _no_header_error(previews, [TableType(required, partial(_match_products, titles, False))], titles)


def _match_products(
    user_titles: Mapping[str, str], may_be_untitled: bool, headers: list[Header], rows: list[TableRow]
) -> ColumnMatch:
    """Untitled products are in the nearest column left of the demand that has a value but no header."""
    columns, doubts = match_columns(headers, user_titles)
    if may_be_untitled and "product" not in (*columns, *user_titles) and "demand" in columns and rows:
        demand_position = min((header.position for header in columns["demand"].headers), default=0)
        untitled = set(range(demand_position)) - {header.position for header in headers}
        if filled := [position for position in untitled if not cells.is_blank(rows[0].cell(position))]:
            columns["product"] = Column((Header(max(filled), ""),), is_guess=True)
    return ColumnMatch(columns, doubts)


def find_order_table(grids: list[Grid], user_titles: Mapping[str, str], *, has_products: bool) -> Table:
    """Return the one table of orders. With `has_products` it may have the products' own columns too.

    It is known by its products together with their orders' numbers, or else their dates or quantities.
    """
    titles = {"demand" if name == "quantity" else name: title for name, title in user_titles.items()}
    previews = [Preview(grid) for grid in grids]
    match = partial(_match_orders, titles, has_products)
    table_types = [
        TableType({"product", name} | named_columns(titles), match, demand_name="quantity")
        for name in ("order", "due", "demand")
    ]
    for table_type in table_types:
        if table := find_table(previews, table_type):
            table.columns.setdefault("demand", Column(headers=()))
            return table
    raise _no_header_error(previews, table_types[::-1], titles)


def _match_orders(
    user_titles: Mapping[str, str], has_products: bool, headers: list[Header], rows: list[TableRow]
) -> ColumnMatch:
    """Beside the order and its date, the headers are those of products. The quantity is their demand."""
    found = match_list_columns(headers, (), ("order", "due"), user_titles)
    own_columns = {name: column for name, column in found.items() if name in ("order", "due")}
    columns, doubts = match_columns(free_headers(headers, own_columns.values()), user_titles)
    if not has_products:
        columns = {name: column for name, column in columns.items() if name in ("product", "demand")}
    columns |= own_columns
    # Without a quantity each order would be one unit, so a header that is only like one is taken too.
    similar = headers_like_demand(free_headers(headers, columns.values()), rows)
    if similar and "demand" not in (*columns, *user_titles):
        columns["demand"] = Column((similar[0],), is_guess=True)
        if len(similar) > 1:
            doubts["demand"] = similar
    doubts = {name: rivals for name, rivals in doubts.items() if name in columns and name != "product"}
    return ColumnMatch(columns, doubts)


def _no_header_error(
    previews: list[Preview], types: list[TableType], titles: Mapping[str, str]
) -> InputError:
    """Advise on the first of the types that lacks the fewest columns."""
    tables = [find_likeliest_table(previews, table_type) for table_type in types]
    table = min(tables, key=lambda table: len(table.missing_columns))
    missing = sorted(table.missing_columns, reverse=True)
    wanted = " and ".join(repr(titles.get(name) or table.type.name_of(name)) for name in missing)
    names = list(map(table.type.name_of, missing))
    advice = advise_on_columns(names, table.unused_headers, table.top_of_body, table.type.demand_name)
    return table.refusal(f"found no header with {wanted}", advice)
