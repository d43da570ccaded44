"""When each batch starts and ends, exactly, under either timing.

Times are counted in ticks. A tick is so short that every setup, run and slack takes a whole number of them,
so arrays of integers hold the times without rounding.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from prvp.data.constraints.rows import INT64_SAFE_LIMIT
from prvp.data.instances.batching import Batching
from prvp.data.products.problem import Name, Order, units_in_batches
from prvp.data.products.product import Product
from prvp.data.products.timing import EQUAL, PACKED
from prvp.data.rules import AnyRule, Line, Rule
from prvp.data.rules.costs import MaxCost
from prvp.data.rules.field_values import is_built_in
from prvp.data.rules.views import NO_SEAMS, Seams
from prvp.data.rules.work_times import Late

Integers = NDArray[Any]
"""An array of 64-bit integers, or of Python integers where those could overflow."""


class Gap(NamedTuple):
    """The furthest that real output is from level output."""

    units: Fraction
    product: Name
    ahead: bool


def units_before_and_after(batching: Batching, order: Order) -> tuple[Integers, Integers]:
    """The cumulative units of each bucket's product, at the bucket's start and at its end."""
    counts = np.array(batching.problem().counts)
    earlier = _count_earlier_batches(order, counts)
    products = _products_with_demand(batching)
    packs = _by_bucket([product.packs for product in products], order)
    pack_sizes = _by_bucket([product.pack for product in products], order)
    before = units_in_batches(earlier, packs, counts[order]) * pack_sizes
    after = units_in_batches(earlier + 1, packs, counts[order]) * pack_sizes
    return before, after


def whole_unit_gap(batching: Batching, order: Order) -> Gap:
    """The largest gap at the end of any bucket, if all buckets count as equally long."""
    return _largest_gap(batching, order, np.arange(len(order) + 1), len(order))


def _count_earlier_batches(order: Order, counts: Integers) -> Integers:
    """For each bucket, how many batches of the same product come before it."""
    buckets_by_product = np.argsort(order, kind="stable")
    first_of_product = np.cumsum(counts) - counts  # This is where each product begins in that sorted list.
    earlier = np.empty(len(order), dtype=np.int64)
    earlier[buckets_by_product] = np.arange(len(order)) - first_of_product[order[buckets_by_product]]
    return earlier


def _products_with_demand(batching: Batching) -> list[Product]:
    """These are the products that an order's indices refer to. Idle has the index after theirs."""
    return [product for product in batching.instance.products if product.demand]


def _by_bucket(by_product: list[int], order: Order, dtype: DTypeLike = np.int64) -> Integers:
    """Give each bucket the value of its product, and an idle bucket 0."""
    values: Integers = np.array([*by_product, 0], dtype=dtype)[order]
    return values


def _dtype_for(largest: int | Fraction) -> DTypeLike:
    return np.int64 if largest < INT64_SAFE_LIMIT else object


def _largest_gap(batching: Batching, order: Order, ends: Integers, horizon: int) -> Gap:
    leads = _scaled_leads(batching, order, ends, horizon).ravel()
    position = int(np.abs(leads).argmax())
    lead = int(leads[position])
    product = batching.problem().names[order[position % len(order)]]
    return Gap(Fraction(abs(lead), horizon), product, ahead=lead > 0)


def _scaled_leads(batching: Batching, order: Order, ends: Integers, horizon: int) -> Integers:
    """Two rows: the lead of each bucket's product on level output, before the bucket and after it.

    `ends` holds 0 and then the time at which each bucket ends.
    A product's lead on level output falls between its batches. So it is enough to look at the end of each
    of its batches, and at the end of the bucket before.
    """
    demands = _by_bucket([product.demand for product in _products_with_demand(batching)], order)
    dtype = _dtype_for(int(demands.max()) * horizon)
    before, after = units_before_and_after(batching, order)
    demands = demands.astype(dtype)
    ends = ends.astype(dtype)
    # The leads are multiplied by the horizon, which keeps them whole.
    leads_before = before.astype(dtype) * horizon - demands * ends[:-1]
    leads_after = after.astype(dtype) * horizon - demands * ends[1:]
    return np.stack([leads_before, leads_after])


