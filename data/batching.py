"""The answer to phase 1."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.instance import Instance
from prvp.data.problem import Name, Problem


@dataclass(frozen=True)
class Batching:
    """A solution of phase 1: the number of buckets, and each product's number of batches."""

    instance: Instance
    buckets: int
    batches: tuple[int, ...]
    """In the order of `instance.products`; 0 for a product without demand."""
    timing: str = "equal"
    """Or `packed`: the batches then run back to back, and a bucket is just a batch's position."""

    @property
    def idle_buckets(self) -> int:
        return self.buckets - sum(self.batches)

    @property
    def idle_share(self) -> Fraction:
        return Fraction(self.idle_buckets, self.buckets)

    @property
    def takt(self) -> Fraction:
        """The length of a bucket, or under packed timing the mean; 1 without a horizon."""
        horizon = self.instance.horizon
        return Fraction(1) if horizon is None else horizon / self.buckets

    @property
    def time_lost(self) -> Fraction:
        """Time in working buckets that makes nothing: setups and slack."""
        if not self.instance.has_times:
            return Fraction(0)
        running = sum(product.demand * product.processing_time for product in self.instance.products)
        return sum(self.batches) * self.takt - running

    @property
    def setup_share(self) -> Fraction:
        """Of the horizon, with a setup for every batch."""
        pairs = zip(self.instance.products, self.batches, strict=True)
        return sum(count * product.setup_time for product, count in pairs) / (self.takt * self.buckets)

    @property
    def largest_mean_batch(self) -> Fraction:
        pairs = zip(self.instance.products, self.batches, strict=True)
        return max(Fraction(product.demand, count) for product, count in pairs if count)

    @property
    def batch_sizes(self) -> dict[str, tuple[int, int]]:
        """The smallest and the largest batch of each product that is made."""
        return {
            product.name: (product.packs // count * product.pack, -(-product.packs // count) * product.pack)
            for product, count in zip(self.instance.products, self.batches, strict=True)
            if count
        }

    def problem(self, idle_weight: Fraction = Fraction(0)) -> Problem:
        rows: list[tuple[Name, int, Fraction]] = [
            (product.name, count, Fraction(product.demand, count) if product.has_times else product.weight)
            for product, count in zip(self.instance.products, self.batches, strict=True)
            if count
        ]
        if self.idle_buckets:
            rows.append((None, self.idle_buckets, idle_weight))
        return Problem(*zip(*rows, strict=True))
