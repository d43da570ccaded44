"""The values that a bottleneck can take. Searching over them, and not over floats, is exact."""

import math
from collections.abc import Iterable
from fractions import Fraction

from prvp.data.products.problem import Problem
from prvp.models.parts import part_items


class Candidates:
    """The whole multiples of some steps. The bottleneck of every sequence is among them."""

    def __init__(self, steps: Iterable[Fraction]) -> None:
        # If nothing has a weight, the bottleneck is 0, which is a multiple of any step.
        self._steps = set(steps) or {Fraction(1)}

    @classmethod
    def by_position(cls, problem: Problem) -> "Candidates":
        """Product i deviates by g_i |Q x_ik - k q_i| / Q, which is a multiple of g_i gcd(q_i, Q) / Q.

        A part has such a step too, with its whole use in place of q_i.
        """
        product_steps = {
            weight * math.gcd(count, problem.buckets) / problem.buckets
            for count, weight in zip(problem.counts, problem.weights, strict=True)
            if weight
        }
        part_steps = {part.price * math.gcd(part.total, problem.buckets) for part in part_items(problem)}
        return cls(product_steps | part_steps)

    def floor(self, value: Fraction) -> Fraction:
        """The greatest candidate that is at most `value`."""
        return max(value // step * step for step in self._steps)

    def ceil(self, value: Fraction) -> Fraction:
        """The least candidate that is at least `value`."""
        return min(math.ceil(value / step) * step for step in self._steps)

    def above(self, value: Fraction) -> Fraction:
        """The least candidate that is strictly above `value`."""
        return min((value // step + 1) * step for step in self._steps)

    def below(self, value: Fraction) -> Fraction:
        """The greatest candidate that is strictly below `value`."""
        return max((math.ceil(value / step) - 1) * step for step in self._steps)
