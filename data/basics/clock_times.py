"""--start: the horizon's times as a clock shows them."""

import datetime
import re
from dataclasses import dataclass

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.errors import InputError, quoted

_SOME_DAY = datetime.date(2000, 1, 1)


def start_text(start: object) -> str:
    """A time, or a date and a time, in ISO form."""
    text = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", str(start).strip())
    for kind in (datetime.time, datetime.datetime) if ":" in text else ():
        try:
            parsed = kind.fromisoformat(text)
        except ValueError:
            continue
        if parsed.tzinfo is None and getattr(parsed, "year", 2000) >= 1900:  # a workbook has no earlier date
            return str(parsed)
    raise InputError(
        f"start must be a time, as 06:00 or 2026-03-02T06:00, without a zone, not {quoted(start)}"
    )


@dataclass(frozen=True)
class WallClock:
    start: str
    unit: str

    @property
    def dated(self) -> bool:
        return "-" in self.start

    def moment(self, elapsed: float) -> datetime.datetime:
        """To the second."""
        origin = datetime.datetime.fromisoformat(self.start if self.dated else f"{_SOME_DAY} {self.start}")
        try:
            return origin + datetime.timedelta(seconds=round(elapsed * SECONDS[self.unit]))
        except OverflowError:
            raise InputError("the horizon runs past the end of the calendar: drop --start") from None

    def shown(self, elapsed: float) -> datetime.datetime | datetime.time:
        return self.moment(elapsed) if self.dated else self.moment(elapsed).time()

    def day(self, elapsed: float) -> int:
        """Counted from 1."""
        return (self.moment(elapsed).date() - self.moment(0).date()).days + 1
