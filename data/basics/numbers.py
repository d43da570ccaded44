"""Exact numbers: from what a user typed, and back to text.

In every function, `what` is the name that an error message gives to the value.
"""

import numbers
import re
from decimal import Context, Decimal
from fractions import Fraction

from prvp.data.basics.errors import InputError, TooLargeError, quoted
from prvp.data.basics.limits import MAX_DIGITS

Number = int | float | str | Fraction | Decimal

_DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?"
_DECIMAL_OR_QUOTIENT = re.compile(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?")
_MAX_TYPED_SIZE = 10 * MAX_DIGITS
"""A longer text or a larger exponent is refused unread, because building its value could take very long."""
_TOO_MANY_DIGITS = 10**MAX_DIGITS
_EXACT_TEXT = re.compile(r"(-?[0-9]{1,200000})(?:/([1-9][0-9]{0,200000}))?")

# A number between these powers of ten is of everyday size, and is written without an exponent.
_SMALL_EXPONENT = -7
_LARGE_EXPONENT = 12

LONGEST_READABLE_FRACTION = 24
"""A fraction of more characters tells a reader less than its decimal does."""


def exact(value: object, what: str) -> Fraction:
    """Return the value as a fraction. A float means the decimal that was typed: 0.1 is 1/10."""
    if type(value) is Fraction and type(value.numerator) is int:
        number = value
    elif type(value) is int:
        number = Fraction(value)
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        number = _parse_fraction(value, what)
    if max(abs(number.numerator), number.denominator) >= _TOO_MANY_DIGITS:
        raise _too_many_digits(value, what)
    return number


def _parse_fraction(value: object, what: str) -> Fraction:
    """Read the text of a value as a decimal, such as 1.5e3, or as a quotient of two, such as 7/3."""
    text = str(value).strip() if isinstance(value, str | Decimal | numbers.Real) else ""
    match = _DECIMAL_OR_QUOTIENT.fullmatch(text[:_MAX_TYPED_SIZE])
    if match is None:
        raise InputError(f"{what} must be a number, not {quoted(value)}")
    top, top_exponent, bottom, bottom_exponent = match.groups()
    largest_exponent = max(abs(int(top_exponent or 0)), abs(int(bottom_exponent or 0)))
    if len(text) > _MAX_TYPED_SIZE or largest_exponent > _MAX_TYPED_SIZE:
        raise _too_many_digits(value, what)
    divisor = Fraction(bottom or 1)
    if divisor == 0:
        raise InputError(f"{what} divides by zero: {quoted(value)}")
    return Fraction(top) / divisor


def _too_many_digits(value: object, what: str) -> TooLargeError:
    return TooLargeError(f"{what} has more than {MAX_DIGITS} digits: {quoted(value)}")


def non_negative(value: object, what: str) -> Fraction:
    number = exact(value, what)
    if number.numerator < 0:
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
    """Write a fraction in full, as "13/20" or "7"."""
    # Decimal is used because str(int) refuses the very long numbers that high powers give.
    numerator = f"{Decimal(value.numerator):f}"
    if value.denominator == 1:
        return numerator
    return f"{numerator}/{Decimal(value.denominator):f}"


def from_exact_text(text: object, what: str) -> Fraction:
    """Read what `exact_text` wrote. A computed value may have far more digits than `exact` allows."""
    if type(text) is str and (match := _EXACT_TEXT.fullmatch(text)):
        numerator, denominator = match.groups()
        return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))
    return exact(text, what)


def rounded_text(value: Fraction | int, digits: int = 5) -> str:
    """Round to significant digits. A number of everyday size keeps all its digits before the point."""
    size = abs(int(value))
    if size < 10**_LARGE_EXPONENT:
        digits = max(digits, len(str(size)))
    context = Context(prec=digits)
    number = context.divide(value.numerator, value.denominator).normalize(context)
    if _SMALL_EXPONENT < number.adjusted() < _LARGE_EXPONENT:
        return f"{number:f}"
    return f"{number:e}"


def readable(value: Fraction) -> str:
    """Write the exact value with its decimal, as "13/20 (0.65)", or only the decimal if that is too long."""
    text = exact_text(value)
    if len(text) > LONGEST_READABLE_FRACTION:
        return f"about {rounded_text(value, 8)}"
    if value.denominator == 1:
        return text
    return f"{text} ({rounded_text(value)})"
