"""A table that gives a number to pairs of names, as a list or as a matrix."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, located, one_of, quoted, raise_faults
from prvp.data.basics.vocabulary import COLUMNS, LINKS, WORDS, key
from prvp.data.products.product import printable_name
from prvp.data.readers.headers import Header, headers_of
from prvp.data.readers.layout import HEADER_CELLS, TOP_ROWS, Line
from prvp.data.readers.rows import listed
from prvp.data.readers.sources import Grid

_NOTHING = ("", "-", "\u2013", "\u2014")
_OF_AN_INSTANCE = {
    name
    for column in ("demand", "setup_time", "processing_time")
    for name in COLUMNS[column]
    if len(name) > 2
}


class Schema(NamedTuple):
    """The columns of the list. A matrix has the first down and the second across."""

    first: str
    second: str
    value: str
    optional: tuple[str, ...] = ()
    """Numbers that belong to the second name. A matrix has them as rows."""


class Link(NamedTuple):
    place: str
    first: str | None
    """None for a number of an optional column."""
    second: str
    value: Fraction


@dataclass(frozen=True)
class _Layout:
    grid: Grid
    number: int
    """Of the header's row."""
    headers: list[Header]
    columns: dict[str, Header]
    body: list[Line]

    @property
    def is_list(self) -> bool:
        return len(self.columns) > 1


def read_links(
    grids: list[Grid],
    schema: Schema,
    known: tuple[Collection[str] | None, Collection[str] | None],
    decimal: str | None,
    notes: list[str],
) -> list[Link]:
    """`known` are the first and the second names that may occur. All faults are raised at once."""
    layout, faults = _find(grids, schema), []
    links: dict[tuple[str | None, str], Link] = {}
    entries = list((_list_cells if layout.is_list else _matrix_cells)(layout, schema, known[0] or (), notes))
    mark = decimal or cells.decimal_mark([cell for *_, cell in entries], layout.grid.delimiter)
    if delimiter := layout.grid.delimiter:
        width = layout.headers[-1].position + 1
        faults += [
            f"{layout.grid.place}, row {number}: more values than columns; quote any with {delimiter!r}"
            for number, row in layout.body
            if not all(map(cells.is_blank, row[width:]))
        ]
    for number, title, first, second, cell in entries:
        place = f"{layout.grid.place}, row {number}"
        try:
            with located(place):
                for name, noun, names in zip((first, second), schema[:2], known, strict=True):
                    noun = "label" if noun in ("from", "to") else noun
                    if name is not None and printable_name(name, noun) and names is not None:
                        one_of(name, names, noun)
            with located(f"{place}, column {title!r}"):
                value = _number(cell, mark, schema.optional[0] if first is None else schema.value)
            earlier = links.setdefault((first, second), link := Link(place, first, second, value))
            if earlier is not link and (first is not None or earlier.value != value):
                what = (
                    f"the {schema.optional[0]} of {second!r} differs from"
                    if first is None
                    else f"{first!r} with {second!r} repeats"
                )
                raise InputError(f"{place}: {what} {earlier.place.rpartition(', ')[2]}")
        except InputError as error:
            faults.append(str(error))
    raise_faults(list(dict.fromkeys(faults)))
    if not any(first for first, _ in links):
        raise _no_table(layout.grid.place, schema)
    return list(links.values())


def _number(cell: Any, mark: str | None, what: str) -> Fraction:
    cells.refuse_unreadable(cell)
    if cells.is_blank(cell):
        raise InputError(f"the {what} is missing")
    if (value := cells.number(cell, mark, what)) < 0:
        raise InputError(
            f"the {what} must not be negative: {quoted(cell) if isinstance(cell, str) else cell}"
        )
    return value


def _no_table(place: str, schema: Schema) -> InputError:
    first, second, value, _ = schema
    return InputError(
        f"{place}: found neither a list with the headers {first}, {second} and {value}, "
        f"nor a matrix of numbers with {first} down and {second} across"
    )


