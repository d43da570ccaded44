"""Phase 1 in whole numbers: the times on a common scale, and the rules as rows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from prvp.data.basics.errors import InputError
from prvp.data.instances.instance import Instance
from prvp.data.rules import AnyRule, BatchingRule, BatchingView


@dataclass(frozen=True)
class Row:
    """sum of factors[i] * q_i + per_bucket * Q <= limit."""

    factors: dict[int, int]
    per_bucket: int
    limit: int

    @property
    def wants_more_batches(self) -> bool:
        return any(factor < 0 for factor in self.factors.values())

    def holds(self, buckets: int, batches: Sequence[int]) -> bool:
        used = sum(factor * batches[product] for product, factor in self.factors.items())
        return used + self.per_bucket * buckets <= self.limit


class Plant:
    def __init__(self, instance: Instance, rules: Iterable[AnyRule] = ()) -> None:
        products = instance.products
        self.has_times = instance.has_times
        self.demands = [product.packs for product in products]
        """In packs, and so are the unit times."""
        self.made = [index for index, demand in enumerate(self.demands) if demand]
        times = [instance.horizon or 0]
        for product in products:
            times += (product.setup_time, product.pack_time) if product.demand else (0, 0)
        self.ticks = math.lcm(*(time.denominator for time in times))
        """Per unit of time."""
        scaled = [time.numerator * (self.ticks // time.denominator) for time in times]
        self.horizon, self.setups, self.unit_times = scaled[0], scaled[1::2], scaled[2::2]

        self.floors: list[Row] = []
        """Rows that ask for more batches of one product."""
        self.checks: list[Row] = []
        """All other rows."""
        own = [rule for rule in rules if isinstance(rule, BatchingRule)]
        for inequality in (each for rule in own for each in rule.inequalities(BatchingView(instance))):
            terms = inequality.terms
            factors = {i: factor for i, factor in terms.items() if i is not None and self.demands[i]}
            row = Row(factors, terms.get(None, 0), inequality.limit)
            (self.floors if len(factors) == 1 and row.wants_more_batches else self.checks).append(row)

    @property
    def least_counts_decide(self) -> bool:
        """Whether a number of buckets that fails with the fewest batches fails with any."""
        return not (self.has_times and any(row.wants_more_batches for row in self.checks))

    @cached_property
    def shortest_takt(self) -> int:
        """A setup and one unit of the slowest product."""
        return max(self.setups[i] + self.unit_times[i] for i in self.made)

    @property
    def most_buckets(self) -> int:
        """(6)"""
        return self.horizon // self.shortest_takt if self.has_times else sum(self.demands)

    def fewest_batches(self, takt: int) -> list[int]:
        """(4), for a takt of at least `shortest_takt`. Work takes whole ticks, so it may be rounded down."""
        return [
            -(-demand // ((takt - setup) // unit_time)) if demand else 0
            for demand, setup, unit_time in zip(self.demands, self.setups, self.unit_times, strict=True)
        ]

    def batches_at(self, buckets: int) -> list[int] | None:
        """The fewest batches that meet (4)-(7) and the rules, or None."""
        if buckets < 1 or (self.has_times and self.horizon // buckets < self.shortest_takt):
            return None
        batches = self.fewest_batches(self.horizon // buckets) if self.has_times else list(self.demands)
        for row in self.floors:
            ((product, factor),) = row.factors.items()
            needed = -((row.limit - row.per_bucket * buckets) // -factor)
            if needed > self.demands[product]:
                return None
            batches[product] = max(batches[product], needed)
        fits = sum(batches) <= buckets and all(row.holds(buckets, batches) for row in self.checks)
        return batches if fits else None


def refuse_undecided(least_counts_decide: bool) -> None:
    if not least_counts_decide:
        raise InputError(
            "a batching rule asks for more batches across several products, which the exact "
            "enumeration cannot decide: use --solver highs or cpsat"
        )
