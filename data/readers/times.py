"""The units of a table's times, and bringing them and the horizon to one."""

import re
from fractions import Fraction

from prvp.data.basics import cells
from prvp.data.basics.errors import Caveat, InputError
from prvp.data.basics.vocabulary import COLUMNS, QUALIFIERS, SCALES, UNITS, WORDS, words
from prvp.data.readers.headers import TIME_COLUMNS, Header
from prvp.data.readers.layout import Table
from prvp.data.readers.records import Record


def find_time_units(table: Table, default_unit: str | None, notes: list[str]) -> dict[str, str | None]:
    """Return for each column of times the unit that its header names, or else the default."""
    units: dict[str, str | None] = {}
    for name, column in table.columns.items():
        if name in TIME_COLUMNS and column.headers:
            _check_remark(column.header, default_unit, table.grid.place, notes)
            units[name] = column.header.time_unit or default_unit
        elif name == "rate" and column.headers:
            units[name] = _find_rate_unit(table, column.header, default_unit, notes)
    return units


def _check_remark(header: Header, default_unit: str | None, place: str, notes: list[str]) -> None:
    """With --time-unit a remark is ignored, unless it speaks of another unit or of a scale."""
    terms = words(header.remark)
    is_scaled = any(term in SCALES for term in terms) or re.search(r"\d[.,/]\d", header.remark)
    if not is_scaled and (header.has_time_unit or set(terms) <= set(QUALIFIERS["times"])):
        return
    # A letter alone, as in "line D", is taken for a unit only before a slash.
    may_be_units = [term for term in terms if len(term) > 1 or f"{term}/" in header.remark]
    named = {UNITS[term] for term in may_be_units if term in UNITS}
    problem = f"{place}, column {header.title!r}: unknown unit {header.remark!r}; use ms, s, min, h or d"
    if is_scaled or len(named) > 1 or not WORDS["other_units"].isdisjoint(terms):
        raise InputError(problem)
    if default_unit is None or not named <= {default_unit}:
        raise InputError(f"{problem}, or give --time-unit {min(named, default='UNIT')} if it is a remark")
    notes.append(f"{header.title!r} is read in {default_unit}, and its remark is ignored")


def _find_rate_unit(table: Table, header: Header, default_unit: str | None, notes: list[str]) -> str:
    if header.rate_unit is None and header.is_time_per_amount:
        raise table.refusal(f"{header.title!r} is a time and no rate", "name it as the processing_time")
    nouns = header.rate_phrase.words_before - set(COLUMNS["rate"]) if header.rate_phrase else set()
    if not nouns.isdisjoint(SCALES):
        raise table.refusal(f"{header.title!r} has a scale", "write the rates out in full")
    if header.rate_unit is not None and nouns <= WORDS["pieces"]:
        return header.rate_unit
    unit = header.rate_unit or header.closing_time_unit or default_unit
    if unit is None:
        advice = "add one to its header, as in 'Rate (pcs/h)', or give --time-unit"
        raise table.refusal("the rate has no unit", advice)
    note = f"{header.title!r} is taken as units of the demand per {unit}"
    for demand in table.columns["demand"].headers[:1]:
        if nouns and (demand.remark or demand.has_word(WORDS["packages"])) and not demand.has_word(nouns):
            note = Caveat(f"{note}, though {demand.title!r} seems to count something else")
    notes.append(note)
    return unit


def with_times_per_unit(records: list[Record]) -> list[Record]:
    """Give each product that runs a setup time and a processing time. A total of no units gives none."""
    records = [record for record in records if record["demand"] or "total_time" not in record]
    for record in records:
        if "rate" in record:  # It has been read as the time of one unit.
            record["processing_time"] = record.pop("rate")
        if "total_time" in record:
            amount, unit = record.pop("total_time")
            record["processing_time"] = cells.Duration(amount / record["demand"], unit)
        if "processing_time" in record:
            record.setdefault("setup_time", cells.Duration(Fraction(0), None))
    return records


def convert_to_one_unit(
    records: list[Record], preferred_units: list[str | None], horizon: cells.Duration | None
) -> tuple[str | None, Fraction | None]:
    """Replace each `Duration` in the records with a number, and return their unit and the horizon in it.

    The common unit is the first of the preferred ones, or else the first that the horizon or a cell names.
    """
    time_fields = [(record, column) for record in records for column in TIME_COLUMNS if column in record]
    times = [horizon, *(record[column] for record, column in time_fields)]
    unit = next(filter(None, [*preferred_units, *(time.unit for time in times if time)]), None)
    for record, column in time_fields:
        record[column] = record[column].in_unit(unit, f"{column} of {record['product']!r}")
    return unit, None if horizon is None else horizon.in_unit(unit, "the horizon")
