"""The cells of a from-to table whose values are times."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import TIME_LINKS, UNITS, key, words
from prvp.data.readers.headers import Header


def speaks_of_time(headings: Sequence[Header]) -> bool:
    """Tell whether a table's values are headed as times."""
    return any(_unit_in(heading) or heading.name in TIME_LINKS["cost"] for heading in headings)


def _unit_in(heading: Header) -> str | None:
    """The unit of time in "Setup (min)", or in a title such as "Minutes per change". A letter is no word."""
    if heading.has_time_unit:
        return heading.time_unit
    units = {UNITS[word] for word in words(heading.title) if len(word) > 1 and word in UNITS}
    if len(units) == 1 and "d" not in units:  # A title may well speak of the day that is planned.
        return units.pop()
    return UNITS.get(key(heading.title)) if heading.title.islower() else None


class SetupCells:
    """Reads each cell in the unit that it names, else in that of its heading, else in the default unit."""

    def __init__(
        self, headings: Sequence[Header], default_unit: str | None, products_unit: str | None
    ) -> None:
        self._unit = next(filter(None, map(_unit_in, headings)), UNITS.get(default_unit or ""))
        self._clock_unit = next(filter(None, (heading.clock_unit for heading in headings)), None)
        self._products_unit = products_unit
        self.has_assumed_unit = False
        """Whether some time named no unit, and was taken in that of the products."""

    def parse(self, cell: Any, mark: str | None) -> Fraction:
        time = cells.parse_duration(cell, mark, "the setup", self._clock_unit).assuming(self._unit)
        what = f"the setup {cells.describe(cell)}"
        if time.amount < 0:
            raise InputError(f"{what} must not be negative")
        if time.amount and time.unit is None and self._products_unit is not None:
            self.has_assumed_unit = True
        return time.assuming(self._products_unit).in_unit(self._products_unit, what)
