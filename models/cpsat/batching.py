"""(4)-(7), linear and without big-M: the buckets climb a ladder of caps, and each rung adds batches."""

from prvp.models.batching import BatchingModel, Ladder
from prvp.models.cpsat.base import CpSatModel


class Batches(BatchingModel, CpSatModel):
    def formulate(self, ladder: Ladder, least: int, most: int) -> None:
        # (6), (7)
        self.buckets = self.native.new_int_var(least, most, "buckets")
        self.idle = self.native.new_int_var(0, most, "idle")
        self.q = self.integers("batches", [(0, product.demand) for product in self.instance.products])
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
        # (4): a setup and the largest batch of each product fit in T / Q.
        allowed = caps[0] + self.sum((caps[t + 1] - caps[t]) * taken[t] for t in ladder.rungs)
        self.require("batch_fits_takt", [self.buckets <= allowed])
        # (5)
        self.require("buckets_add_up", [self.sum(self.q) + self.idle == self.buckets])
