"""Names, numbers and times as people type them in the cells of a table.

A cell is text, a value that a workbook or a frame has already typed, or None. Text such as 1,200 has two
readings, so a number is read under a decimal mark, which the user gives or the table's other numbers imply.
In every function, `what` is the name that an error message gives to the value.
"""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import exact
from prvp.data.basics.vocabulary import UNITS

SECONDS = {
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}
"""The length of each unit of time."""
DECIMAL_MARKS = (".", ",")

_THOUSANDS_SEPARATOR = {".": ",", ",": "."}
"""The separator that goes with each decimal mark."""
_FULL_WIDTH_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_LONGEST_NUMBER = 500
"""Patterns see only this many characters of a cell, because a damaged file's cell can be huge."""
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|BEZUG|WERT|VALEUR)!|NAME\?)")
_PLAIN_DECIMAL = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")
"""Most numbers look like this, and need none of the cleaning that others get."""
_TWO_CLOCK_FIELDS = re.compile(r"(\d{1,9}):([0-5]\d(?:[.,]\d{1,9})?)")
_THREE_CLOCK_FIELDS = re.compile(r"(\d{1,9}):([0-5]?\d):([0-5]?\d(?:[.,]\d{1,9})?)")


@dataclass(frozen=True)
class UnreadableCell:
    """A workbook's cell that has no value to read. It is a fault only where its value is needed."""

    reason: str


class FormattedInteger(int):
    """A whole number in a workbook, with the text that its number format makes of it, such as 001-002."""

    text: str

    def __new__(cls, value: float, text: str) -> "FormattedInteger":
        number = super().__new__(cls, value)
        number.text = text
        return number


class Duration(NamedTuple):
    amount: Fraction
    unit: str | None
    """A key of `SECONDS`, or None if no unit was written with the amount."""

    def assuming(self, unit: str | None) -> "Duration":
        """The same time, with this unit if it has none."""
        return Duration(self.amount, self.unit or unit)

    def in_unit(self, unit: str | None, what: str) -> Fraction:
        """The amount in another unit. Both must be known or neither, except that 0 needs none."""
        if self.unit == unit or self.amount == 0:
            return self.amount
        if self.unit is None:
            raise InputError(
                f"{what} has no unit, while other times have one: add it (8h, 30min) or give --time-unit"
            )
        if unit is None:
            raise InputError(f"{what} has a unit, and the products' times have none: give --time-unit")
        return self.amount * SECONDS[self.unit] / SECONDS[unit]

    def plus(self, other: "Duration", what: str) -> "Duration":
        unit = self.unit or other.unit
        return Duration(self.in_unit(unit, what) + other.in_unit(unit, what), unit)


def to_half_width(typed: str) -> str:
    """Replace the full-width letters, digits and signs of East Asian keyboards with ASCII."""
    return typed.translate(_FULL_WIDTH_TO_ASCII)


def text(cell: Any) -> str:
    """Return the cell as a name or a label: what a spreadsheet shows, with single spaces."""
    if type(cell) is str and cell.isascii():  # This is by far the most common case, and the quickest.
        return " ".join(cell.split())
    if cell is None or isinstance(cell, UnreadableCell):
        return ""
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    if isinstance(cell, FormattedInteger):
        return cell.text
    if isinstance(cell, Real | Decimal):
        return str(cell).removesuffix(".0")
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def loose_form(name: str) -> str:
    """Return what is left of a name without case, spaces, the width of its letters, and a closing period."""
    return "".join(to_half_width(name).casefold().split()).rstrip(".")


def bare_form(name: str) -> str:
    """Return the loose form without leading zeros. Names that share it are probably meant to be one."""
    return loose_form(name).lstrip("0")


def describe(cell: Any) -> str:
    """Return the cell as an error message shows it: text in quotes, and a number bare."""
    return quoted(cell) if isinstance(cell, str) else f"{cell}"


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_unreadable(cell: Any) -> bool:
    """Tell whether the cell has no value, or holds a spreadsheet error such as #N/A."""
    if isinstance(cell, str):
        return bool(_SPREADSHEET_ERROR.fullmatch(cell.strip()))
    return isinstance(cell, UnreadableCell)


def refuse_unreadable(cell: Any) -> None:
    if isinstance(cell, UnreadableCell):
        raise InputError(cell.reason)
    if is_unreadable(cell):
        raise InputError(f"the spreadsheet error {cell}")


def is_number(cell: Any) -> bool:
    """Tell whether the cell looks like a number or a duration. It may still fail to parse."""
    if not isinstance(cell, str):
        return isinstance(cell, Real | Decimal | datetime.time | datetime.timedelta)
    numeral = _numeral_before_unit(cell)[:_LONGEST_NUMBER]
    return bool(re.fullmatch(r"[+-]?[\d.,/:]*\d\.?([eE][+-]?\d+)?", numeral))


