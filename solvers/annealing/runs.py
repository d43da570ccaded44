"""The timing of a sequence by the clock, run by run.

Each run begins as early as its window allows, and is charged for the ticks by which it then misses its
deadlines. A move is judged on the runs alone, which are far fewer than the batches.

The windows see to the deviation, so that account is free for the *fuss*: the setups, and runs that are short.
"""

import math

from prvp.data.constraints.rows import Integers
from prvp.solvers.annealing.landscape import DEVIATION, OVERTIME, VIOLATIONS, Position, Trial
from prvp.solvers.annealing.moves import Move, is_reversal
from prvp.solvers.core.timetable import Timetable, begin_of_run, minutes_late

FIRST, LAST, END, SPENT_ON_SETUPS, TICKS_LATE, MINUTES_LATE, FUSS = range(7)
"""The columns of `Position.runs`. Every bucket has the first and the last bucket of its run. A run's last
bucket also has the tick at which it ends, and the sums of the others over all runs up to it."""
PRODUCT, BATCHES = range(2)
"""The columns of `Trial.runs`."""
SETUPS_FOR_ONE_BATCH = 10
"""A run of a single batch is as much fuss as a tenth of all the setups that are allowed."""


def ticks_late(timetable: Timetable, batch: int, begin: int) -> int:
    """The charge for a run that begins with this batch."""
    end = begin + timetable.run_times[batch]
    return int(max(0, end - timetable.latest_ends[batch]) + max(0, end - timetable.deadlines[batch]))


