"""Numbers and times as people type them."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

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
_OTHER = {".": ",", ",": "."}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|BEZUG|WERT|VALEUR)!|NAME\?)")


@dataclass(frozen=True)
class Unreadable:
    reason: str


class Formatted(int):
    """A whole number, with the text that its format makes of it."""

    shown: str

    def __new__(cls, value: float, shown: str) -> "Formatted":
        number = super().__new__(cls, value)
        number.shown = shown
        return number


def at(row: Sequence[Any], position: int) -> Any:
    return row[position] if position < len(row) else None


def plain(typed: str) -> str:
    """With full-width digits and signs as ASCII."""
    return typed.translate(_FULL_WIDTH)


def text(cell: Any) -> str:
    """The cell as a name or a label."""
    if cell is None or isinstance(cell, Unreadable):
        return ""
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    if isinstance(cell, Real | Decimal):
        return cell.shown if isinstance(cell, Formatted) else str(cell).removesuffix(".0")
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def is_unreadable(cell: Any) -> bool:
    return isinstance(cell, Unreadable) or (
        isinstance(cell, str) and bool(_SPREADSHEET_ERROR.fullmatch(cell.strip()))
    )


def refuse_unreadable(cell: Any) -> None:
    if is_unreadable(cell):
        raise InputError(cell.reason if isinstance(cell, Unreadable) else f"the spreadsheet error {cell}")


def is_number(cell: Any) -> bool:
    """Whether it looks like one, with or without a unit of time."""
    if isinstance(cell, str):
        return bool(re.fullmatch(r"[+-]?[\d.,/:]*\d\.?([eE][+-]?\d+)?", _digits(split_unit(cell)[0])[:500]))
    return isinstance(cell, Real | Decimal | datetime.time | datetime.timedelta)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _digits(text: str) -> str:
    """Without the spaces and apostrophes that group thousands."""
    text = plain(text).strip().removeprefix("'").replace("\u2212", "-")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d+)?", text)
    return re.sub(r"[\s'\u2019]", "", text) if grouped else text


def _under(text: str, mark: str) -> str | None:
    """`text` with a decimal point and no grouping, if it is a number with this decimal mark."""
    group, point = re.escape(_OTHER[mark]), re.escape(mark)
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}({point}\d*)?", text):
        return text.replace(_OTHER[mark], "").replace(mark, ".")
    return None if _OTHER[mark] in text else text.replace(mark, ".")


def _marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    shown: set[str] = set()
    for cell in cells:
        text = _digits(split_unit(cell)[0]) if isinstance(cell, str) else ""
        if re.fullmatch(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", text):
            possible = [mark for mark in ".," if _under(text, mark) is not None]
            shown.update(possible if len(possible) == 1 else ())
    return shown


def decimal_mark(numbers: Sequence[Any], delimiter: str | None) -> str | None:
    """None if a table's numbers do not settle it."""
    if len(shown := _marks_shown(numbers)) == 1:
        return shown.pop()
    # With no comma in any number, only a semicolon file gives reason to doubt that 1.125 is a decimal.
    commas = any("," in cell for cell in numbers if isinstance(cell, str))
    return None if delimiter == ";" or commas else "."


def number(cell: Any, mark: str | None, what: str) -> Fraction:
    """`mark` is None if the file does not settle the decimal mark."""
    if not isinstance(cell, str):
        return exact(cell, what)
    readings = {_under(_digits(cell), own) for own in mark or ".,"} - {None}
    if len(readings) > 1:
        raise InputError(
            f"{what} {quoted(cell)} may be {' or '.join(sorted(map(str, readings)))}: "
            "give --decimal . or --decimal ,"
        )
    if not readings:
        under = f" with the decimal mark {mark!r}" if mark else ""
        raise InputError(f"{what} must be a number{under}, not {quoted(cell)}")
    return exact(readings.pop(), what)


def split_unit(text: str) -> tuple[str, str | None]:
    parts = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)\.?", plain(text).strip()[:500])
    return (parts[1], UNITS[parts[2].lower()]) if parts and parts[2].lower() in UNITS else (text, None)


def typed_duration(time: Any, what: str, mark: str | None = None) -> tuple[Fraction, str | None]:
    """One that stands alone, as a horizon does. A point in it is a decimal point."""
    return duration(time, mark or (None if "," in str(time) else "."), what)


def duration(
    cell: Any, mark: str | None, what: str, first_part: str | None = None
) -> tuple[Fraction, str | None]:
    """The amount, and its unit if the cell itself has one. `first_part` is the unit of the 10 in 10:30."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, tzinfo=None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return Fraction(cell // datetime.timedelta(microseconds=1), 10**6), "s"
    if isinstance(cell, str) and ":" in (typed := plain(cell).strip()):
        if first_part and (two := re.fullmatch(r"(\d{1,9}):([0-5]\d([.,]\d{1,9})?)", typed)):
            return (int(two[1]) + exact(two[2].replace(",", "."), what) / 60) * SECONDS[first_part], "s"
        clock = re.fullmatch(r"(\d{1,9}):([0-5]?\d):([0-5]?\d([.,]\d{1,9})?)", typed)
        if clock is None:
            raise InputError(
                f"{what} {quoted(cell)} is not h:mm:ss; write all three parts, or (mm:ss) in the header"
            )
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + exact(clock[3].replace(",", "."), what), "s"
    amount, unit = split_unit(cell) if isinstance(cell, str) else (cell, None)
    return number(amount, mark, what), unit
