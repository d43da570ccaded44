"""Where the table is in a grid: its header, a row of units, and whether the products run down or across.

The header is the first row that has all the required columns. A table of products gets further tries. If no
grid has such a row, the grids are tried transposed. If that fails too, both are tried again, now allowing the
products' column to have no header.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice, zip_longest

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import WORDS, key
from prvp.data.readers.headers import (
    Column,
    ColumnMatch,
    Header,
    free_headers,
    match_columns,
    named_columns,
    parse_headers,
    parse_scale,
)
from prvp.data.readers.hints import PLACEHOLDER, advise_on_columns, columns_flag
from prvp.data.readers.sources import Grid, TableRow

# The search for a header stops after this many rows and cells, so that it is quick on a large file.
TOP_ROWS = 100
HEADER_CELLS = 1000

_HEADERS_SHOWN = 20


@dataclass(frozen=True)
class TableType:
    """How the header of a table of products, or of one of orders, is recognised."""

    required: set[str]
    match: Callable[[list[Header]], ColumnMatch]
    demand_name: str = "demand"
    """The user's name for the column "demand". In a table of orders it is the quantity."""

    def name_of(self, column: str) -> str:
        """Return the name that a column has in messages and in --columns."""
        return self.demand_name if column == "demand" else column


@dataclass(frozen=True)
class Table:
    type: TableType
    grid: Grid
    rows_above: list[TableRow]
    width: int
    """The number of cells in the header's row, blank ones included."""
    headers: list[Header]
    columns: dict[str, Column]
    body: Iterator[TableRow]
    """The rows under the header and its units. They can be read only once."""

    @property
    def has_times(self) -> bool:
        return "processing_time" in self.columns or "rate" in self.columns

    @property
    def used_headers(self) -> list[Header]:
        return [header for column in self.columns.values() for header in column.headers]

    @property
    def unused_headers(self) -> list[Header]:
        return free_headers(self.headers, self.columns.values())

    @property
    def counts_rows(self) -> bool:
        """Whether every row is one unit of demand."""
        return not self.columns["demand"].headers

    @property
    def number_positions(self) -> list[int]:
        """The positions of the columns that hold numbers, which are all but the product's."""
        return [
            header.position
            for name, column in self.columns.items()
            if name != "product"
            for header in column.headers
        ]

    def refusal(self, problem: str, advice: str) -> InputError:
        """Return an error that shows the table's headers between the problem and the advice."""
        titles = [repr(header.title) for header in self.headers[:_HEADERS_SHOWN]]
        if len(self.headers) > _HEADERS_SHOWN:
            titles.append("...")
        return InputError(f"{self.grid.place}: {problem}. The headers are {', '.join(titles)}; {advice}")


