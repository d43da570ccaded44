"""The one path of validation: from a grid of cells to products, with every fault listed."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, located, one_of, quoted, raise_faults
from prvp.data.basics.limits import MAX_DEMAND
from prvp.data.basics.numbers import rounded_text, whole
from prvp.data.basics.vocabulary import COLUMNS, key
from prvp.data.products.product import Product, printable_name
from prvp.data.readers.columns import demand_factors, settle_columns
from prvp.data.readers.contents import Contents
from prvp.data.readers.headers import CLOCK_FORMS, TIMES, Header
from prvp.data.readers.layout import Line, Table, find_table
from prvp.data.readers.rows import Row, closing_rows, described, listed, numbered, read_rows, totals_among
from prvp.data.readers.sources import Grid
from prvp.data.readers.times import to_one_unit

Record = dict[str, Any]


def table_contents(
    grids: list[Grid],
    horizon: Any,
    mapped: Mapping[str, str],
    decimal: str | None,
    time_unit: str | None,
    sum_duplicates: bool,
    notes: list[str],
) -> Contents:
    """What is left unused or assumed is added to `notes`."""
    for column, title in mapped.items():
        one_of(column, tuple(COLUMNS), "column in --columns")
        if not isinstance(title, str) or (not title.strip() and column in ("product", "demand")):
            raise InputError(f"--columns {column}= takes a header, not {quoted(title)}")
    table = find_table(grids, mapped)
    settle_columns(table, mapped, notes)
    grid, reader = table.grid, _Reader(table, decimal, notes)
    records = reader.records(sum_duplicates)
    units = {
        column: table.columns[column].header.time_unit(grid.place)
        for column in TIMES
        if column in table.columns
    }
    with located(grid.place):
        length = grid.horizon if horizon is None else horizon
        unit, length = to_one_unit(records, units, length, time_unit or grid.time_unit, decimal)
        products = [Product(record.pop("product"), **record) for record in records]
    return Contents(grid.place, products, length, unit, name=Path(grid.place.partition(", sheet ")[0]).stem)


class _Reader:
    def __init__(self, table: Table, decimal: str | None, notes: list[str]) -> None:
        self._table, self._notes = table, notes
        self._faults: list[str] = []
        asides: list[Line] = [line for line in table.above if not all(map(cells.is_blank, line[1]))]
        rows = read_rows(table, self._faults, asides)
        if closing := closing_rows(table, rows):
            rows = rows[: -len(closing)]
        self._mark = decimal or _decimal_mark(table, rows)
        self._factors = demand_factors(table, [*asides, *((row.number, row.cells) for row in closing)], notes)
        totals = totals_among(table, rows, self._demand_or_none, notes)
        dropped = set(totals)
        self._rows = rows = [row for row in rows if row not in dropped]
        after_gap = [row for row in rows if row.block == rows[-1].block > rows[0].block]
        hidden = [row for row in rows if row.number in table.grid.hidden]
        for own, what in (
            (totals, "dropped as totals"),
            (closing, "dropped as notes or settings"),
            (after_gap, "after a gap, and read as products"),
            (hidden, "hidden, and read"),
        ):
            notes += [f"{described(table, own)}: {what}"] if own else []
        notes += [f"{numbered(table, [number for number, _ in asides])}: not read"] if asides else []
        titled = {header.position for header in table.headers} | {table.columns["product"].header.position}
        if any(
            not cells.is_blank(cell) and at not in titled for row in rows for at, cell in enumerate(row.cells)
        ):
            notes.append("values without a header are not read")

    def records(self, sum_duplicates: bool) -> list[Record]:
        first: dict[str, tuple[Row, Record]] = {}
        for row in self._rows:
            record = self._record(row)
            earlier, kept = first.setdefault(record.get("product", f"\0{row.number}"), (row, record))
            if earlier is not row and sum_duplicates:
                self._add(row, record, earlier, kept)
            elif earlier is not row:
                where = f"{self._table.grid.line} {earlier.number}"
                self._fault(
                    row,
                    "product",
                    f"duplicate product {row.name!r}, first in {where}; --sum-duplicates adds them up",
                )
            if not sum_duplicates:
                self._check_demand(row, record)
        for row, record in first.values() if sum_duplicates else ():
            self._check_demand(row, record)
        raise_faults(self._faults)
        raised = []
        for name, (_, record) in first.items():
            if short := -record["demand"] % record.get("pack", 1):
                record["demand"] += short
                raised.append(f"{name!r} to {record['demand']}")
        self._notes += [f"demand rises to whole packs: {listed(raised)}"] if raised else []
        spellings: dict[str, list[str]] = {}
        for name in first:
            spellings.setdefault(name.casefold(), []).append(repr(name))
        if alike := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
            self._notes.append(f"{listed(alike)} differ only in case, and are kept apart")
        return [record for _, record in first.values()]

    def _fault(self, row: Row, column: str, message: object) -> None:
        grid = self._table.grid
        field = "row" if grid.across else "column"
        title = "+".join(header.title for header in self._table.columns[column].headers) or column
        self._faults.append(f"{grid.place}, {grid.line} {row.number}, {field} {title!r}: {message}")

    def _record(self, row: Row) -> Record:
        record: Record = {}
        for column, own in self._table.columns.items():
            try:
                record[column] = (
                    self._demand(row) if column == "demand" else self._value(row, column, own.header)
                )
            except InputError as error:
                self._fault(row, column, error)
        if "rate" in record:
            record["processing_time"] = 1 / record.pop("rate"), self._table.columns["rate"].header.rate_unit
        if "processing_time" in record:
            record.setdefault("setup_time", (Fraction(0), None))
        extras = (
            (header.title, cells.text(cells.at(row.cells, header.position))) for header in self._table.unused
        )
        return record | {"attributes": {title: value for title, value in extras if value}}

    def _add(self, row: Row, record: Record, earlier: Row, kept: Record) -> None:
        """An attribute stays where all of a product's lines agree on it."""
        for column in self._table.columns.keys() - {"demand"}:
            field = "processing_time" if column == "rate" else column
            if field in record and field in kept and record[field] != kept[field]:
                self._fault(
                    row,
                    column,
                    f"the {column} of {row.name!r} differs from {numbered(self._table, [earlier.number])}",
                )
        kept["demand"] = kept.get("demand", 0) + record.get("demand", 0)
        kept["attributes"] = {
            title: own for title, own in kept["attributes"].items() if record["attributes"].get(title) == own
        }

    def _check_demand(self, row: Row, record: Record) -> None:
        demand = Fraction(record.get("demand", 0))
        if demand > MAX_DEMAND:
            self._fault(
                row, "demand", f"demand {rounded_text(demand, 15)} is above the limit of {MAX_DEMAND:,}"
            )
        elif demand.denominator != 1:
            self._fault(row, "demand", f"demand must be a whole number, not {rounded_text(demand, 17)}")

    def _demand(self, row: Row) -> Fraction:
        """Where it is spread over columns, an empty one counts as 0."""
        filled = [
            (header, factor)
            for header, factor in self._factors.items()
            if not cells.is_blank(cells.at(row.cells, header.position))
        ]
        parts = filled or list(self._factors.items())[:1]
        return sum((factor * self._value(row, "demand", header) for header, factor in parts), Fraction(0))

    def _demand_or_none(self, row: Row) -> Fraction | None:
        with suppress(InputError):
            return self._demand(row)
        return None

    def _value(self, row: Row, column: str, header: Header) -> Any:
        cell = cells.at(row.cells, header.position)
        if cells.is_blank(cell) and column == "pack":
            return 1
        if cells.is_blank(cell):
            raise InputError(f"the {column} is missing")
        cells.refuse_unreadable(cell)
        if column == "product":
            return printable_name(
                row.name if isinstance(cell, str | Real | Decimal) and not isinstance(cell, bool) else cell
            )
        value, unit = (
            cells.duration(cell, self._mark, column, CLOCK_FORMS.get(key(header.remark)))
            if column in TIMES
            else (cells.number(cell, self._mark, column), None)
        )
        shown = quoted(cell) if isinstance(cell, str) else cell
        if value < 0:
            raise InputError(f"{column} must not be negative: {shown}")
        if column in ("processing_time", "rate") and value == 0:
            raise InputError(f"{column} must be above 0, not {shown}")
        return (value, unit) if column in TIMES else whole(value, column, 1) if column == "pack" else value


def _decimal_mark(table: Table, rows: list[Row]) -> str | None:
    numeric = [
        header for column, own in table.columns.items() if column != "product" for header in own.headers
    ]
    return cells.decimal_mark(
        [cells.at(row.cells, own.position) for row in rows for own in numeric], table.grid.delimiter
    )
