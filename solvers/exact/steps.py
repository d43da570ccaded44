"""What one batch does to the deviations, for the two searches over counts.

An *item* is a product that has a weight, or a part that the products use. Its signed deviation after some
batches is the sum of their *steps*, whatever their order.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import mul

from prvp.data.basics.errors import TooLargeError
from prvp.data.products.problem import Problem

MOST_CELLS = 5_000_000
"""The limit on buckets times products. A search that never turns back looks at so many states."""
MOST_PRODUCTS = 500
"""Each product has an exact fraction for each item, so their number grows with the square of this."""


class Steps:
    """Raises TooLargeError if the problem is beyond a search over counts."""

    def __init__(self, problem: Problem) -> None:
        products = len(problem.counts)
        if products > MOST_PRODUCTS or products * problem.buckets > MOST_CELLS:
            raise too_large(problem)
        self.by_item = _steps_by_item(problem)
        """`by_item[item][product]` is what one batch of the product adds to the item's signed deviation."""
        every_step = [step for item_steps in self.by_item for step in item_steps]
        self.common_denominator = math.lcm(*(step.denominator for step in every_step))
        self.largest_deviation = max(map(abs, every_step)) * problem.buckets or Fraction(1)
        """No deviation is larger, so this stands in for a bound where there is none."""


def too_large(problem: Problem) -> TooLargeError:
    sizes = f"{len(problem.counts):,} products in {problem.buckets:,} buckets"
    return TooLargeError(f"{sizes} are too many for the search over counts")


def _steps_by_item(problem: Problem) -> list[list[Fraction]]:
    """A batch moves an item's deviation by its weight times (the batch's use - the mean use per bucket)."""
    products = range(len(problem.counts))

    def steps_of(weight: Fraction, uses: Sequence[Fraction | int]) -> list[Fraction]:
        mean_use = Fraction(sum(map(mul, uses, problem.counts)), problem.buckets)
        return [weight * (use - mean_use) for use in uses]

    # As an item, a product is used once by each of its own batches, and by no other.
    steps = [
        steps_of(weight, [1 if other == product else 0 for other in products])
        for product, weight in enumerate(problem.weights)
        if weight
    ]
    steps += [steps_of(part.weight, part.per_batch) for part in problem.parts]
    # Without any item, one that never deviates keeps the arrays from being empty.
    return steps or [[Fraction(0) for _ in products]]
