"""From the rows of a table to a record for each product. All faults are listed at once."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, located, raise_faults
from prvp.data.basics.limits import MAX_DEMAND
from prvp.data.basics.numbers import rounded_text, whole
from prvp.data.plans.table_options import TableOptions
from prvp.data.products.product import MixedAttribute, printable_name
from prvp.data.readers.headers import RUN_COLUMNS, TIME_COLUMNS, Header
from prvp.data.readers.hints import PLACEHOLDER
from prvp.data.readers.layout import Table
from prvp.data.readers.rows import BodyRow
from prvp.data.readers.sources import describe_row_numbers

Record = dict[str, Any]
"""A product's name under "product", and the other arguments of `Product`. A faulty cell has no entry."""

_ROUND = {"up": math.ceil, "nearest": lambda demand: math.floor(demand + Fraction(1, 2)), "down": math.floor}


class _FirstMention(NamedTuple):
    """The row in which a product first stands, and its record, to which later rows may be added."""

    row: BodyRow
    record: Record


@dataclass(frozen=True)
class CellParser:
    """Reads the value that a row has in a column. Its errors give the cause; the caller adds the place."""

    table: Table
    decimal_mark: str | None
    demand_factors: dict[Header, int]
    time_units: dict[str, str | None] = field(default_factory=dict)
    """For each column of times, the unit of a cell that names none. For a rate, it is what is divided by."""
    constants: dict[str, Any] = field(default_factory=dict)
    """The values that --set gives to every row."""
    demand_may_be_blank: bool = False

    def parse(self, row: BodyRow, column: str) -> Any:
        if column in self.constants:
            return self.constants[column]
        if column == "demand":
            if self.table.counts_rows:
                return Fraction(1)
            is_blank = all(cells.is_blank(row.cell(header.position)) for header in self.demand_factors)
            return Fraction(0) if is_blank and self.demand_may_be_blank else self._parse_demand(row)
        if column == "product":
            return self._parse_product(row)
        header = self.table.columns[column].header
        cell = row.cell(header.position)
        if column == "pack":
            return 1 if cells.is_blank(cell) else whole(self._parse_number(cell, column), column, least=1)
        if column in TIME_COLUMNS:
            return self._parse_time(cell, column, header)
        if column == "rate":
            return cells.Duration(1 / self._parse_number(cell, column), self.time_units[column])
        return self._parse_number(cell, column)

    def try_demand(self, row: BodyRow) -> Fraction | None:
        """Return the demand, or None if the row states none that can be read."""
        try:
            return self._parse_demand(row)
        except InputError:
            return None

    def _parse_demand(self, row: BodyRow) -> Fraction:
        """Add up the columns of the demand. An empty one counts as 0, unless all are empty."""
        name = self.table.type.demand_name
        terms = []
        for header, factor in self.demand_factors.items():
            cell = row.cell(header.position)
            if not cells.is_blank(cell):
                terms.append(factor * self._parse_number(cell, name))
        if not terms:
            raise InputError(f"the {name} is missing")
        return sum(terms, Fraction(0))

    def _parse_product(self, row: BodyRow) -> str:
        """Text or a number names a product, and a date or a truth value is refused.

        The further columns of a joined name may hold any value, or none.
        """
        column = self.table.columns["product"]
        cell, *further_cells = (row.cell(header.position) for header in column.headers)
        for further_cell in further_cells:
            cells.refuse_unreadable(further_cell)
        _require_value(cell, "product")
        if isinstance(cell, str | Real | Decimal) and not isinstance(cell, bool):
            return printable_name(row.name)
        return printable_name(cell)

    def _parse_time(self, cell: Any, column: str, header: Header) -> cells.Duration:
        _require_value(cell, column)
        time = cells.parse_duration(cell, self.decimal_mark, column, header.clock_unit)
        _check_sign(time.amount, cell, column)
        return time.assuming(self.time_units[column])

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
    if value == 0 and column in RUN_COLUMNS:
        raise InputError(f"{column} must be above 0, not {cells.describe(cell)}")


def make_whole(amount: Fraction, rounding: str | None, what: str) -> int:
    if amount > MAX_DEMAND:
        raise InputError(f"{what} {rounded_text(amount, 15)} is above the limit of {MAX_DEMAND:,}")
    if amount.denominator != 1 and rounding is None:
        advice = "--round up (or nearest, or down) makes it one"
        raise InputError(f"{what} must be a whole number, not {rounded_text(amount, 17)}; {advice}")
    return int(amount if rounding is None else _ROUND[rounding](amount))


def _comparable(value: Any) -> Any:
    """A time is compared in seconds if it has a unit, so that 60 s equals 1 min."""
    if isinstance(value, cells.Duration) and (value.unit or value.amount == 0):
        return value.in_unit("s", "the time")
    return value


