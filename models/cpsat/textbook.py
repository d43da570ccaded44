"""The `textbook` formulation: (8) to (12) as printed, with the bound as a variable."""

import math
from collections.abc import Iterator
from fractions import Fraction

from prvp.data.constraints import ConstraintsByShape
from prvp.models.bands import deviation_band
from prvp.models.base import Constraint, Expression, Variable
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.part_rows import items_with_uses
from prvp.models.parts import Item
from prvp.models.rows import one_batch_per_bucket, require_shapes


class Textbook(CpSatSequencing):
    formulation = "textbook"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        self.x = self._add_counts()
        self.require("one_batch_per_bucket", one_batch_per_bucket(self))
        self.require("never_decreasing", self._never_decreasing())
        self.require("start_and_end", self._start_and_end())
        self.restrict(self.band, implied=deviation_band(self.problem))
        require_shapes(self, constraints)

    def _add_counts(self) -> list[list[Variable]]:
        """(12): x_ik is a whole number, from 0 to q_i."""
        columns = self.problem.buckets + 1
        return [self.integers(f"x[{i}]", [(0, q_i)] * columns) for i, q_i in enumerate(self.problem.counts)]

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
        buckets = self.problem.buckets
        items = list(items_with_uses(self, largest_use=math.isqrt(self.max_cost // buckets) + 1))
        exact_unit = Fraction(1, math.lcm(*(item.price.denominator for item, _ in items)))
        heaviest_batch = max(
            (item.price * item.largest_use * buckets for item, _ in items), default=exact_unit
        )
        unit = max(exact_unit, heaviest_batch / self.max_cost)
        is_exact = unit == exact_unit and not any(item.slack for item, _ in items)

        greatest = math.ceil(heaviest_batch * buckets / unit)
        least = min(greatest, math.ceil(at_least / unit)) if is_exact else 0
        (bottleneck,) = self.integers("bottleneck", [(least, greatest)])
        self.objective_unit = unit
        self.require("deviation_within_bottleneck", self._deviation_within_bottleneck(items, bottleneck))
        self.minimise(bottleneck)

    def _deviation_within_bottleneck(
        self, items: list[tuple[Item, list[Expression]]], bottleneck: Variable
    ) -> Iterator[Constraint]:
        """(8): price * |Q u_k - k U| <= B for each item. For a product, u_k is x_ik and U is q_i."""
        buckets = self.problem.buckets
        for item, u in items:
            price = item.price // self.objective_unit
            if not price:
                continue
            for k in self.buckets:
                yield price * buckets * u[k] - bottleneck <= price * (item.slack + k * item.total)
                yield -price * buckets * u[k] - bottleneck <= price * (item.slack - k * item.total)
