"""What an edit puts on a Pyomo model is enforced, or refused by name."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from prvp.data.basics.errors import InputError

_LOGIC = (Disjunct, Disjunction, pyo.LogicalConstraint)
_SEEN = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block, pyo.Piecewise)
_INERT = (
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.BooleanVar),
    *(pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
)
LARGEST = 10**15
"""HiGHS drops a row with a larger coefficient."""
WIDEST_SPREAD = 10**9
"""Between a row's coefficients. HiGHS takes what is that much smaller than 1 for 0."""
ROUNDING = Fraction(1, 10**12)
"""Of a row's largest term: what computing its coefficients in floats may have cost. Whole ones get none."""
CONTINUOUS = Fraction(1, 10**6)
"""A continuous variable may be off by this share of its size, or of 1: ten times the solver's tolerance."""


@contextmanager
def quiet() -> Iterator[None]:
    """Pyomo logs, to standard output, each build that we abandon and each error that it also raises."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def linearised(native: Any) -> tuple[Any, dict[int, Any]]:
    """The model with its logic as rows. If that takes a copy, also each variable's twin there, by id."""
    twins = {}
    if _active(native, _LOGIC):
        copy = native.clone()
        pairs = zip(native.component_data_objects(pyo.Var), copy.component_data_objects(pyo.Var), strict=True)
        native, twins = copy, {id(variable): twin for variable, twin in pairs}
        try:
            with quiet():
                pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(native)
                pyo.TransformationFactory("gdp.bigm").apply_to(native)
        except Exception as error:  # Pyomo's transformations raise many kinds
            raise InputError(f"Pyomo cannot turn the edit's logic into rows: {error}") from None
    for component in _active(native, None):
        if component.ctype not in (*_SEEN, *_INERT):
            kind = component.ctype.__name__
            raise InputError(f"the solver cannot see the {kind} {component.name}: state it in linear rows")
    return native, twins


def _active(native: Any, kinds: Any) -> list[Any]:
    return [
        component
        for component in native.component_objects(kinds, active=True)
        if not hasattr(component, "values") or not hasattr(component, "deactivate") or _in_force(component)
    ]


def _in_force(component: Any) -> bool:
    return any(getattr(part, "active", True) for part in component.values())


def _typed(number: Any) -> Fraction:
    """A float means the decimal that was typed."""
    return Fraction(str(number)) if isinstance(number, float) else Fraction(number)


@dataclass(frozen=True)
class NativeRow:
    """low <= constant + sum of factor * column <= high"""

    name: str
    terms: dict[int, Any]
    constant: Any
    low: Any
    high: Any

    def _sides(self) -> Iterator[tuple[dict[int, Fraction], Fraction]]:
        """As one or two of: sum of factor * column <= limit."""
        numbers = [*self.terms.values(), self.constant, self.low or 0, self.high or 0]
        if not all(map(math.isfinite, numbers)) or any(abs(own) > LARGEST for own in self.terms.values()):
            raise InputError(f"the constraint {self.name} has a number above 1e15, or none: rescale it")
        for sign, side in ((1, self.high), (-1, self.low)):
            if side is not None:
                terms = {column: sign * _typed(factor) for column, factor in self.terms.items() if factor}
                limit = sign * (_typed(side) - _typed(self.constant))
                if any(number != round(number) for number in numbers):
                    limit += ROUNDING * _typed(max(map(abs, numbers)))
                yield terms, limit

    def conditioned(
        self, ranges: Sequence[tuple[float, float]], integral: Sequence[bool]
    ) -> list[tuple[dict[int, Any], float, float]]:
        """The same condition in numbers that a solver's tolerances do not blur."""
        rows: list[tuple[dict[int, Any], float, float]] = []
        for terms, limit in self._sides():
            ends = {column: ranges[column][factor > 0] for column, factor in terms.items()}
            if all(map(math.isfinite, ends.values())):
                room = sum(terms[column] * _typed(end) for column, end in ends.items()) - limit
                if room <= 0:
                    continue
                # One step of a whole variable need give no more than all the room: this cuts a big-M down.
                for column in [own for own in terms if integral[own] and abs(terms[own]) > room]:
                    cut = room if terms[column] > 0 else -room
                    limit, terms[column] = limit - (terms[column] - cut) * _typed(ends[column]), cut
            unit = min(map(abs, terms.values()), default=Fraction(1))
            if max(map(abs, terms.values()), default=0) > unit * WIDEST_SPREAD:
                raise InputError(f"the constraint {self.name} has coefficients over 1e9 apart: rescale it")
            limit, terms = limit / unit, {column: factor / unit for column, factor in terms.items()}
            if all(integral[column] for column in terms):
                step = Fraction(1, math.lcm(*(factor.denominator for factor in terms.values())))
                limit = limit // step * step
            rows.append(
                ({column: float(factor) for column, factor in terms.items()}, -math.inf, float(limit))
            )
        return rows

    def check(self, values: Sequence[Any], integral: Sequence[bool]) -> None:
        for terms, limit in self._sides():
            side = sum(factor * Fraction(values[column]) for column, factor in terms.items())
            blur = (
                abs(f) * max(1, abs(values[column])) for column, f in terms.items() if not integral[column]
            )
            if side > limit + CONTINUOUS * Fraction(sum(blur)):
                raise InputError(
                    f"the solver cannot enforce the constraint {self.name}: its solution breaks it once the "
                    "integers are rounded. Rescale it, or bound its variables"
                )
