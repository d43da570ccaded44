"""When each batch starts and ends, exactly, under any timing.

Times are counted in ticks. A tick is so short that every setup, run and slack takes a whole number of them,
so arrays of integers hold the times without rounding.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from prvp.data.checks import checker
from prvp.data.constraints.rows import INT64_SAFE_LIMIT
from prvp.data.instances.batching import Batching
from prvp.data.products.problem import IndexSequence, Name, Problem, units_in_batches
from prvp.data.products.product import Product
from prvp.data.rules import AnyRule
from prvp.data.rules.views import NO_SEAMS, Seams

Integers = NDArray[Any]
"""An array of 64-bit integers, or of Python integers where those could overflow."""
_FLOAT_LIMIT = 2**53
"""A float holds every integer below this exactly."""


class Gap(NamedTuple):
    """The furthest that real output is from level output."""

    units: Fraction
    product: Name
    ahead: bool


def units_before_and_after(batching: Batching, sequence: IndexSequence) -> tuple[Integers, Integers]:
    """The cumulative units of each bucket's product, at the bucket's start and at its end."""
    counts = np.array(batching.problem().counts)
    earlier = _count_earlier_batches(sequence, counts)
    products = _products_with_demand(batching)
    packs = _by_bucket([product.packs for product in products], sequence)
    pack_sizes = _by_bucket([product.pack for product in products], sequence)
    before = units_in_batches(earlier, packs, counts[sequence]) * pack_sizes
    after = units_in_batches(earlier + 1, packs, counts[sequence]) * pack_sizes
    return before, after


def find_runs(sequence: IndexSequence) -> tuple[Integers, Integers]:
    """The first and the last index of each stretch of consecutive buckets that hold the same product."""
    firsts = np.flatnonzero(np.append(True, sequence[1:] != sequence[:-1]))
    return firsts, np.append(firsts[1:], len(sequence)) - 1


def whole_unit_gap(batching: Batching, sequence: IndexSequence) -> Gap:
    """The largest gap at the end of any bucket, if all buckets count as equally long."""
    return largest_gap(batching, sequence, np.arange(len(sequence) + 1), len(sequence))


def _count_earlier_batches(sequence: IndexSequence, counts: Integers) -> Integers:
    """For each bucket, how many batches of the same product come before it."""
    buckets_by_product = np.argsort(sequence, kind="stable")
    first_of_product = np.cumsum(counts) - counts  # This is where each product begins in that sorted list.
    earlier = np.empty(len(sequence), dtype=np.int64)
    earlier[buckets_by_product] = np.arange(len(sequence)) - first_of_product[sequence[buckets_by_product]]
    return earlier


def _products_with_demand(batching: Batching) -> list[Product]:
    """These are the products that a sequence's indices refer to. Idle has the index after theirs."""
    return [product for product in batching.instance.products if product.demand]


def _by_bucket(by_product: list[int], sequence: IndexSequence, dtype: DTypeLike = np.int64) -> Integers:
    """Give each bucket the value of its product, and an idle bucket 0."""
    values: Integers = np.array([*by_product, 0], dtype=dtype)[sequence]
    return values


def _dtype_for(largest: int | Fraction) -> DTypeLike:
    return np.int64 if largest < INT64_SAFE_LIMIT else object


def largest_gap(batching: Batching, sequence: IndexSequence, ends: Integers, horizon: int) -> Gap:
    leads = _scaled_leads(batching, sequence, ends, horizon).ravel()
    position = int(np.abs(leads).argmax())
    lead = int(leads[position])
    product = batching.problem().names[sequence[position % len(sequence)]]
    return Gap(Fraction(abs(lead), horizon), product, ahead=lead > 0)


def _scaled_leads(batching: Batching, sequence: IndexSequence, ends: Integers, horizon: int) -> Integers:
    """Two rows: the lead of each bucket's product on level output, before the bucket and after it.

    `ends` holds 0 and then the time at which each bucket ends.
    A product's lead on level output falls between its batches. So it is enough to look at the end of each
    of its batches, and at the end of the bucket before.
    """
    demands = _by_bucket([product.demand for product in _products_with_demand(batching)], sequence)
    dtype = _dtype_for(int(demands.max()) * horizon)
    before, after = units_before_and_after(batching, sequence)
    demands = demands.astype(dtype)
    ends = ends.astype(dtype)
    # The leads are multiplied by the horizon, which keeps them whole.
    leads_before = before.astype(dtype) * horizon - demands * ends[:-1]
    leads_after = after.astype(dtype) * horizon - demands * ends[1:]
    return np.stack([leads_before, leads_after])


