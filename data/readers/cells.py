"""Numbers and times as people type them."""

import datetime
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from prvp.data.errors import InputError, quoted
from prvp.data.numbers import exact

SECONDS = {
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}
_SPELLINGS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_OTHER = {".": ",", ",": "."}


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _digits(text: str) -> str:
    """Without the spaces and apostrophes that group thousands."""
    text = text.strip().removeprefix("'").replace("\u2212", "-")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d+)?", text)
    return re.sub(r"[\s'\u2019]", "", text) if grouped else text


def _under(text: str, mark: str) -> str | None:
    """`text` with a decimal point and no grouping, if it is a number with this decimal mark."""
    group, point = re.escape(_OTHER[mark]), re.escape(mark)
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}({point}\d*)?", text):
        return text.replace(_OTHER[mark], "").replace(mark, ".")
    return None if _OTHER[mark] in text else text.replace(mark, ".")


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    shown: set[str] = set()
    for cell in cells:
        text = _digits(split_unit(cell)[0]) if isinstance(cell, str) else ""
        if re.fullmatch(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", text):
            possible = [mark for mark in ".," if _under(text, mark) is not None]
            shown.update(possible if len(possible) == 1 else ())
    return shown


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
    parts = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)\.?", text.strip()[:500])
    return (parts[1], UNITS[parts[2].lower()]) if parts and parts[2].lower() in UNITS else (text, None)


def duration(cell: Any, mark: str | None, what: str) -> tuple[Fraction, str | None]:
    """The amount, and its unit if the cell itself has one."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, tzinfo=None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return Fraction(cell // datetime.timedelta(microseconds=1), 10**6), "s"
    if isinstance(cell, str) and ":" in cell:
        clock = re.fullmatch(r"(\d{1,9}):([0-5]?\d):([0-5]?\d([.,]\d{1,9})?)", cell.strip())
        if clock is None:
            raise InputError(f"{what} {quoted(cell)} is not h:mm:ss; write all three parts")
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + exact(clock[3].replace(",", "."), what), "s"
    amount, unit = split_unit(cell) if isinstance(cell, str) else (cell, None)
    return number(amount, mark, what), unit
