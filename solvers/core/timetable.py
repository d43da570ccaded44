"""The setups, run times and due times of a plan without a takt, as arrays for the searches.

The batches are numbered through, product after product. A due time binds a product's first so many batches.
The hard ones therefore give each batch one deadline. Under packed timing, each soft one counts a violation
for every such batch that ends after it. By the clock, it counts the minutes by which the last of them does.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.constraints.statement import DueTime
from prvp.data.rules.work_times import Late
from prvp.solvers.core.time_windows import TimeWindows

MOST_TICKS = 2**40
"""A horizon of more ticks is counted in coarser ones, so that sums over all batches fit in 64 bits."""
NO_DEADLINE = 2**61
NEVER_IN_TIME = -1
"""The due time of a batch that the plan lacks, which is charged to the product's last."""
LEAST_WEIGHT_OF_SETUPS = 5
"""With less, the annealing seldom keeps the limit on setups."""

Delays = Mapping[Late, int]
"""Due times that are to hold, each with the ticks by which it is put off."""


class Timetable(NamedTuple):
    """All times are whole ticks."""

    setups: Integers
    """`setups[before, after]`, by product. One more row has the first setup of a plan that is not cyclic."""
    is_cyclic: bool
    has_due_times: bool
    """Whether packed batches have any. By the clock, due times are judged run by run."""
    spare: int
    """The most that all setups together may take."""
    first_batch: Integers
    """`first_batch[product]` is the number of its first batch."""
    run_times: Integers
    """By batch: the time that it takes without its setup."""
    deadlines: Integers
    """By batch: when it must end. Far beyond the horizon, it says nothing."""
    soft_starts: Integers
    """A batch has the soft due times from `soft_starts[batch]` to before `soft_starts[batch + 1]`, rising."""
    soft_ticks: Integers
    soft_weights: Integers

    may_wait: bool
    """Whether the plan is by the clock. The fields from here on are empty otherwise."""
    run_time_until: Integers
    """By batch: the sum of `run_times` before it. One more entry holds the sum of all."""
    earliest_ends: Integers
    latest_ends: Integers
    """By batch: the window that the bound on the bottleneck gives it."""
    hole_starts: Integers
    """A product has the `holes` from `hole_starts[product]` to before `hole_starts[product + 1]`, rising."""
    holes: Integers
    """A row for each hole, with its first and its last tick."""
    soft_batches: Integers
    """By soft due time: its batch."""
    ticks_per_minute: int
    weight_of_setups: int
    """For the annealing, a tick of setups above `spare` counts as this many of a late run."""


def violations_at(timetable: Timetable, batch: int, end: int) -> int:
    """What the soft due times count if the batch ends at this tick. Numba compiles this as a subroutine."""
    violations = 0
    for entry in range(timetable.soft_starts[batch], timetable.soft_starts[batch + 1]):
        if timetable.soft_ticks[entry] >= end:
            break
        violations += timetable.soft_weights[entry]
    return violations


def begin_of_run(timetable: Timetable, product: int, batch: int, end_batch: int, ready: int) -> int:
    """By the clock, the earliest tick from `ready` on for the batches from `batch` to before `end_batch`."""
    length = timetable.run_time_until[end_batch] - timetable.run_time_until[batch]
    begin = max(ready, timetable.earliest_ends[end_batch - 1] - length)
    for hole in range(timetable.hole_starts[product], timetable.hole_starts[product + 1]):
        if timetable.holes[hole, 0] - length < begin < timetable.holes[hole, 1]:
            begin = timetable.holes[hole, 1]
    return int(begin)


def minutes_late(timetable: Timetable, batch: int, end_batch: int, begin: int) -> int:
    """By the clock, what the soft due times count if these batches run from `begin`."""
    violations = 0
    for entry in range(timetable.soft_starts[batch], timetable.soft_starts[end_batch]):
        end = (
            begin
            + timetable.run_time_until[timetable.soft_batches[entry] + 1]
            - timetable.run_time_until[batch]
        )
        if end > timetable.soft_ticks[entry]:
            minutes = (end - timetable.soft_ticks[entry] - 1) // timetable.ticks_per_minute + 1
            violations += timetable.soft_weights[entry] * minutes
    return violations


def no_timetable() -> Timetable:
    """What a compiled loop gets where the clock plays no part. It has no batches."""
    nothing = np.zeros(0, dtype=np.int64)
    return Timetable._make([nothing] * len(Timetable._fields))._replace(
        setups=nothing.reshape(0, 0),
        is_cyclic=False,
        has_due_times=False,
        spare=0,
        may_wait=False,
        holes=nothing.reshape(0, 2),
        ticks_per_minute=0,
        weight_of_setups=LEAST_WEIGHT_OF_SETUPS,
    )


