"""The ways to time one sequence by the clock, from the manual's definitions.

It knows nothing of windows. Each run tries every tick, and keeps the best that can be had by then.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, groupby
from typing import NamedTuple

import numpy as np

TICK = Fraction(1, 60)
"""The drawn times are minutes, or have no unit, and all are whole sixtieths."""


class Run(NamedTuple):
    product: object
    setup: Fraction
    lengths: tuple
    """Of its batches."""
    units_before: int


@cache
def level_output(product, horizon, dues, time):
    """The lowest concave curve is the highest chord between two of the points that it must reach."""
    points = [(0, 0), *((min(due, horizon), units) for due, units in dues), (horizon, product.demand)]
    chords = (
        low + (high - low) * (time - begin) / Fraction(end - begin)
        for (begin, low), (end, high) in combinations(sorted(points), 2)
        if begin <= time <= end and begin < end
    )
    return min(max(chords), time / product.processing_time)


@cache
def level_by_tick(product, horizon, dues):
    """Its values as whole numbers, and their denominator."""
    levels = [level_output(product, horizon, dues, tick * TICK) for tick in range(horizon // TICK + 1)]
    scale = math.lcm(*(level.denominator for level in levels))
    return np.array([int(level * scale) for level in levels], dtype=object), scale


class Timings:
    def __init__(self, case, sequence, work, dues, holes):
        self.case, self.dues, self.holes = case, dues, holes
        self.horizon = case.instance.horizon
        products = {product.name: product for product in case.instance.products}
        made = dict.fromkeys(products, 0)
        self.runs = []
        for name, batches in groupby(zip(sequence, work, strict=True), key=lambda pair: pair[0]):
            setups, lengths = zip(*(times for _, times in batches), strict=True)
            self.runs.append(Run(products[name], setups[0], lengths, made[name]))
            made[name] += int(sum(lengths) / products[name].processing_time)

    def _curve(self, product):
        """Only orders bend it."""
        dues = tuple((due.time, due.units) for due in self.case.due_dates if due.product == product.name)
        return product, self.horizon, dues

    def _lateness(self, run, begin):
        """What the soft due times count if the run begins then. It is infinite if a hard limit is broken."""
        end = begin + sum(run.lengths)
        is_in_hole = any(
            name == run.product.name and begin < last and end > first for name, first, last in self.holes
        )
        if is_in_hole or end > self.horizon:
            return math.inf
        lateness = 0
        for due in (due for due in self.dues if due.product == run.product.name):
            whole_packs = math.ceil(due.units / run.product.pack) * run.product.pack
            finish = begin + (whole_packs - run.units_before) * run.product.processing_time
            if begin < finish <= end and finish > due.time:
                lateness += due.weight * math.ceil(finish - due.time) if due.soft else math.inf
        return lateness

    def measure(self, starts):
        """The lateness and the bottleneck. Raises AssertionError if the line cannot keep these starts."""
        starts, now, lateness, bottleneck = list(starts), 0, 0, 0
        for run in self.runs:
            start = starts[0]
            assert start >= now, "batches overlap"
            assert start % TICK == 0, "a start is no whole tick"
            own, starts = starts[: len(run.lengths)], starts[len(run.lengths) :]
            assert own == self._starts_of(run, start + run.setup), "a run is broken"
            begin, now = start + run.setup, start + run.setup + sum(run.lengths)
            lateness += self._lateness(run, begin)
            assert lateness < math.inf, "a hard limit is broken"
            for time in accumulate(run.lengths, initial=begin):
                units = run.units_before + (time - begin) / run.product.processing_time
                bottleneck = max(bottleneck, abs(units - level_output(*self._curve(run.product), time)))
        return lateness, bottleneck

    def _total_lateness(self, starts):
        firsts = accumulate((len(run.lengths) for run in self.runs), initial=0)
        return sum(
            self._lateness(run, starts[first] + run.setup)
            for run, first in zip(self.runs, firsts, strict=False)
        )

    def _starts_of(self, run, begin):
        return [begin - run.setup, *(begin + time for time in accumulate(run.lengths[:-1]))]

    def earliest(self, allowed=None):
        """The earliest starts that keep the hard limits, or None. `allowed` is by run and by tick."""
        starts, now = [], 0
        for number, run in enumerate(self.runs):
            ticks = np.arange(int((now + run.setup) / TICK), self.horizon // TICK + 1)
            ticks = ticks[self._is_clear(run, ticks)]
            if allowed is not None:
                ticks = ticks[allowed[number][ticks]]
            if len(ticks) == 0 or self._lateness(run, int(ticks[0]) * TICK) == math.inf:
                return None
            starts += self._starts_of(run, int(ticks[0]) * TICK)
            now = int(ticks[0]) * TICK + sum(run.lengths)
        return starts

    def _is_clear(self, run, ticks):
        ends = ticks + int(sum(run.lengths) / TICK)
        is_clear = ends <= self.horizon // TICK
        for name, first, last in self.holes:
            if name == run.product.name:
                is_clear &= (ends <= first // TICK) | (ticks >= math.ceil(last / TICK))
        return is_clear

    def best(self):
        """The least lateness, and then the least of all the gaps that a run has at any tick."""
        scale = math.lcm(*(level_by_tick(*self._curve(run.product))[1] for run in self.runs))
        gaps = [self._gaps_by_tick(run, scale) for run in self.runs]
        bounds = np.unique(np.concatenate(gaps))
        best = self.earliest()
        fewest, reached = self.measure(best)
        bounds = bounds[(bounds >= max(of_run.min() for of_run in gaps)) & (bounds <= int(reached * scale))]
        low, high = 0, len(bounds) - 1
        while low < high:
            middle = (low + high) // 2
            starts = self.earliest([of_run <= bounds[middle] for of_run in gaps])
            if starts is not None and self._total_lateness(starts) == fewest:
                best, high = starts, middle
            else:
                low = middle + 1
        return best

    def _gaps_by_tick(self, run, scale):
        """For each tick at which the run may begin, its larger gap at either end, times the scale."""
        levels, own_scale = level_by_tick(*self._curve(run.product))
        levels = (levels * (scale // own_scale)).astype(np.int64 if scale < 2**55 else object)
        length = int(sum(run.lengths) / TICK)
        units_after = run.units_before + int(sum(run.lengths) / run.product.processing_time)
        at_begin = abs(run.units_before * scale - levels[:-length])
        return np.maximum(at_begin, abs(units_after * scale - levels[length:]))
