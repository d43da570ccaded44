"""Tables that give a number to pairs of names: bills of materials, and from-to tables of changeovers.

Such a pair with its number is a link. The table is either a list, with a link in each row, or a matrix, with
a link in each cell. Both layouts are first reduced to the same raw entries, which are then checked alike.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, located, one_of, raise_faults
from prvp.data.basics.vocabulary import COLUMNS, LINKS, WORDS, key
from prvp.data.products.product import printable_name
from prvp.data.readers.headers import Header, parse_headers
from prvp.data.readers.layout import HEADER_CELLS, TOP_ROWS
from prvp.data.readers.rows import describe_row_numbers, listed
from prvp.data.readers.sources import Grid, TableRow

_MATRIX_HEADER_CELLS = 10 * HEADER_CELLS
"""A matrix has a column for each name, so it can be far wider than a table of products."""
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


class KnownNames(NamedTuple):
    """The names that may stand first and second in a link. None allows any name."""

    first: Collection[str] | None
    second: Collection[str] | None


class Link(NamedTuple):
    place: str
    row_number: int
    first: str | None
    """This is None if the value comes from an optional column, and so belongs to the second name alone."""
    second: str
    value: Fraction


class _Entry(NamedTuple):
    """A link whose names and cell have not been checked yet."""

    row: TableRow
    column_title: str
    first: str | None
    second: str
    cell: Any


@dataclass(frozen=True)
class _Layout:
    """One way to read a grid, with a certain row as its header."""

    grid: Grid
    header_row: TableRow
    headers: list[Header]
    columns: dict[str, Header]
    """The columns of the schema that were found. A matrix has at most one, with the names of its rows."""
    body: list[TableRow]

    @property
    def is_list(self) -> bool:
        return len(self.columns) > 1

    @property
    def first_position(self) -> int:
        """The position of the leftmost cell that is filled in the header or in the row below it."""
        return min(_first_filled_position(self.header_row), _first_filled_position(self.body[0]))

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


def read_links(
    grids: list[Grid], schema: Schema, known: KnownNames, decimal: str | None, notes: list[str]
) -> list[Link]:
    """Read the links in the grids. All faults are raised together."""
    layout = _choose_layout(grids, schema)
    grid = layout.grid
    read_entries = _read_list if layout.is_list else _read_matrix
    entries = list(read_entries(layout, schema, known.first or (), notes))
    mark = decimal or cells.infer_decimal_mark([entry.cell for entry in entries], grid.delimiter)

    width = layout.headers[-1].position + 1
    faults = [grid.overflow_fault(row) for row in layout.body if grid.overflows(row, width)]
    links: dict[tuple[str | None, str], Link] = {}
    for entry in entries:
        try:
            link = _parse_link(entry, grid.place_of(entry.row), schema, known, mark)
            earlier = links.setdefault((link.first, link.second), link)
            if earlier is not link:
                _check_repeat(link, earlier, schema)
        except InputError as error:
            faults.append(str(error))
    # A bad name in a matrix gives the same fault for every cell of its row.
    raise_faults(list(dict.fromkeys(faults)))
    if all(link.first is None for link in links.values()):
        raise _no_table_error(grid.place, schema)
    return list(links.values())


def _parse_link(entry: _Entry, place: str, schema: Schema, known: KnownNames, mark: str | None) -> Link:
    with located(place):
        if entry.first is not None:
            _check_name(entry.first, schema.first, known.first)
        _check_name(entry.second, schema.second, known.second)
    what = schema.optional[0] if entry.first is None else schema.value
    with located(f"{place}, column {entry.column_title!r}"):
        value = _parse_value(entry.cell, mark, what)
    return Link(place, entry.row.number, entry.first, entry.second, value)


def _check_name(name: str, column: str, known_names: Collection[str] | None) -> None:
    noun = "label" if column in ("from", "to") else column
    printable_name(name, noun)
    if known_names is not None:
        one_of(name, known_names, noun)


def _parse_value(cell: Any, mark: str | None, what: str) -> Fraction:
    cells.refuse_unreadable(cell)
    if cells.is_blank(cell):
        raise InputError(f"the {what} is missing")
    value = cells.parse_number(cell, mark, what)
    if value < 0:
        raise InputError(f"the {what} must not be negative: {cells.describe(cell)}")
    return value


def _check_repeat(link: Link, earlier: Link, schema: Schema) -> None:
    """A pair may stand only once. An optional number may repeat if it stays the same."""
    earlier_row = f"row {earlier.row_number}"
    if link.first is not None:
        raise InputError(f"{link.place}: {link.first!r} with {link.second!r} repeats {earlier_row}")
    if link.value != earlier.value:
        raise InputError(
            f"{link.place}: the {schema.optional[0]} of {link.second!r} differs from {earlier_row}"
        )


def _no_table_error(place: str, schema: Schema) -> InputError:
    return InputError(
        f"{place}: found neither a list with the headers {schema.first}, {schema.second} and {schema.value}, "
        f"nor a matrix of numbers with {schema.first} down and {schema.second} across"
    )


def _choose_layout(grids: list[Grid], schema: Schema) -> _Layout:
    """Return the widest layout of the best rank."""
    layouts = [layout for grid in grids for layout in _possible_layouts(grid, schema)]
    if not layouts:
        raise _no_table_error(grids[0].place if grids else "the workbook", schema)
    best_rank = min(layout.rank for layout in layouts)
    best = [layout for layout in layouts if layout.rank == best_rank]
    places = dict.fromkeys(layout.grid.place for layout in best)
    if len(places) > 1:
        raise InputError(
            f"several sheets hold a table: save one by itself, or pass sheet= ({'; '.join(places)})"
        )
    return max(best, key=lambda layout: len(layout.headers))


def _possible_layouts(grid: Grid, schema: Schema) -> Iterator[_Layout]:
    """Any top row may be the header if it has a row below it, and a title right of the first column."""
    rows = [row for row in grid.rows if not row.is_blank]
    for index, row in enumerate(rows[:-1][:TOP_ROWS]):
        headers = parse_headers(row.cells[:_MATRIX_HEADER_CELLS])
        layout = _Layout(grid, row, headers, _match_columns(headers, schema), body=rows[index + 1 :])
        if headers[-1].position > layout.first_position:
            yield layout


def _first_filled_position(row: TableRow) -> int:
    return next(position for position, cell in enumerate(row.cells) if not cells.is_blank(cell))


def _match_columns(headers: list[Header], schema: Schema) -> dict[str, Header]:
    """Find the schema's columns. The columns of numbers count only beside both columns of names."""
    columns = {}
    for name in (schema.first, schema.second):
        if header := _find_header(headers, name):
            columns[name] = header
    if len(columns) < 2:
        return columns
    if header := _find_header(headers, schema.value):
        columns[schema.value] = header
    without_remark = [header for header in headers if not header.remark]  # "Weight (kg)" is a mass.
    for name in schema.optional:
        if header := _find_header(without_remark, name):
            columns[name] = header
    return columns


