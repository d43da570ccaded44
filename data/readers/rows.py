"""Which rows under the header are products, and which are totals, settings or notes.

Gaps divide the rows into blocks, and the last blocks are dropped if they hold notes or settings. A name alone
does not make a row a total, since "Total Care" may be a product. So a row that is named like a total is
compared with the sum of the demands beside it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, TooLargeError, listed, quoted
from prvp.data.basics.limits import MAX_PRODUCTS
from prvp.data.basics.vocabulary import WORDS, key, words
from prvp.data.readers.layout import Table
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers

_MAX_BODY_ROWS = 5 * MAX_PRODUCTS
"""There may be more rows than products, because a product can have several order lines."""


@dataclass(eq=False, slots=True)
class BodyRow(TableRow):
    """A row under the header that may be a product."""

    name: str
    block: int
    """The number of gaps between the first such row and this one."""


class Body(NamedTuple):
    rows: list[BodyRow]
    """The products, and any totals among them."""
    closing_rows: list[BodyRow]
    """The notes and settings at the end of the table."""
    asides: list[TableRow]
    """The rows that are not blank and not read: titles, repeated headers, and notes in unused columns."""
    faults: list[str]


class _TotalLabel(Enum):
    """How strongly the name of a row suggests a total."""

    CERTAIN = auto()
    """The name has a word that no product has, such as "Subtotal"."""
    LIKELY = auto()
    """The name is only a word for a total, such as "Total" or "Sum"."""
    POSSIBLE = auto()
    """The name has such a word among others, as "Valves total" and "Total Care" do."""


class _RunningSum(NamedTuple):
    """The demand and the number of the products up to some row."""

    demand: Fraction
    products: int


def _describe_rows(grid: Grid, rows: Sequence[BodyRow]) -> str:
    """Return a phrase such as "rows 4, 7 ('Subtotal', 'Total')"."""
    numbers = describe_row_numbers(grid, [row.number for row in rows])
    names = [quoted(row.name) for row in rows if row.name]
    return f"{numbers} ({listed(names)})" if names else numbers


def note_rows(grid: Grid, rows: Sequence[BodyRow], treatment: str, notes: list[str]) -> None:
    if rows:
        notes.append(f"{_describe_rows(grid, rows)}: {treatment}")


def read_body(table: Table, selection: Selection, notes: list[str]) -> Body:
    """Read the table's rows. One that is blank in every used column, or repeats the header, is a gap."""
    grid = table.grid
    headers = table.used_headers
    rows: list[BodyRow] = []
    asides = table.rows_above
    faults = []
    block = 0
    for row in table.body:
        has_no_values = all(cells.is_blank(row.cell(header.position)) for header in headers)
        if table.counts_rows and not _is_lone_cell(row):
            has_no_values = row.is_blank  # A unit whose product is missing is a fault, and no gap.
        if has_no_values or all(row.text(header.position) == header.title for header in headers):
            if rows:
                block = rows[-1].block + 1
            if not row.is_blank:
                asides.append(row)
            continue
        if grid.overflows(row, len(table.header_row.cells)):
            faults.append(grid.overflow_fault(row))
        if not selection.keeps(row):
            continue
        rows.append(BodyRow(row.number, row.cells, table.columns["product"].name_in(row), block))
        if len(rows) > _MAX_BODY_ROWS:
            raise TooLargeError(
                f"{grid.place}: more than {_MAX_BODY_ROWS:,} rows, for {MAX_PRODUCTS:,} products at most"
            )
    selection.refuse_unseen_values()
    selection.finish(notes)
    closing_rows = _find_closing_rows(table, rows)
    return Body(rows[: len(rows) - len(closing_rows)], closing_rows, asides, faults)


def _is_lone_cell(row: TableRow) -> bool:
    return sum(1 for cell in row.cells if not cells.is_blank(cell)) == 1


def _find_closing_rows(table: Table, rows: list[BodyRow]) -> list[BodyRow]:
    """Return the rows of the last blocks, as far as these hold notes or settings. The first block stays."""
    blocks = [list(block) for _, block in groupby(rows, lambda row: row.block)]
    closing_rows: list[BodyRow] = []
    for block in reversed(blocks[1:]):
        if _may_hold_products(table, block) and not _holds_settings(block):
            break
        closing_rows = block + closing_rows
    return closing_rows


