"""The deviations of the parts in the state search.

A part's deviation is linear in the counts: each batch adds its use of the part, and takes off the mean use of
a bucket. Floats are good enough for the score, and for a deviation that is clearly on one side of the bound.
One that is near the bound is worked out again in whole numbers.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Problem
from prvp.models.parts import part_items

RELATIVE_MARGIN = 1e-12
"""A deviation is near the bound if it is within this fraction of the largest term that it can have. That is
thousands of times the rounding error of its sum in floats."""


class PartDeviations:
    def __init__(self, problem: Problem) -> None:
        parts = part_items(problem)
        products = len(problem.counts)
        self._prices = [part.price for part in parts]
        self._exact_effects = np.empty((products, len(parts)), dtype=object)
        """By product, then by part: what a batch adds to the signed deviation, in multiples of its price."""
        for column, part in enumerate(parts):
            self._exact_effects[:, column] = -part.total
            effects = [use * problem.buckets - part.total for use in part.uses.values()]
            self._exact_effects[list(part.uses), column] = effects
        self.unit = Fraction(max(problem.weights) or self._largest_effect() or 1)
        """The deviation that counts as one batch: the largest weight, or if that is 0 the largest effect."""
        self._effects = np.empty((products, len(parts)))
        """The same effects, as floats and in batches."""
        for column, part in enumerate(parts):
            numerator, denominator = (part.price / self.unit).as_integer_ratio()
            users = list(part.uses)
            self._effects[:, column] = -part.total * numerator / denominator
            self._effects[users, column] = self._exact_effects[users, column] * numerator / denominator
        self._margin = RELATIVE_MARGIN * problem.buckets * np.abs(self._effects).max(initial=0)

    def _largest_effect(self) -> Fraction:
        by_part = zip(self._prices, self._exact_effects.T, strict=True)
        return max((price * np.abs(effects).max() for price, effects in by_part), default=Fraction(0))

    def after(
        self, parent_counts: Integers, parents: Integers, products: Integers, bound: Fraction | None
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """By candidate: each part's deviation in batches, and whether all are within the bound."""
        deviations = np.abs((parent_counts @ self._effects)[parents] + self._effects[products])
        if bound is None or not self._prices:
            return deviations, np.ones(len(parents), dtype=bool)
        below_bound_by = float(bound / self.unit) - deviations.max(axis=1)
        within = below_bound_by > 0
        near = np.flatnonzero(np.abs(below_bound_by) <= self._margin)
        if len(near) > 0:
            within[near] = self._exactly_within(parent_counts[parents[near]], products[near], bound)
        return deviations, within

    def _exactly_within(self, counts: Integers, products: Integers, bound: Fraction) -> NDArray[np.bool_]:
        """Whether each state's counts, with one more batch of its product, keep the parts in the bound."""
        deviations = abs(counts.astype(object) @ self._exact_effects + self._exact_effects[products])
        allowances = np.array([bound // price for price in self._prices], dtype=object)
        within: NDArray[np.bool_] = (deviations <= allowances).all(axis=1)
        return within
