"""The items whose deviation is measured, products and parts alike, in whole numbers.

A batch of product i uses b_i of an item, and the whole plan uses U. The use so far, u_k, is the sum of
b_i x_ik over the products i, and its level line is k U / Q.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from prvp.data.products.problem import Problem, Use
from prvp.models.bands import Band


class Item(NamedTuple):
    """A product or a part whose deviation is measured, in whole numbers.

    Its deviation is price * |Q u_k - k total|, give or take price * slack.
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
        uses = {}
        rounding_error = Fraction(0)
        for i, amount in part.amounts.items():
            use = round(amount / unit)
            if use:
                uses[i] = use
            # No count is further than q_i from its ideal.
            rounding_error += abs(amount / unit - use) * problem.counts[i]
        slack = math.ceil(problem.buckets * rounding_error)
    total = sum(use * problem.counts[i] for i, use in uses.items())
    price = part.weight * unit / problem.buckets if uses else Fraction(0)
    return Item(uses, total, price, slack)


def first_bucket_bound(problem: Problem) -> Fraction:
    """A lower bound on the bottleneck: some product takes bucket 1, which puts each part off its line."""
    parts = part_items(problem)
    if not parts:
        return Fraction(0)
    scale = math.lcm(*(part.price.denominator for part in parts))
    priced_parts = [(int(part.price * scale), part) for part in parts]
    deviations = [0] * len(problem.counts)
    for price, part in priced_parts:
        for product, use in part.uses.items():
            deviations[product] = max(deviations[product], price * abs(use * problem.buckets - part.total))

    # A part that the product does not use falls behind by its mean use, so only the largest such one counts.
    priced_parts.sort(key=lambda priced: priced[0] * priced[1].total, reverse=True)
    for product, deviation in enumerate(deviations):
        shortfalls = (price * part.total for price, part in priced_parts if product not in part.uses)
        deviations[product] = max(deviation, next(shortfalls, 0))
    return Fraction(min(deviations), scale)
