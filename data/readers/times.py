"""The units of a table's times, and bringing them and the horizon to one."""

from fractions import Fraction

from prvp.data.basics import cells
from prvp.data.readers.headers import TIME_COLUMNS, Header
from prvp.data.readers.layout import Table
from prvp.data.readers.records import Record


def find_time_units(table: Table, default_unit: str | None, notes: list[str]) -> dict[str, str | None]:
    """Return for each column of times the unit that its header names, or else the default."""
    units: dict[str, str | None] = {}
    for name in TIME_COLUMNS:
        if name in table.columns:
            units[name] = table.columns[name].header.time_unit(table.grid.place) or default_unit
    if "rate" in table.columns:
        units["rate"] = _find_rate_unit(table, table.columns["rate"].header, default_unit, notes)
    return units


def _find_rate_unit(table: Table, header: Header, default_unit: str | None, notes: list[str]) -> str:
    if header.rate_unit is not None:
        return header.rate_unit
    if header.is_time_per_amount:
        raise table.refusal(f"{header.title!r} is a time and no rate", "name it as the processing_time")
    unit = header.closing_time_unit or default_unit
    if unit is None:
        advice = "add one to its header, as in 'Rate (pcs/h)', or give --time-unit"
        raise table.refusal("the rate has no unit", advice)
    notes.append(f"{header.title!r} is taken as units of the demand per {unit}")
    return unit


def convert_to_one_unit(
    records: list[Record], preferred_units: list[str | None], horizon: cells.Duration | None
) -> tuple[str | None, Fraction | None]:
    """Replace each `Duration` in the records with a number, and return their unit and the horizon in it.

    The common unit is the first of the preferred ones, or else the first that the horizon or a cell names.
    """
    for record in records:
        if "rate" in record:  # It has been read as the time of one unit.
            record["processing_time"] = record.pop("rate")
        if "processing_time" in record:
            record.setdefault("setup_time", cells.Duration(Fraction(0), None))
    time_fields = [(record, column) for record in records for column in TIME_COLUMNS if column in record]
    units = [
        *preferred_units,
        horizon and horizon.unit,
        *(record[column].unit for record, column in time_fields),
    ]
    unit = next(filter(None, units), None)
    for record, column in time_fields:
        record[column] = record[column].in_unit(unit, f"{column} of {record['product']!r}")
    return unit, None if horizon is None else horizon.in_unit(unit, "the horizon")
