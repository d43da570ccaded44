"""The one path of validation: from a grid of cells to products, with every fault listed."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from prvp.data.errors import InputError, PrvpWarning, TooLargeError, located, one_of, quoted
from prvp.data.limits import MAX_DEMAND, MAX_PRODUCTS
from prvp.data.product import Product, product_name
from prvp.data.readers import cells
from prvp.data.readers.contents import Contents
from prvp.data.readers.headers import SYNONYMS, TIMES, Column, match_header
from prvp.data.readers.sources import Grid

Row = tuple[int, dict[str, Any]]
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_FAULTS_SHOWN = 100


def table_contents(
    grids: list[Grid], horizon: Any, mapped: Mapping[str, str], decimal: str | None, time_unit: str | None
) -> Contents:
    for column in mapped:
        one_of(column, tuple(SYNONYMS), "column in --columns")
    grid, columns, body, width = _find_table(grids, mapped)
    place, times = grid.place, [column for column in TIMES if column in columns]
    if len(times) == 1:
        (missing,) = set(TIMES) - set(times)
        raise InputError(f"{place}: the column {missing} is missing; name it with --columns {missing}=HEADER")
    if times and "weight" in columns:
        raise InputError(f"{place}: drop the column weight: with times, the weight is the mean batch size")
    faults: list[str] = []
    rows = _rows(grid, columns, body, width, faults)
    mark = decimal or _decimal_mark(rows, grid.delimiter)
    units = {column: columns[column].unit(place) for column in times}

    records: list[dict[str, Any]] = []
    seen: dict[str, int] = {}
    for number, row in rows:
        records.append({})
        for column, cell in row.items():
            try:
                value = records[-1][column] = _value(column, cell, mark)
                if column == "product" and seen.setdefault(value, number) != number:
                    raise InputError(f"duplicate product {value!r}, first in row {seen[value]}")
            except InputError as error:
                faults.append(f"{place}, row {number}, column {columns[column].title!r}: {error}")
    if faults:
        more = [f"... and {len(faults) - _FAULTS_SHOWN} more"] if len(faults) > _FAULTS_SHOWN else []
        raise InputError("\n".join([*faults[:_FAULTS_SHOWN], *more]))
    with located(place):
        unit, length = _to_one_unit(
            records, units, grid.horizon if horizon is None else horizon, time_unit or grid.time_unit, decimal
        )
        products = [Product(record.pop("product"), **record) for record in records]
    return Contents(place, products, length, unit, name=Path(place.partition(", sheet ")[0]).stem)


def _find_table(
    grids: list[Grid], mapped: Mapping[str, str]
) -> tuple[Grid, dict[str, Column], Iterator[tuple[int, list[Any]]], int]:
    tables, nearest, needed = [], set[str](), {"product", "demand", *mapped}
    for grid in grids:
        rows = iter(grid.rows)
        for number, row in islice(rows, 100):
            columns = match_header(row[:1000], mapped, f"{grid.place}, row {number}")
            nearest = max(nearest, set(columns), key=len)
            if needed <= set(columns):
                tables.append((grid, columns, rows, len(row)))
                break
        if tables and grid.delimiter:
            break
    if len(tables) > 1:
        places = "; ".join(table[0].place for table in tables)
        raise InputError(f"several sheets hold a table: choose one with --sheet ({places})")
    if not tables:
        missing = sorted(needed - nearest, reverse=True)
        wanted = " and ".join(repr(mapped.get(column, column)) for column in missing)
        place = grids[0].place if grids else "the workbook"
        raise InputError(
            f"{place}: found no header with {wanted}; name yours with --columns {missing[0]}=HEADER"
        )
    return tables[0]


def _rows(
    grid: Grid,
    columns: dict[str, Column],
    body: Iterator[tuple[int, list[Any]]],
    width: int,
    faults: list[str],
) -> list[Row]:
    rows: list[Row] = []
    last: list[Any] = []
    for number, row in body:
        values = {
            name: row[own.position] if own.position < len(row) else None for name, own in columns.items()
        }
        if all(map(cells.is_blank, values.values())):
            continue
        if grid.delimiter and not all(map(cells.is_blank, row[width:])):
            faults.append(
                f"{grid.place}, row {number}: more values than columns; quote any with {grid.delimiter!r}"
            )
        rows.append((number, values))
        last = row
        if len(rows) > MAX_PRODUCTS + 1:
            raise TooLargeError(f"{grid.place}: more than {MAX_PRODUCTS:,} products")
    if len(rows) > 1:
        name = rows[-1][1]["product"]
        if any(_TOTAL.fullmatch(str(cell).strip()) for cell in (last if cells.is_blank(name) else [name])):
            warnings.warn(
                f"{grid.place}, row {rows.pop()[0]}: dropped the Total row", PrvpWarning, stacklevel=2
            )
    return rows


def _decimal_mark(rows: list[Row], delimiter: str | None) -> str | None:
    numbers = [cell for _, row in rows for column, cell in row.items() if column != "product"]
    shown = cells.marks_shown(numbers)
    if len(shown) == 1:
        return shown.pop()
    # With no comma in any number, only a semicolon file gives reason to doubt that 1.125 is a decimal.
    return None if delimiter == ";" or any("," in cell for cell in numbers if isinstance(cell, str)) else "."


def _value(column: str, cell: Any, mark: str | None) -> Any:
    if cells.is_blank(cell):
        raise InputError(f"the {column} is missing")
    if column == "product":
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            cell = str(cell).removesuffix(".0")
        return product_name(
            unicodedata.normalize("NFC", " ".join(cell.split())) if isinstance(cell, str) else cell
        )
    value, unit = (
        cells.duration(cell, mark, column) if column in TIMES else (cells.number(cell, mark, column), None)
    )
    shown = quoted(cell) if isinstance(cell, str) else cell
    if value < 0:
        raise InputError(f"{column} must not be negative: {shown}")
    if column == "processing_time" and value == 0:
        raise InputError(f"{column} must be above 0, not {shown}")
    if column == "demand" and value.denominator != 1:
        raise InputError(f"demand must be a whole number, not {shown}")
    if column == "demand" and value > MAX_DEMAND:
        raise InputError(f"demand {shown} is above the limit of {MAX_DEMAND:,}")
    return (value, unit) if column in TIMES else value


def _to_one_unit(
    records: list[dict[str, Any]],
    units: dict[str, str | None],
    horizon: Any,
    default: Any,
    decimal: str | None,
) -> tuple[str | None, Fraction | None]:
    """Convert the records' times in place. Returns their unit, and the horizon in it."""
    if default is not None:
        one_of(default, tuple(cells.UNITS), "time unit")
        default = cells.UNITS[default]
    length, horizon_unit = None, None
    if horizon is not None:
        length, horizon_unit = cells.duration(
            horizon, decimal or (None if "," in str(horizon) else "."), "the horizon"
        )
    named = [unit or units[column] for record in records for column in units for _, unit in [record[column]]]
    target = default or next(filter(None, [*units.values(), horizon_unit, *named]), None)

    def convert(amount: Fraction, unit: str | None, what: str) -> Fraction:
        if target is None or amount == 0:
            return amount
        if (unit := unit or default) is None:
            raise InputError(
                f"{what} has no unit, while other times have one: add it (8h, 30min) or give --time-unit"
            )
        return amount * cells.SECONDS[unit] / cells.SECONDS[target]

    for record in records:
        for column, header_unit in units.items():
            amount, unit = record[column]
            record[column] = convert(amount, unit or header_unit, f"{column} of {record['product']!r}")
    return target, None if length is None else convert(length, horizon_unit, "the horizon")