@dataclass(frozen=True, eq=False)
class Timeline:
    """Equal buckets. Each holds a setup, then a run, and then slack until the takt is over."""

    batching: Batching
    order: Order
    ticks_per_time_unit: int
    setups: Integers
    runs: Integers
    slacks: Integers

    @staticmethod
    def of(
        batching: Batching, order: Order, seams: Seams = NO_SEAMS, rules: Sequence[AnyRule] = ()
    ) -> "Timeline":
        """The timeline of the batching's timing. The order must fit the horizon."""
        products = _products_with_demand(batching)
        scale = _ticks_per_time_unit(batching)
        dtype = _dtype_for(batching.horizon * scale)
        takt = int(batching.takt * scale)

        before, after = units_before_and_after(batching, order)
        units = (after - before).astype(dtype)
        setups = _setups_by_bucket(batching, order, seams, scale, dtype)
        if batching.instance.has_times:
            unit_times = [int(product.processing_time * scale) for product in products]
            runs = units * _by_bucket(unit_times, order, dtype)
        else:
            runs = units * takt

        without_slack = _TIMELINE_TYPES[batching.timing](
            batching, order, scale, setups, runs, np.zeros_like(runs)
        )
        return replace(without_slack, slacks=without_slack._slacks_to_fill_horizon(takt, seams, rules))

    def _slacks_to_fill_horizon(self, takt: int, seams: Seams, rules: Sequence[AnyRule]) -> Integers:
        slacks: Integers = takt - self.setups - self.runs
        return slacks

    @property
    def edges(self) -> Integers:
        """The tick at which each setup begins, and then the end of the horizon."""
        zero = np.zeros(1, dtype=self.setups.dtype)
        return np.append(zero, np.cumsum(self.setups + self.runs + self.slacks))

    @property
    def starts(self) -> list[Fraction]:
        """When each setup begins, in the instance's unit of time."""
        return [Fraction(edge, self.ticks_per_time_unit) for edge in self.edges[:-1].tolist()]

    @property
    def shares(self) -> list[Fraction]:
        """The shares of the horizon in setups, in runs and in slack. An idle bucket counts as slack."""
        horizon = int(self.edges[-1])
        return [Fraction(int(ticks.sum()), horizon) for ticks in (self.setups, self.runs, self.slacks)]

    @property
    def ends(self) -> Integers:
        """The tick at which each bucket's output is counted."""
        return self.edges[1:]

    @property
    def gap(self) -> Gap:
        """The largest gap to level output at any of `ends`."""
        return whole_unit_gap(self.batching, self.order)

    def gap_by_product(self) -> dict[str, Fraction]:
        """For each product that is made, its largest gap to level output at any of `ends`."""
        horizon = int(self.edges[-1])
        leads = _scaled_leads(self.batching, self.order, np.append(self.edges[:1], self.ends), horizon)
        gaps = np.abs(leads).max(axis=0)
        return {
            product.name: Fraction(int(gaps[self.order == index].max()), horizon)
            for index, product in enumerate(_products_with_demand(self.batching))
        }

    def to_times(self, ticks: Integers) -> NDArray[np.float64]:
        """Convert ticks to the instance's unit. Only this step rounds, so a full bucket shows no slack."""
        return np.asarray(ticks / self.ticks_per_time_unit, dtype=float)


