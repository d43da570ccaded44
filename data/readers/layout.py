"""Where a table is in its grids: the row of its header, and a row of units under that.

Every table is found by the same search. Each of the top rows is tried as the header, and the first that has
all the required columns is taken. A `TableType` says which these are, and how they are recognised.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, zip_longest

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed
from prvp.data.basics.vocabulary import WORDS, key
from prvp.data.readers.headers import (
    RUN_COLUMNS,
    Column,
    ColumnMatch,
    Header,
    free_headers,
    parse_headers,
    parse_scale,
)
from prvp.data.readers.hints import PLACEHOLDER, columns_flag
from prvp.data.readers.sources import Grid, TableRow

# The search for a header stops after so many rows, or wide rows, so that it is quick on a large file.
TOP_ROWS = 100
_WIDE_ROW_CELLS, _WIDE_ROWS_TRIED = 30, 8
_HEADER_CELLS = 10_000
_HEADERS_SHOWN = 20


@dataclass(frozen=True)
class TableType:
    """How the header of one type of table is recognised."""

    required: set[str]
    match: Callable[[list[Header], list[TableRow]], ColumnMatch]
    """Finds the columns among some headers. It also gets the first rows under them."""
    name_column: str = "product"
    """The column that names a row. A row of units has no name there."""
    demand_name: str = "demand"
    """The user's name for the column "demand". In a table of orders it is the quantity."""

    def name_of(self, column: str) -> str:
        """Return the name that a column has in messages and in --columns."""
        return self.demand_name if column == "demand" else column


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


@dataclass(frozen=True)
class Table:
    """One way to read a grid, with a certain row as its header."""

    type: TableType
    preview: Preview
    header_row: TableRow
    top_of_body: list[TableRow]
    headers: list[Header]
    columns: dict[str, Column]
    doubts: dict[str, list[Header]]

    @property
    def grid(self) -> Grid:
        return self.preview.grid

    @property
    def rows_above(self) -> list[TableRow]:
        filled_rows = [row for row in self.preview.top_rows if not row.is_blank]
        return filled_rows[: filled_rows.index(self.header_row)]

    @property
    def body(self) -> Iterator[TableRow]:
        """The rows under the header and its units. They can be read only once."""
        return chain(self.top_of_body, self.preview.unread_rows)

    @property
    def missing_columns(self) -> set[str]:
        stood_in_for = {"processing_time"} if self.has_times else set()
        return self.type.required - self.columns.keys() - stood_in_for

    @property
    def has_times(self) -> bool:
        return not self.columns.keys().isdisjoint(RUN_COLUMNS)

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

    def positions_outside(self, *names: str) -> list[int]:
        """Return the positions of all columns but these."""
        others = [column for name, column in self.columns.items() if name not in names]
        return [header.position for column in others for header in column.headers]

    def refusal(self, problem: str, advice: str) -> InputError:
        """Return an error that shows the table's headers between the problem and the advice."""
        titles = listed((repr(header.title) for header in self.headers), most=_HEADERS_SHOWN)
        return InputError(f"{self.grid.place}: {problem}. The headers are {titles}; {advice}")


def possible_tables(previews: list[Preview], table_type: TableType) -> Iterator[Table]:
    """Yield a table for each of the top rows that is not blank, with that row as its header."""
    for preview in previews:
        wide_rows = 0
        for index, row in enumerate(preview.top_rows):
            if headers := parse_headers(row.cells[:_HEADER_CELLS]):
                body = preview.top_rows[index + 1 :]
                yield Table(table_type, preview, row, body, headers, *table_type.match(headers, body))
            wide_rows += len(headers) > _WIDE_ROW_CELLS
            if wide_rows == _WIDE_ROWS_TRIED:
                break


def first_complete_table(preview: Preview, table_type: TableType) -> Table | None:
    return next(
        (table for table in possible_tables([preview], table_type) if not table.missing_columns), None
    )


def find_table(previews: list[Preview], table_type: TableType, means: str = "FILE#SHEET") -> Table | None:
    """Return the first table of the only sheet that has one. `means` is how the user can choose a sheet."""
    tables = []
    for preview in previews:
        if table := first_complete_table(preview, table_type):
            tables.append(_with_row_of_units(table))
            if preview.grid.delimiter:
                break  # The other grids are the same text, split at other delimiters.
    refuse_several_sheets(tables, means)
    if tables and tables[0].doubts:
        raise _doubt_error(tables[0])
    return tables[0] if tables else None


def find_likeliest_table(previews: list[Preview], table_type: TableType) -> Table:
    """Return a table under the row that is most like a header, for an error to show.

    It prefers a header of several cells, then the one with most known columns, then the widest.
    """
    tables = list(possible_tables(previews, table_type))
    if not tables:
        raise InputError(f"{previews[0].grid.place if previews else 'the workbook'}: is empty")
    return max(tables, key=lambda table: (len(table.headers) > 1, len(table.columns), len(table.headers)))


def refuse_several_sheets(tables: list[Table], means: str = "FILE#SHEET") -> None:
    places = list(dict.fromkeys(table.grid.place for table in tables))
    if len(places) > 1:
        raise InputError(f"several sheets hold a table: choose one with {means} ({'; '.join(places)})")


def _doubt_error(table: Table) -> InputError:
    column, rivals = next(iter(table.doubts.items()))
    name = table.type.name_of(column)
    problem = f"{len(rivals)} columns could be {name} ({', '.join(repr(header.title) for header in rivals)})"
    advice = f"choose with {columns_flag(name, PLACEHOLDER)}"
    return InputError(f"{table.grid.place_of(table.header_row)}: {problem}; {advice}")


def _with_row_of_units(table: Table) -> Table:
    """The first row holds units if it has no name, no number in a column that is read, and some unit."""
    if not table.top_of_body:
        return table
    row, *body = table.top_of_body
    headers = parse_headers(table.header_row.cells[:_HEADER_CELLS], units=row.cells)
    names = table.columns[table.type.name_column]
    label = key(names.name_in(row))
    has_name = label not in ("", key(names.title), *WORDS["unit_labels"])
    has_number = any(cells.is_number(row.text(header.position)) for header in table.used_headers)
    if has_name or has_number or not any(map(_has_unit_below, headers)):
        return table
    # The units can change what a header means, so the columns are matched again.
    columns, doubts = table.type.match(headers, body)
    with_units = replace(table, top_of_body=body, headers=headers, columns=columns, doubts=doubts)
    return table if with_units.missing_columns else with_units


def _has_unit_below(header: Header) -> bool:
    if not header.unit_cell or cells.is_number(header.unit_cell):
        return False
    counts_demand = key(header.remark) in WORDS["pieces"] | WORDS["packages"] or parse_scale(header.remark)
    return bool(counts_demand or header.has_time_unit or header.rate_unit)
