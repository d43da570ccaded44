"""From grids of cells to products. Tables of every format are checked here, and all faults listed at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, located, one_of, quoted, raise_faults
from prvp.data.basics.limits import MAX_DEMAND
from prvp.data.basics.numbers import rounded_text, whole
from prvp.data.basics.vocabulary import COLUMNS
from prvp.data.products.product import Product, printable_name
from prvp.data.readers.columns import find_demand_factors, settle_columns
from prvp.data.readers.contents import Contents
from prvp.data.readers.headers import TIME_COLUMNS, Header
from prvp.data.readers.layout import Table, find_table
from prvp.data.readers.rows import (
    BodyRow,
    describe_row_numbers,
    describe_rows,
    find_closing_rows,
    find_totals,
    listed,
    read_body,
)
from prvp.data.readers.sources import Grid, TableRow
from prvp.data.readers.times import convert_to_one_unit

Record = dict[str, Any]
"""A product's name under "product", and the other arguments of `Product`. A faulty cell has no entry."""


class _FirstMention(NamedTuple):
    """The row in which a product first stands, and its record, to which later rows may be added."""

    row: BodyRow
    record: Record


def read_table(
    grids: list[Grid],
    horizon: Any,
    user_titles: Mapping[str, str],
    decimal: str | None,
    time_unit: str | None,
    sum_duplicates: bool,
    notes: list[str],
) -> Contents:
    """Read the table of products in the grids. What is left unused or assumed is added to `notes`."""
    _check_user_titles(user_titles)
    table = find_table(grids, user_titles)
    settle_columns(table, user_titles, notes)
    records = _read_records(table, decimal, sum_duplicates, notes)
    _round_up_to_packs(records, notes)
    _note_similar_names(records, notes)

    grid = table.grid
    header_units = {
        name: table.columns[name].header.time_unit(grid.place)
        for name in TIME_COLUMNS
        if name in table.columns
    }
    if horizon is None:
        horizon = grid.horizon
    with located(grid.place):
        unit, horizon = convert_to_one_unit(
            records, header_units, horizon, time_unit or grid.time_unit, decimal
        )
        products = [Product(record.pop("product"), **record) for record in records]
    file_name, _, _ = grid.place.partition(", sheet ")
    return Contents(grid.place, products, horizon, unit, name=Path(file_name).stem)


def _check_user_titles(user_titles: Mapping[str, str]) -> None:
    for name, title in user_titles.items():
        one_of(name, tuple(COLUMNS), "column in --columns")
        if not isinstance(title, str) or (not title.strip() and name in ("product", "demand")):
            raise InputError(f"--columns {name}= takes a header, not {quoted(title)}")


def _read_records(table: Table, decimal: str | None, sum_duplicates: bool, notes: list[str]) -> list[Record]:
    """Set aside the rows that are no products, and read the others."""
    grid = table.grid
    body = read_body(table)
    closing_rows = find_closing_rows(table, body.rows)
    rows = body.rows[: len(body.rows) - len(closing_rows)]

    # Totals are told by their demands, so the way to read numbers must be settled first.
    mark = decimal or _infer_decimal_mark(table, rows)
    parser = _CellParser(table, mark, find_demand_factors(table, [*body.asides, *closing_rows], notes))
    totals = find_totals(grid, rows, parser.try_demand, notes)
    dropped = set(totals)
    product_rows = [row for row in rows if row not in dropped]

    _note_rows(grid, totals, "dropped as totals", notes)
    _note_rows(grid, closing_rows, "dropped as notes or settings", notes)
    _note_doubtful_products(grid, product_rows, notes)
    _note_unread_cells(table, body.asides, product_rows, notes)
    return _RecordReader(table, parser, body.faults).read(product_rows, sum_duplicates)


def _infer_decimal_mark(table: Table, rows: list[BodyRow]) -> str | None:
    positions = table.number_positions
    numbers = [row.cell(position) for row in rows for position in positions]
    return cells.infer_decimal_mark(numbers, table.grid.delimiter)


