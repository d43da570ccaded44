"""(4) to (7), linear and without a big-M: the plan climbs a ladder, and each rung adds batches.

(4) says q_i = ceil(d_i / b_i), where b_i = floor((T / Q - s_i) / p_i) is the largest batch that fits. That is
not linear. But v batches suffice as long as Q is at most the *cap* T / (s_i + p_i ceil(d_i / v)). With T =
60, s_i = 2, p_i = 1 and d_i = 10, one batch suffices up to Q = 5, two up to Q = 8, and three up to Q = 10.

The caps of all products, sorted, are the ladder. A binary for each *rung* says that Q passes its cap, and
adds the batches that are needed beyond it. No aim gains by more batches, so at least so many is as good as
exactly. The *fineness* is the cap that the plan climbs to. `models/batching.py` makes it Q, and has the aims
(1) to (3).
"""

from collections.abc import Iterator

from prvp.models.base import Constraint, Variable
from prvp.models.batching import BatchingModel
from prvp.models.cpsat.base import CpSatModel
from prvp.models.ladders import Ladder


class Batches(BatchingModel, CpSatModel):
    def formulate(self, ladder: Ladder) -> None:
        taken = self._add_variables(ladder)
        self.require("rungs_in_order", self._rungs_in_order(ladder, taken))
        self.require("enough_batches", self._enough_batches(ladder, taken))
        self.require("fineness_is_climbed", [self._fineness_is_climbed(ladder, taken)])
        self.require("buckets_add_up", [self._buckets_add_up()])

    def _add_variables(self, ladder: Ladder) -> list[Variable]:
        """(6) and (7) are the domain of Q. Return the binaries that say which rungs are taken."""
        self.buckets = self.native.new_int_var(1, ladder.most_buckets, "buckets")
        self.idle = self.native.new_int_var(0, ladder.most_buckets, "idle")
        self.q = self.integers("batches", [(0, product.packs) for product in self.instance.products])
        taken = self.integers("taken", [(0, 1)] * len(ladder.rungs))
        self.fineness = self.native.new_int_var(0, ladder.caps[-1], "fineness")
        return taken

    def _rungs_in_order(self, ladder: Ladder, taken: list[Variable]) -> Iterator[Constraint]:
        """A rung is taken only if the one below it is."""
        for t in ladder.rungs[1:]:
            yield taken[t] <= taken[t - 1]

    def _enough_batches(self, ladder: Ladder, taken: list[Variable]) -> Iterator[Constraint]:
        """(4): q_i is at least what the rungs add up to. A rule may ask for more."""
        for q_i, fewest, added in zip(self.q, ladder.fewest, ladder.added, strict=True):
            yield q_i >= fewest + self.sum(batches * taken[t] for t, batches in added.items())

    def _fineness_is_climbed(self, ladder: Ladder, taken: list[Variable]) -> Constraint:
        """The plan is no finer than the cap that its rungs reach."""
        caps = ladder.caps
        return self.fineness <= caps[0] + self.sum((caps[t + 1] - caps[t]) * taken[t] for t in ladder.rungs)

    def _buckets_add_up(self) -> Constraint:
        """(5): every bucket holds a batch or is idle."""
        return self.sum(self.q) + self.idle == self.buckets