def build_timetable(
    constrained: ConstrainedProblem,
    max_violations: int | None,
    round_work: Callable[[Fraction], int],
    delays: Delays | None = None,
) -> Timetable:
    """The timetable of the problem. Where no violation is allowed, soft due times are deadlines.

    So they are with `delays`, which put them off. By the clock, `with_bound` adds the windows of a bound.

    Ticks are exact unless the horizon has more than MOST_TICKS. `round_work` then rounds setups and run
    times. Rounded down they rule out no plan, as a proof needs. Rounded up they allow nothing but plans.
    """
    times = constrained.work_times
    if times is None:
        return no_timetable()
    horizon = times.ticks_within(constrained.batching.horizon)
    coarseness = _coarseness(horizon)
    last_tick = horizon // coarseness

    def work(ticks: int) -> int:
        """Work that outlasts the horizon fails however long it is."""
        return min(round_work(Fraction(ticks, coarseness)), last_tick + 1)

    first_batch = [0, *accumulate(times.counts)]
    deadlines = np.full(first_batch[-1], NO_DEADLINE, dtype=np.int64)
    soft: list[list[tuple[int, int]]] = [[] for _ in deadlines]
    for due in constrained.due_times:
        delay = delays[due.late] if delays else 0
        due_batches = _due_batches(due, first_batch, (due.late.tick + delay) // coarseness)
        for batch, tick in due_batches[-1:] if times.minute else due_batches:
            if due.soft and max_violations != 0 and not delays:
                soft[batch].append((tick, due.weight))
            else:
                deadlines[batch] = min(deadlines[batch], tick)
    run_times = np.array([work(ticks) for by_batch in times.run_times for ticks in by_batch], dtype=np.int64)
    for first, end in pairwise(first_batch):
        if times.minute:  # Waits may take a plan past the horizon even if its setups fit.
            deadlines[end - 1] = min(deadlines[end - 1], last_tick)
        # A batch must leave time for the product's later ones.
        run_time_until = np.cumsum(run_times[first:end])
        latest_starts = deadlines[first:end] - run_time_until
        deadlines[first:end] = np.minimum.accumulate(latest_starts[::-1])[::-1] + run_time_until
    soft_entries = [entry for of_batch in soft for entry in sorted(of_batch)]

    prices = (*times.setups.prices, times.setups.opening)
    work_by_price = {price: work(price * times.ticks_per_price) for price in set().union(*prices)}
    timetable = no_timetable()._replace(
        setups=np.array([[work_by_price[price] for price in row] for row in prices], dtype=np.int64),
        is_cyclic=times.setups.cyclic,
        has_due_times=bool(constrained.due_times) and not times.minute,
        spare=times.ticks_within(constrained.time_for_setups) // coarseness,
        first_batch=np.array(first_batch, dtype=np.int64),
        run_times=run_times,
        deadlines=deadlines,
        soft_starts=np.array([0, *accumulate(map(len, soft))], dtype=np.int64),
        soft_ticks=np.array([tick for tick, _ in soft_entries], dtype=np.int64),
        soft_weights=np.array([weight for _, weight in soft_entries], dtype=np.int64),
    )
    if not times.minute:
        return timetable
    holes = sorted(
        (hole.product, hole.first_tick // coarseness, hole.last_tick // coarseness)
        for hole in constrained.holes
    )
    hole_table = np.array(holes, dtype=np.int64).reshape(-1, 3)
    return timetable._replace(
        may_wait=True,
        run_time_until=np.append(0, np.cumsum(run_times)),
        earliest_ends=np.zeros_like(run_times),
        latest_ends=np.full_like(run_times, NO_DEADLINE),
        hole_starts=np.searchsorted(hole_table[:, 0], np.arange(len(first_batch))).astype(np.int64),
        holes=hole_table[:, 1:].copy(),
        soft_batches=np.repeat(np.arange(len(run_times), dtype=np.int64), list(map(len, soft))),
        ticks_per_minute=-(-times.ticks_per_minute // coarseness),
    )


def with_bound(timetable: Timetable, windows: TimeWindows, bound: Fraction | None) -> Timetable:
    """A timetable by the clock, with the windows that a bound on the bottleneck gives the batches."""
    coarseness = _coarseness(windows.last_tick)
    # In coarse ticks each batch of a run may be a tick short, and so may its beginning.
    leeway = 0 if coarseness == 1 else max(windows.times.counts) + 1
    counts = windows.times.counts
    batches = [(product, batch) for product, count in enumerate(counts) for batch in range(1, count + 1)]
    earliest_ends = [max(0, tick) // coarseness - leeway for tick in windows.earliest_ends(batches, bound)]
    latest_begins = [tick // coarseness for tick in windows.latest_begins(batches, bound)]
    return timetable._replace(
        earliest_ends=np.array(earliest_ends, dtype=np.int64), latest_ends=timetable.run_times + latest_begins
    )


def _coarseness(horizon: int) -> int:
    """How many of the ticks of `WorkTimes` make one of the timetable's."""
    return 1 + horizon // MOST_TICKS


def _due_batches(due: DueTime, first_batch: list[int], tick: int) -> list[tuple[int, int]]:
    """Each batch that the due time binds, with its tick."""
    late = due.late
    first, end = first_batch[late.product], first_batch[late.product + 1]
    return [
        (batch, tick) if batch < end else (end - 1, NEVER_IN_TIME)
        for batch in range(first, first + late.batches)
    ]