def _find(grids: list[Grid], schema: Schema) -> _Layout:
    """A list before a matrix, a known header before none, and then the first and widest."""
    ranked = []
    for grid in grids:
        rows = [line for line in grid.rows if not all(map(cells.is_blank, line[1]))]
        for at, (number, row) in enumerate(islice(rows[:-1], TOP_ROWS)):
            headers = headers_of(row[: 10 * HEADER_CELLS])
            columns = {
                column: header
                for column in (*schema[:3], *schema.optional)
                for name in reversed(LINKS[column])
                for header in reversed(headers)
                if header.name == name and (column not in schema.optional or not header.remark)
            }
            if not {schema.first, schema.second} <= set(columns):
                columns = {column: columns[column] for column in schema[:2] if column in columns}
            start = min(
                next(p for p, cell in enumerate(own) if not cells.is_blank(cell))
                for _, own in rows[at : at + 2]
            )
            if headers[-1].position > start:
                layout = _Layout(grid, number, headers, columns or {"": Header(start, "")}, rows[at + 1 :])
                ranked.append(
                    ((-min(2, len(columns)), number if grid.delimiter or not columns else 0), layout)
                )
    if not ranked:
        raise _no_table(grids[0].place if grids else "the workbook", schema)
    best = min(rank for rank, _ in ranked)
    layouts = [layout for rank, layout in ranked if rank == best]
    if len(places := dict.fromkeys(layout.grid.place for layout in layouts)) > 1:
        raise InputError(
            f"several sheets hold a table: save one by itself, or pass sheet= ({'; '.join(places)})"
        )
    return max(layouts, key=lambda layout: len(layout.headers))


Entry = tuple[int, str, str | None, str, Any]
"""The row's number, the column's title, the two names, and the cell."""


def _rows(layout: _Layout, names: Header, known: Collection[str], notes: list[str]) -> Iterator[Line]:
    """Without totals, repeated headers, and rows of one cell, which are notes."""
    dropped = []
    for number, row in layout.body:
        name, filled = cells.text(cells.at(row, names.position)), headers_of(row)
        aside = key(name) in WORDS["totals"] | WORDS["subtotals"] or (
            len(filled) == 1 and not cells.is_number(filled[0].title)
        )
        if (aside and name not in known) or filled == layout.headers:
            dropped.append(number)
        else:
            yield number, row
    if dropped:
        notes.append(f"row{'s' * (len(dropped) > 1)} {listed(dropped)}: dropped as totals or notes")


def _list_cells(layout: _Layout, schema: Schema, known: Collection[str], notes: list[str]) -> Iterator[Entry]:
    columns = layout.columns
    if schema.value not in columns:
        titles = listed(repr(header.title) for header in layout.headers)
        raise InputError(
            f"{layout.grid.place}, row {layout.number}: the column {schema.value} is missing among {titles}"
        )
    if unused := [repr(header.title) for header in layout.headers if header not in columns.values()]:
        notes.append(f"unused: {listed(unused)}")
    values = columns[schema.value]
    for number, row in _rows(layout, columns[schema.first], known, notes):
        first, second = (cells.text(cells.at(row, columns[column].position)) for column in schema[:2])
        yield number, values.title, first, second, cells.at(row, values.position)
        for header in (columns[column] for column in schema.optional if column in columns):
            if not cells.is_blank(cell := cells.at(row, header.position)):
                yield number, header.title, None, second, cell


def _matrix_cells(
    layout: _Layout, schema: Schema, known: Collection[str], notes: list[str]
) -> Iterator[Entry]:
    ((column, names),) = layout.columns.items()
    others = [header for header in layout.headers if header.position != names.position]
    down = {cells.text(cells.at(row, names.position)) for _, row in layout.body}
    turned = column == schema.second or (not down & set(known) and any(own.title in known for own in others))
    notes += [f"each column is read as a {schema.first}"] * turned
    rows = list(_rows(layout, names, () if turned else known, notes))

    def is_read(header: Header) -> bool:
        column = [cells.at(row, header.position) for _, row in rows]
        describes = any(len(cells.text(cell)) > 1 for cell in column) and not any(
            cells.is_number(cell) or cells.is_unreadable(cell) for cell in column
        )
        foreign = {*_OF_AN_INSTANCE, *WORDS["totals"], *(() if turned else schema.optional)}
        return header.title in known or not (describes or header.name in foreign)

    read = list(filter(is_read, others))
    if unused := [repr(header.title) for header in others if header not in read]:
        notes.append(f"unused: {listed(unused)}")
    for number, row in rows:
        name = cells.text(cells.at(row, names.position))
        for header in read:
            cell = cells.at(row, header.position)
            first, second = (header.title, name) if turned else (name, header.title)
            if cells.is_unreadable(cell) or cells.text(cell) not in _NOTHING:
                optional = first not in known and key(first) in schema.optional
                yield number, header.title, None if optional else first, second, cell
