"""The parts' deviations in a state. Floats score them, and whatever is near the bound is decided exactly."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Problem
from prvp.models.parts import part_rows

DOUBT = 1e-12
"""Of the largest term of a deviation: thousands of times the error of its sum in floats."""


class PartGaps:
    def __init__(self, problem: Problem) -> None:
        self._rows, size = part_rows(problem), len(problem.counts)
        steps = [
            [row.uses.get(i, 0) * problem.buckets - row.total for row in self._rows] for i in range(size)
        ]
        self._exact = np.array(steps, dtype=object).reshape(size, -1)
        priced = self._exact * [row.price for row in self._rows]
        self.unit = Fraction(max(problem.weights) or np.abs(priced).max(initial=0) or 1)
        """The deviation that counts as one batch."""
        self._steps = (priced / self.unit).astype(float)
        self._doubt = DOUBT * problem.buckets * np.abs(self._steps).max(initial=0)

    def after(
        self, counts: Integers, parents: Integers, products: Integers, bound: Fraction | None
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Each state's deviations in batches, and whether they are within the bound."""
        gaps = np.abs((counts @ self._steps)[parents] + self._steps[products])
        if bound is None or not self._rows:
            return gaps, np.ones(len(parents), dtype=bool)
        room = float(bound / self.unit) - gaps.max(axis=1)
        within = room > 0
        if len(near := np.flatnonzero(np.abs(room) <= self._doubt)):
            exact = counts[parents[near]].astype(object) @ self._exact + self._exact[products[near]]
            within[near] = (abs(exact) <= np.array([bound // row.price for row in self._rows], object)).all(
                axis=1
            )
        return gaps, within
