"""(8)-(12) as printed, with the bound as a variable."""

import math
from fractions import Fraction

from prvp.data.constraints import ConstraintsByShape
from prvp.models.bands import band
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.parts import levelled
from prvp.models.rows import require_shapes


class Textbook(CpSatSequencing):
    formulation = "textbook"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        q, buckets = self.problem.counts, self.problem.buckets
        # (12)
        self.x = x = [self.integers(f"x[{i}]", [(0, count)] * (buckets + 1)) for i, count in enumerate(q)]
        # (9)
        self.require("one_batch_per_bucket", (self.sum(row[k] for row in x) == k for k in self.buckets))
        # (10)
        self.require("never_decreasing", (row[k - 1] <= row[k] for row in x for k in self.buckets))
        # (11)
        ends = ((row[0] == 0, row[buckets] == count) for row, count in zip(x, q, strict=True))
        self.require("start_and_end", (end for pair in ends for end in pair))
        self.restrict(self.band, band(self.problem))
        require_shapes(self, constraints)

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        """(8), for m = 1, in whole multiples of a unit.

        Weights that would need unsafe coefficients are rounded down. The optimum is then only a lower
        bound, and the search on the bound closes the gap with exact bands.
        """
        buckets = self.problem.buckets
        rows = list(levelled(self, math.isqrt(self.max_cost // buckets) + 1))
        self.objective_unit = unit = Fraction(1, math.lcm(*(row.price.denominator for row, _ in rows)))
        steepest = max((row.price * row.largest * buckets for row, _ in rows), default=unit)
        if steepest > unit * self.max_cost:
            self.objective_unit = steepest / self.max_cost
        rounded = self.objective_unit != unit or any(row.slack for row, _ in rows)
        weights = [row.price // self.objective_unit for row, _ in rows]
        greatest = math.ceil(steepest * buckets / self.objective_unit)
        least = 0 if rounded else min(greatest, math.ceil(at_least / self.objective_unit))
        (bound,) = self.integers("bottleneck", [(least, greatest)])
        self.require(
            "deviation_within_bottleneck",
            (
                sign * weight * buckets * used[k] - bound <= weight * (sign * k * row.total + row.slack)
                for (row, used), weight in zip(rows, weights, strict=True)
                if weight
                for k in self.buckets
                for sign in (1, -1)
            ),
        )
        self.minimise(bound)
