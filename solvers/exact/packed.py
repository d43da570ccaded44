"""Phase 1 under packed timing and by the clock, where each batch takes only the time that it needs.

There is no takt and no idle bucket, so a plan fits if all its setups fit into the time that the runs leave.
Each value g of the largest mean batch, its *size*, gives the counts q_i = ceil(d_i / g), or more where a rule
asks for them. A larger size never needs more batches, so bisection finds the least size that fits. The other
plans follow from there, one for each size at which some product needs a batch fewer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from prvp.data.basics.errors import TooLargeError
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.instances.batching import Batching
from prvp.data.instances.grain import fewest_batches, least_mean_batch
from prvp.data.instances.instance import Instance
from prvp.data.products.timing import PACKED, Timing
from prvp.data.rules import AnyRule
from prvp.solvers.exact.plant import BatchingRow, Plant, refuse_undecided


class PackedPlant:
    """An instance and its batching rules, under packed timing."""

    def __init__(
        self,
        instance: Instance,
        rules: Sequence[AnyRule] = (),
        buckets: int | None = None,
        timing: Timing = PACKED,
    ) -> None:
        plant = Plant(instance, rules, timing)
        self._timing = timing
        self._buckets = buckets
        self._instance = instance
        self._plant = plant
        self._demands_in_units = [product.demand for product in instance.products]
        run_time = sum(plant.demands[i] * plant.pack_times[i] for i in plant.made_products)
        self._time_for_setups = plant.horizon - run_time

        self._floors = fewest_batches(instance, rules, buckets, timing)
        """The fewest batches that each product may have."""
        self._other_rows: list[BatchingRow] = []
        for bucket_row in (*plant.floor_rows, *plant.other_rows):
            row = self._in_batches_alone(bucket_row)
            if row.is_floor:
                product, needed = row.floor_at(0)
                self._floors[product] = max(self._floors[product], needed)
            else:
                self._other_rows.append(row)

    def _in_batches_alone(self, row: BatchingRow) -> BatchingRow:
        """Every bucket holds a batch, so Q is the sum of the q_i, and its factor goes to each of them."""
        factors = {i: row.factors.get(i, 0) + row.per_bucket for i in self._plant.made_products}
        return BatchingRow({i: factor for i, factor in factors.items() if factor}, 0, row.limit)

    @property
    def least_counts_decide(self) -> bool:
        """Whether a size that fails with the fewest batches fails with any."""
        return not any(row.wants_more_batches for row in self._other_rows)

    def points(self, check_time: Callable[[], object]) -> Iterator[Batching]:
        """Yield the plans by rising size, and so by falling number of batches."""
        refuse_undecided(self.least_counts_decide)
        if not self._fits(self._floors):
            return
        size: Fraction | None = self._least_size_that_fits(check_time)
        while size is not None:
            batches = self._batches_for(size)
            buckets = sum(batches)
            if buckets > MAX_BUCKETS:
                raise TooLargeError(
                    f"{buckets:,} batches fit, above the limit of {MAX_BUCKETS:,}: add a batch_size"
                )
            yield Batching(self._instance, buckets, tuple(batches), self._timing)
            check_time()
            size = self._next_size(batches)

    def _least_size_that_fits(self, check_time: Callable[[], object]) -> Fraction:
        """Bisect. No row wants more batches, so whatever fits at one size fits at every larger one."""
        low = least_mean_batch(self._instance, self._buckets, self._timing)
        high = self._size_of(self._floors)
        while low < high:
            check_time()
            batches = self._batches_for((low + high) / 2)
            if self._fits(batches):
                high = self._size_of(batches)
            else:
                low = self._next_size(batches) or high
        return high

    def _batches_for(self, size: Fraction) -> list[int]:
        return [
            max(floor, math.ceil(demand / size))
            for demand, floor in zip(self._demands_in_units, self._floors, strict=True)
        ]

    def _size_of(self, batches: list[int]) -> Fraction:
        return max(Fraction(self._demands_in_units[i], batches[i]) for i in self._plant.made_products)

    def _next_size(self, batches: list[int]) -> Fraction | None:
        """The least size at which some product needs a batch fewer, or None if all are at their floors."""
        above_floor = (i for i in self._plant.made_products if batches[i] > self._floors[i])
        return min((Fraction(self._demands_in_units[i], batches[i] - 1) for i in above_floor), default=None)

    def _fits(self, batches: list[int]) -> bool:
        plant = self._plant
        setup_time = sum(batches[i] * plant.setup_times[i] for i in plant.made_products)
        each_batch_has_a_pack = all(batches[i] <= plant.demands[i] for i in plant.made_products)
        return (
            setup_time <= self._time_for_setups
            and each_batch_has_a_pack
            and all(row.holds(0, batches) for row in self._other_rows)
        )
