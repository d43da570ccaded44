"""An objective that steers a band model towards a small bottleneck, and leaves it a network flow.

The deviations between a floor and the bound are cut into equal steps, and a value of x_ik costs twice as much
with each step. So one large deviation outweighs many smaller ones. The cheapest sequence still need not have
the least bottleneck, and its cost proves nothing.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction

from prvp.models.base import Expression, HasCounts

STEPS = 24
"""The largest cost is 2 ** STEPS, which is within what the solvers are trusted with."""


def peak_cost(model: HasCounts, floor: Fraction, bound: Fraction) -> Expression:
    deviations = [floor + (bound - floor) * step / STEPS for step in range(STEPS)]
    terms: list[Expression] = []
    for i, weight in enumerate(model.problem.weights):
        model.check_time()
        if weight:
            step_ends = [math.floor(deviation * model.problem.buckets / weight) for deviation in deviations]
            terms += _product_terms(model, i, step_ends)
    return model.sum(terms)


def _product_terms(model: HasCounts, i: int, step_ends: list[int]) -> Iterator[Expression]:
    """The cost of each x_ik, up to a constant. The steps end at these gaps |Q x_ik - k q_i|."""
    buckets = model.problem.buckets
    q_i = model.problem.counts[i]
    for k, (least, greatest) in enumerate(model.band.cells[i]):
        # Any cost of two values is linear. Wider cells belong to light products, which seldom decide.
        if greatest == least + 1:
            cost_of_least = 2 ** bisect_left(step_ends, abs(least * buckets - k * q_i))
            cost_of_greatest = 2 ** bisect_left(step_ends, abs(greatest * buckets - k * q_i))
            if cost_of_least != cost_of_greatest:
                yield (cost_of_greatest - cost_of_least) * model.x[i][k]
