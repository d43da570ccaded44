"""Bringing a table's times and its horizon to one unit."""

from fractions import Fraction
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import UNITS
from prvp.data.readers.headers import TIME_COLUMNS


def convert_to_one_unit(
    records: list[dict[str, Any]],
    header_units: dict[str, str | None],
    horizon: Any,
    default_unit: Any,
    decimal: str | None,
) -> tuple[str | None, Fraction | None]:
    """Replace each `Duration` in the records with a number, and return their unit and the horizon in it.

    The common unit is the default unit, or else the first that a header, the horizon or a cell names.
    Once there is one, every time but 0 must have a unit: from its cell, its header, or the default.
    """
    if default_unit is not None:
        default_unit = UNITS[default_unit]
    length = None if horizon is None else cells.typed_duration(horizon, "the horizon", decimal)
    time_fields = [(record, column) for record in records for column in TIME_COLUMNS if column in record]

    units = [default_unit, *header_units.values()]
    if length is not None:
        units.append(length.unit)
    units += [record[column].unit for record, column in time_fields]
    common_unit = next((unit for unit in units if unit is not None), None)

    def convert(time: cells.Duration, header_unit: str | None, what: str) -> Fraction:
        if common_unit is None or time.amount == 0:
            return time.amount
        unit = time.unit or header_unit or default_unit
        if unit is None:
            raise InputError(
                f"{what} has no unit, while other times have one: add it (8h, 30min) or give --time-unit"
            )
        return time.amount * cells.SECONDS[unit] / cells.SECONDS[common_unit]

    for record, column in time_fields:
        what = f"{column} of {record['product']!r}"
        record[column] = convert(record[column], header_units.get(column), what)
    if length is None:
        return common_unit, None
    return common_unit, convert(length, None, "the horizon")
