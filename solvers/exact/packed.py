"""Phase 1 under packed timing: each value g of the largest mean batch gives q_i = ceil(d_i / g)."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from prvp.data.basics.errors import TooLargeError
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.products.timing import PACKED
from prvp.data.rules import AnyRule
from prvp.solvers.exact.plant import Plant, Row, refuse_undecided


class PackedPlant:
    def __init__(self, instance: Instance, rules: Iterable[AnyRule] = ()) -> None:
        self._instance, self._plant = instance, Plant(instance, rules)
        plant = self._plant
        self._units = [product.demand for product in instance.products]
        self._floors = [min(1, packs) for packs in plant.demands]
        self._checks: list[Row] = []
        for row in (*plant.floors, *plant.checks):
            # The buckets are the batches.
            factors = {i: own for i in plant.made if (own := row.factors.get(i, 0) + row.per_bucket)}
            if len(factors) == 1 and min(factors.values()) < 0:
                ((product, factor),) = factors.items()
                self._floors[product] = max(self._floors[product], -(row.limit // -factor))
            else:
                self._checks.append(Row(factors, 0, row.limit))
        self._spare = plant.horizon - sum(plant.demands[i] * plant.unit_times[i] for i in plant.made)

    @property
    def least_counts_decide(self) -> bool:
        return not any(row.wants_more_batches for row in self._checks)

    def points(self, check: Callable[[], object]) -> Iterator[Batching]:
        """By rising largest mean batch, and so by falling number of batches."""
        refuse_undecided(self.least_counts_decide)
        if not self._fits(self._floors):
            return
        # No row wants more batches, so whatever fits at one size fits at every larger one.
        low, high = (
            Fraction(max(self._instance.products[i].pack for i in self._plant.made)),
            self._largest(self._floors),
        )
        while low < high:
            check()
            if self._fits(batches := self._batches((low + high) / 2)):
                high = self._largest(batches)
            else:
                low = self._next_size(batches) or high
        size: Fraction | None = high
        while size is not None:
            if sum(batches := self._batches(size)) > MAX_BUCKETS:
                raise TooLargeError(
                    f"{sum(batches):,} batches fit, above the limit of {MAX_BUCKETS:,}: add a batch_size"
                )
            yield Batching(self._instance, sum(batches), tuple(batches), PACKED)
            check()
            size = self._next_size(batches)

    def why_none_fits(self) -> str:
        plant, unit = self._plant, self._instance.time_unit or ""
        work = plant.horizon - self._spare + sum(plant.setups[i] for i in plant.made)
        needed, horizon = (
            rounded_text(Fraction(ticks, plant.ticks), 8) + unit for ticks in (work, plant.horizon)
        )
        return (
            f"the run time and one setup for each product take {needed}, more than the horizon of {horizon}"
        )

    def _batches(self, size: Fraction) -> list[int]:
        return [
            max(floor, math.ceil(units / size))
            for units, floor in zip(self._units, self._floors, strict=True)
        ]

    def _largest(self, batches: list[int]) -> Fraction:
        return max(Fraction(self._units[i], batches[i]) for i in self._plant.made)

    def _next_size(self, batches: list[int]) -> Fraction | None:
        """The least at which some product needs a batch fewer."""
        fewer = (i for i in self._plant.made if batches[i] > self._floors[i])
        return min((Fraction(self._units[i], batches[i] - 1) for i in fewer), default=None)

    def _fits(self, batches: list[int]) -> bool:
        plant = self._plant
        in_time = sum(batches[i] * plant.setups[i] for i in plant.made) <= self._spare
        whole = all(batches[i] <= plant.demands[i] for i in plant.made)
        return in_time and whole and all(row.holds(0, batches) for row in self._checks)
