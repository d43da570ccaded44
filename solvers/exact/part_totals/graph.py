"""The states that a sequence may pass through, the steps between them, and their tolls in exact numbers.

Deviations are multiplied by their common denominator, so every toll and total is a whole number of `unit`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import ConstraintsByShape
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Problem
from prvp.solvers.exact.placement import Placement
from prvp.solvers.exact.steps import Steps

States: TypeAlias = NDArray[np.int32]
"""`states[state, product]` is the number of its batches that are made."""


class Graph:
    """It obeys a `bound` on the bottleneck, and the rules that bound a count or close a bucket.

    A lead (one product must stay ahead of another) only narrows the counts, and other rules are ignored. So
    every allowed sequence is a path here, and lower bounds hold under all rules.
    """

    def __init__(
        self,
        problem: Problem,
        constraints: ConstraintsByShape,
        bound: Fraction | None,
        power: int,
        check_time: Callable[[], None] = lambda: None,
    ) -> None:
        steps = Steps(problem)
        denominator = steps.common_denominator
        self.problem = problem
        self.power: int = power
        self.unit = Fraction(1, denominator**power)
        self.steps = steps.table(denominator, object)
        """`steps[product, item]` is what a batch adds to the item's signed deviation, as a Python integer."""
        self.products, self.items = self.steps.shape
        self.largest_deviation = math.ceil(steps.largest_deviation * denominator)
        self._quick_steps = self.steps.astype(np.int64) if self.largest_deviation < 2**62 else self.steps
        """The same steps, in 64 bits if every deviation fits."""
        self.bound = self.largest_deviation
        """The largest deviation that is allowed."""
        if bound is not None:
            self.bound = min(self.bound, math.floor(bound * denominator))

        placement = Placement(problem, constraints)
        windows = placement.windows(bound)
        self.is_empty = windows.any_empty()
        self.least_counts = _by_bucket(placement.count_by_bucket(windows.latest))
        """`least_counts[k, product]` batches are due by bucket k."""
        self.greatest_counts = _by_bucket(placement.count_by_bucket(windows.earliest))
        self._is_open = placement.open_cells()

        self.least_tolls = self._find_least_tolls(check_time)
        """No state of bucket k has a toll below `least_tolls[k]`."""
        self.least_total: int = sum(self.least_tolls)
        self.tolls_to_come = [self.least_total - so_far for so_far in accumulate(self.least_tolls)]
        """The buckets after k add at least `tolls_to_come[k]`."""

        self.one_batch = np.eye(self.products, dtype=np.int32)
        """`one_batch[product]` is what one of its batches adds to a state."""
        self._hash_keys = np.random.default_rng(0).integers(2**62 // problem.buckets, size=self.products)

    def may_follow(self, states: States, bucket: int) -> NDArray[np.bool_]:
        """By state of the bucket before, and by product: whether the product may take the bucket."""
        allowed: NDArray[np.bool_] = (states < self.greatest_counts[bucket]) & self._is_open[bucket]
        is_due = states < self.least_counts[bucket]
        if is_due.any():
            allowed &= is_due.sum(axis=1, keepdims=True) == is_due  # no other product is due
        return allowed

    def predecessors(self, state: States, bucket: int) -> tuple[Integers, States]:
        """The products that may have taken the state's last bucket, and for each the state before."""
        before = state - self.one_batch
        in_range = (self.least_counts[bucket - 1] <= before) & (before <= self.greatest_counts[bucket - 1])
        products = np.flatnonzero(in_range.all(axis=1) & self._is_open[bucket])
        return products, before[products]

    def toll(self, state: States) -> int | None:
        """The state's exact toll, or None if it is beyond the bound."""
        deviations = [abs(deviation) for deviation in (state @ self._quick_steps).tolist()]
        if max(deviations) > self.bound:
            return None
        return sum(deviation**self.power for deviation in deviations)

    def hash_codes(self, states: States) -> Integers:
        """Equal states have equal codes. Unequal ones almost never do, and nothing relies on that."""
        codes: Integers = states @ self._hash_keys
        return codes

    def _find_least_tolls(self, check_time: Callable[[], None]) -> list[int]:
        """Bound each item by itself.

        An item's *stride* is the greatest common divisor of the differences between its steps. Whatever the
        first k batches are, its signed deviation is k times product 0's step, plus a multiple of the stride.
        So its deviation is at least the distance from k such steps to the nearest multiple of the stride.
        """
        # No such distance is above the largest step.
        fits_64_bits = self.items * np.abs(self.steps).max() ** self.power * self.problem.buckets < 2**62
        k = np.arange(self.problem.buckets + 1).astype(np.int64 if fits_64_bits else object)
        least_tolls = np.zeros_like(k)
        for steps in self.steps.T:
            check_time()
            stride = math.gcd(*(steps - steps[0]))
            if stride:
                remainder = k * steps[0] % stride
                least_tolls += np.minimum(remainder, stride - remainder) ** self.power
        return [int(toll) for toll in least_tolls]


def _by_bucket(counts_by_product: Any) -> States:
    return np.ascontiguousarray(counts_by_product.T, dtype=np.int32)