class PackedTimeline(Timeline):
    """Batches back to back. A product that goes on needs no setup.

    The spare time follows the batches as slack, as evenly as the due times allow. No slack comes before a
    batch that is late, and none makes a batch late.
    """

    def _slacks_to_fill_horizon(self, takt: int, seams: Seams, rules: Sequence[AnyRule]) -> Integers:
        buckets = len(self.order)
        earliest_ends = self.ends
        spare = takt * buckets - int(earliest_ends[-1])
        most_slack = {0: 0, buckets: spare}  # The most that the first so many batches may have together.
        for late in _due_times(self.batching, seams, rules):
            buckets_before = int(np.flatnonzero(self.order == late.product)[: late.batches][-1])
            room = math.floor(late.time * self.ticks_per_time_unit) - int(earliest_ends[buckets_before])
            most_slack[buckets_before] = min(max(0, room), most_slack.get(buckets_before, spare))
        return _spread_evenly(most_slack, self.runs.dtype)

    @property
    def ends(self) -> Integers:
        """A batch's output is counted when its run ends."""
        return self.edges[1:] - self.slacks

    @property
    def gap(self) -> Gap:
        """Level output is measured by the clock here, as the buckets differ in length."""
        edges = self.edges
        return _largest_gap(self.batching, self.order, np.append(edges[:1], self.ends), int(edges[-1]))


_TIMELINE_TYPES = {EQUAL: Timeline, PACKED: PackedTimeline}


def _setups_by_bucket(
    batching: Batching, order: Order, seams: Seams, scale: int, dtype: DTypeLike
) -> Integers:
    """The ticks of each bucket's setup. An idle bucket has none, and leaves the line as it was."""
    products = _products_with_demand(batching)
    setup_times = batching.instance.setup_times
    working = np.flatnonzero(order < len(products))
    made = order[working].astype(np.int64)
    # What ran before the plan gets the index after the last product's.
    names = [product.name for product in products]
    names_before = [*names, setup_times.before_plan(names[made[-1]], cyclic=seams.cyclic)]
    made_before = np.append(len(products), made[:-1])

    # Each pair of products gets a number, so that its setup is looked up only once.
    changes, change_of = np.unique(made_before * len(products) + made, return_inverse=True)
    ticks = []
    for change in changes.tolist():
        before, after = divmod(change, len(products))
        ticks.append(int(setup_times.between(names_before[before], products[after], batching.timing) * scale))
    setups = np.zeros(len(order), dtype=dtype)
    setups[working] = np.array(ticks, dtype=dtype)[change_of]
    return setups


def _due_times(batching: Batching, seams: Seams, rules: Sequence[AnyRule]) -> list[Late]:
    """A rule makes its due times known by calling `line.late` while it is stated.

    Stating takes long, so a built-in rule is skipped unless it has a time, or a cost that may be a user's.
    """
    line = Line(batching, seams)
    for rule in rules:
        if not isinstance(rule, Rule):
            continue
        if rule.time_fields or isinstance(rule, MaxCost) or not is_built_in(type(rule)):
            rule.inequalities(line)
    return line.due_times


def _spread_evenly(most_slack: dict[int, int], dtype: DTypeLike) -> Integers:
    """Each batch's slack, where the first k batches may have at most `most_slack[k]` together.

    The entry with the largest k is for all batches, and is used up. The running sum of the slack follows the
    lower convex hull of these limits, like a string that is pulled taut below them.
    """
    corners: list[tuple[int, int]] = []
    for k, slack in sorted(most_slack.items()):
        while len(corners) > 1:
            (first_k, first_slack), (middle_k, middle_slack) = corners[-2:]
            if (middle_slack - first_slack) * (k - first_k) < (slack - first_slack) * (middle_k - first_k):
                break
            corners.pop()
        corners.append((k, slack))
    slacks = np.zeros(corners[-1][0], dtype=dtype)
    for (first_k, first_slack), (last_k, last_slack) in pairwise(corners):
        each, left_over = divmod(last_slack - first_slack, last_k - first_k)
        slacks[first_k:last_k] = each
        slacks[last_k - left_over : last_k] += 1
    return slacks


def _ticks_per_time_unit(batching: Batching) -> int:
    """The factor Q makes the takt whole, and also an equal share of the spare time for each batch."""
    denominators = [batching.horizon.denominator]
    for product in _products_with_demand(batching):
        denominators += [product.setup_time.denominator, product.processing_time.denominator]
    table = batching.instance.setups
    if table is not None:
        denominators += {time.denominator for times in table.times.values() for time in times.values()}
    return batching.buckets * math.lcm(*denominators)
