"""Linear expressions and their comparisons, which belong to no solver."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import exact

Factor = int | float | Fraction | Decimal


def _number(value: object) -> int | Fraction:
    """A float means the decimal that was typed."""
    if type(value) is int:
        return value
    if not isinstance(value, numbers.Real | Decimal):
        shown = "another expression" if isinstance(value, Linear) else quoted(value)
        raise InputError(f"a constraint is linear and cannot use {shown} here")
    if isinstance(value, numbers.Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        number = exact(value, "a coefficient")
    return number.numerator if number.denominator == 1 else number


def _refused(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise InputError(message)

    return refuse


class _NoTruth:
    """Python would give these operators a meaning of its own, and a wrong one."""

    __slots__ = ()
    __bool__ = _refused("a constraint is not true or false: yield it, or use prvp.any_of or prvp.implies")
    __eq__ = __ne__ = __le__ = __lt__ = __ge__ = __gt__ = _refused("constraints cannot be compared")
    __add__ = __radd__ = __mul__ = __rmul__ = _refused("constraints cannot be added or multiplied")
    __hash__ = object.__hash__


# Not frozen, which would double the time to state a plant's transition rules. Nothing changes one.
@dataclass(eq=False, slots=True)
class Inequality(_NoTruth):
    """sum of coefficient * variable <= limit. What a variable is, the view decides."""

    terms: dict[Any, int]
    limit: int

    def violations(self, value_of: Callable[[Any], int]) -> int:
        """How far the left side is above the limit; 0 if the inequality holds."""
        return max(0, sum(factor * value_of(key) for key, factor in self.terms.items()) - self.limit)


class Equality(_NoTruth, tuple[Inequality, Inequality]):
    """Both sides of ==."""


@dataclass(eq=False, slots=True)
class AnyOf(_NoTruth):
    """All parts of at least one option hold."""

    options: tuple[tuple[Inequality | AnyOf, ...], ...]

    @property
    def terms(self) -> list[Any]:
        """The variables that it speaks of."""
        return [key for option in self.options for part in option for key in part.terms]

    def violations(self, value_of: Callable[[Any], int]) -> int:
        return int(all(any(part.violations(value_of) for part in option) for option in self.options))


class Helper(NamedTuple):
    """A whole variable of a rule's own, by the order in which it was made."""

    number: int


@dataclass(eq=False, slots=True)
class Linear:
    """Supports +, -, sum(), and * or / by a number. Comparing gives what a rule yields."""

    terms: dict[Any, Any]
    constant: int | Fraction = 0

    def __add__(self, other: Linear | Factor) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + _number(other))
        terms = dict(self.terms)
        for key, factor in other.terms.items():
            terms[key] = terms.get(key, 0) + factor
        return Linear(terms, self.constant + other.constant)

    def __mul__(self, factor: Factor) -> Linear:
        times = _number(factor)
        return Linear({key: own * times for key, own in self.terms.items()}, self.constant * times)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: Factor) -> Linear:
        if _number(divisor) == 0:
            raise InputError("an expression is divided by 0")
        return self * (1 / Fraction(_number(divisor)))

    def __neg__(self) -> Linear:
        return self * -1

    def __pos__(self) -> Linear:
        return self

    def __sub__(self, other: Linear | Factor) -> Linear:
        return self + -other

    def __rsub__(self, other: Factor) -> Linear:
        return -self + other

    def _below(self, other: Linear | Factor, strictly: bool) -> Inequality:
        """In whole coefficients. The variables are whole, so the limit can be rounded."""
        gap, limit = (self - other, 0) if isinstance(other, Linear) else (self, _number(other))
        terms, limit = {key: factor for key, factor in gap.terms.items() if factor}, limit - gap.constant
        if type(sum(terms.values())) is not int:
            scale: int | Fraction = math.lcm(*(factor.denominator for factor in terms.values()))
            scale = Fraction(scale, math.gcd(*(int(factor * scale) for factor in terms.values())) or 1)
            terms, limit = {key: int(factor * scale) for key, factor in terms.items()}, limit * scale
        return Inequality(terms, math.ceil(limit) - 1 if strictly else math.floor(limit))

    def __le__(self, other: Linear | Factor) -> Inequality:
        return self._below(other, False)

    def __lt__(self, other: Linear | Factor) -> Inequality:
        return self._below(other, True)

    def __ge__(self, other: Linear | Factor) -> Inequality:
        return -(self - other) <= 0

    def __gt__(self, other: Linear | Factor) -> Inequality:
        return -(self - other) < 0

    def __eq__(self, other: Linear | Factor) -> Equality:  # type: ignore[override]
        return Equality((self <= other, self >= other))

    def __ne__(self, other: Linear | Factor) -> AnyOf:  # type: ignore[override]
        return AnyOf(((self < other,), (self > other,)))

    __bool__ = _refused("an expression is not true or false while rules are stated: use prvp.implies")


Constraint = Inequality | AnyOf | tuple[Inequality, Inequality]