def infer_decimal_mark(numbers: Sequence[Any], delimiter: str | None) -> str | None:
    """Return the decimal mark that a table's numbers imply, or None if they leave it in doubt."""
    texts = [cell for cell in numbers if isinstance(cell, str)]
    required_marks = {_required_mark(cell) for cell in texts if not cell.isdigit()} - {None}
    if len(required_marks) == 1:
        return required_marks.pop()
    # With no comma in any number, only a semicolon file gives reason to doubt that 1.125 is a decimal.
    if delimiter == ";" or any("," in cell for cell in texts):
        return None
    return "."


def parse_number(cell: Any, mark: str | None, what: str) -> Fraction:
    """Read a number. If the decimal mark is None, both are tried, and a cell with two readings is refused."""
    if not isinstance(cell, str):
        return exact(cell, what)
    if mark == "." and _PLAIN_DECIMAL.fullmatch(cell):
        return Fraction(cell)
    numeral = _clean_numeral(cell)
    candidates = (mark,) if mark else DECIMAL_MARKS
    readings = {_standard_form(numeral, candidate) for candidate in candidates} - {None}
    if len(readings) > 1:
        choices = " or ".join(sorted(map(str, readings)))
        raise InputError(f"{what} {quoted(cell)} may be {choices}: give --decimal . or --decimal ,")
    if not readings:
        with_mark = f" with the decimal mark {mark!r}" if mark else ""
        raise InputError(f"{what} must be a number{with_mark}, not {quoted(cell)}")
    return exact(readings.pop(), what)


def parse_duration(cell: Any, mark: str | None, what: str, clock_unit: str | None = None) -> Duration:
    """Read a time such as 2.5, "30 min" or "1:30:00".

    `clock_unit` is the unit of the 10 in "10:30". Without it, that form is ambiguous and is refused.
    """
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, tzinfo=None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        microseconds = cell // datetime.timedelta(microseconds=1)
        return Duration(Fraction(microseconds, 10**6), "s")
    if not isinstance(cell, str):
        return Duration(exact(cell, what), None)
    if ":" in to_half_width(cell):
        return Duration(_clock_seconds(cell, what, clock_unit), "s")
    amount, unit = _split_unit(cell)
    return Duration(parse_number(amount, mark, what), unit)


def typed_duration(time: Any, what: str, mark: str | None = None) -> Duration:
    """Read a time that stands in no table, such as a horizon.

    No other numbers can settle its decimal mark, so without a comma a point is taken as a decimal point.
    """
    if not mark:
        mark = None if "," in str(time) else "."
    return parse_duration(time, mark, what)


def _clock_seconds(cell: str, what: str, clock_unit: str | None) -> Fraction:
    """Return the seconds in "1:30:00", or in "10:30" if `clock_unit` is the unit of the 10."""
    typed = to_half_width(cell).strip()
    if clock_unit and (match := _TWO_CLOCK_FIELDS.fullmatch(typed)):
        units, sixtieths = match.groups()
        return (int(units) + exact(sixtieths.replace(",", "."), what) / 60) * SECONDS[clock_unit]
    if match := _THREE_CLOCK_FIELDS.fullmatch(typed):
        hours, minutes, seconds = match.groups()
        return 3600 * int(hours) + 60 * int(minutes) + exact(seconds.replace(",", "."), what)
    raise InputError(
        f"{what} {quoted(cell)} is not h:mm:ss; write all three parts, or in a table (mm:ss) in the header"
    )


def _split_unit(typed: str) -> tuple[str, str | None]:
    """Split "30 mins" into "30" and "min". Text that ends in no unit of time is returned whole."""
    match = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)\.?", to_half_width(typed).strip()[:_LONGEST_NUMBER])
    if match and match[2].lower() in UNITS:
        return match[1], UNITS[match[2].lower()]
    return typed, None


def _clean_numeral(typed: str) -> str:
    """Make the text ASCII, and remove a leading apostrophe and spaces or apostrophes between thousands."""
    numeral = to_half_width(typed).strip().removeprefix("'").replace("\u2212", "-")
    if re.fullmatch(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d+)?", numeral):
        return re.sub(r"[\s'\u2019]", "", numeral)
    return numeral


def _numeral_before_unit(typed: str) -> str:
    amount, _ = _split_unit(typed)
    return _clean_numeral(amount)


def _standard_form(numeral: str, mark: str) -> str | None:
    """Rewrite a numeral that has this decimal mark with a point and no thousands separators.

    The result is None if the numeral cannot have this mark, because a separator would be out of place.
    """
    separator = _THOUSANDS_SEPARATOR[mark]
    if separator not in numeral:
        return numeral.replace(mark, ".")
    # Inner groups may have two digits, as in the Indian 12,34,567.
    group, point = re.escape(separator), re.escape(mark)
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}({point}\d*)?", numeral):
        return numeral.replace(separator, "").replace(mark, ".")
    return None


def _required_mark(cell: str) -> str | None:
    """Return the decimal mark under which alone the cell is a number, if there is one."""
    numeral = _numeral_before_unit(cell)
    if not re.fullmatch(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", numeral):
        return None
    possible = [mark for mark in DECIMAL_MARKS if _standard_form(numeral, mark) is not None]
    return possible[0] if len(possible) == 1 else None
