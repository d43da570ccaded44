"""When batches end under packed timing, where that depends on the sequence.

A batch ends, at the earliest, once the setups and runs of all batches up to it are done. Rules judge a
sequence by these ends. The plan's timeline then adds slack only as far as it makes no batch late, or later.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from prvp.data.basics.errors import TooLargeError
from prvp.data.products.problem import units_in_batches
from prvp.data.products.product import Product
from prvp.data.rules.charges import Changes, Charge
from prvp.data.rules.linear import common_unit
from prvp.data.rules.views import BatchedPlant, Group

MOST_PRODUCTS = 2000
"""The table of setups between so many products has four million entries."""


@dataclass(frozen=True, eq=False)
class WorkTimes:
    """The setups and runs of one batching, in whole ticks. Products are indices into `Problem.names`."""

    products: tuple[Product, ...]
    counts: tuple[int, ...]
    setups: Changes
    """The setups as changeovers, with each product a kind of its own."""
    setup_unit: Fraction
    """The time that a price of 1 in `setups` stands for. It is coarser than a tick, for smaller numbers."""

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
        return cls(products, tuple(count for count in batching.batches if count), setups, unit)

    @cached_property
    def tick(self) -> Fraction:
        """The length of a tick, in the instance's unit of time."""
        return common_unit([self.setup_unit, *(product.pack_time for product in self.products)])

    @cached_property
    def ticks_per_price(self) -> int:
        return int(self.setup_unit / self.tick)

    @cached_property
    def pack_ticks(self) -> list[int]:
        """For each product, the run of one pack."""
        return [int(product.pack_time / self.tick) for product in self.products]

    @cached_property
    def run_until(self) -> list[list[int]]:
        """`run_until[product][j]` is the ticks that the product's first j batches run."""
        return [
            [units_in_batches(made, product.packs, count) * pack_ticks for made in range(count + 1)]
            for product, count, pack_ticks in zip(self.products, self.counts, self.pack_ticks, strict=True)
        ]

    @cached_property
    def runs(self) -> list[list[int]]:
        """For each product, the ticks that each of its batches runs."""
        return [[after - before for before, after in pairwise(ticks)] for ticks in self.run_until]

    @property
    def longest_setup(self) -> int:
        """The highest price in `setups`, which is in units of `setup_unit`."""
        return max(map(max, (self.setups.opening, *self.setups.prices)))

    @property
    def total_run(self) -> int:
        return sum(ticks[-1] for ticks in self.run_until)

    def ticks_within(self, time: Fraction) -> int:
        """Work takes whole ticks, so it is done by this time exactly if it takes no more than these."""
        return math.floor(time / self.tick)

    def ends(self, order: list[int]) -> list[list[int]]:
        """For each product, the tick at which each of its batches ends."""
        setups = self.setups
        prices = setups.prices[order[-1]] if setups.cyclic else setups.opening
        ends: list[list[int]] = [[] for _ in self.products]
        now = 0
        for product in order:
            now += prices[product] * self.ticks_per_price + self.runs[product][len(ends[product])]
            ends[product].append(now)
            prices = setups.prices[product]
        return ends


@dataclass(frozen=True, eq=False)
class Late(Charge):
    """How many of a product's first `batches` do not end by `time`. One that the plan lacks never ends."""

    times: WorkTimes
    product: int
    batches: int
    time: Fraction

    @cached_property
    def tick(self) -> int:
        """The last tick that is in time."""
        return self.times.ticks_within(self.time)

    def count(self, counts_of: Callable[[Group], Any]) -> int:
        """Its value in the sequence whose cumulative counts `counts_of` gives."""
        in_time = bisect_right(_ends_in(self.times, counts_of)[self.product], self.tick)
        return max(0, self.batches - in_time)


@lru_cache(maxsize=2)
def _ends_in(times: WorkTimes, counts_of: Callable[[Group], Any]) -> list[list[int]]:
    """The ends are kept, because one due time after another is checked on the same sequence."""
    rises = np.diff([counts_of(kind) for kind in times.setups.kinds])
    return times.ends(rises.argmax(axis=0).tolist())
