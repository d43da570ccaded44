"""A column of due dates, as spreadsheets and people in various countries write them.

Each cell becomes the text that `CustomerOrder.due` holds. A date such as 03/04/2027 has two readings. The
header settles them, as "Due (dd/mm/yyyy)" does, or else a date of the column that has only one.
"""

import datetime
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.clock_times import parse_time_of_day
from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import exact_text
from prvp.data.basics.vocabulary import LONGEST_LABEL, MONTHS, PERIODS, WORDS, key, words
from prvp.data.readers.headers import Header

_YEARS_OF_NUMBERS = (*range(2000, 2100), datetime.MAXYEAR)
"""A number is a date if it falls in these years. Planning systems write 9999-12-31 for no date in sight."""
_CENTURY = 2000
_MONTHS_IN_YEAR = 12

_TIME_AT_END = re.compile(
    r"(?:^|,? |T)(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| uhr)?(?P<zone> ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)[.日일]?|(20\d\d|9999)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_MIDNIGHT = re.compile(r"0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am", re.IGNORECASE)
_WEEKDAY_BEFORE = re.compile(r"^[^\W\d]+\.?,? (?=\d+[-/.] ?\d+[-/.])")


class DueColumn:
    """Reads the cells of one column. Its errors give the cause; the caller adds the place."""

    def __init__(
        self,
        header: Header,
        column: Sequence[Any],
        mark: str | None,
        day_zero: datetime.datetime,
        notes: list[str],
    ):
        self._header = header
        self._day_zero = day_zero
        self._mark = mark
        filled = [cell for cell in column if not cells.is_blank(cell)]
        self._is_day_first = _day_first_by_header(header)
        if self._is_day_first is None:
            self._is_day_first = _day_first_by_dates(filled)

        # Databases export a date alone with the time 00:00.
        matches = (_TIME_AT_END.search(_date_text(cell)) for cell in filled)
        times = {match[0].lstrip(", Tt") for match in matches if match}
        self._midnight_means_day = all(_MIDNIGHT.fullmatch(time) for time in times)
        if times and self._midnight_means_day:
            notes.append(
                "every due time is 00:00, so it is left out: each order is due by the end of its day"
            )

        numbers = [number for number in map(self._plain_number, filled) if number is not None]
        self._has_dates = any(map(looks_like_date, filled))
        self._numbers_are_days = (
            bool(numbers) and not header.has_time_unit and all(map(self._date_of_number, numbers))
        )
        if self._numbers_are_days:
            notes.append(
                f"the numbers under {header.title!r} are read as Excel's dates "
                "(if they are times from the start, put their unit in the header)"
            )

    def parse(self, cell: Any) -> str | None:
        if cells.is_blank(cell) or cells.text(cell) == "-":
            return None
        cells.refuse_unreadable(cell)
        if isinstance(cell, datetime.datetime):
            if cell.tzinfo is not None:
                raise _zone_error(cell)
            return _typed_due_text(cell)
        if isinstance(cell, datetime.date):
            return cell.isoformat()
        if self._header.has_time_unit or isinstance(cell, datetime.timedelta):
            return self._parse_duration(cell)
        if looks_like_date(cell):
            return self._parse_date(cell)
        days = self._plain_number(cell)
        if days is not None and self._numbers_are_days and (moment := self._date_of_number(days)):
            return _typed_due_text(moment)
        date, time = _split_off_time(cell)
        if time is not None and not date:
            return time.isoformat()
        # Without a unit, 3/4 or a number among dates is more likely a date that lacks something.
        may_be_date = self._has_dates or "/" in cells.text(cell)
        if not cells.is_number(cell) or (may_be_date and not re.search(r"[a-zA-Z]", cells.text(cell))):
            raise _no_date_error(cell)
        return self._parse_duration(cell)

    def _date_of_number(self, days: Fraction) -> datetime.datetime | None:
        try:
            moment = self._day_zero + datetime.timedelta(seconds=round(days * cells.SECONDS["d"]))
        except OverflowError:
            return None
        return moment if moment.year in _YEARS_OF_NUMBERS else None

    def _plain_number(self, cell: Any) -> Fraction | None:
        """The cell's number, or None if it has a unit or is anything else."""
        if not cells.is_number(cell) or looks_like_date(cell):
            return None
        try:
            return cells.parse_number(cell, self._mark, "the due date")
        except InputError:
            return None

    def _parse_duration(self, cell: Any) -> str:
        amount, unit = cells.parse_duration(cell, self._mark, "the due time", self._header.clock_unit)
        return f"{exact_text(amount)} {unit or self._header.time_unit or ''}".rstrip()

    def _parse_date(self, cell: Any) -> str:
        text, time = _split_off_time(cell)
        if self._midnight_means_day:
            time = None
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(number) for number in match.groups() if number)
        elif match := _YEAR_LAST.fullmatch(text):
            year = int(match[4])
            day, month = self._day_and_month(int(match[1]), int(match[3]), match[2], cell)
        else:
            year, month, day = _parse_with_month_name(text, cell)
        try:
            return _due_text(datetime.date(year + _CENTURY if year < 100 else year, month, day), time)
        except ValueError:
            raise InputError(f"there is no such date as {cells.describe(cell)}") from None

    def _day_and_month(self, first: int, second: int, separator: str, cell: Any) -> tuple[int, int]:
        is_day_first = self._is_day_first
        if is_day_first is None and (separator == "." or first == second):
            is_day_first = True  # No country writes the month first with points.
        if is_day_first is None:
            name = self._header.title
            raise InputError(
                f"{cells.describe(cell)} could be read with the day or the month first: write the dates as "
                f"2026-03-02, or make the header '{name} (dd/mm/yyyy)' or '{name} (mm/dd/yyyy)'"
            )
        return (first, second) if is_day_first else (second, first)


