"""Which rows under the header are products, and which are totals, settings or notes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, TooLargeError, quoted
from prvp.data.basics.limits import MAX_PRODUCTS
from prvp.data.basics.vocabulary import WORDS, key, words
from prvp.data.readers.layout import Table

MOST_LINES = 5 * MAX_PRODUCTS
"""Order lines may be several to a product."""
_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Row:
    number: int
    cells: list[Any]
    name: str
    block: int
    """Counts the gaps above it."""


class _Naming(Enum):
    TOTAL = auto()
    """Nothing but a word for a total."""
    SUBTOTAL = auto()
    """With a word that no product has."""
    PARTLY = auto()


def listed(items: Iterable[object]) -> str:
    shown = [str(item) for item in items]
    return ", ".join(shown[:_SHOWN]) + (f" and {len(shown) - _SHOWN} more" if len(shown) > _SHOWN else "")


def numbered(table: Table, numbers: Sequence[int]) -> str:
    return f"{table.grid.line}{'s' * (len(numbers) > 1)} {listed(numbers)}"


def described(table: Table, rows: Sequence[Row]) -> str:
    names = [quoted(row.name) for row in rows if row.name]
    return numbered(table, [row.number for row in rows]) + (f" ({listed(names)})" if names else "")


def read_rows(table: Table, faults: list[str], asides: list[tuple[int, list[Any]]]) -> list[Row]:
    """The rows with something in a column that is read. Those with something elsewhere go to `asides`."""
    grid, block = table.grid, 0
    used = [header for column in table.columns.values() for header in column.headers]
    rows: list[Row] = []
    for number, row in table.body:
        own = [cells.at(row, header.position) for header in used]
        if all(map(cells.is_blank, own)) or all(
            map(str.__eq__, map(cells.text, own), (h.title for h in used))
        ):
            block += bool(rows) and rows[-1].block == block
            asides += [(number, row)] * (not all(map(cells.is_blank, row)))
            continue
        if grid.delimiter and not grid.across and not all(map(cells.is_blank, row[table.width :])):
            faults.append(
                f"{grid.place}, row {number}: more values than columns; quote any with {grid.delimiter!r}"
            )
        rows.append(
            Row(number, row, cells.text(cells.at(row, table.columns["product"].header.position)), block)
        )
        if len(rows) > MOST_LINES:
            raise TooLargeError(
                f"{grid.place}: more than {MOST_LINES:,} rows, for {MAX_PRODUCTS:,} products at most"
            )
    return rows


def closing_rows(table: Table, rows: list[Row]) -> list[Row]:
    """The last blocks, where they hold notes or settings."""
    others = [
        header.position for name, own in table.columns.items() if name != "product" for header in own.headers
    ]

    def is_setting(row: Row) -> bool:
        return bool(row.name) and set(words(row.name)) <= WORDS["settings"]

    def is_note(row: Row) -> bool:
        return not any(
            cells.is_number(cells.at(row.cells, position))
            or cells.is_unreadable(cells.at(row.cells, position))
            for position in others
        )

    closing: list[Row] = []
    for block in reversed([list(own) for _, own in groupby(rows, lambda row: row.block)][1:]):
        if not all(map(is_note, block)) and 2 * sum(map(is_setting, block)) < len(block):
            break
        closing = block + closing
    return closing


def totals_among(
    table: Table, rows: list[Row], demand_of: Callable[[Row], Fraction | None], notes: list[str]
) -> list[Row]:
    """The rows that are named like a total and equal the sum of those above them, or below."""
    named = {row: naming for row in rows if (naming := _naming(row))}
    if not named or len(rows) == 1:
        return []
    demands = {row: demand_of(row) for row in rows}
    totals = {row for row, naming in named.items() if naming is not _Naming.PARTLY and demands[row] is None}
    if named.get(rows[-1]) is _Naming.TOTAL:
        totals.add(rows[-1])
    before = -1
    while before < len(totals):
        before = len(totals)
        for order in (rows, rows[::-1]):
            _add_totals(order, named, demands, totals)
    for row, naming in named.items():
        if naming is _Naming.SUBTOTAL and row not in totals and row is not rows[-1]:
            place = f"{table.grid.place}, {described(table, [row])}"
            raise InputError(
                f"{place}: named like a total, but not the sum of the rows beside it; mend or delete it"
            )
        if naming is _Naming.SUBTOTAL:
            totals.add(row)
        elif naming is _Naming.TOTAL and row not in totals:
            notes.append(
                f"{described(table, [row])} is no sum of the rows beside it, and is read as a product"
            )
    return [row for row in rows if row in totals]


def _naming(row: Row) -> _Naming | None:
    # A total's label often stands in another column.
    labels = [row.name] if row.name else [cell for cell in row.cells if isinstance(cell, str)]
    for label in labels:
        parts = words(label)
        if {*parts, *map("".join, pairwise(parts))} & WORDS["subtotals"]:
            return _Naming.SUBTOTAL
        if set(parts) & WORDS["totals"]:
            return _Naming.TOTAL if key(label) in WORDS["totals"] else _Naming.PARTLY
    return None


def _add_totals(
    rows: list[Row], named: dict[Row, _Naming], demands: dict[Row, Fraction | None], totals: set[Row]
) -> None:
    """A sum starts at the table's end, after another total, or after the latest gap."""
    running, count, block = Fraction(0), 0, rows[0].block
    starts, after_gap = {running: count}, (running, count)
    for row in rows:
        if row.block != block and row not in named:
            block, after_gap = row.block, (running, count)
        if row in named and (demand := demands[row]) is not None:
            start = after_gap[1] if after_gap[0] == running - demand else starts.get(running - demand, count)
            # "Total Care" may well have the demand of the one product before it.
            if count - start >= (2 if named[row] is _Naming.PARTLY and not totals else 1):
                totals.add(row)
        if row not in totals:
            running, count = running + (demands[row] or 0), count + 1
        if row in totals or named.get(row, _Naming.PARTLY) is not _Naming.PARTLY:
            starts.setdefault(running, count)
