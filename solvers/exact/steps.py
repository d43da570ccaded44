"""What one batch does to the deviations, for the two searches over counts.

An *item* is a product that has a weight, or a part that the products use. Its signed deviation after some
batches is the sum of their *steps*, whatever their order.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.products.problem import Problem

MOST_CELLS = 5_000_000
"""The limit on buckets times products. A search that never turns back looks at so many states."""
MOST_PRODUCTS = 500
"""Each product has a step for each item, so their number grows with the square of this."""


class _Item(NamedTuple):
    """An item's steps, in multiples of `unit`. Most products do not use the item, and share one step."""

    unit: Fraction
    step_of_others: int
    step_by_user: dict[int, int]


class Steps:
    """Raises TooLargeError if the problem is beyond a search over counts."""

    def __init__(self, problem: Problem) -> None:
        products = len(problem.counts)
        if products > MOST_PRODUCTS or products * problem.buckets > MOST_CELLS:
            raise too_large(problem)
        self._products = products
        # Without any item, one that never deviates keeps the arrays from being empty.
        self._items = list(_items_of(problem)) or [_Item(Fraction(0), 0, {})]
        self.common_denominator = math.lcm(*(item.unit.denominator for item in self._items))
        largest_step = max(
            item.unit * max(map(abs, [item.step_of_others, *item.step_by_user.values()]))
            for item in self._items
        )
        self.largest_deviation = largest_step * problem.buckets or Fraction(1)
        """No deviation is larger, so this stands in for a bound where there is none."""

    def table(self, scale: Fraction | int, dtype: Any) -> NDArray[Any]:
        """By product, then by item: what a batch adds to the signed deviation, times `scale` and rounded."""
        table = np.empty((self._products, len(self._items)), dtype)
        for column, item in enumerate(self._items):
            factor = item.unit * scale
            multiplier = factor.numerator if factor.denominator == 1 else factor  # Integers are quicker.
            table[:, column] = round(item.step_of_others * multiplier)
            steps = [round(step * multiplier) for step in item.step_by_user.values()]
            table[list(item.step_by_user), column] = steps
        return table

    def peak(self, counts: Sequence[int]) -> Fraction:
        """The largest deviation of any item after so many batches of each product."""
        batches = sum(counts)

        def deviation(item: _Item) -> Fraction:
            of_users = sum((step - item.step_of_others) * counts[i] for i, step in item.step_by_user.items())
            return item.unit * abs(of_users + item.step_of_others * batches)

        return max(map(deviation, self._items))


def too_large(problem: Problem) -> TooLargeError:
    sizes = f"{len(problem.counts):,} products in {problem.buckets:,} buckets"
    return TooLargeError(f"{sizes} are too many for the search over counts")


def _items_of(problem: Problem) -> Iterator[_Item]:
    # As an item, a product is used once by each of its own batches, and by no other.
    for product, weight in enumerate(problem.weights):
        if weight:
            yield _item(problem, weight, {product: 1})
    for part in problem.parts:
        yield _item(problem, part.weight * part.whole.unit, part.whole.multiples)


def _item(problem: Problem, weight: Fraction, uses: Mapping[int, int]) -> _Item:
    """A batch moves an item's deviation by its weight times (the batch's use - the mean use per bucket)."""
    total = sum(use * problem.counts[i] for i, use in uses.items())
    step_by_user = {i: use * problem.buckets - total for i, use in uses.items()}
    step_of_others = -total if len(uses) < len(problem.counts) else 0
    divisor = math.gcd(step_of_others, *step_by_user.values())
    if divisor == 0:
        return _Item(Fraction(0), 0, {})
    step_by_user = {i: step // divisor for i, step in step_by_user.items()}
    return _Item(weight * Fraction(divisor, problem.buckets), step_of_others // divisor, step_by_user)