def _find_header(headers: list[Header], column: str) -> Header | None:
    """Return the first header with the likeliest spelling of the column that occurs among them."""
    for spelling in LINKS[column]:
        for header in headers:
            if header.name == spelling:
                return header
    return None


def _select_rows(
    layout: _Layout, name_position: int, known_names: Collection[str], notes: list[str]
) -> list[TableRow]:
    """Return the body without repeated headers, totals, and notes, which are rows of a single text."""
    kept = []
    dropped_numbers = []
    for row in layout.body:
        name = row.text(name_position)
        as_headers = parse_headers(row.cells)
        is_total = key(name) in WORDS["totals"] | WORDS["subtotals"]
        is_note = len(as_headers) == 1 and not cells.is_number(as_headers[0].title)
        if ((is_total or is_note) and name not in known_names) or as_headers == layout.headers:
            dropped_numbers.append(row.number)
        else:
            kept.append(row)
    if dropped_numbers:
        notes.append(f"{describe_row_numbers(layout.grid, dropped_numbers)}: dropped as totals or notes")
    return kept


def _note_unused(headers: list[Header], used: Collection[Header], notes: list[str]) -> None:
    if unused := [repr(header.title) for header in headers if header not in used]:
        notes.append(f"unused: {listed(unused)}")


def _read_list(
    layout: _Layout, schema: Schema, first_names: Collection[str], notes: list[str]
) -> Iterator[_Entry]:
    columns = layout.columns
    if schema.value not in columns:
        place = layout.grid.place_of(layout.header_row)
        titles = listed(repr(header.title) for header in layout.headers)
        raise InputError(f"{place}: the column {schema.value} is missing among {titles}")
    _note_unused(layout.headers, columns.values(), notes)
    value_header = columns[schema.value]
    optional_headers = [columns[name] for name in schema.optional if name in columns]
    for row in _select_rows(layout, columns[schema.first].position, first_names, notes):
        first = row.text(columns[schema.first].position)
        second = row.text(columns[schema.second].position)
        yield _Entry(row, value_header.title, first, second, row.cell(value_header.position))
        for header in optional_headers:
            cell = row.cell(header.position)
            if not cells.is_blank(cell):
                yield _Entry(row, header.title, None, second, cell)


def _read_matrix(
    layout: _Layout, schema: Schema, first_names: Collection[str], notes: list[str]
) -> Iterator[_Entry]:
    # The names of the rows stand under the one known header, or else in the first column.
    name_position = next((header.position for header in layout.columns.values()), layout.first_position)
    headers = [header for header in layout.headers if header.position != name_position]

    names_down = {row.text(name_position) for row in layout.body}
    is_transposed = schema.second in layout.columns or (
        names_down.isdisjoint(first_names) and any(header.title in first_names for header in headers)
    )
    skipped_names = _INSTANCE_HEADERS | WORDS["totals"]
    if is_transposed:
        notes.append(f"each column is read as a {schema.first}")
        rows = _select_rows(layout, name_position, (), notes)
    else:
        skipped_names.update(schema.optional)
        rows = _select_rows(layout, name_position, first_names, notes)

    value_headers = [
        header
        for header in headers
        if header.title in first_names
        or not (header.name in skipped_names or _holds_descriptions(header, rows))
    ]
    _note_unused(headers, value_headers, notes)

    for row in rows:
        name = row.text(name_position)
        for header in value_headers:
            cell = row.cell(header.position)
            if cells.text(cell) in _NO_LINK and not cells.is_unreadable(cell):
                continue
            first, second = (header.title, name) if is_transposed else (name, header.title)
            is_optional = first not in first_names and key(first) in schema.optional
            yield _Entry(row, header.title, None if is_optional else first, second, cell)


def _holds_descriptions(header: Header, rows: list[TableRow]) -> bool:
    """Tell whether a column has words and no numbers. A single character, such as x, is not a word."""
    column = [row.cell(header.position) for row in rows]
    has_words = any(len(cells.text(cell)) > 1 for cell in column)
    return has_words and not any(cells.is_number(cell) or cells.is_unreadable(cell) for cell in column)
