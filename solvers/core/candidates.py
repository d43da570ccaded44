"""The values that a bottleneck can take. Searching over them, and not over floats, is exact."""

import math
from fractions import Fraction

from prvp.data.products.problem import Problem
from prvp.models.parts import part_rows


class Candidates:
    """Product i deviates by whole multiples of g_i gcd(q_i, Q) / Q, and a part by those of its own step."""

    def __init__(self, problem: Problem) -> None:
        self._steps = {
            weight * math.gcd(count, problem.buckets) / problem.buckets
            for count, weight in zip(problem.counts, problem.weights, strict=True)
            if weight
        }
        self._steps |= {row.price * math.gcd(row.total, problem.buckets) for row in part_rows(problem)}
        self._steps = self._steps or {Fraction(1)}

    def floor(self, value: Fraction) -> Fraction:
        return max(value // step * step for step in self._steps)

    def ceil(self, value: Fraction) -> Fraction:
        return min(math.ceil(value / step) * step for step in self._steps)

    def above(self, value: Fraction) -> Fraction:
        return min((value // step + 1) * step for step in self._steps)

    def below(self, value: Fraction) -> Fraction:
        return max((math.ceil(value / step) - 1) * step for step in self._steps)