class Preview:
    """A grid whose top rows are kept, so that they can be searched more than once."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.unread_rows = iter(grid.rows)

    @cached_property
    def top_rows(self) -> list[TableRow]:
        return list(islice(self.unread_rows, TOP_ROWS))

    def transpose(self) -> "Preview":
        """Return a preview whose rows are the columns of the top rows."""
        columns = zip_longest(*(row.cells for row in self.top_rows))
        rows = (TableRow(number, list(column)) for number, column in enumerate(columns, 1))
        return Preview(replace(self.grid, rows=rows, is_transposed=True, hidden_rows=frozenset()))


def several_sheets_error(places: list[str], means: str) -> InputError:
    return InputError(f"several sheets hold a table: choose one with {means} ({'; '.join(places)})")


def find_product_table(grids: list[Grid], user_titles: Mapping[str, str]) -> Table:
    """Return the one table of products in the grids, and refuse them if there are none or several."""
    previews = [Preview(grid) for grid in grids]
    if table := _search_for_products(previews, user_titles):
        return table
    table = find_likeliest_table(previews, _product_table_type(user_titles))
    missing = sorted(table.type.required - set(table.columns), reverse=True)
    wanted = " and ".join(repr(user_titles.get(name, name)) for name in missing)
    rows = [row for row in table.body if not row.is_blank]
    advice = advise_on_columns(missing, table.unused_headers, rows)
    raise table.refusal(f"found no header with {wanted}", advice)


def has_product_table(grids: list[Grid], user_titles: Mapping[str, str]) -> bool:
    return _search_for_products([Preview(grid) for grid in grids], user_titles) is not None


def _product_table_type(user_titles: Mapping[str, str]) -> TableType:
    required = {"product", "demand"} | named_columns(user_titles)
    return TableType(required, partial(match_columns, user_titles=user_titles))


def _search_for_products(previews: list[Preview], user_titles: Mapping[str, str]) -> Table | None:
    table_type = _product_table_type(user_titles)

    def search(*, allow_untitled: bool) -> Table | None:
        means = "--sheet or FILE#SHEET"
        if table := find_table(previews, table_type, means, allow_untitled=allow_untitled):
            return table
        # Only the top rows are transposed, so they must be the whole grid.
        transposed = [preview.transpose() for preview in previews if len(preview.top_rows) < TOP_ROWS]
        return find_table(transposed, table_type, means, allow_untitled=allow_untitled)

    table = search(allow_untitled=False)
    if table is None and "product" not in user_titles:
        return search(allow_untitled=True)
    return table


def find_table(
    previews: list[Preview], table_type: TableType, means: str, *, allow_untitled: bool = False
) -> Table | None:
    """Return the first table of the only sheet that has one. `means` is how the user can choose a sheet.

    With `allow_untitled`, a column without a header may be taken for the products.
    """
    tables = []
    for preview in previews:
        if table := _find_first_table(preview, table_type, allow_untitled):
            tables.append(table)
            if preview.grid.delimiter:
                break  # The other grids are the same text, split at other delimiters.
    if len(tables) > 1:
        raise several_sheets_error([table.grid.place for table in tables], means)
    return tables[0] if tables else None


def _find_first_table(preview: Preview, table_type: TableType, allow_untitled: bool) -> Table | None:
    grid = preview.grid
    for index, row in enumerate(preview.top_rows):
        titles = row.cells[:HEADER_CELLS]
        body = preview.top_rows[index + 1 :]
        headers = parse_headers(titles)
        columns, doubts = table_type.match(headers)
        if allow_untitled and "product" not in columns and "demand" in columns and body:
            _guess_product_column(columns, row, body[0])
        if not _has_required_columns(columns, table_type):
            continue
        if body and _is_row_of_units(body[0], row, columns):
            # The units can change what a header means, so the columns are matched again.
            headers = parse_headers(titles, units=body.pop(0).cells)
            product_column = columns["product"]
            columns, doubts = table_type.match(headers)
            columns["product"] = product_column
        if doubts:
            column, rivals = next(iter(doubts.items()))
            raise _doubt_error(grid.place_of(row), table_type.name_of(column), rivals)
        return Table(
            table_type,
            grid,
            rows_above=preview.top_rows[:index],
            width=len(row.cells),
            headers=headers,
            columns=columns,
            body=chain(body, preview.unread_rows),
        )
    return None


def _doubt_error(place: str, name: str, rivals: list[Header]) -> InputError:
    titles = ", ".join(repr(header.title) for header in rivals)
    advice = f"choose with {columns_flag(name, PLACEHOLDER)}"
    return InputError(f"{place}: {len(rivals)} columns could be {name} ({titles}); {advice}")


def _guess_product_column(columns: dict[str, Column], header_row: TableRow, first_row: TableRow) -> None:
    """Take for the products the nearest column left of the demand that has a value but no header."""
    demand_position = min((header.position for header in columns["demand"].headers), default=0)
    for position in reversed(range(demand_position)):
        if cells.is_blank(header_row.cell(position)) and not cells.is_blank(first_row.cell(position)):
            columns["product"] = Column((Header(position, ""),), is_guess=True)
            return


def _has_required_columns(columns: dict[str, Column], table_type: TableType) -> bool:
    present = set(columns)
    if "rate" in columns:
        present.add("processing_time")
    return table_type.required <= present


def _is_row_of_units(row: TableRow, header_row: TableRow, columns: dict[str, Column]) -> bool:
    """Tell whether the row names no product, gives no demand, and has a unit in some cell."""
    headers = parse_headers(header_row.cells, units=row.cells)
    filled = {header.position: header for header in headers if header.unit_cell}
    product = filled.get(columns["product"].header.position)
    if product is not None and key(product.unit_cell) not in WORDS["unit_labels"]:
        return False
    if any(cells.is_number(row.text(header.position)) for header in columns["demand"].headers):
        return False
    return any(map(has_unit_below, headers))


def has_unit_below(header: Header) -> bool:
    if not header.unit_cell or cells.is_number(header.unit_cell):
        return False
    is_unit_of_demand = key(header.remark) in WORDS["pieces"] or parse_scale(header.remark) is not None
    return is_unit_of_demand or header.has_time_unit or header.rate_unit is not None


def find_likeliest_table(previews: list[Preview], table_type: TableType) -> Table:
    """Return a table under the row that is most like a header, for an error to show.

    It prefers a header of several cells, then the one with most known columns, then the widest.
    """
    tables = []
    for preview in previews:
        for index, row in enumerate(preview.top_rows):
            if headers := parse_headers(row.cells[:HEADER_CELLS]):
                columns = table_type.match(headers).columns
                body = iter(preview.top_rows[index + 1 :])
                tables.append(Table(table_type, preview.grid, [], len(row.cells), headers, columns, body))
    if not tables:
        place = previews[0].grid.place if previews else "the workbook"
        raise InputError(f"{place}: is empty")
    return max(tables, key=lambda table: (len(table.headers) > 1, len(table.columns), len(table.headers)))
