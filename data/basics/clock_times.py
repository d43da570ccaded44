"""Working time and the clock.

Everything is planned in working time, counted from the start of the horizon. A calendar only says how that
time is shown and how a date is read. Times are local and have no zone, so every day has 24 hours.
"""

import datetime
import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise, takewhile

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.errors import InputError, give_notice, quoted
from prvp.data.basics.numbers import Number, exact_text
from prvp.data.basics.shifts import MOST_DAYS, Period, Shifts

Moment = str | datetime.time | datetime.date
"""How a caller gives a moment. A `datetime` is also a `date`."""

_PLACEHOLDER_DATE = datetime.date(2000, 1, 1)
"""A start without a date is put on this day, because Python adds durations only to dates."""
_FIRST_YEAR = 1900
"""A workbook cannot hold an earlier date."""
_LAST_MOMENT = datetime.datetime.max.replace(microsecond=0)
"""The end of 9999-12-31, which planning systems write for a date that is not in sight."""
_DAY = datetime.timedelta(days=1)
_WEEK_AND_A_DAY = 8 * _DAY
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](.*))?")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?")


def start_text(start: object) -> str:
    """Check a start, which is a time or a date with a time, and return it in ISO form."""
    text = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", str(start).strip())  # ISO writes 6:00 as 06:00.
    if ":" in text:
        for time_type in (datetime.time, datetime.datetime):
            try:
                moment = time_type.fromisoformat(text)
            except ValueError:
                continue
            is_too_early = isinstance(moment, datetime.datetime) and moment.year < _FIRST_YEAR
            if moment.tzinfo is None and not is_too_early:
                return str(moment)
    raise InputError(
        f"start must be a time, as 06:00 or 2026-03-02T06:00, without a zone, not {quoted(start)}"
    )


def is_date(value: object) -> bool:
    """Whether the value begins like an ISO date."""
    return _ISO_DATE.fullmatch(str(value).strip()) is not None


def parse_date(value: object, what: str) -> datetime.datetime | None:
    """Read an ISO date, with or without a time. A date alone means the end of that day.

    The result is None for a value that does not begin like a date.
    """
    match = _ISO_DATE.fullmatch(str(value).strip())
    if match is None:
        return None
    date, time = match.groups()
    try:
        if time in (None, "24:00", "24:00:00"):
            midnight = datetime.datetime.fromisoformat(date)
            return _LAST_MOMENT if midnight.date() == datetime.date.max else midnight + _DAY
        return datetime.datetime.fromisoformat(start_text(f"{date} {time}"))
    except (ValueError, OverflowError):
        raise InputError(
            f"{what} must be a date, as 2026-03-02 or 2026-03-02T14:00, without a zone, not {quoted(value)}"
        ) from None


def parse_time_of_day(value: object) -> datetime.time | None:
    """Read 14:00 or 14:00:30. The result is None for anything else."""
    text = str(value).strip()
    return datetime.time.fromisoformat(start_text(text)) if _TIME_OF_DAY.fullmatch(text) else None


def is_hour_and_minute(value: object) -> bool:
    """Whether the value is like 14:00. In a rule only that is a time of day, since 1:30:00 is a duration."""
    return str(value).count(":") == 1 and parse_time_of_day(value) is not None


