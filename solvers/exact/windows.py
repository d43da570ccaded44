"""Theorem 1 in whole numbers: a bound B on the deviations gives each batch a window of buckets.

The *gap* of product i at bucket k is the whole number |Q x_ik - k q_i|, and its deviation is g_i / Q times
that. So B amounts to a *limit* a_i = floor(B Q / g_i) on each product's gap. A sequence keeps these limits
exactly when each batch lies between its `earliest` and its `latest` bucket. Both count from 1.
"""

from collections.abc import Sequence
from fractions import Fraction

from prvp.data.products.problem import Problem


def earliest(batch: int, count: int, buckets: int, limit: int) -> int:
    """E = ceil((j Q - a_i) / q_i). Made any sooner, batch j puts its product too far ahead."""
    return max(1, -((limit - batch * buckets) // count))


def latest(batch: int, count: int, buckets: int, limit: int) -> int:
    """L = floor(((j - 1) Q + a_i) / q_i) + 1. Made any later, batch j leaves its product too far behind."""
    return min(buckets, ((batch - 1) * buckets + limit) // count + 1)


class Scale:
    """Converts between deviations and gaps. It avoids making a Fraction for each product, which is slow."""

    def __init__(self, problem: Problem) -> None:
        self.counts = problem.counts
        self.buckets = problem.buckets
        self.weighted_products = [product for product, weight in enumerate(problem.weights) if weight]
        self._weights = [weight.as_integer_ratio() for weight in problem.weights]
        self._rank_shift = 2 * max(denominator for _, denominator in self._weights).bit_length()

    def limits(self, bound: Fraction) -> list[int]:
        """Each product's a_i = floor(B Q / g_i). No gap reaches q_i Q, so that stands for no limit."""
        buckets = self.buckets
        bound_numerator, bound_denominator = (bound * buckets).as_integer_ratio()
        return [
            min(bound_numerator * denominator // (bound_denominator * numerator), count * buckets)
            if numerator
            else count * buckets
            for count, (numerator, denominator) in zip(self.counts, self._weights, strict=True)
        ]

    def deviation(self, product: int, gap: int) -> Fraction:
        numerator, denominator = self._weights[product]
        return Fraction(numerator * gap, denominator * self.buckets)

    def rank(self, product: int, gap: int) -> int:
        """An integer that sorts exactly as the deviation does.

        Two unequal fractions a/b and c/d differ by at least 1/bd. The shift multiplies them by more than bd,
        so they stay apart when they are rounded down.
        """
        numerator, denominator = self._weights[product]
        return (numerator * gap << self._rank_shift) // denominator

    def largest_deviation(self, gaps: Sequence[int]) -> Fraction:
        """The largest deviation if each product i has the gap `gaps[i]`."""
        product = max(self.weighted_products, key=lambda i: self.rank(i, gaps[i]), default=0)
        return self.deviation(product, gaps[product])

    def candidate_above(self, bound: Fraction) -> Fraction:
        """The least value above `bound` at which some limit grows. The optimum cannot lie between the two."""
        limits = self.limits(bound)
        can_grow = (i for i in self.weighted_products if limits[i] < self.counts[i] * self.buckets)
        product = min(can_grow, key=lambda i: self.rank(i, limits[i] + 1))
        return self.deviation(product, limits[product] + 1)
