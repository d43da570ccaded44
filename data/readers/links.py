"""Tables that give a number to pairs of names: bills of materials, and from-to tables of changeovers.

Such a pair with its number is a link. The table is either a list, with a link in each row, or a matrix, with
a link in each cell. `link_layout` reduces both to the same raw entries, which are checked here alike.

A plant keeps such a table for all that it can make, so links of names that are not planned are set aside.
"""

from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, raise_faults, suggestion
from prvp.data.basics.garbage import garbage_collection_paused
from prvp.data.products.product import printable_name
from prvp.data.readers.link_layout import Entries, Entry, KnownNames, Schema, no_table_error, read_entries
from prvp.data.readers.opening import Document
from prvp.data.readers.setup_cells import SetupCells, speaks_of_time


class Links(NamedTuple):
    values: dict[tuple[str, str], Fraction]
    """The number of each pair of a first and a second name."""
    optional: dict[str, Fraction]
    """What the schema's optional column gives to a second name alone."""
    speaks_of_time: bool
    """Whether the numbers are headed as times."""


class UnknownNamesError(InputError):
    """No link of the table is between known names."""


@garbage_collection_paused()
def read_links(document: Document, schema: Schema, known: KnownNames, time_unit: str | None = None) -> Links:
    """Read the links of the known names, with any times in `time_unit`. All faults are raised together."""
    document.refuse_options_of_other_formats()
    if document.format == "renault":
        raise InputError(f"{document.place}: is no table; a car file's options are --parts options")
    table = read_entries(document, schema, known)
    if all(entry.first is None for entry in table.entries):
        raise no_table_error(table.grid.place, schema)
    entries = _set_aside_unknown_names(table, schema, known, document.notes)
    distinct_texts = {entry.cell for entry in table.entries if isinstance(entry.cell, str)}
    mark = document.options.decimal or cells.infer_decimal_mark(list(distinct_texts), table.grid.delimiter)
    if not schema.has_times:
        return _LinkReader(table, schema, mark, None).read(entries)
    times = SetupCells(table.headings, document.options.time_unit, time_unit)
    links = _LinkReader(table, schema, mark, times).read(entries)
    if times.has_assumed_unit:
        document.notes.append(
            f"times without a unit are taken in {time_unit}; a header can name one, as 'From (min)' does"
        )
    return links


def _set_aside_unknown_names(
    table: Entries, schema: Schema, known: KnownNames, notes: list[str]
) -> list[Entry]:
    """Return the entries of known names. An empty name is not unknown but a fault, and so it stays."""
    first_names = dict.fromkeys(entry.first for entry in table.entries if entry.first)
    second_names = dict.fromkeys(entry.second for entry in table.entries if entry.second)
    unknown_first = _unknown(first_names, known.first)
    unknown_second = _unknown(second_names, known.second)
    unknown = unknown_first | unknown_second
    if not unknown:
        return table.entries

    noun = _noun(schema.first)
    all_known = dict.fromkeys([*(known.first or ()), *(known.second or ())])
    mentioned = first_names if known.second is None else first_names | second_names
    absent = [name for name in all_known if name not in mentioned]
    _refuse_other_spellings(table, unknown, all_known, noun)
    entries = [
        entry
        for entry in table.entries
        if entry.first not in unknown_first and entry.second not in unknown_second
    ]
    may_be_misread_list = bool(table.advice) and len(unknown_second) == len(second_names)
    if len(absent) == len(all_known) or may_be_misread_list:
        name = next(iter(unknown))
        problem = f"{table.place_of_name(name)}: unknown {noun} {name!r}: {suggestion(name, all_known)}"
        raise UnknownNamesError(problem + table.advice)
    note = f"not planned, and so unused: {listed(map(repr, unknown))}"
    if absent:
        note += f"; the table lacks {listed(map(repr, absent))}"
    notes.append(note)
    return entries