def _note_rows(grid: Grid, rows: list[BodyRow], treatment: str, notes: list[str]) -> None:
    if rows:
        notes.append(f"{describe_rows(grid, rows)}: {treatment}")


def _note_doubtful_products(grid: Grid, rows: list[BodyRow], notes: list[str]) -> None:
    """Note the rows that are read as products although the user may not mean them to be."""
    if rows and rows[-1].block > rows[0].block:
        last_block = [row for row in rows if row.block == rows[-1].block]
        _note_rows(grid, last_block, "after a gap, and read as products", notes)
    hidden = [row for row in rows if row.number in grid.hidden_rows]
    _note_rows(grid, hidden, "hidden, and read", notes)


def _note_unread_cells(table: Table, asides: list[TableRow], rows: list[BodyRow], notes: list[str]) -> None:
    if asides:
        numbers = [row.number for row in asides]
        notes.append(f"{describe_row_numbers(table.grid, numbers)}: not read")
    read_positions = {header.position for header in table.headers} | {table.product_position}
    unread = (
        cell for row in rows for position, cell in enumerate(row.cells) if position not in read_positions
    )
    if not all(map(cells.is_blank, unread)):
        notes.append("values without a header are not read")


def _round_up_to_packs(records: list[Record], notes: list[str]) -> None:
    changes = []
    for record in records:
        shortfall = -record["demand"] % record.get("pack", 1)
        if shortfall > 0:
            record["demand"] += shortfall
            changes.append(f"{record['product']!r} to {record['demand']}")
    if changes:
        notes.append(f"demand rises to whole packs: {listed(changes)}")


