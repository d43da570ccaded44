"""The `textbook` formulation: (8) to (12) as printed, with the bound as a variable."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from prvp.data.constraints import ConstraintsByShape
from prvp.models.bands import deviation_band
from prvp.models.base import Constraint, Expression, Variable
from prvp.models.part_rows import DIGIT_BASE, items_with_uses
from prvp.models.parts import Item
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.pyomo.log import silence_pyomo
from prvp.models.rows import require_shapes

HEAVIEST_UNSCALED_BATCH = 10**6
"""The weights are rescaled unless the heaviest batch weighs between 1 and this.

HiGHS drops tiny coefficients, and Pyomo drops every row if one coefficient is huge.
"""


class Textbook(PyomoSequencing):
    formulation = "textbook"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        q = self.problem.counts
        products = range(len(q))

        def one_batch_per_bucket(model: Any, k: int) -> Constraint:
            """(9): the sum of x_ik over all products i is k."""
            self.check_time()
            return sum(model.x[i, k] for i in products) == k

        def never_decreasing(model: Any, i: int, k: int) -> Constraint:
            """(10): x_i,k-1 <= x_ik."""
            self.check_time()
            return model.x[i, k - 1] <= model.x[i, k]

        def start_and_end(model: Any, i: int, k: int) -> Constraint:
            """(11): x_i0 = 0 and x_iQ = q_i."""
            return model.x[i, k] == (0 if k == 0 else q[i])

        model = self.native
        self.x = self._add_counts()
        with silence_pyomo():
            model.one_batch_per_bucket = pyo.Constraint(self.buckets, rule=one_batch_per_bucket)
            model.never_decreasing = pyo.Constraint(products, self.buckets, rule=never_decreasing)
            model.start_and_end = pyo.Constraint(products, [0, self.problem.buckets], rule=start_and_end)
        self.restrict(self.band, implied=deviation_band(self.problem))
        require_shapes(self, constraints)

    def _add_counts(self) -> list[list[Variable]]:
        """(12): x_ik is a whole number, from 0 to q_i."""
        columns = self.problem.buckets + 1
        return self._add_native_x([(0, q_i)] * columns for q_i in self.problem.counts)

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        """(8) for m = 1. The same sequences are optimal for every power."""
        items = list(items_with_uses(self, DIGIT_BASE))
        self.objective_unit = self._bottleneck_unit([item for item, _ in items])
        least = float(at_least / self.objective_unit)
        bottleneck = self._attach("bottleneck", pyo.Var(bounds=(least, None)))
        self.require("deviation_within_bottleneck", self._deviation_within_bottleneck(items, bottleneck))
        self.minimise(bottleneck)

    def _bottleneck_unit(self, items: list[Item]) -> Fraction:
        buckets = self.problem.buckets
        heaviest_batch = max((item.price * item.largest_use * buckets for item in items), default=Fraction(1))
        return Fraction(1) if 1 <= heaviest_batch <= HEAVIEST_UNSCALED_BATCH else heaviest_batch

    def _deviation_within_bottleneck(
        self, items: list[tuple[Item, list[Expression]]], bottleneck: Variable
    ) -> Iterator[Constraint]:
        """(8): weight * |u_k - k U / Q| <= B for each item. For a product, u_k is x_ik and U is q_i."""
        buckets = self.problem.buckets
        for item, u in items:
            weight = float(item.price * buckets / self.objective_unit)
            if not weight:
                continue
            for k in self.buckets:
                yield weight * u[k] - bottleneck <= weight * (item.slack + k * item.total) / buckets
                yield -weight * u[k] - bottleneck <= weight * (item.slack - k * item.total) / buckets