def _unknown(names: Collection[str], known_names: Collection[str] | None) -> dict[str, None]:
    if known_names is None:
        return {}
    lookup = set(known_names)
    return {name: None for name in names if name not in lookup}


def _refuse_other_spellings(
    table: Entries, unknown: Collection[str], known: Collection[str], noun: str
) -> None:
    """A name that is a known one but for its spelling, or for leading zeros, is probably that one."""
    by_bare_form = {cells.bare_form(name): name for name in known}
    for name in unknown:
        if meant := by_bare_form.get(cells.bare_form(name)):
            raise InputError(f"{table.place_of_name(name)}: unknown {noun} {name!r}: did you mean {meant!r}?")


def _noun(column: str) -> str:
    return "label" if column in ("from", "to") else column


class _LinkReader:
    """Checks entries. A large table has few distinct names and numbers, so each is checked only once."""

    def __init__(
        self, table: Entries, schema: Schema, decimal_mark: str | None, times: SetupCells | None
    ) -> None:
        self._times = times
        self._table = table
        self._schema = schema
        self._decimal_mark = decimal_mark
        self._checked_names: set[str | None] = {None}
        self._value_by_cell: dict[Any, Fraction] = {}

    def read(self, entries: list[Entry]) -> Links:
        links = Links({}, {}, speaks_of_time(self._table.headings))
        faults = list(self._table.faults)
        earliest: dict[tuple[str | None, str], Entry] = {}
        for entry in entries:
            row, header, first, second, _ = entry
            try:
                if first not in self._checked_names or second not in self._checked_names:
                    self._check_names(entry)
                value = self._parse_value(entry)
                earlier = earliest.setdefault((first, second), entry)
                if earlier is not entry:
                    self._check_repeat(entry, earlier)
            except _CellError as error:
                faults.append(f"{self._table.grid.place_of(row)}, column {header.title!r}: {error}")
            except InputError as error:
                faults.append(f"{self._table.grid.place_of(row)}: {error}")
            else:
                if first is None:
                    links.optional[second] = value
                else:
                    links.values[first, second] = value
        if faults:
            # A bad name in a matrix gives the same fault for every cell of its row.
            faults = list(dict.fromkeys(faults))
            faults[-1] += self._table.advice
            raise_faults(faults)
        return links

    def _check_names(self, entry: Entry) -> None:
        for name, column in ((entry.first, self._schema.first), (entry.second, self._schema.second)):
            if name not in self._checked_names:
                self._checked_names.add(printable_name(name, _noun(column)))

    def _parse_value(self, entry: Entry) -> Fraction:
        cell = entry.cell
        is_plain = type(cell) in (str, int, float)
        value = self._value_by_cell.get(cell) if is_plain else None
        if value is None:
            what = self._schema.optional[0] if entry.first is None else self._schema.value
            try:
                value = self._parse_cell(cell, what)
            except InputError as error:
                raise _CellError(error) from None
            if is_plain:
                self._value_by_cell[cell] = value
        return value

    def _parse_cell(self, cell: Any, what: str) -> Fraction:
        cells.refuse_unreadable(cell)
        if cells.is_blank(cell):
            raise InputError(f"the {'setup' if self._times else what} is missing")
        if self._times:
            return self._times.parse(cell, self._decimal_mark)
        value = cells.parse_number(cell, self._decimal_mark, what)
        if value < 0:
            raise InputError(f"the {what} must not be negative: {cells.describe(cell)}")
        return value

    def _check_repeat(self, entry: Entry, earlier: Entry) -> None:
        """A pair may stand only once. An optional number may repeat if it stays the same."""
        earlier_row = f"row {earlier.row.number}"
        if entry.first is not None:
            raise InputError(f"{entry.first!r} with {entry.second!r} repeats {earlier_row}")
        if self._parse_value(entry) != self._parse_value(earlier):
            raise InputError(f"the {self._schema.optional[0]} of {entry.second!r} differs from {earlier_row}")


class _CellError(InputError):
    """A fault in one cell, which is reported with its column."""