@dataclass(frozen=True, eq=False)
class Timeline:
    """Equal buckets. Each holds a setup, then its batch, and then slack until the takt is over."""

    batching: Batching
    sequence: IndexSequence
    ticks_per_time_unit: int
    setups: Integers
    run_times: Integers
    slacks: Integers
    first_start: int = 0

    @classmethod
    def of(
        cls,
        batching: Batching,
        sequence: IndexSequence,
        seams: Seams = NO_SEAMS,
        rules: Sequence[AnyRule] = (),
        starts: Sequence[Fraction] = (),
    ) -> "Timeline":
        """The sequence must fit the horizon. `starts` are for a timing under which the plan chooses them."""
        products = _products_with_demand(batching)
        scale = math.lcm(_ticks_per_time_unit(batching), *{start.denominator for start in starts})
        dtype = _dtype_for(batching.horizon * scale)
        takt = int(batching.takt * scale)

        before, after = units_before_and_after(batching, sequence)
        units = (after - before).astype(dtype)
        setups = _setups_by_bucket(batching, sequence, seams, scale, dtype)
        if batching.instance.has_times:
            unit_times = [int(product.processing_time * scale) for product in products]
            run_times = units * _by_bucket(unit_times, sequence, dtype)
        else:
            run_times = units * takt

        return cls(batching, sequence, scale, setups, run_times, np.zeros_like(run_times))._with_slack(
            seams, rules, starts
        )

    def _with_slack(self, seams: Seams, rules: Sequence[AnyRule], starts: Sequence[Fraction]) -> "Timeline":
        """The same batches, with the slack that fills the horizon."""
        takt = int(self.batching.takt * self.ticks_per_time_unit)
        return replace(self, slacks=takt - self.setups - self.run_times)

    @property
    def edges(self) -> Integers:
        """The tick at which each setup begins, and then the end of the horizon."""
        first_start = np.full(1, self.first_start, dtype=self.setups.dtype)
        return np.cumsum(np.append(first_start, self.setups + self.run_times + self.slacks))

    @property
    def starts(self) -> list[Fraction]:
        """When each setup begins, in the instance's unit of time."""
        return [Fraction(edge, self.ticks_per_time_unit) for edge in self.edges[:-1].tolist()]

    @property
    def shares(self) -> list[Fraction]:
        """The shares of the horizon in setups, in runs and in slack. An idle bucket counts as slack."""
        horizon = int(self.edges[-1])
        setups, run_times = (Fraction(int(ticks.sum()), horizon) for ticks in (self.setups, self.run_times))
        return [setups, run_times, 1 - setups - run_times]

    @property
    def ends(self) -> Integers:
        """The tick at which each bucket's output is counted."""
        return self.edges[1:]

    @property
    def gap(self) -> Gap:
        """The largest gap to level output at any of `ends`."""
        return whole_unit_gap(self.batching, self.sequence)

    def gap_by_product(self) -> dict[str, Fraction]:
        """For each product that is made, its largest gap to level output at any of `ends`."""
        horizon = int(self.edges[-1])
        leads = _scaled_leads(self.batching, self.sequence, np.append(self.edges[:1], self.ends), horizon)
        gaps = np.abs(leads).max(axis=0)
        return {
            product.name: Fraction(int(gaps[self.sequence == index].max()), horizon)
            for index, product in enumerate(_products_with_demand(self.batching))
        }

    def peaks(self, problem: Problem) -> list[Fraction]:
        """Each product's largest deviation, by the measure that the timing levels."""
        return checker.peaks(problem.without_parts, self.sequence)

    def deviations(self, problem: Problem, items: Iterable[int]) -> Iterator[NDArray[np.float64]]:
        """Yield the signed, weighted deviations of each of these items at the end of each bucket.

        The items are the products and then the parts, numbered from 0.
        """
        for gaps, unit in checker.every_gap(problem, self.sequence, items):
            if gaps.dtype == object or unit.denominator >= _FLOAT_LIMIT:
                # Python divides its integers correctly, however long they are.
                numerators = gaps.astype(object) * unit.numerator
            else:
                numerators = gaps * float(unit.numerator)
            yield np.asarray(numerators / unit.denominator, dtype=float)

    def largest_deviations(self, problem: Problem) -> NDArray[np.float64]:
        """For each bucket, the largest deviation of any item at its end."""
        largest = np.zeros(len(self.sequence))
        for deviations in self.deviations(problem, range(len(problem.counts) + len(problem.parts))):
            np.maximum(largest, np.abs(deviations), out=largest)
        return largest

    def to_times(self, ticks: Integers) -> NDArray[np.float64]:
        """Convert ticks to the instance's unit. Only this step rounds, so a full bucket shows no slack."""
        return np.asarray(ticks / self.ticks_per_time_unit, dtype=float)


def _setups_by_bucket(
    batching: Batching, sequence: IndexSequence, seams: Seams, scale: int, dtype: DTypeLike
) -> Integers:
    """The ticks of each bucket's setup. An idle bucket has none, and leaves the line as it was."""
    products = _products_with_demand(batching)
    setup_times = batching.instance.setup_times
    working = np.flatnonzero(sequence < len(products))
    made = sequence[working].astype(np.int64)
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
    setups = np.zeros(len(sequence), dtype=dtype)
    setups[working] = np.array(ticks, dtype=dtype)[change_of]
    return setups


def _ticks_per_time_unit(batching: Batching) -> int:
    """The factor Q makes the takt whole, and also an equal share of the spare time for each batch."""
    denominators = [batching.horizon.denominator]
    for product in _products_with_demand(batching):
        denominators += [product.setup_time.denominator, product.processing_time.denominator]
    table = batching.instance.setups
    if table is not None:
        denominators += {time.denominator for times in table.times.values() for time in times.values()}
    return batching.buckets * math.lcm(*denominators)
