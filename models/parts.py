"""The items whose deviation is measured, products and parts alike, in whole numbers.

A batch of product i uses b_i of an item, and the whole plan uses U. The use so far, u_k, is the sum of
b_i x_ik over the products i, and its level line is k U / Q.
"""

import math
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from prvp.data.products.problem import Problem, Use
from prvp.models.bands import Band


class Item(NamedTuple):
    """A product or a part whose deviation is measured, in whole numbers.

    Its deviation is price * |Q u_k - k U|, give or take price * slack.
    """

    uses: dict[int, int]
    """b_i for each product i that uses the item. A product uses one of itself."""
    total: int
    """U, the use of the whole plan."""
    price: Fraction
    slack: int = 0
    """This is 0 unless the uses are rounded."""

    @property
    def largest_use(self) -> int:
        return max(self.uses.values())

    def use_ranges(self, band: Band) -> list[tuple[int, int]]:
        """The least and the greatest u_k that the products' bands allow, by k = 0..Q."""
        products = list(self.uses)
        uses = np.array(list(self.uses.values()), dtype=object)  # they may not fit in 64 bits
        least = uses @ band.least[products].astype(object)
        greatest = uses @ band.greatest[products].astype(object)
        return list(zip(least, greatest, strict=True))


def part_items(problem: Problem, largest: int | None = None) -> list[Item]:
    """The parts that are used and have a weight. They are exact, unless a use would be above `largest`."""
    items = (_item_of_part(problem, part, largest) for part in problem.parts)
    return [item for item in items if item.price]


def _item_of_part(problem: Problem, part: Use, largest_use: int | None) -> Item:
    unit, uses = part.whole
    slack = 0
    if largest_use is not None and max(uses.values(), default=0) > largest_use:
        unit = part.largest_amount / largest_use
        uses, slack = _round_uses(problem, part, unit)
    total = sum(use * problem.counts[i] for i, use in uses.items())
    price = part.weight * unit / problem.buckets if uses else Fraction(0)
    return Item(uses, total, price, slack)


def _round_uses(problem: Problem, part: Use, unit: Fraction) -> tuple[dict[int, int], int]:
    """The uses in whole units, and the most by which that rounding can move a gap Q u_k - k U."""
    uses = {}
    rounding_error = Fraction(0)
    for i, amount in part.amounts.items():
        use = round(amount / unit)
        if use:
            uses[i] = use
        # No count is further than q_i from its ideal.
        rounding_error += abs(amount / unit - use) * problem.counts[i]
    return uses, math.ceil(problem.buckets * rounding_error)


def first_bucket_bound(problem: Problem) -> Fraction:
    """A lower bound on the bottleneck: some product takes bucket 1, which puts each part off its line."""
    parts = part_items(problem)
    if not parts:
        return Fraction(0)
    scale = math.lcm(*(part.price.denominator for part in parts))
    prices = [int(part.price * scale) for part in parts]

    # With a product in bucket 1, each part that it uses is off by that use less the mean use.
    deviations = [0] * len(problem.counts)
    for price, part in zip(prices, parts, strict=True):
        for product, use in part.uses.items():
            deviations[product] = max(deviations[product], price * abs(use * problem.buckets - part.total))

    # Any other part falls behind by its mean use, so only the largest such shortfall counts.
    shortfalls = [(price * part.total, part) for price, part in zip(prices, parts, strict=True)]
    shortfalls.sort(key=itemgetter(0), reverse=True)
    for product, deviation in enumerate(deviations):
        largest = next((shortfall for shortfall, part in shortfalls if product not in part.uses), 0)
        deviations[product] = max(deviation, largest)
    return Fraction(min(deviations), scale)
