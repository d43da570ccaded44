"""Where the links of a table are: in the rows of a list, or in the cells of a matrix."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, one_of
from prvp.data.basics.vocabulary import COLUMNS, WORDS, key
from prvp.data.readers.headers import Column, Header, named_columns, parse_headers
from prvp.data.readers.hints import PLACEHOLDER, columns_flag
from prvp.data.readers.layout import HEADER_CELLS, Preview, several_sheets_error
from prvp.data.readers.opening import Document
from prvp.data.readers.roles import match_list_columns
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers

_MATRIX_HEADER_CELLS = 10 * HEADER_CELLS
"""A matrix has a column for each name, so it can be far wider than a table of products."""
# No title is wide, so the header is among the first few wide rows. Trying more of them would take long.
_WIDE_ROW_CELLS = 30
_WIDE_ROWS_TRIED = 4
_NO_LINK = ("", "-", "\u2013", "\u2014")
"""A cell of a matrix gives no link if it is empty or a dash."""
_INSTANCE_HEADERS = {
    spelling
    for column in ("demand", "setup_time", "processing_time")
    for spelling in COLUMNS[column]
    if len(spelling) > 2  # CO and CT could be the names of parts.
}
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

    def match(self, headers: list[Header], user_titles: Mapping[str, str]) -> dict[str, Column]:
        return match_list_columns(
            headers, self.required, self.optional, user_titles, prefers_times=self.has_times
        )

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


@dataclass(frozen=True)
class _Layout:
    """One way to read a grid, with a certain row as its header."""

    preview: Preview
    header_row: TableRow
    headers: list[Header]
    columns: dict[str, Column]
    """The columns of the schema that were found. A matrix has at most one, with the names of its rows."""
    top_of_body: list[TableRow]

    @property
    def grid(self) -> Grid:
        return self.preview.grid

    @property
    def is_list(self) -> bool:
        return len(self.columns) > 1

    @property
    def first_position(self) -> int:
        """The position of the table's leftmost column."""
        return _first_position(self.header_row, self.top_of_body[0])

    @property
    def rank(self) -> tuple[int, int]:
        """The layout of least rank is read: a list, else a matrix with a known header, else any matrix.

        The higher row breaks a tie, except between known headers outside text files: two sheets that both
        have one must tie, so that the user is asked to choose.
        """
        known_columns = min(2, len(self.columns))
        if self.columns and not self.grid.delimiter:
            return -known_columns, 0
        return -known_columns, self.header_row.number


def read_entries(document: Document, schema: Schema, known: KnownNames) -> Entries:
    """Find the table in the document, and return its entries."""
    user_titles = document.options.user_titles
    for name, title in user_titles.items():
        one_of(name, schema.columns, "column in --columns")
        if name in schema.required and not title.strip():
            raise InputError(f"--columns {name}= takes a header")
    layout = _choose_layout(document.grids(), schema, user_titles)
    grid = layout.grid
    selection = Selection(grid, layout.headers, document.options.where)
    body = chain(layout.top_of_body, layout.preview.unread_rows)
    rows = [row for row in body if not row.is_blank]
    if selection.headers:
        rows = list(filter(selection.keeps, rows))
    selection.finish(document.notes)

    width = layout.headers[-1].position + 1
    long_rows = (row for row in rows if len(row.cells) > width)
    faults = [grid.overflow_fault(row) for row in long_rows if grid.overflows(row, width)]
    headers = [header for header in layout.headers if header not in selection.headers]
    reader = _EntryReader(layout, schema, known, document.notes)
    advice = ""
    if layout.is_list:
        entries = list(reader.read_list(headers, rows))
    else:
        entries = list(reader.read_matrix(headers, rows))
        used_positions = {entry.header.position for entry in entries}
        if len(used_positions) < len(headers) - 1:  # One of the headers is that of the names.
            advice = f"\nThe table is read as a matrix. If it is a list, give {schema.flags}"
    return Entries(grid, entries, faults, advice, _find_headings(layout, schema, headers))


def _find_headings(layout: _Layout, schema: Schema, headers: list[Header]) -> list[Header]:
    """Return the header of a list's values or the corner of a matrix, and then the titles, nearest first."""
    if layout.is_list:
        headings = [layout.columns[schema.value].header]
    elif layout.columns:
        headings = [column.header for column in layout.columns.values()]
    else:
        headings = [header for header in headers if header.position == layout.first_position]
    for row in reversed(layout.preview.top_rows):
        if row.number < layout.header_row.number:
            headings += parse_headers(row.cells[:HEADER_CELLS])
    return headings


def no_table_error(place: str, schema: Schema) -> InputError:
    return InputError(
        f"{place}: found neither a list with the headers {schema.first}, {schema.second} and {schema.value}, "
        f"nor a matrix of numbers with {schema.first} down and {schema.second} across; "
        f"name the headers of a list with {schema.flags}"
    )


