"""(8)-(12) as printed, with the bound as a variable."""

from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from prvp.data.constraints import ConstraintsByShape
from prvp.models.bands import band
from prvp.models.parts import DIGIT, levelled
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.pyomo.edits import quiet
from prvp.models.rows import require_shapes


class Textbook(PyomoSequencing):
    formulation = "textbook"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        model, q, buckets = self.native, self.problem.counts, self.problem.buckets
        products, check_time = range(len(q)), self.check_time

        # (12)
        self.x = self._counts([(0, count)] * (buckets + 1) for count in q)

        def one_batch_per_bucket(model: Any, k: int) -> Any:
            """(9)"""
            check_time()
            return sum(model.x[i, k] for i in products) == k

        def never_decreasing(model: Any, i: int, k: int) -> Any:
            """(10)"""
            check_time()
            return model.x[i, k - 1] <= model.x[i, k]

        def start_and_end(model: Any, i: int, k: int) -> Any:
            """(11)"""
            return model.x[i, k] == (q[i] if k else 0)

        with quiet():
            model.one_batch_per_bucket = pyo.Constraint(self.buckets, rule=one_batch_per_bucket)
            model.never_decreasing = pyo.Constraint(products, self.buckets, rule=never_decreasing)
            model.start_and_end = pyo.Constraint(products, [0, buckets], rule=start_and_end)
        self.restrict(self.band, band(self.problem))
        require_shapes(self, constraints)

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        """(8), for m = 1: the same sequences are optimal for every power."""
        buckets, rows = self.problem.buckets, list(levelled(self, DIGIT))
        heaviest = max((row.price * row.largest * buckets for row, _ in rows), default=Fraction(0))
        # HiGHS drops tiny coefficients, and Pyomo every row if one is huge: rescale extreme weights.
        self.objective_unit = unit = Fraction(1) if heaviest == 0 or 1 <= heaviest <= 10**6 else heaviest
        bound = self._attach("bottleneck", pyo.Var(bounds=(float(at_least / unit), None)))
        self.require(
            "deviation_within_bottleneck",
            (
                sign * weight * used[k] - bound <= weight * (sign * k * row.total + row.slack) / buckets
                for row, used in rows
                if (weight := float(row.price * buckets / unit))
                for k in self.buckets
                for sign in (1, -1)
            ),
        )
        self.minimise(bound)
