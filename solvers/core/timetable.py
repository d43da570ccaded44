"""The setups, runs and due times of a packed plan, in the arrays by which a search follows the clock.

The batches are numbered through, product after product. A due time binds a product's first so many batches.
The hard ones therefore give each batch one deadline, and each soft one counts a violation for every such
batch that ends after it.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.constraints.statement import DueTime

MOST_TICKS = 2**40
"""A horizon of more ticks is counted in coarser ones, so that sums over all batches fit in 64 bits."""
NO_DEADLINE = 2**61
NEVER_IN_TIME = -1
"""The due time of a batch that the plan lacks, which is charged to the product's last."""


class Timetable(NamedTuple):
    """All times are whole ticks."""

    setups: Integers
    """`setups[before, after]`, by product. One more row has the first setup of a plan that is not cyclic."""
    is_cyclic: bool
    has_due_times: bool
    spare: int
    """The most that all setups together may take."""
    first_batch: Integers
    """`first_batch[product]` is the number of its first batch."""
    runs: Integers
    """By batch: the time that it takes without its setup."""
    deadlines: Integers
    """By batch: when it must end. Far beyond the horizon, it says nothing."""
    soft_starts: Integers
    """A batch has the soft due times from `soft_starts[batch]` to before `soft_starts[batch + 1]`, rising."""
    soft_ticks: Integers
    soft_weights: Integers


def violations_at(timetable: Timetable, batch: int, end: int) -> int:
    """What the soft due times count if the batch ends at this tick. Numba compiles this as a subroutine."""
    violations = 0
    for entry in range(timetable.soft_starts[batch], timetable.soft_starts[batch + 1]):
        if timetable.soft_ticks[entry] >= end:
            break
        violations += timetable.soft_weights[entry]
    return violations


def no_timetable() -> Timetable:
    """What a compiled loop gets where the clock plays no part. It has no batches."""
    nothing = np.zeros(0, dtype=np.int64)
    return Timetable(
        setups=nothing.reshape(0, 0),
        is_cyclic=False,
        has_due_times=False,
        spare=0,
        first_batch=nothing,
        runs=nothing,
        deadlines=nothing,
        soft_starts=nothing,
        soft_ticks=nothing,
        soft_weights=nothing,
    )


def build_timetable(
    constrained: ConstrainedProblem, max_violations: int | None, round_work: Callable[[Fraction], int]
) -> Timetable:
    """The timetable of the problem. Where no violation is allowed, soft due times are deadlines.

    Ticks are exact unless the horizon has more than MOST_TICKS. `round_work` then rounds the setups and runs.
    Rounded down they rule out no plan, as a proof needs. Rounded up they allow nothing but plans.
    """
    times = constrained.work_times
    if times is None:
        return no_timetable()
    horizon = times.ticks_within(constrained.batching.horizon)
    coarseness = 1 + horizon // MOST_TICKS
    last_tick = horizon // coarseness

    def work(ticks: int) -> int:
        """Work that outlasts the horizon fails however long it is."""
        return min(round_work(Fraction(ticks, coarseness)), last_tick + 1)

    first_batch = [0, *accumulate(times.counts)]
    deadlines = np.full(first_batch[-1], NO_DEADLINE, dtype=np.int64)
    soft: list[list[tuple[int, int]]] = [[] for _ in deadlines]
    for due in constrained.due_times:
        for batch, tick in _due_batches(due, first_batch, coarseness):
            if due.soft and max_violations != 0:
                soft[batch].append((tick, due.weight))
            else:
                deadlines[batch] = min(deadlines[batch], tick)
    runs = np.array([work(run) for runs in times.runs for run in runs], dtype=np.int64)
    for first, end in pairwise(first_batch):
        # A batch must leave time for the product's later ones.
        run_until = np.cumsum(runs[first:end])
        latest_starts = deadlines[first:end] - run_until
        deadlines[first:end] = np.minimum.accumulate(latest_starts[::-1])[::-1] + run_until
    soft_entries = [entry for of_batch in soft for entry in sorted(of_batch)]

    prices = (*times.setups.prices, times.setups.opening)
    work_by_price = {price: work(price * times.ticks_per_price) for price in set().union(*prices)}
    return Timetable(
        setups=np.array([[work_by_price[price] for price in row] for row in prices], dtype=np.int64),
        is_cyclic=times.setups.cyclic,
        has_due_times=bool(constrained.due_times),
        spare=times.ticks_within(constrained.time_for_setups) // coarseness,
        first_batch=np.array(first_batch, dtype=np.int64),
        runs=runs,
        deadlines=deadlines,
        soft_starts=np.array([0, *accumulate(map(len, soft))], dtype=np.int64),
        soft_ticks=np.array([tick for tick, _ in soft_entries], dtype=np.int64),
        soft_weights=np.array([weight for _, weight in soft_entries], dtype=np.int64),
    )


def _due_batches(due: DueTime, first_batch: list[int], coarseness: int) -> list[tuple[int, int]]:
    """Each batch that the due time binds, with its tick."""
    late = due.late
    first, end = first_batch[late.product], first_batch[late.product + 1]
    tick = late.tick // coarseness
    return [
        (batch, tick) if batch < end else (end - 1, NEVER_IN_TIME)
        for batch in range(first, first + late.batches)
    ]