def _choose_layout(grids: list[Grid], schema: Schema, user_titles: Mapping[str, str]) -> _Layout:
    """Return the widest layout of the best rank, among those with the headers that the user names."""
    layouts = [layout for grid in grids for layout in _possible_layouts(Preview(grid), schema, user_titles)]
    if not layouts:
        raise no_table_error(grids[0].place if grids else "the workbook", schema)
    named = named_columns(user_titles)
    fitting = [layout for layout in layouts if named <= layout.columns.keys()]
    if not fitting:
        likeliest = min(layouts, key=lambda layout: (layout.rank[0], -len(layout.headers)))
        raise _missing_column_error(likeliest, schema, user_titles)
    best_rank = min(layout.rank for layout in fitting)
    best = [layout for layout in fitting if layout.rank == best_rank]
    places = list(dict.fromkeys(layout.grid.place for layout in best))
    if len(places) > 1:
        raise several_sheets_error(places, "FILE#SHEET")
    return max(best, key=lambda layout: len(layout.headers))


def _missing_column_error(layout: _Layout, schema: Schema, user_titles: Mapping[str, str]) -> InputError:
    found = schema.match(layout.headers, user_titles)
    place = layout.grid.place_of(layout.header_row)
    titles = listed(repr(header.title) for header in layout.headers)
    for name, title in user_titles.items():
        if title and name not in found:
            return InputError(f"{place}: found no header {title!r} for the {name} among {titles}")
    name = next(name for name in schema.required if name not in found)
    flag = columns_flag(name, PLACEHOLDER)
    return InputError(f"{place}: the column {name} is missing among {titles}; name it with {flag}")


def _possible_layouts(preview: Preview, schema: Schema, user_titles: Mapping[str, str]) -> Iterator[_Layout]:
    """Any top row may be the header if it has a row below it, and a title right of the first column."""
    rows = [row for row in preview.top_rows if not row.is_blank]
    wide_rows = 0
    for index, row in enumerate(rows[:-1]):
        headers = parse_headers(row.cells[:_MATRIX_HEADER_CELLS])
        if headers and headers[-1].position > _first_position(row, rows[index + 1]):
            columns = schema.match(headers, user_titles)
            if schema.first not in columns or schema.second not in columns:
                # The columns of numbers count only beside both columns of names.
                columns = {name: columns[name] for name in (schema.first, schema.second) if name in columns}
            yield _Layout(preview, row, headers, columns, top_of_body=rows[index + 1 :])
        if len(headers) > _WIDE_ROW_CELLS:
            wide_rows += 1
            if wide_rows == _WIDE_ROWS_TRIED:
                return


def _first_position(*rows: TableRow) -> int:
    """The position of the leftmost cell that is filled in any of the rows."""
    return min(
        next(position for position, cell in enumerate(row.cells) if not cells.is_blank(cell)) for row in rows
    )


@dataclass(frozen=True)
class _EntryReader:
    """Its methods get the headers and the rows that --where has left."""

    layout: _Layout
    schema: Schema
    known: KnownNames
    notes: list[str]

    def read_list(self, headers: list[Header], rows: list[TableRow]) -> Iterator[Entry]:
        schema = self.schema
        columns = self.layout.columns
        if schema.value not in columns:
            user_titles = {name: column.title for name, column in columns.items()}
            raise _missing_column_error(self.layout, schema, user_titles)
        for name, column in columns.items():
            if column.is_guess:
                self.notes.append(f"{column.title!r} is taken as the column {name}")
        self._note_unused(headers, [header for column in columns.values() for header in column.headers])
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
        layout = self.layout
        schema = self.schema
        first_names = set(self.known.first or ())
        as_first = _in_known_case(first_names)
        as_second = _in_known_case(self.known.second or ())
        # The names of the rows stand under the one known header, or else in the first column.
        first_column = Column((Header(layout.first_position, ""),))
        name_column = next(iter(layout.columns.values()), first_column)
        name_positions = {header.position for header in name_column.headers}
        headers = [header for header in all_headers if header.position not in name_positions]

        is_transposed = schema.second in layout.columns or (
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
        title_of_names = name_column.name_in(self.layout.header_row)
        is_total = cache(lambda name: key(name) in WORDS["totals"] or key(name) in WORDS["subtotals"])
        for row in rows:
            name = name_column.name_in(row)
            repeats_header = name == title_of_names and parse_headers(row.cells) == self.layout.headers
            if repeats_header or (name not in known_names and (is_total(name) or _is_note(row))):
                dropped_numbers.append(row.number)
            else:
                kept.append((name, row))
        if dropped_numbers:
            numbers = describe_row_numbers(self.layout.grid, dropped_numbers)
            self.notes.append(f"{numbers}: dropped as totals or notes")
        return kept

    def _note_unused(self, headers: list[Header], used: list[Header]) -> None:
        used_positions = {header.position for header in used}
        if unused := [repr(header.title) for header in headers if header.position not in used_positions]:
            self.notes.append(f"unused: {listed(unused)}")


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
