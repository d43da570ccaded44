"""Exact numbers: from what a user typed, and back to text."""

import numbers
import re
from decimal import Context, Decimal
from fractions import Fraction

from prvp.data.basics.errors import InputError, TooLargeError, quoted
from prvp.data.basics.limits import MAX_DIGITS

Number = int | float | str | Fraction | Decimal

_DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?"
_NUMBER = re.compile(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?")


def exact(value: object, what: str) -> Fraction:
    """`value` as a fraction. A float means the decimal that was typed: 0.1 is 1/10."""
    too_long = f"{what} has more than {MAX_DIGITS} digits: {quoted(value)}"
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        text = str(value).strip() if isinstance(value, str | Decimal | numbers.Real) else ""
        parts = _NUMBER.fullmatch(text[: 10 * MAX_DIGITS])
        if parts is None:
            raise InputError(f"{what} must be a number, not {quoted(value)}")
        top, top_exponent, bottom, bottom_exponent = parts.groups()
        exponents = (abs(int(exponent or 0)) for exponent in (top_exponent, bottom_exponent))
        if len(text) > 10 * MAX_DIGITS or max(exponents) > 10 * MAX_DIGITS:
            raise TooLargeError(too_long)
        if Fraction(bottom or 1) == 0:
            raise InputError(f"{what} divides by zero: {quoted(value)}")
        number = Fraction(top) / Fraction(bottom or 1)
    if max(abs(number.numerator), number.denominator) >= 10**MAX_DIGITS:
        raise TooLargeError(too_long)
    return number


def non_negative(value: object, what: str) -> Fraction:
    number = exact(value, what)
    if number < 0:
        raise InputError(f"{what} must not be negative: {value}")
    return number


def positive(value: object, what: str) -> Fraction:
    number = exact(value, what)
    if number <= 0:
        raise InputError(f"{what} must be above 0, not {value}")
    return number


def whole(value: object, what: str, least: int = 0, most: int | None = None) -> int:
    number = exact(value, what)
    if number.denominator != 1:
        raise InputError(f"{what} must be a whole number, not {value}")
    if number < least:
        raise InputError(f"{what} must be at least {least}, not {value}")
    if most is not None and number > most:
        raise TooLargeError(f"{what} is {value}, above the limit of {most:,}")
    return int(number)


def exact_text(value: Fraction) -> str:
    """'13/20'. Goes through Decimal, as str(int) refuses the long numbers that high powers give."""
    top = f"{Decimal(value.numerator):f}"
    return top if value.denominator == 1 else f"{top}/{Decimal(value.denominator):f}"


def from_exact_text(text: object, what: str) -> Fraction:
    """The inverse of `exact_text`: a computed value may be longer than a typed one."""
    parts = (
        re.fullmatch(r"(-?[0-9]{1,200000})(?:/([1-9][0-9]{0,200000}))?", text) if type(text) is str else None
    )
    if parts is None:
        return exact(text, what)
    return Fraction(int(Decimal(parts[1])), int(Decimal(parts[2] or 1)))


def rounded_text(value: Fraction | int, digits: int = 5) -> str:
    """A short decimal, for people to read. Whole parts of everyday size are kept in full."""
    size = abs(int(value))
    context = Context(prec=max(digits, len(str(size))) if size < 10**12 else digits)
    number = context.divide(value.numerator, value.denominator).normalize(context)
    return f"{number:f}" if -7 < number.adjusted() < 12 else f"{number:e}"


def readable(value: Fraction) -> str:
    """The exact value with its decimal, '13/20 (0.65)', or the decimal alone if that is too long."""
    text = exact_text(value)
    if len(text) > 24:
        return f"about {rounded_text(value, 8)}"
    return text if value.denominator == 1 else f"{text} ({rounded_text(value)})"
