"""An instance and its rules on a calendar."""

import datetime
import re
from dataclasses import replace
from typing import Any

from prvp.data.basics.cells import typed_duration
from prvp.data.basics.clock_times import (
    Calendar,
    Moment,
    WallClock,
    horizon_or_end,
    is_date,
    is_hour_and_minute,
    moment_within_the_day,
    parse_time_of_day,
    read_date,
)
from prvp.data.basics.errors import InputError, give_notice, located
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.rules import AnyRule, Rule

_HOUR_POINT_MINUTE = re.compile(r"([01]?\d|2[0-3])\.[0-5]\d")
"""Many write eleven o'clock as 11.00, which is also a number."""


def with_horizon(
    instance: Instance, horizon: Number | None, calendar: Calendar | None, end: Moment | None
) -> Instance:
    """The instance on this calendar, and with another horizon if that or an end is given."""
    horizon = horizon_or_end(horizon, calendar, end)
    unit = instance.time_unit
    if end is not None:
        if unit is None and instance.has_times:
            raise InputError("--end needs times with a unit: put it in the headers, or give --time-unit")
        unit = unit or "min"
        horizon = typed_duration(horizon, "the horizon").in_unit(unit, "the horizon")
    if horizon is None:
        return instance if calendar == instance.calendar else replace(instance, calendar=calendar)
    return replace(instance, horizon=horizon, time_unit=unit, calendar=calendar)  # type: ignore[arg-type]


def in_working_time(rule: AnyRule, clock: WallClock | None) -> AnyRule:
    """The rule with each date or time of day replaced by the working time up to it.

    Its name keeps the date for messages.
    """
    if not isinstance(rule, Rule):
        return rule
    times: dict[str, Any] = {}
    for field in rule.time_fields:
        moment = _read_moment(rule, field, clock)
        if moment is not None and clock is not None:
            if moment < clock.calendar.origin:
                problem = f"its {field} {getattr(rule, field)} is before the start, {clock.start}"
                raise InputError(f"rule {rule.label}: {problem}")
            times[field] = clock.elapsed(moment)
    return replace(rule, name=rule.label, **times) if times else rule


def _read_moment(rule: Rule, field: str, clock: WallClock | None) -> datetime.datetime | None:
    """The moment that a field names, or None if it holds a duration."""
    value = getattr(rule, field)
    time_of_day = parse_time_of_day(value)
    if clock is not None and isinstance(value, str) and _HOUR_POINT_MINUTE.fullmatch(value):
        give_notice(
            f"rule {rule.label}: its {field} is read as {value} {clock.unit} from the start; "
            f"for the clock, write {value.replace('.', ':')}"
        )
    if time_of_day is None and not is_date(value):
        return None  # This spares most rules their label, which is slow to make.
    with located(f"rule {rule.label}"):
        if time_of_day is None:
            return read_date(value, f"its {field}", clock)
        if is_hour_and_minute(value):
            return moment_within_the_day(time_of_day, f"its {field}", clock)
    if clock is not None and clock.calendar.next_time(time_of_day) <= clock.end:
        give_notice(
            f"rule {rule.label}: its {field} {value} is working time from the start, not a time of day; "
            f"for the clock, write {time_of_day:%H:%M} or a date with it"
        )
    return None
