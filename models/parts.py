"""A bound on each part's deviation, as bounds on its use so far: u_k = the sum of b_i x_ik over products i.

A batch of product i uses b_i of the part, and the whole plan uses U. The level line is k U / Q, so a fixed
bound gives u_k a band, just as it does x_ik. All of this is in whole numbers.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from prvp.data.products.problem import Problem, Use
from prvp.data.rules.views import Group
from prvp.models.bands import Band
from prvp.models.base import Constraint, Expression, HasCounts

DIGIT_BASE = 10**5
"""A larger coefficient is stated in digits of this base. HiGHS's tolerances then blur no row."""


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


def items_with_uses(model: HasCounts, largest_use: int) -> Iterator[tuple[Item, list[Expression]]]:
    """Each product and each part that has a weight, with its u_k by k = 0..Q."""
    problem = model.problem
    for i, (count, weight) in enumerate(zip(problem.counts, problem.weights, strict=True)):
        if weight:
            yield Item({i: 1}, count, weight / problem.buckets), model.x[i]
    for part in part_items(problem, largest_use):
        model.check_time()
        yield part, [_use_so_far(model, part, k) for k in range(problem.buckets + 1)]


def _use_so_far(model: HasCounts, part: Item, k: int) -> Expression:
    return model.sum(use * model.x[i][k] for i, use in part.uses.items())


def require_parts(model: HasCounts, bound: Fraction) -> None:
    """ceil((k U - a) / Q) <= u_k <= floor((k U + a) / Q), where the products' bands do not imply it."""
    buckets = model.problem.buckets
    for number, part in enumerate(part_items(model.problem)):
        allowance = bound // part.price
        users = _users_by_use(part)
        batches = {use: sum(model.problem.counts[i] for i in group) for use, group in users.items()}
        for k, (least, greatest) in enumerate(part.use_ranges(model.band)):
            made = {use: model.made(group, k) for use, group in users.items()}
            ceiling = (k * part.total + allowance) // buckets
            if ceiling < greatest:
                model.require("part_ceiling", _at_most(model, f"over{number}_{k}", made, ceiling))
            floor = -((allowance - k * part.total) // buckets)
            if floor > least:
                # A floor on the use so far is a ceiling on the use that is still to come.
                to_come = {use: batches[use] - made[use] for use in users}
                model.require(
                    "part_floor", _at_most(model, f"under{number}_{k}", to_come, part.total - floor)
                )


def _users_by_use(part: Item) -> dict[int, Group]:
    """The products that use the same amount of the part share one term of a row."""
    return {use: frozenset(i for i in part.uses if part.uses[i] == use) for use in set(part.uses.values())}


def _at_most(
    model: HasCounts, name: str, counts_by_factor: dict[int, Expression], limit: int
) -> Iterator[Constraint]:
    """The sum of factor * count is at most the limit.

    Mean batch sizes have a huge common denominator, and so the factors may be huge. The sum is then compared
    digit by digit with a carry, as in written addition.
    """
    factors, counts = list(counts_by_factor), list(counts_by_factor.values())
    carry = 0
    while max(factors) > DIGIT_BASE:
        carry_name = f"part_carry_{name}_{max(factors).bit_length()}"
        (next_carry,) = model.integers(carry_name, [(0, model.problem.buckets + 1)])
        digits = (factor % DIGIT_BASE * count for factor, count in zip(factors, counts, strict=True))
        yield model.sum(digits) + carry - DIGIT_BASE * next_carry <= limit % DIGIT_BASE
        carry = next_carry
        limit //= DIGIT_BASE
        factors = [factor // DIGIT_BASE for factor in factors]
    yield model.sum(factor * count for factor, count in zip(factors, counts, strict=True)) + carry <= limit
