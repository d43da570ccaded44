"""An objective that steers a band model towards a small bottleneck, and leaves it a network flow.

A value of x_ik costs twice as much with each step that its deviation takes from a floor towards the bound.
The cheapest sequence need not have the least bottleneck, so its cost proves nothing.
"""

import math
from bisect import bisect_left
from fractions import Fraction
from typing import Any

from prvp.data.products.problem import Problem
from prvp.models.bands import Band
from prvp.models.base import Model

STEPS = 24


def minimise_peaks(
    model: Model, x: list[list[Any]], problem: Problem, band: Band, floor: Fraction, bound: Fraction
) -> None:
    buckets, terms = problem.buckets, []
    for i, (count, weight) in enumerate(zip(problem.counts, problem.weights, strict=True)):
        model.check_time()
        if not weight:
            continue
        # The gaps |Q x_ik - k q_i| at which the steps end.
        ends = [
            math.floor((floor + (bound - floor) * step / STEPS) * buckets / weight) for step in range(STEPS)
        ]
        for k, (least, greatest) in enumerate(band.cells[i]):
            # Any cost of two values is linear. Wider cells belong to light products, which seldom decide.
            if greatest == least + 1:
                gap = least * buckets - k * count
                low, high = (2 ** bisect_left(ends, abs(own)) for own in (gap, gap + buckets))
                if low != high:
                    terms.append((high - low) * x[i][k])
    model.minimise(model.sum(terms))
