"""Theorem 1 in whole numbers. A product's limit a_i bounds its gap |Q x_ik - k q_i|."""

from collections.abc import Sequence
from fractions import Fraction

from prvp.data.products.problem import Problem


def earliest(batch: int, count: int, buckets: int, limit: int) -> int:
    """E: made any sooner, the batch puts its product too far ahead."""
    return max(1, -((limit - batch * buckets) // count))


def latest(batch: int, count: int, buckets: int, limit: int) -> int:
    """L: made any later, the batch leaves its product too far behind."""
    return min(buckets, ((batch - 1) * buckets + limit) // count + 1)


class Scale:
    """Converts between a bound B and the products' limits, with no Fraction made per product."""

    def __init__(self, problem: Problem) -> None:
        self.counts, self.buckets = problem.counts, problem.buckets
        self._weights = [weight.as_integer_ratio() for weight in problem.weights]
        self.weighted = [product for product, (top, _) in enumerate(self._weights) if top]
        self._shift = 2 * max(bottom for _, bottom in self._weights).bit_length()

    def limits(self, bound: Fraction) -> list[int]:
        """a_i = floor(B Q / g_i). No gap reaches q_i Q, which therefore stands for no limit."""
        buckets = self.buckets
        above, below = (bound * buckets).as_integer_ratio()
        return [
            min(above * bottom // (below * top), count * buckets) if top else count * buckets
            for count, (top, bottom) in zip(self.counts, self._weights, strict=True)
        ]

    def deviation(self, product: int, gap: int) -> Fraction:
        top, bottom = self._weights[product]
        return Fraction(top * gap, bottom * self.buckets)

    def rank(self, product: int, gap: int) -> int:
        """An integer that sorts exactly as the deviation does: a/b and c/d differ by 0 or at least 1/bd."""
        top, bottom = self._weights[product]
        return (top * gap << self._shift) // bottom

    def largest(self, gaps: Sequence[int]) -> Fraction:
        """The largest deviation, if each product has its gap."""
        product = max(self.weighted, key=lambda i: self.rank(i, gaps[i]), default=0)
        return self.deviation(product, gaps[product])

    def candidate_above(self, bound: Fraction) -> Fraction:
        """The least value above `bound` that the optimum can take."""
        limits = self.limits(bound)
        open_ended = (i for i in self.weighted if limits[i] < self.counts[i] * self.buckets)
        product = min(open_ended, key=lambda i: self.rank(i, limits[i] + 1))
        return self.deviation(product, limits[product] + 1)
