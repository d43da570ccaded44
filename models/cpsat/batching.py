"""(4)-(7), linear and without big-M: the plan climbs a ladder, and each rung adds batches."""

from prvp.models.batching import BatchingModel
from prvp.models.cpsat.base import CpSatModel
from prvp.models.ladders import Ladder


class Batches(BatchingModel, CpSatModel):
    def formulate(self, ladder: Ladder) -> None:
        # (6), (7)
        self.buckets = self.native.new_int_var(1, ladder.most_buckets, "buckets")
        self.idle = self.native.new_int_var(0, ladder.most_buckets, "idle")
        self.q = self.integers("batches", [(0, product.packs) for product in self.instance.products])
        caps, taken = ladder.caps, self.integers("taken", [(0, 1)] * len(ladder.rungs))
        self.require("rungs_in_order", (taken[t] <= taken[t - 1] for t in ladder.rungs[1:]))
        # (4): q_i is at least what the rungs add up to. A side constraint may ask for more.
        self.require(
            "enough_batches",
            (
                q >= fewest + self.sum(more * taken[t] for t, more in added.items())
                for q, fewest, added in zip(self.q, ladder.fewest, ladder.added, strict=True)
            ),
        )
        self.fineness = self.native.new_int_var(0, caps[-1], "fineness")
        allowed = caps[0] + self.sum((caps[t + 1] - caps[t]) * taken[t] for t in ladder.rungs)
        self.require("fineness_is_climbed", [self.fineness <= allowed])
        # (5)
        self.require("buckets_add_up", [self.sum(self.q) + self.idle == self.buckets])
