"""Linear expressions with whole coefficients, which belong to no solver."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from prvp.data.errors import InputError, quoted


def _integer(value: object) -> int:
    if type(value) is int:
        return value
    if not isinstance(value, numbers.Rational) or value.denominator != 1:
        shown = "another expression" if isinstance(value, Linear) else quoted(value)
        raise InputError(f"a constraint is linear in whole numbers and cannot use {shown} here")
    return int(value.numerator)


def _refused(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise InputError(message)

    return refuse


class _NoTruth:
    """Python would give these operators a meaning of its own, and a wrong one."""

    __slots__ = ()
    __bool__ = _refused("a constraint is not true or false: yield it, and write a <= x <= b as two")
    __eq__ = __ne__ = __le__ = __lt__ = __ge__ = __gt__ = _refused("constraints cannot be compared")
    __add__ = __radd__ = __mul__ = __rmul__ = _refused("constraints cannot be added or multiplied")
    __hash__ = object.__hash__


# Not frozen, which would double the time to state a plant's transition rules. Nothing changes one.
@dataclass(eq=False, slots=True)
class Inequality(_NoTruth):
    """sum of coefficient * variable <= limit. What a variable is, the view decides."""

    terms: dict[Any, int]
    limit: int

    def excess(self, value_of: Callable[[Any], int]) -> int:
        """How far the left side is above the limit; 0 if the inequality holds."""
        return max(0, sum(factor * value_of(key) for key, factor in self.terms.items()) - self.limit)


class Equality(_NoTruth, tuple[Inequality, Inequality]):
    """Both sides of ==."""


@dataclass(eq=False, slots=True)
class Linear:
    """Supports +, -, * by an integer and sum(). Comparing gives what a rule yields."""

    terms: dict[Any, int]
    constant: int = 0

    def __add__(self, other: Linear | int) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + _integer(other))
        terms = dict(self.terms)
        for key, factor in other.terms.items():
            terms[key] = terms.get(key, 0) + factor
        return Linear(terms, self.constant + other.constant)

    def __mul__(self, factor: int) -> Linear:
        factor = _integer(factor)
        return Linear({key: own * factor for key, own in self.terms.items()}, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Linear:
        return self * -1

    def __pos__(self) -> Linear:
        return self

    def __sub__(self, other: Linear | int) -> Linear:
        return self + -other

    def __rsub__(self, other: int) -> Linear:
        return -self + other

    def __le__(self, other: Linear | int) -> Inequality:
        gap, limit = (self - other, 0) if isinstance(other, Linear) else (self, _integer(other))
        return Inequality({key: factor for key, factor in gap.terms.items() if factor}, limit - gap.constant)

    def __ge__(self, other: Linear | int) -> Inequality:
        return -self <= -other

    def __lt__(self, other: Linear | int) -> Inequality:
        return self + 1 <= other

    def __gt__(self, other: Linear | int) -> Inequality:
        return self - 1 >= other

    def __eq__(self, other: Linear | int) -> Equality:  # type: ignore[override]
        return Equality((self <= other, self >= other))

    __ne__ = _refused("!= is not linear: state < or >")
    __bool__ = _refused(
        "an expression is not true or false while rules are stated: compare it, and yield that"
    )


Constraint = Inequality | tuple[Inequality, Inequality]
