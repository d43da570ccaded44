"""The answer to phase 1."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.instances.instance import Instance
from prvp.data.products.problem import Name, Problem, Use
from prvp.data.products.timing import EQUAL, Timing, timing_named


@dataclass(frozen=True)
class Batching:
    """A solution of phase 1.

    Args:
        instance: The plant.
        buckets: How many, idle ones included.
        batches: How many of each product, in the instance's order; 0 without demand.
        timing: `equal`, or `packed`: the batches then run back to back, and a bucket is just a position.
    """

    instance: Instance
    buckets: int
    batches: tuple[int, ...]
    timing: Timing = EQUAL

    def __post_init__(self) -> None:
        vars(self)["timing"] = timing_named(self.timing)

    @property
    def idle_buckets(self) -> int:
        return self.buckets - sum(self.batches)

    @property
    def idle_share(self) -> Fraction:
        return Fraction(self.idle_buckets, self.buckets)

    @property
    def horizon(self) -> Fraction:
        """The instance's, or else one unit of time for each bucket."""
        return self.instance.horizon or Fraction(self.buckets)

    @property
    def takt(self) -> Fraction:
        """The length of a bucket, or under packed timing the mean."""
        return self.horizon / self.buckets

    @property
    def run_time(self) -> Fraction:
        return sum((p.demand * p.processing_time for p in self.instance.products), Fraction(0))

    @property
    def time_lost(self) -> Fraction:
        """Time in working buckets that makes nothing: setups and slack."""
        if not self.instance.has_times:
            return Fraction(0)
        return sum(self.batches) * self.takt - self.run_time

    @property
    def setup_share(self) -> Fraction:
        """Of the horizon, with a setup for every batch."""
        pairs = zip(self.instance.products, self.batches, strict=True)
        return sum(count * product.setup_time for product, count in pairs) / self.horizon

    @property
    def shares(self) -> list[Fraction]:
        """Of the horizon, in setups, in runs and in slack, with a setup for every batch."""
        runs = self.run_time / self.horizon
        return [self.setup_share, runs, 1 - self.setup_share - runs]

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

    def problem(self, idle_weight: Fraction = Fraction(0), level: str = "products") -> Problem:
        """What phase 2 is to level: the `products`, the `parts`, or `both`."""
        made = [(p, count) for p, count in zip(self.instance.products, self.batches, strict=True) if count]
        rows: list[tuple[Name, int, Fraction]] = [
            (p.name, count, (level != "parts") * (Fraction(p.demand, count) if p.has_times else p.weight))
            for p, count in made
        ]
        idle = [Fraction(0)] * bool(self.idle_buckets)
        rows += [(None, self.idle_buckets, idle_weight)] * len(idle)
        uses = tuple(
            Use(
                part.name,
                (*(part.quantities.get(p.name, 0) * Fraction(p.demand, count) for p, count in made), *idle),
                part.weight,
            )
            for part in (() if level == "products" else self.instance.parts)
        )
        names, counts, weights = zip(*rows, strict=True)
        return Problem(names, counts, weights, uses)
