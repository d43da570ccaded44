"""The `textbook` formulation: (8) to (12), with the bottleneck B as a variable.

Idle is one more product, the last, so (9) counts it. Its weight is 0 by default, and it then has no row (8).
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from prvp.data.constraints import ConstraintsByShape
from prvp.models.bands import deviation_band
from prvp.models.base import Constraint, Variable
from prvp.models.part_rows import DIGIT_BASE, part_gaps
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.pyomo.log import silence_pyomo
from prvp.models.rows import require_shapes
from prvp.models.scaling import Scale, scale_for_floats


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
        # The rest is not in the paper: it states any fixed bound on B, and the rules.
        self.restrict(self.band, implied=deviation_band(self.problem))
        require_shapes(self, constraints)

    def _add_counts(self) -> list[list[Variable]]:
        """(12): x_ik is in `pyo.Integers`, from 0 to q_i."""
        columns = self.problem.buckets + 1
        return self._add_native_x([(0, q_i)] * columns for q_i in self.problem.counts)

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        """(8) for m = 1. The same sequences are optimal for every power."""
        scale = scale_for_floats(self.problem, DIGIT_BASE)
        self.objective_unit = scale.unit
        bottleneck = self._attach("bottleneck", pyo.Var(bounds=(float(at_least / scale.unit), None)))
        self.require("deviation_within_bottleneck", self._deviation_within_bottleneck(bottleneck, scale))
        self.require("part_within_bottleneck", self._part_within_bottleneck(bottleneck, scale))
        self.minimise(bottleneck)

    def _deviation_within_bottleneck(self, bottleneck: Variable, scale: Scale) -> Iterator[Constraint]:
        """(8): -B <= g_i (x_ik - k q_i / Q) <= B."""
        for x_i, q_i, weight in zip(self.x, self.problem.counts, self.problem.weights, strict=True):
            if g_i := float(weight / scale.unit):
                for k in self.buckets:
                    deviation = g_i * (x_i[k] - k * q_i / self.problem.buckets)
                    yield deviation <= bottleneck
                    yield -deviation <= bottleneck

    def _part_within_bottleneck(self, bottleneck: Variable, scale: Scale) -> Iterator[Constraint]:
        """The same for each part, less what the rounding of its uses may have added."""
        for part in scale.parts:
            if price := float(part.price / scale.unit):
                for gap in part_gaps(self, part):
                    yield price * (gap - part.slack) <= bottleneck
                    yield price * (-gap - part.slack) <= bottleneck
