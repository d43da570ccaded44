"""When a line works, in a subset of OpenStreetMap's `opening_hours`.

A text is a list of clauses, such as "Mo-Fr 06:00-10:00,10:30-14:00" or "Dec 25 off". A clause after a
semicolon replaces the earlier ones on its days, and a clause after a comma adds to them. A shift belongs to
the day on which it begins, so a night shift runs to its end whatever the next day is.

The libraries for this syntax join overlapping hours in silence, cut a night shift at midnight if the next day
has a clause, and accept holidays that they do not know. So the subset is parsed here.
"""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from prvp.data.basics.errors import InputError, located, quoted

MOST_DAYS = 3660
"""Shifts are laid out for ten years at most, which ends the search for a working day that never comes."""
WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_DAY = datetime.timedelta(days=1)
_LEAP_YEAR = 2000
_LONGEST_TEXT = 20_000
"""This leaves room for ten years of holidays."""

_WEEKDAY = f"(?:{'|'.join(WEEKDAYS)})"
_WEEKDAY_RANGE = f"{_WEEKDAY}(?:-{_WEEKDAY})?"
_DATE = rf"(?:\d{{4}} )?(?:{'|'.join(MONTHS)})(?: \d\d?(?![\d:]))?"
_DATE_RANGE = rf"{_DATE}(?:-(?:{_DATE}|\d\d?(?![\d:])))?"
_HOURS = r"\d\d?:\d\d-\d\d?:\d\d"
_CLAUSE = re.compile(
    rf"(?:(?P<dates>{_DATE_RANGE}(?:,{_DATE_RANGE})*):?(?: |$))?"
    rf"(?:(?P<weekdays>{_WEEKDAY_RANGE}(?:,{_WEEKDAY_RANGE})*):?(?: |$))?"
    rf"(?:(?P<hours>{_HOURS}(?:,{_HOURS})*)|(?P<off>off|closed))?",
    re.IGNORECASE,
)
_COMMA_BETWEEN_CLAUSES = re.compile(r"(?:(?<=:\d\d)|(?<=off)|(?<=closed)),(?!\d\d?:)", re.IGNORECASE)


class Period(NamedTuple):
    """A stretch of time by the clock."""

    begin: datetime.datetime
    end: datetime.datetime


class _Shift(NamedTuple):
    """Its times count from the midnight before it begins."""

    begin: datetime.timedelta
    end: datetime.timedelta
    text: str


class _DateRange(NamedTuple):
    """Each end is (year, month, day), or (month, day) for a range that comes back every year."""

    first: tuple[int, ...]
    last: tuple[int, ...]

    def covers(self, day: datetime.date) -> bool:
        date = (day.year, day.month, day.day)[-len(self.first) :]
        if self.first <= self.last:
            return self.first <= date <= self.last
        return date >= self.first or date <= self.last  # The range crosses New Year.


@dataclass(frozen=True)
class _Clause:
    text: str
    dates: tuple[_DateRange, ...]
    """With none, the clause holds all year."""
    weekdays: frozenset[int]
    shifts: tuple[_Shift, ...]
    replaces_earlier: bool
    is_bare: bool = False
    """Whether it names only days, which the syntax reads as all their 24 hours."""

    def covers(self, day: datetime.date) -> bool:
        is_in_dates = not self.dates or any(dates.covers(day) for dates in self.dates)
        return is_in_dates and day.weekday() in self.weekdays


class Shifts:
    """The working hours that a text describes. A text that cannot be used raises InputError."""

    def __init__(self, text: object) -> None:
        if not isinstance(text, str) or not text.strip("; ") or len(text) > _LONGEST_TEXT:
            raise InputError(f'shifts must be text such as "Mo-Fr 06:00-14:00", not {quoted(text)}')
        self.text = " ".join(text.split())
        with located("shifts"):
            self._clauses = list(_parse_clauses(self.text))
            _check_every_clause_counts(self._clauses)

    @property
    def names_days(self) -> bool:
        """Whether the hours depend on the date."""
        return any(clause.dates or len(clause.weekdays) < len(WEEKDAYS) for clause in self._clauses)

    @property
    def days_without_hours(self) -> list[str]:
        """The clauses that work whole days only for want of hours or `off`. Weekdays alone mean to."""
        has_hours = any(clause.shifts and not clause.is_bare for clause in self._clauses)
        bare = [clause for clause in self._clauses if clause.is_bare]
        return [clause.text for clause in bare if clause.dates or has_hours]

    def periods_from(self, start: datetime.datetime) -> Iterator[Period]:
        """Yield what lies after `start` of each shift, in order. Two that overlap raise InputError."""
        earlier_end, earlier_text = datetime.datetime.min, ""
        # A shift of the day before may still be running.
        first_day = start.toordinal() - 1
        for number in range(first_day, min(first_day + MOST_DAYS, datetime.date.max.toordinal() - 1)):
            midnight = datetime.datetime.fromordinal(number)
            for shift in self._shifts_on(midnight.date()):
                begin, end = midnight + shift.begin, midnight + shift.end
                if begin < earlier_end:
                    day = f" on {WEEKDAYS[begin.weekday()]} {begin:%Y-%m-%d}" if self.names_days else ""
                    raise InputError(f"shifts: {shift.text} overlaps {earlier_text}{day}")
                earlier_end, earlier_text = end, shift.text
                if end > start:
                    yield Period(max(begin, start), end)

    def _shifts_on(self, day: datetime.date) -> list[_Shift]:
        shifts: list[_Shift] = []
        for clause in self._clauses:
            if clause.covers(day):
                if clause.replaces_earlier:
                    shifts.clear()
                shifts += clause.shifts
        return sorted(shifts)


