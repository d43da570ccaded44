"""When each batch starts and ends, exactly, under either timing."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.instances.batching import Batching
from prvp.data.products.problem import Name, Order, units_in_batches
from prvp.data.products.timing import EQUAL, PACKED

Integers = NDArray[Any]
"""64-bit, or Python's own where those could overflow."""


class Gap(NamedTuple):
    """The furthest that real output is from level output."""

    units: Fraction
    product: Name
    ahead: bool


def units_before_and_after(batching: Batching, order: Order) -> tuple[Integers, Integers]:
    """Cumulative units of each bucket's product, at the bucket's start and at its end."""
    counts = np.array(batching.problem().counts)
    by_product = np.argsort(order, kind="stable")
    earlier = np.empty(len(order), dtype=np.int64)
    earlier[by_product] = np.arange(len(order)) - (np.cumsum(counts) - counts)[order[by_product]]
    packs, pack = (_per_bucket(batching, order, name, 1, np.int64) for name in ("packs", "pack"))
    before, after = (units_in_batches(made, packs, counts[order]) * pack for made in (earlier, earlier + 1))
    return before, after


def _per_bucket(batching: Batching, order: Order, attribute: str, scale: int, kind: Any) -> Integers:
    """An attribute of each bucket's product; 0 when idle."""
    made = [
        int(getattr(product, attribute) * scale) for product in batching.instance.products if product.demand
    ]
    values: Integers = np.array([*made, 0], dtype=kind)[order]
    return values


def whole_unit_gap(batching: Batching, order: Order) -> Gap:
    """At the ends of buckets, by position."""
    return _furthest(batching, order, np.arange(len(order) + 1), len(order))


def _furthest(batching: Batching, order: Order, ends: Integers, horizon: int) -> Gap:
    """A product is furthest behind at the end before one of its batches, or furthest off at its own."""
    demand = _per_bucket(batching, order, "demand", 1, np.int64)
    kind = np.int64 if int(demand.max()) * horizon < 2**62 else object
    before, after, demand, ends = (
        own.astype(kind) for own in (*units_before_and_after(batching, order), demand, ends)
    )
    leads = np.append(before * horizon - demand * ends[:-1], after * horizon - demand * ends[1:])
    at = int(np.abs(leads).argmax())
    name = batching.problem().names[order[at % len(order)]]
    return Gap(Fraction(abs(int(leads[at])), horizon), name, bool(leads[at] > 0))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each bucket's setup, run and slack, in this order, in whole ticks."""

    batching: Batching
    order: Order
    ticks: int
    """Per unit of time."""
    setups: Integers
    runs: Integers
    slacks: Integers

    @staticmethod
    def of(batching: Batching, order: Order) -> "Timeline":
        instance, buckets, horizon = batching.instance, batching.buckets, batching.horizon
        times = [own for p in instance.products if p.demand for own in (p.setup_time, p.processing_time)]
        ticks = buckets * math.lcm(horizon.denominator, *(time.denominator for time in times))
        kind, takt = np.int64 if horizon * ticks < 2**62 else object, int(batching.takt * ticks)
        before, after = units_before_and_after(batching, order)
        units = (after - before).astype(kind)
        setups = _per_bucket(batching, order, "setup_time", ticks, kind)
        runs = units * (
            _per_bucket(batching, order, "processing_time", ticks, kind) if instance.has_times else takt
        )
        timeline_type = _TIMELINES[batching.timing]
        return timeline_type(batching, order, ticks, *timeline_type.filled(order, setups, runs, takt))

    @staticmethod
    def filled(
        order: Order, setups: Integers, runs: Integers, takt: int
    ) -> tuple[Integers, Integers, Integers]:
        return setups, runs, takt - setups - runs

    @property
    def edges(self) -> Integers:
        """When each setup begins, and then the end of the horizon."""
        return np.append(self.setups[:1] * 0, np.cumsum(self.setups + self.runs + self.slacks))

    @property
    def starts(self) -> list[Fraction]:
        return [Fraction(edge, self.ticks) for edge in self.edges[:-1].tolist()]

    @property
    def shares(self) -> list[Fraction]:
        """Of the horizon, in setups, in runs and in slack, idle buckets included."""
        return [
            Fraction(int(own.sum()), int(self.edges[-1])) for own in (self.setups, self.runs, self.slacks)
        ]

    @property
    def ends(self) -> Integers:
        """When each bucket's output is counted."""
        return self.edges[1:]

    @property
    def gap(self) -> Gap:
        return whole_unit_gap(self.batching, self.order)

    def floats(self, ticks: Integers) -> NDArray[np.float64]:
        """Rounded once, so a full bucket shows no slack."""
        return np.asarray(ticks / self.ticks, dtype=float)


class PackedTimeline(Timeline):
    """Back to back: a product that goes on needs no setup, and every batch gets the same spare time."""

    @staticmethod
    def filled(
        order: Order, setups: Integers, runs: Integers, takt: int
    ) -> tuple[Integers, Integers, Integers]:
        setups[1:][order[1:] == order[:-1]] = 0
        spare = takt * len(order) - int(setups.sum() + runs.sum())
        return setups, runs, np.full(len(order), spare // len(order), dtype=setups.dtype)

    @property
    def ends(self) -> Integers:
        return self.edges[1:] - self.slacks

    @property
    def gap(self) -> Gap:
        """By the clock."""
        edges = self.edges
        return _furthest(self.batching, self.order, np.append(edges[:1], self.ends), int(edges[-1]))


_TIMELINES = {EQUAL: Timeline, PACKED: PackedTimeline}
