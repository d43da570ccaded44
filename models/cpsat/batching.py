"""(4)-(7), linear and without big-M: each product picks a number of batches, which caps the buckets."""

from prvp.models.batching import BatchingModel
from prvp.models.cpsat.base import CpSatModel


class Batches(BatchingModel, CpSatModel):
    def formulate(self, choices: list[list[tuple[int, int]]], least: int, most: int) -> None:
        # (6), (7)
        self.buckets = self.native.new_int_var(least, most, "buckets")
        self.idle = self.native.new_int_var(0, most, "idle")
        self.q = self.integers("batches", [(0, product.demand) for product in self.instance.products])
        for i, options in enumerate(choices):
            picked = {option: self.native.new_bool_var(f"picked[{i},{option[0]}]") for option in options}
            self.native.add_exactly_one(picked.values()).with_name("one_choice")
            # (4): q_i is at least the picked count. A side constraint may ask for more.
            count = self.sum(v * pick for (v, _), pick in picked.items())
            self.require("enough_batches", [self.q[i] >= count])
            # (4): a setup and the largest batch of the picked count fit in T / Q.
            allowed = self.sum(cap * pick for (_, cap), pick in picked.items())
            self.require("batch_fits_takt", [self.buckets <= allowed])
        # (5)
        self.require("buckets_add_up", [self.sum(self.q) + self.idle == self.buckets])