def _parse_clauses(text: str) -> Iterator[_Clause]:
    text = re.sub(" ?[-\u2013] ?", "-", re.sub(" ?, ?", ",", text))
    for between_semicolons in text.split(";"):
        for position, clause in enumerate(_COMMA_BETWEEN_CLAUSES.split(between_semicolons.strip())):
            if clause:
                with located(quoted(clause)):
                    yield _parse_clause(clause, follows_comma=position > 0)


def _parse_clause(text: str, *, follows_comma: bool) -> _Clause:
    match = _CLAUSE.fullmatch("00:00-24:00" if text == "24/7" else text)
    if match is None:
        if re.search(r"\b[PS]H\b", text):
            raise InputError('holidays are not known: list their dates, as in "Dec 25 off"')
        raise InputError(
            'expected days and then hours or off, as in "Mo-Fr 06:00-10:00,10:30-14:00" or "Dec 24-26 off"'
        )
    dates = tuple(map(_parse_date_range, match["dates"].split(","))) if match["dates"] else ()
    weekdays = _parse_weekdays(match["weekdays"] or "Mo-Su")
    if match["off"]:
        return _Clause(text, dates, weekdays, (), replaces_earlier=True)
    shifts = tuple(map(_parse_shift, (match["hours"] or "00:00-24:00").split(",")))
    return _Clause(
        text, dates, weekdays, shifts, replaces_earlier=not follows_comma, is_bare=not match["hours"]
    )


def _parse_weekdays(text: str) -> frozenset[int]:
    weekdays = set()
    for days in text.title().split(","):
        first, last = WEEKDAYS.index(days[:2]), WEEKDAYS.index(days[-2:])
        if last < first:  # The range crosses the end of the week, as Su-Th does.
            last += len(WEEKDAYS)
        weekdays |= {day % len(WEEKDAYS) for day in range(first, last + 1)}
    return frozenset(weekdays)


def _parse_date_range(text: str) -> _DateRange:
    first_text, _, last_text = text.title().partition("-")
    first = _parse_date(first_text, default_day=1)
    if last_text.isdigit():
        last_text = f"{MONTHS[first[-2] - 1]} {last_text}"
    last = _parse_date(last_text or first_text, default_day=31)
    if len(last) > len(first):
        raise InputError("give the first date a year too")
    if len(last) < len(first):
        year = first[0] if last >= first[1:] else first[0] + 1
        last = (year, *last)
    has_years = len(first) == 3
    if last < first and (has_years or last[0] == first[0]):
        raise InputError(f"{text} ends before it begins")
    return _DateRange(first, last)


def _parse_date(text: str, default_day: int) -> tuple[int, ...]:
    """Read "Dec 25" or "2027 Dec 25". A month alone gets the default day."""
    words = text.split()
    year = int(words.pop(0)) if words[0].isdigit() else None
    month = MONTHS.index(words[0]) + 1
    day = default_day
    if len(words) > 1:
        day = int(words[1])
        try:
            datetime.date(_LEAP_YEAR if year is None else year, month, day)
        except ValueError:
            raise InputError(f"there is no {text}") from None
    return (month, day) if year is None else (year, month, day)


def _parse_shift(text: str) -> _Shift:
    begin, end = map(_parse_time_of_day, text.split("-"))
    if end <= begin:
        end += _DAY
    if begin >= _DAY or end - begin > _DAY:
        raise InputError(f"{text} must begin before 24:00 and last a day at most")
    return _Shift(begin, end, text)


def _parse_time_of_day(text: str) -> datetime.timedelta:
    hours, minutes = map(int, text.split(":"))
    if minutes >= 60:
        raise InputError(f"{text} is no time of day")
    return datetime.timedelta(hours=hours, minutes=minutes)


def _check_every_clause_counts(clauses: Sequence[_Clause]) -> None:
    """Refuse a clause that later ones undo, as its writer probably meant both to hold."""
    replaced_weekdays: set[int] = set()
    for clause in reversed(clauses):
        if clause.dates and clause.weekdays & replaced_weekdays:
            raise InputError(f"{quoted(clause.text)} is replaced by the weekdays after it: put dates last")
        if clause.weekdays <= replaced_weekdays:
            raise InputError(
                f"{quoted(clause.text)} is replaced by what follows it: join a day's hours with commas"
            )
        if clause.replaces_earlier and not clause.dates:
            replaced_weekdays |= clause.weekdays
