"""Levelling by the clock, as rows.

    p_ijk  1 if bucket k holds batch j of product i
    b_k    the tick at which bucket k begins to run, after its setup
    e_k    the tick at which it ends
    w_k    how long the line waits before that setup

A bound B gives each batch a window in time, as (8) gives it a window of buckets. If the batch takes its
product from a units to b, it begins before level output passes a + B, and ends once that has reached b - B.
"""

import copy
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise

from prvp.data.constraints import ConstrainedProblem
from prvp.data.products.level_output import LevelOutput
from prvp.data.rules.work_times import Late, Running
from prvp.models.base import Constraint, Expression, HasCounts
from prvp.models.changeovers import MOST_PLACES, ChangeoverRows
from prvp.models.due_times import has_safe_coefficients

MOST_BATCHES = math.isqrt(MOST_PLACES) - 1
"""Each batch has a variable for each bucket, which the rows of the changeovers make only up to here."""


def why_clock_fits_no_model(constrained: ConstrainedProblem) -> str | None:
    """It is None if a model can hold the problem's times, or if the problem is not by the clock."""
    times = constrained.work_times
    if times is None or not constrained.batching.timing.by_the_clock:
        return None
    buckets, most = constrained.problem.buckets, MOST_BATCHES - len(times.products)
    if buckets > most:
        return f"{buckets:,} batches are too many for a model by the clock: give --buckets {most} or fewer"
    if not has_safe_coefficients(times, times.ticks_within(constrained.batching.horizon)):
        return "the times have too many digits for a model by the clock: round them"
    return None


class TimeWindowRows:
    """Adds the times of the buckets to a model, and then the rows of a bound, a due time or a hole."""

    def __init__(self, model: HasCounts, constrained: ConstrainedProblem, setups: ChangeoverRows) -> None:
        assert constrained.work_times is not None
        self._model = model
        self._times = constrained.work_times
        self._level_outputs = list(constrained.batching.instance.level_outputs.values())
        self._horizon = self._times.ticks_within(constrained.batching.horizon)
        self._buckets = range(1, model.problem.buckets + 1)
        self._p = setups.batch_in_bucket
        self._variable_lists = 0
        """The lists of variables so far. Each has its number in its name."""

        self._b = [0, *model.integers("begins", [(0, self._horizon)] * len(self._buckets))]
        self._e = [0, *model.integers("ends", [(0, self._horizon)] * len(self._buckets))]
        model.require("batch_runs", self._batch_runs())
        model.require("waits_only_before_setup", self._waits_only_before_setup(setups))

    def on(self, model: HasCounts) -> "TimeWindowRows":
        """The same variables, with further rows going to a model that may be a trial."""
        twin = copy.copy(self)
        twin._model = model
        return twin

    def _batch_runs(self) -> Iterator[Constraint]:
        """e_k = b_k + the run time of the bucket's batch."""
        for k in self._buckets:
            yield self._e[k] == self._b[k] + self._of_batch_in(
                k, lambda i, j: self._times.run_times[i][j - 1]
            )

    def _waits_only_before_setup(self, setups: ChangeoverRows) -> Iterator[Constraint]:
        """w_k >= 0, and w_k = 0 unless a run starts in bucket k."""
        spare = max(0, self._horizon - self._times.total_run_time)
        for k in self._buckets:
            w_k = self._b[k] - self._times.ticks_per_price * setups.cost_in(k) - self._e[k - 1]
            yield w_k >= 0
            if k > 1:
                yield w_k <= spare * setups.starts_run(k)

    def _of_batch_in(self, k: int, value: Callable[[int, int], int]) -> Expression:
        """The sum of value(i, j) p_ijk, which is the value of the batch that bucket k holds."""
        return self._model.sum(value(i, j) * p for i, p_i in enumerate(self._p) for j, p in p_i[k].items())

    # A bound

    def require_windows(self, bound: Fraction) -> None:
        latest_begins, earliest_ends = zip(
            *(self._windows(i, bound) for i in range(len(self._p))), strict=True
        )
        for k in self._buckets:
            latest_begin = self._of_batch_in(k, lambda i, j: latest_begins[i][j - 1])
            earliest_end = self._of_batch_in(k, lambda i, j: earliest_ends[i][j - 1])
            self._model.require("not_too_far_behind", [self._b[k] <= latest_begin])
            self._model.require("not_too_far_ahead", [self._e[k] >= earliest_end])

    def _windows(self, i: int, bound: Fraction) -> tuple[list[int], list[int]]:
        """The latest beginning and the earliest end of each batch of product i."""
        level, product, tick = self._level_outputs[i], self._times.products[i], self._times.tick
        units = [ticks * tick / product.processing_time for ticks in self._times.run_time_until[i]]
        latest_begins = [
            math.floor(_time_of(level, a + bound) / tick) if a + bound < product.demand else self._horizon
            for a in units[:-1]
        ]
        return latest_begins, [
            math.ceil(_time_of(level, max(Fraction(0), b - bound)) / tick) for b in units[1:]
        ]

    # Rules

    def minutes_late(self, late: Late) -> tuple[Expression, int]:
        """Add a variable m with e_k <= t + m minutes, in the bucket k that holds the batch due at t.

        Returns it with its greatest value.
        """
        minute, most_late = self._times.ticks_per_minute, self._horizon - late.tick
        most_minutes = -(-most_late // minute)
        (m,) = self._add_variables(1, greatest=most_minutes)
        for k in self._buckets:
            p = self._p[late.product][k].get(late.batches, 0)
            self._model.require("due", [self._e[k] <= late.tick + minute * m + most_late * (1 - p)])
        return m, most_minutes

    def is_running(self, hole: Running) -> Expression:
        """Add a 0/1 variable. Unless it is 1, each batch of the product lies before the hole or after it."""
        (is_running,) = self._add_variables(1, greatest=1)
        x_i = self._model.x[hole.product]
        for k in self._buckets:
            is_before, is_after = self._add_variables(2, greatest=1)
            rows = [
                is_before + is_after + is_running >= x_i[k] - x_i[k - 1],
                self._e[k] <= hole.first_tick + (self._horizon - hole.first_tick) * (1 - is_before),
                self._b[k] >= hole.last_tick * is_after,
            ]
            self._model.require("hole", rows)
        return is_running

    def _add_variables(self, count: int, greatest: int) -> list[Expression]:
        self._variable_lists += 1
        return self._model.integers(f"clock_{self._variable_lists}", [(0, greatest)] * count)


def _time_of(level: LevelOutput, units: Fraction) -> Fraction:
    """When level output reaches so many units, which are no more than the demand."""
    earlier, later = next(pair for pair in pairwise(level.corners) if pair[1].units >= units)
    return earlier.time + (later.time - earlier.time) * (units - earlier.units) / (
        later.units - earlier.units
    )
