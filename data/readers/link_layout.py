"""Where the links of a table are: in the rows of a list, or in the cells of a matrix."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import COLUMNS, WORDS, key
from prvp.data.readers.columns import note_guesses
from prvp.data.readers.headers import (
    KNOWN_TIMES,
    Column,
    ColumnMatch,
    Header,
    find_user_columns,
    named_columns,
    parse_headers,
    titles_of,
)
from prvp.data.readers.hints import PLACEHOLDER, columns_flag
from prvp.data.readers.layout import (
    Preview,
    Table,
    TableType,
    find_table,
    possible_tables,
    refuse_several_sheets,
)
from prvp.data.readers.opening import Document
from prvp.data.readers.roles import match_list_columns
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers

_NO_LINK = ("", "-", "\u2013", "\u2014")
"""A cell of a matrix gives no link if it is empty or a dash."""
_INSTANCE_HEADERS = {*COLUMNS["demand"], *KNOWN_TIMES}
"""A matrix may share its table with the products' demands and times, whose columns are then skipped."""


class Schema(NamedTuple):
    """The names of the columns of a list. A matrix has the first names down and the second names across."""

    first: str
    second: str
    value: str
    optional: tuple[str, ...] = ()
    """Columns of numbers that belong to the second name alone, such as a part's weight.

    A matrix has them as rows.
    """
    has_times: bool = False
    """Whether the values are times, which may have units."""

    @property
    def required(self) -> tuple[str, ...]:
        return self.first, self.second, self.value

    @property
    def columns(self) -> tuple[str, ...]:
        return *self.required, *self.optional

    def match(self, user_titles: Mapping[str, str], headers: list[Header], _: list[TableRow]) -> ColumnMatch:
        """The columns of numbers count only beside both columns of names. So a matrix has one at most."""
        columns = match_list_columns(
            headers, self.required, self.optional, user_titles, prefers_times=self.has_times
        )
        names = {name: columns[name] for name in (self.first, self.second) if name in columns}
        return ColumnMatch(columns if len(names) == 2 else names, {})

    @property
    def flags(self) -> str:
        """The flags that name the headers of a list."""
        return " ".join(columns_flag(name, PLACEHOLDER) for name in self.required)


class KnownNames(NamedTuple):
    """The names that may stand first and second in a link. None allows any name."""

    first: Collection[str] | None
    second: Collection[str] | None


class Entry(NamedTuple):
    """A link whose names and cell have not been checked yet."""

    row: TableRow
    header: Header
    first: str | None
    """This is None if the cell is from an optional column, and so belongs to the second name alone."""
    second: str
    cell: Any


class Entries(NamedTuple):
    grid: Grid
    entries: list[Entry]
    faults: list[str]
    """The faults of whole rows."""
    advice: str
    """What follows any fault, if the table may be a list that was taken for a matrix."""
    headings: list[Header]
    """The headers and titles that may tell what the values are, the likeliest first."""

    def place_of_name(self, name: str) -> str:
        row = next(entry.row for entry in self.entries if name in (entry.first, entry.second))
        return self.grid.place_of(row)


def read_entries(document: Document, schema: Schema, known: KnownNames) -> Entries:
    """Find the table in the document, and return its entries."""
    document.check_user_titles(schema.columns, schema.required)
    table = _find_list_or_matrix(document, schema)
    grid = table.grid
    selection = Selection(grid, table.headers, document.options.where)
    rows = [row for row in table.body if not row.is_blank]
    if selection.headers:
        rows = list(filter(selection.keeps, rows))
    selection.finish(document.notes)

    width = table.headers[-1].position + 1
    faults = [grid.overflow_fault(row) for row in rows if grid.overflows(row, width)]
    headers = [header for header in table.headers if header not in selection.headers]
    reader = _EntryReader(table, schema, known, document.notes)
    advice = ""
    if schema.value in table.columns:
        entries = list(reader.read_list(headers, rows))
        headings = [table.columns[schema.value].header]
    else:
        entries = list(reader.read_matrix(headers, rows))
        headings = [_row_names(table).header]
        used_positions = {entry.header.position for entry in entries}
        if len(used_positions) < len(headers) - 1:  # One of the headers is that of the names.
            advice = f"\nThe table is read as a matrix. If it is a list, give {schema.flags}"
    headings += [title for row in reversed(table.rows_above) for title in parse_headers(row.cells)]
    return Entries(grid, entries, faults, advice, headings)