class RecordReader:
    """Turns rows into records. It reads on after a fault, so that the user sees all of them at once."""

    def __init__(self, parser: CellParser, options: TableOptions, earlier_faults: list[str]) -> None:
        self._table = parser.table
        self._parser = parser
        self._options = options
        self._faults = list(earlier_faults)
        self._rounded: list[str] = []
        """A phrase for each demand that was rounded."""
        product_headers = self._table.columns["product"].headers
        self._joined_headers = list(product_headers) if len(product_headers) > 1 else []
        self._attribute_headers = [*self._joined_headers, *self._table.unused_headers]

    def read(self, rows: list[BodyRow], notes: list[str]) -> list[Record]:
        """Return a record for each product, or raise the faults."""
        adds_lines = self._options.sum_duplicates or self._table.counts_rows
        mentions: dict[str | int, _FirstMention] = {}
        for row in rows:
            record = self._read_record(row)
            # A row without a readable name is filed under its number, so that it is no other's duplicate.
            identity = record.get("product", row.number)
            if identity not in mentions:
                mentions[identity] = _FirstMention(row, record)
            elif adds_lines:
                self._add_duplicate(row, record, mentions[identity])
            else:
                self._report_duplicate(row, record, mentions[identity])
            if not adds_lines:
                self._make_demand_whole(row, record)
        if adds_lines:  # Only the sums need to be whole.
            for mention in mentions.values():
                self._make_demand_whole(mention.row, mention.record)
        raise_faults(self._faults)
        if self._rounded:
            notes.append(f"demand is rounded: {listed(self._rounded)}")
        return [mention.record for mention in mentions.values()]

    def _read_record(self, row: BodyRow) -> Record:
        record: Record = {}
        for column in self._table.columns:
            try:
                record[column] = self._parser.parse(row, column)
            except InputError as error:
                self._add_fault(row, column, str(error))
        record["attributes"] = {
            header.title: text for header in self._attribute_headers if (text := row.text(header.position))
        }
        record["mixed_attributes"] = {}
        return record

    def _add_duplicate(self, row: BodyRow, record: Record, first: _FirstMention) -> None:
        """Add a row's demand and total time to its product's. Other columns but attributes must agree."""
        total = first.record
        where = describe_row_numbers(self._table.grid, [first.row.number])
        for column in self._differing_columns(record, total):
            self._add_fault(row, column, f"the {column} of {row.name!r} differs from {where}")
        total["demand"] = total.get("demand", 0) + record.get("demand", 0)
        if "total_time" in total and "total_time" in record:
            with located(self._table.grid.place_of(row)):
                total["total_time"] = total["total_time"].plus(record["total_time"], "a total_time")
        for header in self._attribute_headers:
            values = (first.row.text(header.position), row.text(header.position))
            if values[0] == values[1]:
                continue
            if header in self._joined_headers:
                self._add_fault(row, "product", f"{row.name!r} is also the name of other values in {where}")
            total["attributes"].pop(header.title, None)
            mixed = MixedAttribute(values, self._table.columns["product"].title)
            total["mixed_attributes"].setdefault(header.title, mixed)

    def _differing_columns(self, record: Record, other: Record) -> list[str]:
        shared = (record.keys() & other.keys()) - {"demand", "total_time"}
        columns = [column for column in self._table.columns if column in shared]
        return [column for column in columns if _comparable(record[column]) != _comparable(other[column])]

    def _report_duplicate(self, row: BodyRow, record: Record, first: _FirstMention) -> None:
        where = describe_row_numbers(self._table.grid, [first.row.number])
        message = f"duplicate product {row.name!r}, first in {where}"
        if differing := self._differing_columns(record, first.record):
            message += f" with another {differing[0]}"
        else:
            message += "; --sum-duplicates adds them up"
        if record["attributes"] != first.record["attributes"]:
            message += f"; --where {PLACEHOLDER}=VALUE keeps only some rows"
        self._add_fault(row, "product", message)

    def _make_demand_whole(self, row: BodyRow, record: Record) -> None:
        demand = Fraction(record.get("demand", 0))
        try:
            record["demand"] = make_whole(demand, self._options.round, "demand")
        except InputError as error:
            self._add_fault(row, "demand", str(error))
        if record.get("demand", 0) != demand:
            self._rounded.append(f"{row.name!r} to {record['demand']}")

    def _add_fault(self, row: BodyRow, column: str, message: str) -> None:
        grid = self._table.grid
        title = self._table.columns[column].title or column
        self._faults.append(f"{grid.place_of(row)}, {grid.column_noun} {title!r}: {message}")
