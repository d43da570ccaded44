"""Where the table is in a grid: its header, a row of units, and whether the products run down or across.

The header is the first row that has all the required columns. If no grid has such a row, the grids are tried
transposed. If that fails too, both are tried again, now allowing the products' column to have no header.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, zip_longest

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import WORDS, key
from prvp.data.readers.headers import Column, Header, free_headers, match_columns, parse_headers, parse_scale
from prvp.data.readers.hints import advise_on_columns
from prvp.data.readers.sources import Grid, TableRow

# The search for a header stops after this many rows and cells, so that it is quick on a large file.
TOP_ROWS = 100
HEADER_CELLS = 1000

_HEADERS_SHOWN = 20


@dataclass(frozen=True)
class Table:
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


def find_table(grids: list[Grid], user_titles: Mapping[str, str]) -> Table:
    """Return the one table of products in the grids, and refuse them if there are none or several."""
    previews = [Preview(grid) for grid in grids]
    table = _search(previews, user_titles)
    if table is None:
        raise _no_table_error(previews, user_titles)
    return table


def has_table(grids: list[Grid], user_titles: Mapping[str, str]) -> bool:
    return _search([Preview(grid) for grid in grids], user_titles) is not None


def _search(previews: list[Preview], user_titles: Mapping[str, str]) -> Table | None:
    for allow_untitled in (False, True):
        for transpose in (False, True):
            tables = _find_tables(previews, user_titles, transpose, allow_untitled)
            if len(tables) > 1:
                raise several_sheets_error([table.grid.place for table in tables], "--sheet or FILE#SHEET")
            if tables:
                return tables[0]
    return None


def _required_columns(user_titles: Mapping[str, str]) -> set[str]:
    """An empty title is the user's way to say that a column is absent."""
    return {"product", "demand"} | {name for name, title in user_titles.items() if title}


def _find_tables(
    previews: list[Preview], user_titles: Mapping[str, str], transpose: bool, allow_untitled: bool
) -> list[Table]:
    """Return the first table of each sheet."""
    tables = []
    for preview in previews:
        if transpose and len(preview.top_rows) >= TOP_ROWS:
            continue  # The top rows may not be the whole grid.
        table = _find_first_table(preview.transpose() if transpose else preview, user_titles, allow_untitled)
        if table is not None:
            tables.append(table)
            if preview.grid.delimiter:
                break  # The other grids are the same text, split at other delimiters.
    return tables


def _find_first_table(preview: Preview, user_titles: Mapping[str, str], allow_untitled: bool) -> Table | None:
    """With `allow_untitled`, a column without a header may be taken for the products."""
    grid = preview.grid
    for index, row in enumerate(preview.top_rows):
        titles = row.cells[:HEADER_CELLS]
        body = preview.top_rows[index + 1 :]
        headers = parse_headers(titles)
        columns, doubts = match_columns(headers, user_titles)
        lacks_product = "product" not in columns and "product" not in user_titles
        if allow_untitled and lacks_product and "demand" in columns and body:
            _guess_product_column(columns, row, body[0])
        if not _has_required_columns(columns, user_titles):
            continue
        if body and is_row_of_units(body[0], row, columns):
            # The units can change what a header means, so the columns are matched again.
            headers = parse_headers(titles, units=body.pop(0).cells)
            product_column = columns["product"]
            columns, doubts = match_columns(headers, user_titles)
            columns["product"] = product_column
        if doubts:
            raise InputError(f"{grid.place_of(row)}: {doubts[0]}")
        return Table(
            grid,
            rows_above=preview.top_rows[:index],
            width=len(row.cells),
            headers=headers,
            columns=columns,
            body=chain(body, preview.unread_rows),
        )
    return None


def _guess_product_column(columns: dict[str, Column], header_row: TableRow, first_row: TableRow) -> None:
    """Take for the products the nearest column left of the demand that has a value but no header."""
    demand_position = min((header.position for header in columns["demand"].headers), default=0)
    for position in reversed(range(demand_position)):
        if cells.is_blank(header_row.cell(position)) and not cells.is_blank(first_row.cell(position)):
            columns["product"] = Column((Header(position, ""),), is_guess=True)
            return


def _has_required_columns(columns: dict[str, Column], user_titles: Mapping[str, str]) -> bool:
    present = set(columns)
    if "rate" in columns:
        present.add("processing_time")
    return _required_columns(user_titles) <= present


def is_row_of_units(row: TableRow, header_row: TableRow, columns: dict[str, Column]) -> bool:
    """Tell whether the row names no product, gives no demand, and has a unit in some cell."""
    headers = parse_headers(header_row.cells, units=row.cells)
    filled = {header.position: header for header in headers if header.unit_cell}
    product = filled.get(columns["product"].header.position)
    if product is not None and key(product.unit_cell) not in WORDS["unit_labels"]:
        return False
    if any(cells.is_number(row.text(header.position)) for header in columns["demand"].headers):
        return False
    return any(map(_has_unit_below, filled.values()))


def _has_unit_below(header: Header) -> bool:
    if cells.is_number(header.unit_cell):
        return False
    is_unit_of_demand = key(header.remark) in WORDS["pieces"] or parse_scale(header.remark) is not None
    return is_unit_of_demand or header.has_time_unit or header.rate_unit is not None


def _no_table_error(previews: list[Preview], user_titles: Mapping[str, str]) -> InputError:
    """Return an error that shows the row most like a header, and the flags that would make it one."""
    table = _find_likeliest_table(previews, user_titles)
    if table is None:
        place = previews[0].grid.place if previews else "the workbook"
        return InputError(f"{place}: is empty")
    missing = sorted(_required_columns(user_titles) - set(table.columns), reverse=True)
    wanted = " and ".join(repr(user_titles.get(name, name)) for name in missing)
    rows = [row for row in table.body if not row.is_blank]
    return table.refusal(
        f"found no header with {wanted}", advise_on_columns(missing, table.unused_headers, rows)
    )


def _find_likeliest_table(previews: list[Preview], user_titles: Mapping[str, str]) -> Table | None:
    """Prefer a header of several cells, then the one with most known columns, then the widest."""
    tables = []
    for preview in previews:
        for index, row in enumerate(preview.top_rows):
            if headers := parse_headers(row.cells[:HEADER_CELLS]):
                columns = match_columns(headers, user_titles).columns
                body = iter(preview.top_rows[index + 1 :])
                tables.append(Table(preview.grid, [], len(row.cells), headers, columns, body))
    return max(
        tables,
        key=lambda table: (len(table.headers) > 1, len(table.columns), len(table.headers)),
        default=None,
    )