def _note_similar_names(records: list[Record], notes: list[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for record in records:
        name = record["product"]
        spellings.setdefault(name.casefold(), []).append(repr(name))
    if similar := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        notes.append(f"{listed(similar)} differ only in case, and are kept apart")


@dataclass(frozen=True)
class _CellParser:
    """Reads the value that a row has in a column. Its errors give the cause; the caller adds the place."""

    table: Table
    decimal_mark: str | None
    demand_factors: dict[Header, int]

    def parse(self, row: BodyRow, column: str) -> Any:
        if column == "demand":
            return self._parse_demand(row)
        header = self.table.columns[column].header
        cell = row.cell(header.position)
        if column == "product":
            return self._parse_name(cell)
        if column == "pack":
            return self._parse_pack(cell)
        if column in TIME_COLUMNS:
            return self._parse_time(cell, column, header)
        return self._parse_number(cell, column)

    def try_demand(self, row: BodyRow) -> Fraction | None:
        """Return the demand, or None if it cannot be read."""
        try:
            return self._parse_demand(row)
        except InputError:
            return None

    def _parse_demand(self, row: BodyRow) -> Fraction:
        """Add up the columns of the demand. An empty one counts as 0, unless all are empty."""
        terms = []
        for header, factor in self.demand_factors.items():
            cell = row.cell(header.position)
            if not cells.is_blank(cell):
                terms.append(factor * self._parse_number(cell, "demand"))
        if not terms:
            raise InputError("the demand is missing")
        return sum(terms, Fraction(0))

    def _parse_name(self, cell: Any) -> str:
        """Text or a number names a product. Anything else, such as a date or a truth value, is refused."""
        _require_value(cell, "product")
        if isinstance(cell, str | Real | Decimal) and not isinstance(cell, bool):
            return printable_name(cells.text(cell))
        return printable_name(cell)

    def _parse_pack(self, cell: Any) -> int:
        if cells.is_blank(cell):
            return 1
        return whole(self._parse_number(cell, "pack"), "pack", least=1)

    def _parse_time(self, cell: Any, column: str, header: Header) -> cells.Duration:
        _require_value(cell, column)
        time = cells.parse_duration(cell, self.decimal_mark, column, header.clock_unit)
        _check_sign(time.amount, cell, column)
        return time

    def _parse_number(self, cell: Any, column: str) -> Fraction:
        _require_value(cell, column)
        number = cells.parse_number(cell, self.decimal_mark, column)
        _check_sign(number, cell, column)
        return number


def _require_value(cell: Any, column: str) -> None:
    if cells.is_blank(cell):
        raise InputError(f"the {column} is missing")
    cells.refuse_unreadable(cell)


def _check_sign(value: Fraction, cell: Any, column: str) -> None:
    if value < 0:
        raise InputError(f"{column} must not be negative: {cells.describe(cell)}")
    if value == 0 and column in ("processing_time", "rate"):
        raise InputError(f"{column} must be above 0, not {cells.describe(cell)}")


class _RecordReader:
    """Turns rows into records. It reads on after a fault, so that the user sees all of them at once."""

    def __init__(self, table: Table, parser: _CellParser, earlier_faults: list[str]) -> None:
        self._table = table
        self._parser = parser
        self._faults = list(earlier_faults)

    def read(self, rows: list[BodyRow], sum_duplicates: bool) -> list[Record]:
        """Return a record for each product, or raise the faults."""
        mentions: dict[str | int, _FirstMention] = {}
        for row in rows:
            record = self._read_record(row)
            # A row without a readable name is filed under its number, so that it is no other's duplicate.
            identity = record.get("product", row.number)
            if identity not in mentions:
                mentions[identity] = _FirstMention(row, record)
            elif sum_duplicates:
                self._add_duplicate(row, record, mentions[identity])
            else:
                self._report_duplicate(row, mentions[identity].row)
            if not sum_duplicates:
                self._check_demand(row, record)
        if sum_duplicates:  # Only the sums need to be whole.
            for mention in mentions.values():
                self._check_demand(mention.row, mention.record)
        raise_faults(self._faults)
        return [mention.record for mention in mentions.values()]

    def _read_record(self, row: BodyRow) -> Record:
        columns = self._table.columns
        record: Record = {}
        for column in columns:
            try:
                record[column] = self._parser.parse(row, column)
            except InputError as error:
                self._add_fault(row, column, str(error))
        if "rate" in record:
            record["processing_time"] = cells.Duration(
                1 / record.pop("rate"), columns["rate"].header.rate_unit
            )
        if "processing_time" in record:
            record.setdefault("setup_time", cells.Duration(Fraction(0), None))
        record["attributes"] = {
            header.title: text for header in self._table.unused_headers if (text := row.text(header.position))
        }
        return record

    def _add_duplicate(self, row: BodyRow, record: Record, first: _FirstMention) -> None:
        """Add a row's demand to its product's. Other columns must agree; an attribute that differs goes."""
        total = first.record
        for column in self._table.columns.keys() - {"demand"}:
            field = "processing_time" if column == "rate" else column
            if field in record and field in total and record[field] != total[field]:
                where = describe_row_numbers(self._table.grid, [first.row.number])
                self._add_fault(row, column, f"the {column} of {row.name!r} differs from {where}")
        total["demand"] = total.get("demand", 0) + record.get("demand", 0)
        total["attributes"] = {
            title: text
            for title, text in total["attributes"].items()
            if record["attributes"].get(title) == text
        }

    def _report_duplicate(self, row: BodyRow, first_row: BodyRow) -> None:
        where = describe_row_numbers(self._table.grid, [first_row.number])
        message = f"duplicate product {row.name!r}, first in {where}; --sum-duplicates adds them up"
        self._add_fault(row, "product", message)

    def _check_demand(self, row: BodyRow, record: Record) -> None:
        demand = Fraction(record.get("demand", 0))
        if demand > MAX_DEMAND:
            message = f"demand {rounded_text(demand, 15)} is above the limit of {MAX_DEMAND:,}"
            self._add_fault(row, "demand", message)
        elif demand.denominator != 1:
            self._add_fault(row, "demand", f"demand must be a whole number, not {rounded_text(demand, 17)}")

    def _add_fault(self, row: BodyRow, column: str, message: str) -> None:
        grid = self._table.grid
        title = self._table.columns[column].title or column
        self._faults.append(f"{grid.place_of(row)}, {grid.column_noun} {title!r}: {message}")
