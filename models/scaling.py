"""The weights of (8) in numbers that a solver can be trusted with. `textbook` counts B in their `unit`."""

import math
from fractions import Fraction
from typing import NamedTuple

from prvp.data.products.problem import Problem
from prvp.models.parts import Item, part_items

HEAVIEST_UNSCALED_BATCH = 10**6
"""HiGHS drops tiny coefficients, and Pyomo drops every row if one is huge. So floats are rescaled unless the
heaviest batch weighs between 1 and this."""


class Scale(NamedTuple):
    unit: Fraction
    parts: list[Item]
    """Their uses are rounded if they would be too large."""
    greatest: int
    """No bottleneck has more units."""
    is_exact: bool


def scale_for_floats(problem: Problem, largest_use: int) -> Scale:
    parts = part_items(problem, largest_use)
    heaviest = _heaviest_batch(problem, parts) or Fraction(1)
    unit = Fraction(1) if 1 <= heaviest <= HEAVIEST_UNSCALED_BATCH else heaviest
    return Scale(unit, parts, math.ceil(heaviest * problem.buckets / unit), is_exact=False)


def scale_for_integers(problem: Problem, largest_coefficient: int) -> Scale:
    """Each g_i / Q is a whole number of units, unless that needs too large a coefficient."""
    parts = part_items(problem, math.isqrt(largest_coefficient // problem.buckets) + 1)
    prices = [*(weight / problem.buckets for weight in problem.weights), *(part.price for part in parts)]
    exact_unit = Fraction(1, math.lcm(*(price.denominator for price in prices)))
    heaviest = _heaviest_batch(problem, parts) or exact_unit
    unit = max(exact_unit, heaviest / largest_coefficient)
    is_exact = unit == exact_unit and not any(part.slack for part in parts)
    return Scale(unit, parts, math.ceil(heaviest * problem.buckets / unit), is_exact)


def _heaviest_batch(problem: Problem, parts: list[Item]) -> Fraction:
    """The most that one batch adds to the deviation of any product or part."""
    return max([*problem.weights, *(part.price * part.largest_use * problem.buckets for part in parts)])
