"""Linear expressions and their comparisons, which belong to no solver.

Arithmetic on a `Linear` gives another. Comparing two gives an `Inequality` in whole numbers, an `Equality` of
two inequalities, or for != an `AnyOf`. A variable is any hashable key: the view that made it knows what it
means.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import exact

Factor = int | float | Fraction | Decimal


def _exact_number(value: object) -> int | Fraction:
    """The value as an int if it is whole, else as a Fraction. A float means the decimal that was typed."""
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


def common_unit(factors: Collection[int | Fraction]) -> Fraction:
    """The largest number of which every factor is a whole multiple, or 1 if all are 0."""
    denominator = math.lcm(*(factor.denominator for factor in factors))
    numerator = math.gcd(*(int(factor * denominator) for factor in factors))
    return Fraction(numerator or 1, denominator)


def _refusal(message: str) -> Callable[..., NoReturn]:
    """A method that raises InputError with this message."""

    def refuse(*_: object) -> NoReturn:
        raise InputError(message)

    return refuse


class _NoOperators:
    """A base for constraints. It refuses the operators to which Python would give a wrong meaning."""

    __slots__ = ()
    __bool__ = _refusal("a constraint is not true or false: yield it, or use prvp.any_of or prvp.implies")
    __eq__ = __ne__ = __le__ = __lt__ = __ge__ = __gt__ = _refusal("constraints cannot be compared")
    __add__ = __radd__ = __mul__ = __rmul__ = _refusal(
        "constraints cannot be added or multiplied: "
        "line.excess(prvp.any_of(constraint)) is 1 where one is broken, and can be added"
    )
    __hash__ = object.__hash__


# Nothing changes an Inequality, but freezing it would double the time to state a plant's transition rules.
@dataclass(eq=False, slots=True)
class Inequality(_NoOperators):
    """The sum of factor * variable is at most `limit`. `terms` gives the factor of each variable."""

    terms: dict[Any, int]
    limit: int

    def violations(self, value_of: Callable[[Any], int]) -> int:
        """How far the left side is above the limit; 0 if the inequality holds."""
        left_side = sum(factor * value_of(variable) for variable, factor in self.terms.items())
        return max(0, left_side - self.limit)


class Equality(_NoOperators, tuple[Inequality, Inequality]):
    """The two inequalities, <= and >=, that == stands for."""


@dataclass(eq=False, slots=True)
class AnyOf(_NoOperators):
    """An either-or: all members of at least one option hold."""

    options: tuple[tuple[Inequality | AnyOf, ...], ...]

    @property
    def terms(self) -> list[Any]:
        """The variables that it speaks of."""
        return [variable for option in self.options for member in option for variable in member.terms]

    def violations(self, value_of: Callable[[Any], int]) -> int:
        """0 if some option holds, and otherwise 1."""
        for option in self.options:
            if not any(member.violations(value_of) for member in option):
                return 0
        return 1


class Helper(NamedTuple):
    """A whole variable of a rule's own. A rule's helpers are numbered from 0 as it makes them."""

    number: int


@dataclass(eq=False, slots=True)
class Linear:
    """A linear expression. It supports +, -, sum(), and * or / by a number. Comparing gives a constraint."""

    terms: dict[Any, Any]
    """The factor of each variable, as an int or a Fraction."""
    constant: int | Fraction = 0

    def __add__(self, other: Linear | Factor) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + _exact_number(other))
        terms = dict(self.terms)
        for variable, factor in other.terms.items():
            terms[variable] = terms.get(variable, 0) + factor
        return Linear(terms, self.constant + other.constant)

    def __mul__(self, factor: Factor) -> Linear:
        multiplier = _exact_number(factor)
        terms = {variable: coefficient * multiplier for variable, coefficient in self.terms.items()}
        return Linear(terms, self.constant * multiplier)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: Factor) -> Linear:
        if _exact_number(divisor) == 0:
            raise InputError("an expression is divided by 0")
        return self * (1 / Fraction(_exact_number(divisor)))

    def __neg__(self) -> Linear:
        return self * -1

    def __pos__(self) -> Linear:
        return self

    def __sub__(self, other: Linear | Factor) -> Linear:
        return self + -other

    def __rsub__(self, other: Factor) -> Linear:
        return -self + other

    def _at_most(self, other: Linear | Factor, *, strictly: bool) -> Inequality:
        """The inequality self <= other, or self < other, in whole numbers.

        Once the factors are whole, so is the left side, and the limit can be rounded.
        """
        if isinstance(other, Linear):
            left_side = self - other
            limit = -left_side.constant
        else:
            left_side = self
            limit = _exact_number(other) - self.constant
        terms = {variable: factor for variable, factor in left_side.terms.items() if factor}
        has_fractions = type(sum(terms.values())) is not int  # One Fraction makes the sum a Fraction.
        if has_fractions:
            unit = common_unit(terms.values())
            terms = {variable: int(factor / unit) for variable, factor in terms.items()}
            limit = limit / unit
        return Inequality(terms, math.ceil(limit) - 1 if strictly else math.floor(limit))

    def __le__(self, other: Linear | Factor) -> Inequality:
        return self._at_most(other, strictly=False)

    def __lt__(self, other: Linear | Factor) -> Inequality:
        return self._at_most(other, strictly=True)

    def __ge__(self, other: Linear | Factor) -> Inequality:
        return -(self - other) <= 0

    def __gt__(self, other: Linear | Factor) -> Inequality:
        return -(self - other) < 0

    def __eq__(self, other: Linear | Factor) -> Equality:  # type: ignore[override]
        return Equality((self <= other, self >= other))

    def __ne__(self, other: Linear | Factor) -> AnyOf:  # type: ignore[override]
        return AnyOf(((self < other,), (self > other,)))

    __bool__ = _refusal("an expression is not true or false while rules are stated: use prvp.implies")
    __abs__ = _refusal("abs is not linear: state both sides, or use line.excess(expression == 0)")


Constraint = Inequality | AnyOf | tuple[Inequality, Inequality]
"""What comparing two expressions gives, and so what a rule yields. The pair is an `Equality`."""