def no_table_error(place: str, schema: Schema) -> InputError:
    return InputError(
        f"{place}: found neither a list with the headers {schema.first}, {schema.second} and {schema.value}, "
        f"nor a matrix of numbers with {schema.first} down and {schema.second} across; "
        f"name the headers of a list with {schema.flags}"
    )


def _find_list_or_matrix(document: Document, schema: Schema) -> Table:
    """Return a list, or else a matrix with a known header in its corner, or else the highest matrix."""
    user_titles = document.options.user_titles
    named = named_columns(user_titles)
    table_type = TableType({*schema.required, *named}, partial(schema.match, user_titles), schema.first)
    previews = [Preview(grid) for grid in document.grids()]
    if table := find_table(previews, table_type):
        return table
    tables = list(filter(_may_be_matrix, possible_tables(previews, table_type)))
    if not tables:
        raise no_table_error(document.place, schema)
    likeliest = max(tables, key=lambda table: (len(table.columns), len(table.headers)))
    matrices = [table for table in tables if named <= table.columns.keys()]
    if len(likeliest.columns) > 1 or not matrices:
        raise _missing_column_error(likeliest, schema, user_titles)
    best_rank = min(map(_rank, matrices))
    best = [table for table in matrices if _rank(table) == best_rank]
    refuse_several_sheets(best)
    return max(best, key=lambda table: len(table.headers))


def _may_be_matrix(table: Table) -> bool:
    """A matrix has a row under its header, and a title right of its first column."""
    has_rows = not all(row.is_blank for row in table.top_of_body)
    return has_rows and table.headers[-1].position > _first_position(table)


def _rank(matrix: Table) -> tuple[bool, int]:
    """Two sheets that both have a known header must tie, so that the user is asked to choose."""
    is_sheet_with_known_header = bool(matrix.columns) and not matrix.grid.delimiter
    return not matrix.columns, 0 if is_sheet_with_known_header else matrix.header_row.number


def _first_position(table: Table) -> int:
    """The position of the leftmost cell that is filled in the header or in the first row."""
    first_row = next(row for row in table.top_of_body if not row.is_blank)
    filled = (position for position, cell in enumerate(first_row.cells) if not cells.is_blank(cell))
    return min(table.headers[0].position, next(filled))


def _row_names(matrix: Table) -> Column:
    """The names of the rows stand under the one known header, or else in the first column."""
    position = _first_position(matrix)
    corner = Column((Header(position, matrix.header_row.text(position)),))
    return next(iter(matrix.columns.values()), corner)


def _missing_column_error(table: Table, schema: Schema, user_titles: Mapping[str, str]) -> InputError:
    place = table.grid.place_of(table.header_row)
    titles = titles_of(table.headers)
    found = table.columns | find_user_columns(table.headers, user_titles)
    for name, title in user_titles.items():
        if title and name not in found:
            return InputError(f"{place}: found no header {title!r} for the {name} among {titles}")
    name = next(name for name in schema.required if name not in found)
    flag = columns_flag(name, PLACEHOLDER)
    return InputError(f"{place}: the column {name} is missing among {titles}; name it with {flag}")


