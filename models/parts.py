"""A bound on each part's deviation, as bounds on its use u_mk = sum of b_mi x_ik."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from prvp.data.products.problem import Problem, Use
from prvp.models.bands import Band
from prvp.models.base import Counts

DIGIT = 10**5
"""A larger coefficient is stated in digits of this base. HiGHS's tolerances then blur no row."""


class Row(NamedTuple):
    """A product or a part in whole numbers.

    Its deviation is price * |Q u_k - k total| with u_k = sum of uses[i] x_ik, give or take price * slack.
    """

    uses: dict[int, int]
    total: int
    price: Fraction
    slack: int = 0

    @property
    def largest(self) -> int:
        return max(self.uses.values())

    def range(self, band: Band) -> list[tuple[int, int]]:
        """The least and the greatest u_k that the products' bands allow, by k = 0..Q."""
        uses = np.array(list(self.uses.values()), dtype=object)
        sides = (uses @ side[list(self.uses)].astype(object) for side in (band.least, band.greatest))
        return list(zip(*sides, strict=True))


def _part_row(problem: Problem, part: Use, largest: int | None = None) -> Row:
    """Exact, unless a use would then be above `largest`."""
    scale = math.lcm(*(own.denominator for own in part.per_batch))
    unit = Fraction(math.gcd(*(int(own * scale) for own in part.per_batch)) or scale, scale)
    unit = unit if largest is None else max(unit, max(part.per_batch) / largest)
    uses = tuple(round(own / unit) for own in part.per_batch)
    # No count is further than q_i from its ideal.
    errors = (abs(own / unit - use) for own, use in zip(part.per_batch, uses, strict=True))
    slack = math.ceil(problem.buckets * sum(map(mul, errors, problem.counts)))
    price = part.weight * unit / problem.buckets if any(uses) else Fraction(0)
    return Row(
        {i: use for i, use in enumerate(uses) if use}, sum(map(mul, uses, problem.counts)), price, slack
    )


def part_rows(problem: Problem, largest: int | None = None) -> list[Row]:
    return [row for part in problem.parts if (row := _part_row(problem, part, largest)).price]


def first_bucket_bound(problem: Problem) -> Fraction:
    """Some product takes bucket 1, and every part is then off by one batch's use of it."""
    rows = part_rows(problem)
    return min(
        max(
            (row.price * abs(row.uses.get(i, 0) * problem.buckets - row.total) for row in rows),
            default=Fraction(0),
        )
        for i in range(len(problem.counts) if rows else 1)
    )


def levelled(model: Counts, largest: int) -> Iterator[tuple[Row, list[Any]]]:
    """Each product and each part that has a weight, with its u_k by k = 0..Q."""
    problem = model.problem
    for i, (count, weight) in enumerate(zip(problem.counts, problem.weights, strict=True)):
        if weight:
            yield Row({i: 1}, count, weight / problem.buckets), model.x[i]
    for row in part_rows(problem, largest):
        model.check_time()
        sums = (
            model.sum(use * model.x[i][k] for i, use in row.uses.items()) for k in range(problem.buckets + 1)
        )
        yield row, list(sums)


def require_parts(model: Counts, bound: Fraction) -> None:
    """ceil((k U - a) / Q) <= u_k <= floor((k U + a) / Q), where the products' bands do not imply it."""
    problem = model.problem
    for number, row in enumerate(part_rows(problem)):
        allowance, ranges = bound // row.price, row.range(model.band)
        groups = {use: frozenset(i for i in row.uses if row.uses[i] == use) for use in set(row.uses.values())}
        sizes = [sum(problem.counts[i] for i in group) for group in groups.values()]
        for k, (least, greatest) in enumerate(ranges):
            made = [model.made(group, k) for group in groups.values()]
            if (most := (k * row.total + allowance) // problem.buckets) < greatest:
                model.require("part_ceiling", _at_most(model, f"over{number}_{k}", [*groups], made, most))
            if (fewest := -((allowance - k * row.total) // problem.buckets)) > least:
                left = [size - own for size, own in zip(sizes, made, strict=True)]
                rows = _at_most(model, f"under{number}_{k}", [*groups], left, row.total - fewest)
                model.require("part_floor", rows)


def _at_most(
    model: Counts, name: str, factors: list[int], counts: Sequence[Any], limit: int
) -> Iterator[Any]:
    """Digit by digit, with a carry. Mean batch sizes have a huge common denominator."""
    carry = 0
    while max(factors) > DIGIT:
        (over,) = model.integers(
            f"part_carry_{name}_{max(factors).bit_length()}", [(0, model.problem.buckets + 1)]
        )
        digits = (factor % DIGIT * count for factor, count in zip(factors, counts, strict=True))
        yield model.sum(digits) + carry - DIGIT * over <= limit % DIGIT
        carry, limit, factors = over, limit // DIGIT, [factor // DIGIT for factor in factors]
    yield model.sum(factor * count for factor, count in zip(factors, counts, strict=True)) + carry <= limit
