"""A table's times and its horizon, in one unit."""

from fractions import Fraction
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.vocabulary import UNITS
from prvp.data.readers.headers import TIMES


def to_one_unit(
    records: list[dict[str, Any]],
    units: dict[str, str | None],
    horizon: Any,
    default: Any,
    decimal: str | None,
) -> tuple[str | None, Fraction | None]:
    """Convert the records' times in place. Returns their unit, and the horizon in it."""
    if default is not None:
        one_of(default, tuple(UNITS), "time unit")
        default = UNITS[default]
    length, horizon_unit = None, None
    if horizon is not None:
        length, horizon_unit = cells.typed_duration(horizon, "the horizon", decimal)
    timed = [(record, column) for record in records for column in TIMES if column in record]
    named = [record[column][1] for record, column in timed]
    target = default or next(filter(None, [*units.values(), horizon_unit, *named]), None)

    def convert(amount: Fraction, unit: str | None, what: str) -> Fraction:
        if target is None or amount == 0:
            return amount
        if (unit := unit or default) is None:
            raise InputError(
                f"{what} has no unit, while other times have one: add it (8h, 30min) or give --time-unit"
            )
        return amount * cells.SECONDS[unit] / cells.SECONDS[target]

    for record, column in timed:
        amount, unit = record[column]
        record[column] = convert(amount, unit or units.get(column), f"{column} of {record['product']!r}")
    return target, None if length is None else convert(length, horizon_unit, "the horizon")
