"""The best starts for one sequence by the clock.

Within a bound, each run begins as early as the run before it, its last batch's window and the holes allow.
No other timing ends any batch sooner. So this one has the least lateness, and if it misses a deadline, all
do. Bisection finds the least bound that adds no lateness.
"""

import operator
from fractions import Fraction
from itertools import accumulate, groupby
from typing import NamedTuple

from prvp.data.constraints import ConstrainedProblem
from prvp.data.products.problem import IndexSequence
from prvp.data.rules.work_times import Late, Starts
from prvp.solvers.core.candidates import Candidates
from prvp.solvers.core.time_windows import TimeWindows
from prvp.solvers.core.timetable import Delays


class _Run(NamedTuple):
    """It sets up, and then *begins*. Its batches count from 1 within their product."""

    product: int
    first: int
    last: int
    setup: int
    length: int


class RunTiming:
    """The runs of one sequence, and the ways to time them. A timing is the tick at which each run begins."""

    def __init__(
        self, constrained: ConstrainedProblem, windows: TimeWindows, sequence: IndexSequence
    ) -> None:
        self._constrained = constrained
        self._windows = windows
        self._times = times = windows.times
        self._holes: list[list[tuple[int, int]]] = [[] for _ in times.products]
        for hole in constrained.holes:
            self._holes[hole.product].append((hole.first_tick, hole.last_tick))

        products, sizes = zip(
            *((product, len(list(run))) for product, run in groupby(sequence.tolist())), strict=True
        )
        made = [0] * len(times.products)
        self._runs: list[_Run] = []
        self._run_of: list[list[int]] = [[] for _ in times.products]
        """By product, then by batch: the number of its run."""
        for product, size, setup in zip(products, sizes, times.setup_ticks(list(products)), strict=True):
            before, run_time_until = made[product], times.run_time_until[product]
            made[product] += size
            self._run_of[product] += [len(self._runs)] * size
            length = run_time_until[made[product]] - run_time_until[before]
            self._runs.append(_Run(product, before + 1, made[product], setup, length))
        self._first_batches = [(run.product, run.first) for run in self._runs]
        self._last_batches = [(run.product, run.last) for run in self._runs]

    def best_starts(self, bound: Fraction | None) -> Starts:
        """The least lateness, within `bound` if the hard due times allow that, and then the least bottleneck.

        A sequence that cannot end within the horizon gets no waits, so that the rules show what is to blame.
        """
        hard = {due.late: 0 for due in self._constrained.due_times if not due.soft}
        if not self.keeps(bound, hard):
            bound = None
        if not self.keeps(None, {}):
            return self._starts(self._without_waits())
        delays = self.delays(bound)
        candidates = Candidates(self._windows.steps())
        largest_demand = Fraction(max(product.demand for product in self._times.products))
        low, high = Fraction(0), candidates.floor(largest_demand if bound is None else bound)
        while low < high:
            middle = candidates.floor((low + high) / 2)
            if self.keeps(middle, delays):
                high = middle
            else:
                low = candidates.above(middle)
        return self._starts(self._nearest_to_level(high, delays))

    @property
    def setups_fit(self) -> bool:
        return sum(run.setup for run in self._runs) * self._times.tick <= self._constrained.time_for_setups

    def keeps(self, bound: Fraction | None, delays: Delays) -> bool:
        """Whether some timing is within the bound and the horizon, and meets these due times."""
        return all(map(operator.le, self._earliest(bound), self._deadlines(bound, delays)))

    def delays(self, bound: Fraction | None) -> Delays:
        """The whole minutes, in ticks, by which every timing within the bound misses each due time."""
        begins, minute = self._earliest(bound), self._times.ticks_per_minute
        delays = {}
        for late, *_ in self._constrained.due_times:
            number, until_end = self._place_of(late)
            delays[late] = max(0, -((late.tick - begins[number] - until_end) // minute)) * minute
        return delays

    def _deadlines(self, bound: Fraction | None, delays: Delays) -> list[int]:
        """The latest tick at which the bound, the horizon and the due times let each run begin."""
        latest_begins = self._windows.latest_begins(self._first_batches, bound)
        pairs = zip(latest_begins, self._runs, strict=True)
        deadlines = [min(latest, self._windows.last_tick - run.length) for latest, run in pairs]
        for late, delay in delays.items():
            number, until_end = self._place_of(late)
            deadlines[number] = min(deadlines[number], late.tick + delay - until_end)
        return deadlines

    def _place_of(self, late: Late) -> tuple[int, int]:
        """The run that holds the batch which is due, and the ticks from its beginning to that batch's end."""
        number = self._run_of[late.product][late.batches - 1]
        run_time_until = self._times.run_time_until[late.product]
        return number, run_time_until[late.batches] - run_time_until[self._runs[number].first - 1]

    # Timings.

    def _without_waits(self) -> list[int]:
        ends = accumulate(run.setup + run.length for run in self._runs)
        return [end - run.length for end, run in zip(ends, self._runs, strict=True)]

    def _earliest(self, bound: Fraction | None, wishes: list[int] | None = None) -> list[int]:
        """The earliest timing within the bound, or the earliest that is not before the `wishes`."""
        begins = []
        now = 0
        earliest_ends = self._windows.earliest_ends(self._last_batches, bound)
        for run, end, wish in zip(self._runs, earliest_ends, wishes or [0] * len(self._runs), strict=True):
            begin = max(now + run.setup, end - run.length, wish)
            for first_tick, last_tick in self._holes[run.product]:
                if first_tick - run.length < begin < last_tick:
                    begin = last_tick
            begins.append(begin)
            now = begin + run.length
        return begins

    def _latest(self, bound: Fraction, delays: Delays) -> list[int]:
        deadlines = self._deadlines(bound, delays)
        begins = []
        now = self._windows.last_tick
        for run, deadline in zip(reversed(self._runs), reversed(deadlines), strict=True):
            begin = min(now - run.length, deadline)
            for first_tick, last_tick in sorted(self._holes[run.product], key=lambda hole: -hole[1]):
                if first_tick - run.length < begin < last_tick:
                    begin = first_tick - run.length
            begins.append(begin)
            now = begin - run.setup
        return begins[::-1]

    def _nearest_to_level(self, bound: Fraction, delays: Delays) -> list[int]:
        """Of the timings within the bound, one whose runs are about centred on their level output.

        Where runs crowd each other, they give way evenly in both directions.
        """
        minute, without_waits = self._times.ticks_per_minute, self._without_waits()
        level_begins = self._windows.latest_begins(self._first_batches, Fraction(0))
        level_ends = self._windows.earliest_ends(self._last_batches, Fraction(0))
        latest_begins = self._latest(bound, delays)
        rows = zip(self._runs, level_begins, level_ends, self._earliest(bound), latest_begins, strict=True)
        centred = [
            min(max((begin + end - run.length) // 2, earliest), latest)
            for run, begin, end, earliest, latest in rows
        ]
        waits = list(map(operator.sub, centred, without_waits))
        # The time waited so far cannot fall. The mean of these two is the nearest such series.
        rising = accumulate(waits, max)
        falling_backwards = list(accumulate(reversed(waits), min))[::-1]
        wishes = []
        rows = zip(self._runs, without_waits, rising, falling_backwards, latest_begins, strict=True)
        for run, begin, most, least, latest in rows:
            on_the_minute = (begin - run.setup + (most + least) // 2) // minute * minute
            wishes.append(min(on_the_minute + run.setup, latest))
        return self._earliest(bound, wishes)

    def _starts(self, begins: list[int]) -> Starts:
        starts = []
        for run, begin in zip(self._runs, begins, strict=True):
            run_time_until = self._times.run_time_until[run.product]
            starts.append(begin - run.setup)
            starts += [
                begin + ticks - run_time_until[run.first - 1]
                for ticks in run_time_until[run.first : run.last]
            ]
        return tuple(starts)
