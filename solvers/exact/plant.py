"""Phase 1 in whole numbers: the times in ticks, and the batching rules as rows.

For a given number of buckets Q, the takt fixes each product's largest batch, and so its fewest batches q_i.
A rule may ask for more batches of one product, which raises that q_i. As long as no other row gains by more
batches, these least counts decide: if they do not fit, no counts do, and if they do, they leave the most
buckets idle.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from prvp.data.basics.errors import InputError
from prvp.data.instances.instance import Instance
from prvp.data.products.timing import EQUAL, Timing
from prvp.data.rules import AnyRule, BatchingRule, BatchingView


@dataclass(frozen=True)
class BatchingRow:
    """The inequality: sum of factors[i] * q_i + per_bucket * Q <= limit."""

    factors: dict[int, int]
    per_bucket: int
    limit: int

    @property
    def wants_more_batches(self) -> bool:
        return any(factor < 0 for factor in self.factors.values())

    @property
    def is_floor(self) -> bool:
        """Whether the row asks for a least number of batches of a single product."""
        return len(self.factors) == 1 and self.wants_more_batches

    def floor_at(self, buckets: int) -> tuple[int, int]:
        """The product of a row that is a floor, and the fewest batches that the row allows it."""
        ((product, factor),) = self.factors.items()
        return product, -((self.limit - self.per_bucket * buckets) // -factor)

    def left_side(self, buckets: int, batches: Sequence[int]) -> int:
        from_batches = sum(factor * batches[product] for product, factor in self.factors.items())
        return from_batches + self.per_bucket * buckets

    def holds(self, buckets: int, batches: Sequence[int]) -> bool:
        return self.left_side(buckets, batches) <= self.limit


class Plant:
    """An instance and its batching rules. All times are in ticks, and all quantities in packs."""

    def __init__(self, instance: Instance, rules: Iterable[AnyRule] = (), timing: Timing = EQUAL) -> None:
        products = instance.products
        self.has_times = instance.has_times
        self.demands = [product.packs for product in products]
        self.made_products = [index for index, demand in enumerate(self.demands) if demand]
        """The products that have a demand. The others get no batches, and their times count as 0."""

        horizon = instance.horizon or 0
        reserved = instance.setup_times.reserved(timing)
        setup_times = [setup if demand else 0 for setup, demand in zip(reserved, self.demands, strict=True)]
        pack_times = [product.pack_time if product.demand else 0 for product in products]
        ticks = math.lcm(*(time.denominator for time in (horizon, *setup_times, *pack_times)))
        self.ticks_per_time_unit = ticks
        """The least number that makes all times whole."""
        self.horizon = horizon.numerator * (ticks // horizon.denominator)
        self.setup_times = [time.numerator * (ticks // time.denominator) for time in setup_times]
        self.pack_times = [time.numerator * (ticks // time.denominator) for time in pack_times]

        rows = list(self._rows_of(BatchingView(instance, timing), rules))
        self.floor_rows = [row for row in rows if row.is_floor]
        """The rows that ask for more batches of one product. They are met by raising its count."""
        self.other_rows = [row for row in rows if not row.is_floor]
        """The rows that are only checked."""

    def _rows_of(self, view: BatchingView, rules: Iterable[AnyRule]) -> Iterator[BatchingRow]:
        for rule in rules:
            if isinstance(rule, BatchingRule):
                for inequality in rule.inequalities(view):
                    terms = inequality.terms  # the key None stands for the number of buckets
                    factors = {i: factor for i, factor in terms.items() if i is not None and self.demands[i]}
                    yield BatchingRow(factors, per_bucket=terms.get(None, 0), limit=inequality.limit)

    @property
    def least_counts_decide(self) -> bool:
        """Whether a number of buckets that fails with the fewest batches fails with any."""
        return not (self.has_times and any(row.wants_more_batches for row in self.other_rows))

    @cached_property
    def shortest_takt(self) -> int:
        """The time for a setup and one pack of the slowest product."""
        return max(self.setup_times[i] + self.pack_times[i] for i in self.made_products)

    @property
    def most_buckets(self) -> int:
        """The most buckets that (6) allows. Without times, it is the number of batches."""
        return self.horizon // self.shortest_takt if self.has_times else sum(self.demands)

    @property
    def least_work(self) -> int:
        """The time for the whole demand, with a single setup for each product."""
        return sum(self.setup_times[i] + self.demands[i] * self.pack_times[i] for i in self.made_products)

    def fewest_batches(self, takt: int) -> list[int]:
        """Each product's q_i by (4), for a takt of at least `shortest_takt`.

        Work takes whole ticks, so a takt may be rounded down to whole ticks without changing these.
        """
        return [
            -(-demand // ((takt - setup_time) // pack_time)) if demand else 0
            for demand, setup_time, pack_time in zip(
                self.demands, self.setup_times, self.pack_times, strict=True
            )
        ]

    def batches_at(self, buckets: int) -> list[int] | None:
        """The fewest batches that meet (4)-(7) and the rules with this many buckets, or None if none do."""
        if buckets < 1:
            return None
        if self.has_times:
            takt = self.horizon // buckets
            if takt < self.shortest_takt:
                return None
            batches = self.fewest_batches(takt)
        else:
            batches = list(self.demands)
        for row in self.floor_rows:
            product, needed = row.floor_at(buckets)
            if needed > self.demands[product]:
                return None
            batches[product] = max(batches[product], needed)
        fits = sum(batches) <= buckets and all(row.holds(buckets, batches) for row in self.other_rows)
        return batches if fits else None


def refuse_undecided(least_counts_decide: bool) -> None:
    """Raise InputError for rules under which trying only the fewest batches could miss a plan."""
    if not least_counts_decide:
        raise InputError(
            "a batching rule asks for more batches across several products, which the exact "
            "enumeration cannot decide: use --solver highs or cpsat"
        )
