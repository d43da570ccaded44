"""Times within the horizon as a clock shows them, counted from the moment that --start gives."""

import datetime
import re
from dataclasses import dataclass

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.errors import InputError, quoted

_PLACEHOLDER_DATE = datetime.date(2000, 1, 1)
"""A start without a date is put on this day, because Python adds durations only to dates."""
_FIRST_YEAR = 1900
"""A workbook cannot hold an earlier date."""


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


@dataclass(frozen=True)
class WallClock:
    """Converts the time elapsed since the start of the horizon to a time of day."""

    start: str
    """The start as `start_text` returns it."""
    unit: str
    """The unit of elapsed times."""

    @property
    def dated(self) -> bool:
        """Whether the start has a date as well as a time."""
        return "-" in self.start

    def moment(self, elapsed: float) -> datetime.datetime:
        """Return the date and time, rounded to the second."""
        start = self.start if self.dated else f"{_PLACEHOLDER_DATE} {self.start}"
        origin = datetime.datetime.fromisoformat(start)
        try:
            return origin + datetime.timedelta(seconds=round(elapsed * SECONDS[self.unit]))
        except OverflowError:
            raise InputError("the horizon runs past the end of the calendar: drop --start") from None

    def shown(self, elapsed: float) -> datetime.datetime | datetime.time:
        """Return the moment as a schedule shows it: with a date only if the start has one."""
        moment = self.moment(elapsed)
        return moment if self.dated else moment.time()

    def day(self, elapsed: float) -> int:
        """Return the number of the calendar day. The horizon starts on day 1."""
        return (self.moment(elapsed).date() - self.moment(0).date()).days + 1
