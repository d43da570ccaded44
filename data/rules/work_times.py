"""When batches end under packed timing and by the clock, where that depends on the sequence.

A batch ends, at the earliest, once the setups and runs of all batches up to it are done. Rules judge a packed
sequence by these ends, and its timeline adds slack only as far as it makes no batch late, or later. By the
clock the plan has starts of its own, and rules judge those.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.errors import CheckError, TooLargeError
from prvp.data.products.problem import units_in_batches
from prvp.data.products.product import Product
from prvp.data.rules.charges import Changes, Charge
from prvp.data.rules.linear import common_unit
from prvp.data.rules.views import BatchedPlant, Group

MOST_PRODUCTS = 2000
"""The table of setups between so many products has four million entries."""

Starts = tuple[int, ...]
"""The tick at which each bucket's setup begins."""


@dataclass(frozen=True, eq=False)
class WorkTimes:
    """The setups and run times of one batching, in whole ticks. Products are indices into `Problem.names`."""

    products: tuple[Product, ...]
    counts: tuple[int, ...]
    setups: Changes
    """The setups as changeovers, with each product a kind of its own."""
    setup_unit: Fraction
    """The time that a price of 1 in `setups` stands for. It is coarser than a tick, for smaller numbers."""
    minute: Fraction | None = None
    """By the clock, a minute in the instance's unit of time. Where times have no unit, it is 1."""

    @classmethod
    def of(cls, batching: BatchedPlant, *, cyclic: bool) -> WorkTimes:
        products = tuple(product for product in batching.instance.products if product.demand)
        if len(products) > MOST_PRODUCTS:
            raise TooLargeError(f"{len(products):,} products are above the limit of {MOST_PRODUCTS:,} here")
        setup_times = batching.instance.setup_times

        def times_from(before: str | None) -> list[Fraction]:
            return [setup_times.between(before, after, batching.timing) for after in products]

        between = [times_from(before.name) for before in products]
        # The first setup of a cyclic plan is the change from its last product, so it has no other opening.
        is_cyclic = cyclic and setup_times.table is not None
        opening = [Fraction(0)] * len(products)
        if not is_cyclic:
            opening = times_from(setup_times.before_plan(products[-1].name, cyclic=False))
        distinct_times = {time for times in (opening, *between) for time in times}
        unit = common_unit(distinct_times)
        price_of = {time: int(time / unit) for time in distinct_times}
        setups = Changes(
            kinds=tuple(frozenset([index]) for index in range(len(products))),
            prices=tuple(tuple(price_of[time] for time in times) for times in between),
            opening=tuple(price_of[time] for time in opening),
            cyclic=is_cyclic,
        )
        minute = None
        if batching.timing.by_the_clock:
            minute = SECONDS["min"] / Fraction(SECONDS[batching.instance.time_unit or "min"])
        return cls(products, tuple(count for count in batching.batches if count), setups, unit, minute)

    @cached_property
    def tick(self) -> Fraction:
        """The length of a tick, in the instance's unit of time. By the clock it is a second at most."""
        second = (self.minute or Fraction(0)) / SECONDS["min"]
        return common_unit([second, self.setup_unit, *(product.pack_time for product in self.products)])

    @cached_property
    def ticks_per_minute(self) -> int:
        """It is 0 under packed timing, which counts late batches and not how late they are."""
        return int((self.minute or 0) / self.tick)

    @cached_property
    def ticks_per_price(self) -> int:
        return int(self.setup_unit / self.tick)

    @cached_property
    def pack_ticks(self) -> list[int]:
        """For each product, the run time of one pack."""
        return [int(product.pack_time / self.tick) for product in self.products]

    @cached_property
    def run_time_until(self) -> list[list[int]]:
        """`run_time_until[product][j]` is the ticks that the product's first j batches run."""
        return [
            [units_in_batches(made, product.packs, count) * pack_ticks for made in range(count + 1)]
            for product, count, pack_ticks in zip(self.products, self.counts, self.pack_ticks, strict=True)
        ]

    @cached_property
    def run_times(self) -> list[list[int]]:
        """For each product, the ticks that each of its batches runs."""
        return [[after - before for before, after in pairwise(ticks)] for ticks in self.run_time_until]

    @property
    def longest_setup(self) -> int:
        """The highest price in `setups`, which is in units of `setup_unit`."""
        return max(map(max, (self.setups.opening, *self.setups.prices)))

    @property
    def total_run_time(self) -> int:
        return sum(ticks[-1] for ticks in self.run_time_until)

    def ticks_within(self, time: Fraction) -> int:
        """Work takes whole ticks, so it is done by this time exactly if it takes no more than these."""
        return math.floor(time / self.tick)

    def in_ticks(self, starts: Sequence[Fraction]) -> Starts:
        """Raises CheckError unless these times are whole ticks."""
        for bucket, start in enumerate(starts, 1):
            if start % self.tick:
                raise CheckError(f"the start of batch {bucket} is no whole multiple of {self.tick}")
        return tuple(start // self.tick for start in starts)

    def setup_ticks(self, sequence: list[int]) -> list[int]:
        """The setup before each product of the sequence."""
        setups = self.setups
        first_prices = setups.prices[sequence[-1]] if setups.cyclic else setups.opening
        prices = [
            first_prices[sequence[0]],
            *(setups.prices[before][after] for before, after in pairwise(sequence)),
        ]
        return [price * self.ticks_per_price for price in prices]

    def ends(self, sequence: list[int], starts: Starts | None = None) -> list[list[int]]:
        """For each product, the tick at which each of its batches ends. Without starts, nothing waits."""
        ends: list[list[int]] = [[] for _ in self.products]
        now = 0
        for bucket, (product, setup) in enumerate(zip(sequence, self.setup_ticks(sequence), strict=True)):
            start = now if starts is None else starts[bucket]
            now = start + setup + self.run_times[product][len(ends[product])]
            ends[product].append(now)
        return ends


@dataclass(frozen=True, eq=False)
class TimedCharge(Charge):
    """A charge that follows from when one product's batches end."""

    times: WorkTimes
    product: int

    def count(self, counts_of: Callable[[Group], Any], starts: Starts | None) -> int:
        """Its value in the sequence whose cumulative counts `counts_of` gives."""
        return self.count_at(_ends_in(self.times, counts_of, starts)[self.product])

    def count_at(self, ends: list[int]) -> int:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Late(TimedCharge):
    """How many of a product's first `batches` do not end by `time`. One that the plan lacks never ends.

    By the clock, it is the minutes by which the last of them is late, rounded up.
    """

    batches: int
    time: Fraction
    overhang: Fraction = Fraction(0)
    """How much later `time` is than the rule's, as the last batch holds more units than are due."""

    @cached_property
    def tick(self) -> int:
        """The last tick that is in time."""
        return self.times.ticks_within(self.time)

    def count_at(self, ends: list[int]) -> int:
        if self.times.minute is None:
            return max(0, self.batches - bisect_right(ends, self.tick))
        return max(0, math.ceil((ends[self.batches - 1] * self.times.tick - self.time) / self.times.minute))


@dataclass(frozen=True, eq=False)
class Running(TimedCharge):
    """By the clock, 1 if the product is being made at any moment between two ticks, and else 0."""

    first_tick: int
    last_tick: int

    def count_at(self, ends: list[int]) -> int:
        batch = bisect_right(ends, self.first_tick)
        return int(
            batch < len(ends) and ends[batch] - self.times.run_times[self.product][batch] < self.last_tick
        )


@lru_cache(maxsize=2)
def _ends_in(times: WorkTimes, counts_of: Callable[[Group], Any], starts: Starts | None) -> list[list[int]]:
    """The ends are kept, because one due time after another is checked on the same sequence."""
    rises = np.diff([counts_of(kind) for kind in times.setups.kinds])
    return times.ends(rises.argmax(axis=0).tolist(), starts)
