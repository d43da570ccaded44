"""A bound on each part's deviation, as rows on its use so far, u_k. `parts.py` has the notation.

A fixed bound gives u_k a band around the level line k U / Q, just as it does x_ik.
"""

from collections.abc import Iterator
from fractions import Fraction

from prvp.data.rules.views import Group
from prvp.models.base import Constraint, Expression, HasCounts
from prvp.models.parts import Item, part_items

DIGIT_BASE = 10**5
"""A larger coefficient is stated in digits of this base. HiGHS's tolerances then blur no row."""


def use_so_far(model: HasCounts, part: Item, k: int) -> Expression:
    """u_k, the part's use in the first k buckets."""
    return model.sum(use * model.x[i][k] for i, use in part.uses.items())


def part_gaps(model: HasCounts, part: Item) -> Iterator[Expression]:
    """Q u_k - k U for k = 1..Q. Times the part's price, that is its deviation."""
    buckets = model.problem.buckets
    for k in range(1, buckets + 1):
        yield buckets * use_so_far(model, part, k) - k * part.total


def require_parts(model: HasCounts, bound: Fraction) -> None:
    """(8) for parts: ceil((k U - a) / Q) <= u_k <= floor((k U + a) / Q), where the bands do not imply it."""
    buckets = model.problem.buckets
    for number, part in enumerate(part_items(model.problem)):
        allowance = bound // part.price
        users = _users_by_use(part)
        for k, (least, greatest) in enumerate(part.use_ranges(model.band)):
            ceiling = (k * part.total + allowance) // buckets
            if ceiling < greatest:
                model.require("part_ceiling", _part_ceiling(model, f"over{number}_{k}", users, k, ceiling))
            floor = -((allowance - k * part.total) // buckets)
            if floor > least:
                most_to_come = part.total - floor
                model.require("part_floor", _part_floor(model, f"under{number}_{k}", users, k, most_to_come))


def _part_ceiling(
    model: HasCounts, name: str, users: dict[int, Group], k: int, ceiling: int
) -> Iterator[Constraint]:
    """u_k <= ceiling."""
    made = {use: model.made(group, k) for use, group in users.items()}
    return _at_most(model, name, made, ceiling)


def _part_floor(
    model: HasCounts, name: str, users: dict[int, Group], k: int, most_to_come: int
) -> Iterator[Constraint]:
    """U - u_k <= most_to_come: a floor on the use so far is a ceiling on the use that is still to come."""
    q = model.problem.counts
    to_come = {use: sum(q[i] for i in group) - model.made(group, k) for use, group in users.items()}
    return _at_most(model, name, to_come, most_to_come)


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
    factors = list(counts_by_factor)
    counts = list(counts_by_factor.values())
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