def _seconds_in(period: Period) -> Fraction:
    return Fraction((period.end - period.begin) // datetime.timedelta(microseconds=1), 10**6)


@dataclass(frozen=True)
class Calendar:
    """When the horizon starts, and when the line works."""

    start: str
    """The start as `start_text` returns it."""
    shifts: str | None = None
    """The text of the shifts. Without them the line never stops."""

    @staticmethod
    def of(start: Moment | None, shifts: str | None, default: "Calendar | None" = None) -> "Calendar | None":
        """Check a caller's start and shifts. What is not given comes from `default`."""
        if default is not None:
            start = default.start if start is None else start
            shifts = default.shifts if shifts is None else shifts
        if start is None:
            if shifts is not None:
                raise InputError("--shifts needs --start, such as 2026-03-02T06:00")
            return None
        if shifts is None:
            return Calendar(start_text(start))
        parsed = Shifts(shifts)
        calendar = Calendar(start_text(start), parsed.text)
        if parsed.names_days and not calendar.dated:
            raise InputError("--shifts names days, so --start needs a date, as in 2026-03-02T06:00")
        # Laying out a whole week finds an overlap even if the horizon ends before it.
        for period in calendar.periods():
            if period.begin - calendar.origin > _WEEK_AND_A_DAY:
                break
        return calendar

    @property
    def dated(self) -> bool:
        """Whether the start has a date as well as a time."""
        return "-" in self.start

    @property
    def origin(self) -> datetime.datetime:
        start = self.start if self.dated else f"{_PLACEHOLDER_DATE} {self.start}"
        return datetime.datetime.fromisoformat(start)

    def periods(self) -> Iterator[Period]:
        """The working time from the start on."""
        if self.shifts is None:
            return iter([Period(self.origin, datetime.datetime.max)])
        return Shifts(self.shifts).periods_from(self.origin)

    def next_time(self, time: datetime.time) -> datetime.datetime:
        """The first moment after the start at which the clock shows this time."""
        moment = datetime.datetime.combine(self.origin, time)
        return moment if moment > self.origin else moment + _DAY

    def minutes_until(self, end: Moment) -> Fraction:
        """The working time from the start to the moment that --end gives."""
        time = parse_time_of_day(end)
        moment = parse_date(end, "end") if time is None else self.next_time(time)
        if moment is None:
            raise InputError(f"end must be a date, as 2026-03-06 or 2026-03-06T22:00, not {quoted(end)}")
        if (time is None) != self.dated:
            raise InputError("give both --start and --end a date, or neither")
        if moment <= self.origin:
            raise InputError(f"the end, {end}, is not after the start, {self.start}")
        if self.shifts is not None and (moment - self.origin).days >= MOST_DAYS - 1:
            raise InputError(f"the end, {end}, is too far off: shifts are laid out for {MOST_DAYS:,} days")
        periods = takewhile(lambda period: period.begin < moment, self.periods())
        seconds = sum(
            (_seconds_in(Period(begin, min(until, moment))) for begin, until in periods), Fraction(0)
        )
        if seconds == 0:
            raise InputError(f"the shifts have no working time between {self.start} and {end}")
        return seconds / SECONDS["min"]


def typed_calendar(
    start: Moment | None, shifts: str | None, default: Calendar | None = None
) -> Calendar | None:
    """As `Calendar.of`, with a notice of days that are more likely holidays than days of 24 working hours."""
    calendar = Calendar.of(start, shifts, default)
    if shifts is not None:
        for days in Shifts(shifts).days_without_hours:
            give_notice(
                f'shifts: {days!r} has no hours, so the line works all 24; if it rests, write "{days} off"'
            )
    return calendar


def horizon_or_end(horizon: Number | None, calendar: Calendar | None, end: Moment | None) -> Number | None:
    """The horizon as it is given, or else the working time up to the end, as text with its unit."""
    if end is None:
        return horizon
    if horizon is not None:
        raise InputError("give either --horizon or --end: each says how much time there is")
    if calendar is None:
        raise InputError("--end needs --start, such as 2026-03-02T06:00")
    return f"{exact_text(calendar.minutes_until(end))} min"


class WallClock:
    """Converts between the working time of one horizon and the clock.

    Attributes:
        periods: The stretches without a break that make up the horizon.
        end: When the last of them ends.
        breaks: The stops between them, nights and weekends included.
    """

    def __init__(self, calendar: Calendar, unit: str, horizon: Fraction) -> None:
        self.calendar = calendar
        self.start = calendar.start
        self.dated = calendar.dated
        self.unit = unit
        self.horizon = horizon
        self.periods = _periods_that_hold(math.ceil(horizon * SECONDS[unit]), calendar)
        self.end = self.periods[-1].end
        self.breaks = [Period(before.end, after.begin) for before, after in pairwise(self.periods)]
        self._seconds_before = [Fraction(0), *accumulate(map(_seconds_in, self.periods[:-1]))]

    def moment(self, elapsed: float | Fraction, *, is_end: bool = False) -> datetime.datetime:
        """Return the date and time, rounded to the second.

        A break takes no working time. So what ends there ends before it, and what begins there, after it.
        """
        seconds = round(elapsed * SECONDS[self.unit])
        find = bisect_left if is_end else bisect_right
        index = max(0, find(self._seconds_before, seconds) - 1)
        try:
            into_period = datetime.timedelta(seconds=float(seconds - self._seconds_before[index]))
            return self.periods[index].begin + into_period
        except OverflowError:
            raise InputError("a time is past the end of the calendar: drop --start") from None

    def end_of(self, elapsed: Fraction) -> datetime.datetime | None:
        """Return when so much work is done, if need be in the shifts after the horizon. None is never."""
        if elapsed <= self.horizon:
            return self.moment(elapsed, is_end=True)
        try:
            return _periods_that_hold(max(1, round(elapsed * SECONDS[self.unit])), self.calendar)[-1].end
        except InputError:
            return None

    def shown(self, elapsed: float | Fraction, *, is_end: bool = False) -> datetime.datetime | datetime.time:
        """Return the moment as a schedule shows it: with a date only if the start has one."""
        moment = self.moment(elapsed, is_end=is_end)
        return moment if self.dated else moment.time()

    def day(self, elapsed: float, *, is_end: bool = False) -> int:
        """Return the number of the calendar day. The start is on day 1."""
        return (self.moment(elapsed, is_end=is_end).date() - self.calendar.origin.date()).days + 1

    def elapsed(self, moment: datetime.datetime) -> Fraction:
        """Return the working time up to a moment, or the horizon if that ends first."""
        return min(self.horizon, self._worked_by(moment))

    def _worked_by(self, moment: datetime.datetime) -> Fraction:
        index = bisect_right(self.periods, moment, key=lambda period: period.begin) - 1
        if index < 0:
            return Fraction(0)
        begin, end = self.periods[index]
        seconds = self._seconds_before[index] + _seconds_in(Period(begin, min(end, moment)))
        return seconds / SECONDS[self.unit]

    def stopped_between(self, begin: datetime.datetime, end: datetime.datetime) -> Fraction:
        """Return how much of the time between two moments is breaks."""
        by_the_clock = _seconds_in(Period(begin, end)) / SECONDS[self.unit]
        return by_the_clock - (self._worked_by(end) - self._worked_by(begin))


def wall_clock(calendar: Calendar | None, unit: str | None, horizon: Fraction | None) -> WallClock | None:
    """The clock of a plan, or None without a calendar."""
    if calendar is None:
        return None
    if horizon is None or unit is None:
        raise InputError("--start needs a horizon with a unit, such as --horizon 8h, or --time-unit")
    return WallClock(calendar, unit, horizon)


def _periods_that_hold(seconds: int, calendar: Calendar) -> list[Period]:
    """The first so many working seconds of the calendar. Shifts that meet become one period."""
    periods: list[Period] = []
    left = Fraction(seconds)
    for begin, end in calendar.periods():
        length = min(left, _seconds_in(Period(begin, end)))
        left -= length
        if left == 0:
            end = begin + datetime.timedelta(seconds=float(length))
        if periods and periods[-1].end == begin:
            begin = periods.pop().begin
        periods.append(Period(begin, end))
        if left == 0:
            return periods
    if calendar.shifts is None:
        raise InputError("the horizon runs past the end of the calendar: drop --start")
    problem = f"the shifts have less working time than the horizon, even in {MOST_DAYS:,} days"
    if not periods:
        problem += ': name the working hours too, as in "24/7; Dec 25 off"'
    raise InputError(problem)


def read_date(value: object, what: str, clock: WallClock | None) -> datetime.datetime | None:
    """Read a date that is to become a time of the plan. The result is None for a value that is no date."""
    moment = parse_date(value, what)
    if moment is None:
        return None
    if clock is None or not clock.dated:
        raise InputError(f"{what} {value} is a date, so --start needs one too, as in 2026-03-02T06:00")
    return moment


def moment_within_the_day(time: datetime.time, what: str, clock: WallClock | None) -> datetime.datetime:
    """A time of day names one moment only if the plan lasts a day at most. It may be before the start."""
    if clock is None:
        raise InputError(f"{what} {time} is a time of day, which needs --start; write a duration as 90min")
    origin = clock.calendar.origin
    if clock.end - origin > _DAY:
        raise InputError(f"{what} {time} needs a date, as the plan lasts more than a day")
    moment = clock.calendar.next_time(time)
    if moment > clock.end and time == origin.time():
        return origin
    return moment - _DAY if moment.date() > clock.end.date() else moment
