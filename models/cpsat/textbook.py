"""The `textbook` formulation: (8) to (12), with the bottleneck B as a variable.

Idle is one more product, the last, so (9) counts it. Its weight is 0 by default, and it then has no row (8).
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from prvp.data.constraints import ConstraintsByShape
from prvp.models.bands import deviation_band
from prvp.models.base import Constraint, Variable
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.part_rows import part_gaps
from prvp.models.rows import require_shapes
from prvp.models.scaling import Scale, scale_for_integers


class Textbook(CpSatSequencing):
    formulation = "textbook"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        self.x = self._add_counts()
        self.require("one_batch_per_bucket", self._one_batch_per_bucket())
        self.require("never_decreasing", self._never_decreasing())
        self.require("start_and_end", self._start_and_end())
        # The rest is not in the paper: it states any fixed bound on B, and the rules.
        self.restrict(self.band, implied=deviation_band(self.problem))
        require_shapes(self, constraints)

    def _add_counts(self) -> list[list[Variable]]:
        """(12): x_ik is a whole number, from 0 to q_i."""
        columns = self.problem.buckets + 1
        return [self.integers(f"x[{i}]", [(0, q_i)] * columns) for i, q_i in enumerate(self.problem.counts)]

    def _one_batch_per_bucket(self) -> Iterator[Constraint]:
        """(9): the sum of x_ik over all products i is k."""
        for k in self.buckets:
            yield self.sum(x_i[k] for x_i in self.x) == k

    def _never_decreasing(self) -> Iterator[Constraint]:
        """(10): x_i,k-1 <= x_ik."""
        for x_i in self.x:
            for k in self.buckets:
                yield x_i[k - 1] <= x_i[k]

    def _start_and_end(self) -> Iterator[Constraint]:
        """(11): x_i0 = 0 and x_iQ = q_i."""
        for x_i, q_i in zip(self.x, self.problem.counts, strict=True):
            yield x_i[0] == 0
            yield x_i[self.problem.buckets] == q_i

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        """(8) for m = 1, in whole multiples of a unit.

        Weights that would need unsafe coefficients are rounded down. The optimum is then only a lower
        bound, and the search on the bound closes the gap with exact bands.
        """
        scale = scale_for_integers(self.problem, self.max_cost)
        self.objective_unit = scale.unit
        least = min(scale.greatest, math.ceil(at_least / scale.unit)) if scale.is_exact else 0
        (bottleneck,) = self.integers("bottleneck", [(least, scale.greatest)])
        self.require("deviation_within_bottleneck", self._deviation_within_bottleneck(bottleneck, scale))
        self.require("part_within_bottleneck", self._part_within_bottleneck(bottleneck, scale))
        self.minimise(bottleneck)

    def _deviation_within_bottleneck(self, bottleneck: Variable, scale: Scale) -> Iterator[Constraint]:
        """(8): -B <= (g_i / Q) (Q x_ik - k q_i) <= B."""
        buckets = self.problem.buckets
        for x_i, q_i, g_i in zip(self.x, self.problem.counts, self.problem.weights, strict=True):
            if factor := g_i / buckets // scale.unit:
                for k in self.buckets:
                    deviation = factor * (buckets * x_i[k] - k * q_i)
                    yield deviation <= bottleneck
                    yield -deviation <= bottleneck

    def _part_within_bottleneck(self, bottleneck: Variable, scale: Scale) -> Iterator[Constraint]:
        """The same for each part, less what the rounding of its uses may have added."""
        for part in scale.parts:
            if price := part.price // scale.unit:
                for gap in part_gaps(self, part):
                    yield price * (gap - part.slack) <= bottleneck
                    yield price * (-gap - part.slack) <= bottleneck