@dataclass(frozen=True)
class _EntryReader:
    """Its methods get the headers and the rows that --where has left."""

    table: Table
    schema: Schema
    known: KnownNames
    notes: list[str]

    def read_list(self, headers: list[Header], rows: list[TableRow]) -> Iterator[Entry]:
        schema = self.schema
        columns = self.table.columns
        note_guesses(self.table, self.notes)
        self._note_unused(headers, self.table.used_headers)
        first_column, second_column = columns[schema.first], columns[schema.second]
        value_header = columns[schema.value].header
        optional_headers = [columns[name].header for name in schema.optional if name in columns]
        for first, row in self._named_rows(rows, first_column, set(self.known.first or ())):
            second = second_column.name_in(row)
            yield Entry(row, value_header, first, second, row.cell(value_header.position))
            for header in optional_headers:
                cell = row.cell(header.position)
                if not cells.is_blank(cell):
                    yield Entry(row, header, None, second, cell)

    def read_matrix(self, all_headers: list[Header], all_rows: list[TableRow]) -> Iterator[Entry]:
        schema = self.schema
        first_names = set(self.known.first or ())
        as_first = _in_known_case(first_names)
        as_second = _in_known_case(self.known.second or ())
        name_column = _row_names(self.table)
        name_positions = {header.position for header in name_column.headers}
        headers = [header for header in all_headers if header.position not in name_positions]

        is_transposed = schema.second in self.table.columns or (
            first_names.isdisjoint(as_first(name_column.name_in(row)) for row in all_rows)
            and any(as_first(header.title) in first_names for header in headers)
        )
        skipped_names = _INSTANCE_HEADERS | WORDS["totals"]
        if is_transposed:
            self.notes.append(f"each column is read as a {schema.first}")
        else:
            skipped_names.update(schema.optional)
        named_rows = self._named_rows(all_rows, name_column, set() if is_transposed else first_names)
        rows = [row for _, row in named_rows]
        value_headers = [
            header
            for header in headers
            if header.title in first_names
            or not (header.name in skipped_names or _holds_descriptions(header, rows))
        ]
        self._note_unused(headers, value_headers)
        if len(value_headers) == 1 and len(headers) > 1 and not is_transposed:
            only = f"{value_headers[0].title!r} as its only {schema.second}"
            self.notes.append(f"it is read as a matrix with {only}; if it is a list, give {schema.flags}")

        @cache
        def first_or_none(name: str) -> str | None:
            """The result is None for the name of an optional column, such as a row of weights."""
            return None if name not in first_names and key(name) in schema.optional else name

        for name, row in named_rows:
            for header in value_headers:
                cell = row.cell(header.position)
                if cell is None or (isinstance(cell, str) and cell.strip() in _NO_LINK):
                    continue
                first, second = (header.title, name) if is_transposed else (name, header.title)
                yield Entry(row, header, first_or_none(as_first(first)), as_second(second), cell)

    def _named_rows(
        self, rows: list[TableRow], name_column: Column, known_names: set[str]
    ) -> list[tuple[str, TableRow]]:
        """Return the rows with their names, without repeated headers, totals, and notes."""
        kept = []
        dropped_numbers = []
        title_of_names = name_column.name_in(self.table.header_row)
        is_total = cache(lambda name: key(name) in WORDS["totals"] or key(name) in WORDS["subtotals"])
        for row in rows:
            name = name_column.name_in(row)
            repeats_header = name == title_of_names and parse_headers(row.cells) == self.table.headers
            if repeats_header or (name not in known_names and (is_total(name) or _is_note(row))):
                dropped_numbers.append(row.number)
            else:
                kept.append((name, row))
        if dropped_numbers:
            numbers = describe_row_numbers(self.table.grid, dropped_numbers)
            self.notes.append(f"{numbers}: dropped as totals or notes")
        return kept

    def _note_unused(self, headers: list[Header], used: list[Header]) -> None:
        used_positions = {header.position for header in used}
        if unused := [header for header in headers if header.position not in used_positions]:
            self.notes.append(f"unused: {titles_of(unused)}")


def _in_known_case(known_names: Collection[str]) -> Callable[[str], str]:
    """The names of a matrix are headers, whose case does not matter unless it tells two known names apart."""
    counts = Counter(name.casefold() for name in known_names)
    by_lower_case = {name.casefold(): name for name in known_names if counts[name.casefold()] == 1}
    return lambda name: by_lower_case.get(name.casefold(), name)


def _is_note(row: TableRow) -> bool:
    """A note is a row of a single text."""
    filled = [cell for cell in row.cells if not cells.is_blank(cell)]
    return len(filled) == 1 and not cells.is_number(cells.text(filled[0]))


def _holds_descriptions(header: Header, rows: list[TableRow]) -> bool:
    """Tell whether a column has words and no numbers. A single character, such as x, is not a word."""
    has_words = False
    for row in rows:
        cell = row.cell(header.position)
        if cells.is_blank(cell):
            continue
        if cells.is_number(cell) or cells.is_unreadable(cell):
            return False
        has_words = has_words or len(cells.text(cell)) > 1
    return has_words