def _due_text(date: datetime.date, time: datetime.time | None) -> str:
    return date.isoformat() if time is None else f"{date.isoformat()}T{time.isoformat('seconds')}"


def _typed_due_text(moment: datetime.datetime) -> str:
    """Workbooks and frames hold a date alone as its time 00:00."""
    return _due_text(moment.date(), None if moment.time() == datetime.time() else moment.time())


def _date_text(cell: Any) -> str:
    return cells.to_half_width(cells.text(cell))[:LONGEST_LABEL].removeprefix("'")


def _without_time(cell: Any) -> str:
    return _WEEKDAY_BEFORE.sub("", _TIME_AT_END.sub("", _date_text(cell)))


def _split_off_time(cell: Any) -> tuple[str, datetime.time | None]:
    match = _TIME_AT_END.search(_date_text(cell))
    if match is None:
        return _without_time(cell), None
    if match["zone"]:
        raise _zone_error(cell)
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour %= 12
        if match["half"].lower() == "p":
            hour += 12
    rest = f"{match['minute']}:{match['second'] or '00'}"
    if (hour, rest) == (24, "00:00"):
        return _without_time(cell), None
    time = parse_time_of_day(f"{hour}:{rest}")
    if time is None:
        raise InputError(f"there is no such time of day as in {cells.describe(cell)}")
    return _without_time(cell), time


def looks_like_date(cell: Any) -> bool:
    if isinstance(cell, datetime.date):
        return True
    text = _without_time(cell)
    is_numeric = _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text)
    return bool(is_numeric) or any(word in MONTHS for word in _words_and_numbers(text))


def _words_and_numbers(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d]+", " ".join(words(text)))


def _parse_with_month_name(text: str, cell: Any) -> tuple[int, int, int]:
    """Read "2-Mar-27", "Tuesday, March 2, 2027" or "2027 Mar 2" as a year, a month and a day."""
    pieces = _words_and_numbers(text)
    numbers = [piece for piece in pieces if piece.isdigit()]
    # The last is the month, because the French and the Spanish for Tuesday begin like March.
    months = [MONTHS[piece] for piece in pieces if piece in MONTHS]
    others = {piece for piece in pieces if not piece.isdigit() and piece not in MONTHS}
    others -= {piece for piece in others if PERIODS.get(piece) == "day"}
    if len(numbers) != 2 or not others <= WORDS["beside_dates"] or max(map(len, numbers)) > 4:
        raise _no_date_error(cell)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return int(year), months[-1], int(day)


def _day_first_by_header(header: Header) -> bool | None:
    """The letters for a day are English, German and French."""
    form = key(header.remark)
    if re.match(r"(d{1,2}|tt|jj)m{1,2}[yja]", form):
        return True
    if re.match(r"m{1,2}(d{1,2}|tt|jj)[yja]", form):
        return False
    return None


def _day_first_by_dates(column: Sequence[Any]) -> bool | None:
    """The result is None if no date of the column tells, or if they disagree."""
    readings = set()
    for cell in column:
        if match := _YEAR_LAST.fullmatch(_without_time(cell)):
            if int(match[1]) > _MONTHS_IN_YEAR:
                readings.add(True)
            elif int(match[3]) > _MONTHS_IN_YEAR:
                readings.add(False)
    return readings.pop() if len(readings) == 1 else None


def _no_date_error(cell: Any) -> InputError:
    return InputError(f"{cells.describe(cell)} is no date with a year: write 2026-03-02 or 2026-03-02 14:00")


def _zone_error(cell: Any) -> InputError:
    return InputError(f"{cells.describe(cell)} has a time zone: give the plant's local time without one")