def _may_hold_products(table: Table, block: list[BodyRow]) -> bool:
    """Products have numbers, or if rows are counted, more than a lone text where the table has more.

    An unreadable cell counts as a number, so that it is reported and not dropped as a note.
    """
    if table.counts_rows:
        return len(table.headers) == 1 or not all(map(_is_lone_cell, block))
    positions = table.positions_outside("product")
    values = (row.cell(position) for row in block for position in positions)
    return any(cells.is_number(cell) or cells.is_unreadable(cell) for cell in values)


def _holds_settings(block: list[BodyRow]) -> bool:
    """Tell whether at least half of the rows are named like settings, such as "Hours per shift"."""
    settings = [row for row in block if row.name and set(words(row.name)) <= WORDS["settings"]]
    return 2 * len(settings) >= len(block)


def find_totals(
    grid: Grid, rows: list[BodyRow], demand_of: Callable[[BodyRow], Fraction | None], notes: list[str]
) -> list[BodyRow]:
    """Return the rows that are named like a total and equal the sum of the rows above or below them.

    A row that is clearly named so is a total without any sum if it is the last, or has no readable demand.
    """
    labels = {row: label for row in rows if (label := _classify_label(row))}
    if not labels or len(rows) == 1:
        return []
    demands = {row: demand_of(row) for row in rows}
    last_row = rows[-1]
    totals = {
        row for row, label in labels.items() if label is not _TotalLabel.POSSIBLE and demands[row] is None
    }
    if labels.get(last_row) is _TotalLabel.LIKELY:
        totals.add(last_row)

    # A total that is found no longer counts in the sums, which can reveal another.
    while True:
        count_before = len(totals)
        _add_matching_totals(rows, labels, demands, totals)
        _add_matching_totals(rows[::-1], labels, demands, totals)
        if len(totals) == count_before:
            break

    if labels.get(last_row) is _TotalLabel.CERTAIN:
        totals.add(last_row)
    for row, label in labels.items():
        if row not in totals:
            _report_false_total(grid, row, label, notes)
    return [row for row in rows if row in totals]


def _classify_label(row: BodyRow) -> _TotalLabel | None:
    # A total without a name in the product's column often has its label in another one.
    texts = [row.name] if row.name else [cell for cell in row.cells if isinstance(cell, str)]
    for text in texts:
        single_words = words(text)
        word_pairs = [first + second for first, second in pairwise(single_words)]
        if not WORDS["subtotals"].isdisjoint(single_words + word_pairs):
            return _TotalLabel.CERTAIN
        if not WORDS["totals"].isdisjoint(single_words):
            return _TotalLabel.LIKELY if key(text) in WORDS["totals"] else _TotalLabel.POSSIBLE
    return None


def _add_matching_totals(
    rows: list[BodyRow],
    labels: dict[BodyRow, _TotalLabel],
    demands: dict[BodyRow, Fraction | None],
    totals: set[BodyRow],
) -> None:
    """Add to `totals` each labelled row whose demand is the sum of a run of products just before it.

    A run may start at the first row, after the latest gap, or after another total. Its sum is the difference
    of two running sums, so one pass finds all such rows.
    """
    running = _RunningSum(Fraction(0), 0)
    at_gap = running
    starts = {running.demand: running}
    block = rows[0].block
    for row in rows:
        label = labels.get(row)
        demand = demands[row]
        # A gap just before a total does not cut it off from its run.
        if label is None and row.block != block:
            block = row.block
            at_gap = running
        if label is not None and demand is not None:
            demand_at_start = running.demand - demand
            start = at_gap if at_gap.demand == demand_at_start else starts.get(demand_at_start)
            # "Total Care" may have the demand of the one product before it by chance. So a run of one
            # counts for such a name only in a table that has other totals.
            shortest_run = 2 if label is _TotalLabel.POSSIBLE and not totals else 1
            if start is not None and running.products - start.products >= shortest_run:
                totals.add(row)
        if row not in totals:
            running = _RunningSum(running.demand + (demand or 0), running.products + 1)
        if row in totals or label in (_TotalLabel.CERTAIN, _TotalLabel.LIKELY):
            starts.setdefault(running.demand, running)


def _report_false_total(grid: Grid, row: BodyRow, label: _TotalLabel, notes: list[str]) -> None:
    """Refuse or note a row that is named like a total but does not add up."""
    where = _describe_rows(grid, [row])
    if label is _TotalLabel.CERTAIN:
        problem = "named like a total, but not the sum of the rows beside it"
        raise InputError(f"{grid.place}, {where}: {problem}; mend or delete it")
    if label is _TotalLabel.LIKELY:
        notes.append(f"{where} is no sum of the rows beside it, and is read as a product")