def fuss_of(timetable: Timetable, setup: int, batches: int) -> int:
    """What a run is charged when a plan is tidied: its setup, and more the shorter the run is.

    The time that all setups may take gives the scale, so that a run without a setup is not free.
    """
    return int(setup + timetable.spare // (SETUPS_FOR_ONE_BATCH * batches))


def overtime_of(timetable: Timetable, spent_on_setups: int, late: int) -> int:
    return late + timetable.weight_of_setups * max(0, spent_on_setups - timetable.spare)


def follow_runs(timetable: Timetable, position: Position, first: int, end: int) -> None:
    """Bring `position.runs` up to date, after the buckets from `first` to before `end` have changed."""
    sequence, runs, buckets = position.sequence, position.runs, len(position.sequence) - 1
    first, end = _whole_runs_around(timetable, runs, first, end)
    for k in range(first, end):
        runs[k, FIRST] = runs[k - 1, FIRST] if k > first and sequence[k] == sequence[k - 1] else k
    for k in range(end - 1, first - 1, -1):
        runs[k, LAST] = runs[k + 1, LAST] if k < end - 1 and sequence[k] == sequence[k + 1] else k
    before = _product_before(timetable, sequence, first, sequence[buckets])
    while first <= buckets:
        product, last = sequence[first], runs[first, LAST]
        batch = timetable.first_batch[product] + position.batch_numbers[first] - 1
        end_batch = batch + last - first + 1
        setup = timetable.setups[before, product]
        begin = begin_of_run(timetable, product, batch, end_batch, runs[first - 1, END] + setup)
        runs[last, END] = begin + timetable.run_time_until[end_batch] - timetable.run_time_until[batch]
        runs[last, SPENT_ON_SETUPS] = runs[first - 1, SPENT_ON_SETUPS] + setup
        runs[last, TICKS_LATE] = runs[first - 1, TICKS_LATE] + ticks_late(timetable, batch, begin)
        runs[last, MINUTES_LATE] = runs[first - 1, MINUTES_LATE] + minutes_late(
            timetable, batch, end_batch, begin
        )
        runs[last, FUSS] = runs[first - 1, FUSS] + fuss_of(timetable, setup, end_batch - batch)
        before, first = product, last + 1


def judge_runs(timetable: Timetable, position: Position, trial: Trial, move: Move) -> tuple[bool, int]:
    """Fill `trial.run_rises`. Returns whether they have room, and how many runs were timed.

    The runs after the move's are timed until one ends as it did before, since the rest then does too.
    """
    sequence, runs, buckets = position.sequence, position.runs, len(position.sequence) - 1
    first, k = _whole_runs_around(timetable, runs, move.first, move.end)
    listed = _list_runs(position, trial, move, first, k)
    last_product = trial.runs[listed - 1, PRODUCT] if k > buckets else sequence[buckets]
    before = _product_before(timetable, sequence, first, last_product)
    now, spent = runs[first - 1, END], runs[first - 1, SPENT_ON_SETUPS]
    late, minutes, fuss = runs[first - 1, TICKS_LATE], runs[first - 1, MINUTES_LATE], runs[first - 1, FUSS]
    most = position.balances[OVERTIME] + trial.room[OVERTIME]
    is_tidying = trial.room[DEVIATION] < math.inf
    timed = 0
    while timed < listed or (k <= buckets and now != runs[k - 1, END]):
        if timed < listed:
            product, batches = trial.runs[timed, PRODUCT], trial.runs[timed, BATCHES]
            batch = timetable.first_batch[product] + trial.made[product]
            trial.made[product] += batches
        else:
            # Runs that are put off can only be later than they were.
            if now > runs[k - 1, END] and _overtime_if_rest_stays(timetable, runs, k, spent, late) > most:
                return False, timed
            product, batches = sequence[k], runs[k, LAST] - k + 1
            batch = timetable.first_batch[product] + position.batch_numbers[k] - 1
            k += batches
        setup = timetable.setups[before, product]
        begin = begin_of_run(timetable, product, batch, batch + batches, now + setup)
        now = begin + timetable.run_time_until[batch + batches] - timetable.run_time_until[batch]
        spent += setup
        late += ticks_late(timetable, batch, begin)
        minutes += minutes_late(timetable, batch, batch + batches, begin)
        if is_tidying:  # The division is slow.
            fuss += fuss_of(timetable, setup, batches)
        before = product
        timed += 1
        if late > most:
            return False, timed
    overtime = _overtime_if_rest_stays(timetable, runs, k, spent, late)
    trial.run_rises[OVERTIME] = overtime - position.balances[OVERTIME]
    trial.run_rises[VIOLATIONS] = minutes - runs[k - 1, MINUTES_LATE]
    trial.run_rises[DEVIATION] = fuss - runs[k - 1, FUSS] if is_tidying else 0
    return overtime <= most and trial.run_rises[DEVIATION] <= trial.room[DEVIATION], timed


def _overtime_if_rest_stays(timetable: Timetable, runs: Integers, k: int, spent: int, late: int) -> int:
    """The whole plan's overtime, given the sums before bucket k, if the runs from there are as they were."""
    spent += runs[-1, SPENT_ON_SETUPS] - runs[k - 1, SPENT_ON_SETUPS]
    return overtime_of(timetable, spent, late + runs[-1, TICKS_LATE] - runs[k - 1, TICKS_LATE])


def _whole_runs_around(timetable: Timetable, runs: Integers, first: int, end: int) -> tuple[int, int]:
    """Widen a stretch by the runs on either side, which its ends may join.

    In a cyclic plan, a change at the end also changes the first setup.
    """
    buckets = len(runs) - 1
    reaches_start = first == 1 or (timetable.is_cyclic and end > buckets)
    return 1 if reaches_start else runs[first - 1, FIRST], end if end > buckets else runs[end, LAST] + 1


def _product_before(timetable: Timetable, sequence: Integers, k: int, last_product: int) -> int:
    """The row of the timetable's setups that serves bucket k."""
    if k > 1:
        return int(sequence[k - 1])
    return last_product if timetable.is_cyclic else len(timetable.setups) - 1


def _list_runs(position: Position, trial: Trial, move: Move, first: int, end: int) -> int:
    """List the runs from `first` to before `end` as they are after the move, and return their number.

    It also leaves in `trial.made` how many batches their products have before `first`.
    """
    k = end - 1
    while k >= first:
        k = position.runs[k, FIRST]
        trial.made[position.sequence[k]] = position.batch_numbers[k] - 1
        k -= 1
    listed = _list_piece(position, trial.runs, 0, first, move.first)
    if is_reversal(move):
        k = move.end
        while k > move.first:
            run_first = max(move.first, position.runs[k - 1, FIRST])
            listed = _list_batches(trial.runs, listed, position.sequence[run_first], k - run_first)
            k = run_first
    else:
        after_head, before_tail = move.first + move.head, move.end - move.tail
        for start, stop in ((before_tail, move.end), (after_head, before_tail), (move.first, after_head)):
            listed = _list_piece(position, trial.runs, listed, start, stop)
    return _list_piece(position, trial.runs, listed, move.end, end)


def _list_piece(position: Position, runs: Integers, listed: int, start: int, stop: int) -> int:
    while start < stop:
        run_end = min(stop, position.runs[start, LAST] + 1)
        listed = _list_batches(runs, listed, position.sequence[start], run_end - start)
        start = run_end
    return listed


def _list_batches(runs: Integers, listed: int, product: int, batches: int) -> int:
    if listed > 0 and runs[listed - 1, PRODUCT] == product:
        runs[listed - 1, BATCHES] += batches
        return listed
    runs[listed, PRODUCT], runs[listed, BATCHES] = product, batches
    return listed + 1


SUBROUTINES = (
    begin_of_run,
    minutes_late,
    ticks_late,
    fuss_of,
    overtime_of,
    follow_runs,
    judge_runs,
    _overtime_if_rest_stays,
    _whole_runs_around,
    _product_before,
    _list_runs,
    _list_piece,
    _list_batches,
)
