"""The rows that a user adds to a Pyomo model.

A MILP solver holds a row only within its tolerances. So each of the user's rows is restated in numbers that
the tolerances do not blur, and is checked against the solution in exact arithmetic.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from prvp.data.basics.errors import InputError

LARGEST_COEFFICIENT = 10**15
"""HiGHS drops a row with a larger coefficient."""
WIDEST_SPREAD = 10**9
"""The largest ratio between two coefficients of a row. HiGHS takes what is that much smaller than 1 for 0."""
ROUNDING_TOLERANCE = Fraction(1, 10**12)
"""A row may be off by this share of its largest number, as a user may have computed its numbers in floats.

A row of whole numbers gets no such tolerance.
"""
CONTINUOUS_TOLERANCE = Fraction(1, 10**6)
"""A continuous variable may be off by this share of its size, or of 1: ten times the solver's tolerance."""


def _as_fraction(number: Any) -> Fraction:
    """A float means the decimal that was typed."""
    return Fraction(str(number)) if isinstance(number, float) else Fraction(number)


class ExactRow(NamedTuple):
    """The sum of factor * column is at most the limit."""

    terms: dict[int, Fraction]
    """The factor of each column."""
    limit: Fraction


@dataclass(frozen=True)
class NativeRow:
    """A user's constraint: low <= constant + the sum of factor * column <= high. Either end may be None."""

    name: str
    terms: dict[int, Any]
    constant: Any
    low: Any
    high: Any

    def safe_rows(self, ranges: Sequence[tuple[float, float]], integral: Sequence[bool]) -> list[ExactRow]:
        """The same constraint, in numbers that a solver's tolerances do not blur."""
        rows = []
        for row in self._exact_rows():
            ends = _ends_that_maximise(row, ranges)
            if ends is not None:
                most_over = sum(factor * ends[column] for column, factor in row.terms.items()) - row.limit
                if most_over <= 0:
                    continue  # the variables' bounds imply the row
                row = _cut_big_m(row, ends, most_over, integral)
            rows.append(_round_limit(self._rescale(row), integral))
        return rows

    def check(self, values: Sequence[Any], integral: Sequence[bool]) -> None:
        """Raise InputError if these values of the columns break the constraint."""
        for terms, limit in self._exact_rows():
            side = sum(factor * Fraction(values[column]) for column, factor in terms.items())
            continuous_size = sum(
                abs(factor) * max(1, abs(values[column]))
                for column, factor in terms.items()
                if not integral[column]
            )
            if side > limit + CONTINUOUS_TOLERANCE * Fraction(continuous_size):
                raise InputError(
                    f"the solver cannot enforce the constraint {self.name}: its solution breaks it once the "
                    "integers are rounded. Rescale it, or bound its variables"
                )

    def _exact_rows(self) -> Iterator[ExactRow]:
        """One row for each end that the constraint has."""
        numbers = [*self.terms.values(), self.constant, self.low or 0, self.high or 0]
        too_large = any(abs(factor) > LARGEST_COEFFICIENT for factor in self.terms.values())
        if too_large or not all(map(math.isfinite, numbers)):
            raise InputError(f"the constraint {self.name} has a number above 1e15, or none: rescale it")
        tolerance = Fraction(0)
        if any(number != round(number) for number in numbers):
            tolerance = ROUNDING_TOLERANCE * _as_fraction(max(map(abs, numbers)))
        for sign, end in ((1, self.high), (-1, self.low)):
            if end is None:
                continue
            terms = {column: sign * _as_fraction(factor) for column, factor in self.terms.items() if factor}
            limit = sign * (_as_fraction(end) - _as_fraction(self.constant))
            yield ExactRow(terms, limit + tolerance)

    def _rescale(self, row: ExactRow) -> ExactRow:
        """Divide the row by its smallest coefficient."""
        sizes = [abs(factor) for factor in row.terms.values()]
        smallest = min(sizes, default=Fraction(1))
        if max(sizes, default=0) > smallest * WIDEST_SPREAD:
            raise InputError(f"the constraint {self.name} has coefficients over 1e9 apart: rescale it")
        terms = {column: factor / smallest for column, factor in row.terms.items()}
        return ExactRow(terms, row.limit / smallest)


def _ends_that_maximise(row: ExactRow, ranges: Sequence[tuple[float, float]]) -> dict[int, Fraction] | None:
    """Each column's bound at which the row's left side is largest, or None if that side has no bound."""
    ends = {}
    for column, factor in row.terms.items():
        low, high = ranges[column]
        end = high if factor > 0 else low
        if not math.isfinite(end):
            return None
        ends[column] = _as_fraction(end)
    return ends


def _cut_big_m(
    row: ExactRow, ends: dict[int, Fraction], most_over: Fraction, integral: Sequence[bool]
) -> ExactRow:
    """Cut the factor of each whole variable down to `most_over`, the most by which the row can fail.

    One step of the variable away from its end makes the row hold either way. The limit moves with the
    factor, so that the row says the same at that end.
    """
    terms = dict(row.terms)
    limit = row.limit
    for column, factor in row.terms.items():
        if integral[column] and abs(factor) > most_over:
            terms[column] = most_over if factor > 0 else -most_over
            limit -= (factor - terms[column]) * ends[column]
    return ExactRow(terms, limit)


def _round_limit(row: ExactRow, integral: Sequence[bool]) -> ExactRow:
    """With whole variables alone, the left side is a multiple of some step. Round the limit down to one."""
    if not all(integral[column] for column in row.terms):
        return row
    step = Fraction(1, math.lcm(*(factor.denominator for factor in row.terms.values())))
    return ExactRow(row.terms, row.limit // step * step)
