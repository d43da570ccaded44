"""The loop that tries moves at one temperature, and makes those that pass."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.annealing import moves, rises, run_moves, runs
from prvp.solvers.annealing.landscape import (
    ACCOUNTS,
    COST,
    DEVIATION,
    VIOLATIONS,
    Best,
    Landscape,
    Levelling,
    Position,
    SlidingWindows,
    Task,
    Trial,
)
from prvp.solvers.annealing.moves import (
    Move,
    changes_usage,
    cuts_after,
    cuts_before,
    draw_below,
    draw_move,
    is_reversal,
    rearrange,
)
from prvp.solvers.annealing.rises import (
    charge_changeovers,
    charge_due_times,
    charge_products,
    charge_rows,
    is_late,
    judge_parts,
    judge_windows,
    keeps_products_in_bound,
    may_afford_changeovers,
    strain_at_cuts,
    widest_gap,
    windows_at_cut,
)
from prvp.solvers.annealing.run_moves import draw_run_move
from prvp.solvers.annealing.runs import follow_runs, judge_runs

WORK_TO_DRAW = 200
"""The work of drawing a move and refusing it at its cuts. Work is counted in steps of about a nanosecond."""
WORK_PER_RULE = 200
"""The work of going through the windows of one rule at a move's cuts."""
WORK_PER_ENTRY = 3
"""The work of reading or writing one bucket's entry of one array."""
WORK_PER_END = 5
"""The work of finding when one batch ends, and what that is charged."""
WORK_PER_RUN = 30
"""The same for a whole run by the clock, with its share of drawing the move."""


def walk(
    landscape: Landscape, levelling: Levelling, task: Task, position: Position, trial: Trial, best: Best
) -> int:
    """Try random moves, and update `position` and `best`. Returns the work done.

    The cheapest tests come first. The list of trouble spots is renewed only after as many moves as it has
    room for, so that it costs little for each move. If the task holds the violations, their ceiling
    is lowered in `task.ceilings` whenever they fall, and the caller shares that array.
    """
    np.random.seed(task.seed)
    buckets = len(position.sequence) - 1
    entries_per_bucket = _entries_per_bucket(landscape, levelling)
    trouble_count = 0
    moves_until_renewal = 0
    is_at_best = False  # The sequence is copied only when it is about to get worse, which is seldom.
    work = 0
    while work < task.work and best.balance[0] > task.target:
        if moves_until_renewal == 0:
            trouble_count = _list_trouble(landscape, levelling, task.account, position, trial.trouble)
            moves_until_renewal = len(trial.trouble)
        moves_until_renewal -= 1
        anchor = 1 + draw_below(buckets)
        if trouble_count > 0 and np.random.random() < task.focus:
            anchor = trial.trouble[draw_below(trouble_count)]
        if task.share_of_run_moves > 0 and np.random.random() < task.share_of_run_moves:
            move = draw_run_move(anchor, position, landscape.batch_starts)
        else:
            length = task.stretch_lengths[draw_below(len(task.stretch_lengths))]
            move = draw_move(task.move_types, anchor, length, buckets, position.settings)

        work += WORK_TO_DRAW
        if move.first == move.end:
            continue
        _make_room(task, position, trial)
        if not may_afford_changeovers(landscape.changeovers, position, trial, move):
            continue
        if landscape.timetable.may_wait:
            has_room, runs_timed = judge_runs(landscape.timetable, position, trial, move)
            work += WORK_PER_RUN * runs_timed
            if not has_room:
                continue
        if not judge_windows(landscape.windows, position, trial, move):
            continue
        work += WORK_PER_RULE * len(landscape.windows.limits)
        work += WORK_PER_ENTRY * (move.end - move.first) * entries_per_bucket
        trial.ends_range[0] = trial.ends_range[1] = 0
        passes = _judge_stretch(landscape, levelling, position, trial, move)
        work += WORK_PER_END * (trial.ends_range[1] - trial.ends_range[0])
        if not passes:
            continue

        if is_at_best and trial.rises[task.account] > 0:
            _copy(position.sequence, best.sequence, 0, buckets + 1)
            is_at_best = False
        _make_move(landscape, levelling, position, trial, move)
        has_fewer_violations = task.holds_violations and (
            position.balances[VIOLATIONS] < task.ceilings[VIOLATIONS] < math.inf
        )
        if has_fewer_violations:
            task.ceilings[VIOLATIONS] = position.balances[VIOLATIONS]
        if has_fewer_violations or position.balances[task.account] <= best.balance[0]:
            best.balance[0] = position.balances[task.account]
            is_at_best = True
    if is_at_best:
        _copy(position.sequence, best.sequence, 0, buckets + 1)
    return work


def _entries_per_bucket(landscape: Landscape, levelling: Levelling) -> int:
    """About how many entries are read for each bucket of a stretch that has passed at its cuts."""
    buckets: int = landscape.rows.term_starts.shape[1] - 1
    entries = 1 + len(landscape.changeovers.limits) + len(landscape.rows.term_rows) // buckets
    if levelling.applies:
        return entries + 1 + len(landscape.item_totals) - len(landscape.batch_starts)
    return entries + len(landscape.uses) // 2


def _list_trouble(
    landscape: Landscape, levelling: Levelling, account: int, position: Position, trouble: Integers
) -> int:
    """List the buckets at which the account is charged, and return their number. A cost is everywhere."""
    buckets, rows = len(position.sequence) - 1, landscape.rows
    if account == COST:
        return 0
    count = 0
    for k in range(1, buckets + 1):
        if account == DEVIATION:
            product = position.sequence[k]
            gap = widest_gap(position.batch_numbers[k], k, k, landscape.item_totals[product], buckets)
            is_charged = gap * levelling.scales[product] > levelling.threshold
        else:
            is_charged = position.strain[account, k] > 0 or position.strain[account, k + 1] > 0
            if landscape.timetable.has_due_times and not is_charged:
                batch = landscape.batch_starts[position.sequence[k]] + position.batch_numbers[k] - 1
                is_charged = is_late(landscape.timetable, account, batch, position.ends[k])
        if is_charged:
            trouble[count] = k
            count += 1
    for row in range(len(rows.limits)):
        if rows.accounts[row] == account and position.sides[row] > rows.limits[row]:
            first = rows.first_buckets[row]
            trouble[count] = first + draw_below(rows.last_buckets[row] - first + 1)
            count += 1
    return count


def _make_room(task: Task, position: Position, trial: Trial) -> None:
    """The Metropolis rule is drawn in advance: a rise r fits with probability exp(-r / temperature)."""
    for account in range(ACCOUNTS):
        trial.room[account] = task.ceilings[account] - position.balances[account]
    trial.room[task.account] = -task.temperature * math.log(1 - np.random.random())


def _judge_stretch(
    landscape: Landscape, levelling: Levelling, position: Position, trial: Trial, move: Move
) -> bool:
    """Work out the rest of the move, and tell whether it passes. If so, the rows' sides are updated."""
    rearrange(position.sequence, trial.sequence, move)
    for account in range(ACCOUNTS):
        trial.rises[account] = trial.window_rises[account] + trial.run_rises[account]
    if levelling.applies:
        if not keeps_products_in_bound(landscape.item_totals, levelling.allowances, position, trial, move):
            return False
        if not judge_parts(landscape, levelling, position, trial, move):
            return False
        if levelling.power > 0:
            charge_products(landscape, levelling, position, trial, move)
        if not trial.rises[DEVIATION] <= trial.room[DEVIATION]:  # A high power may overflow to NaN.
            return False
    if landscape.timetable.has_due_times and not charge_due_times(landscape.timetable, position, trial, move):
        return False
    charge_changeovers(landscape.changeovers, position, trial, move)
    changed_count = charge_rows(landscape.rows, position, trial, move)

    passes = True
    for account in range(ACCOUNTS):
        if trial.rises[account] > trial.room[account]:
            passes = False
    for index in range(changed_count):
        row = trial.changed_rows[index]
        if passes:
            position.sides[row] += trial.side_changes[row]
        trial.side_changes[row] = 0
    return passes


def _make_move(
    landscape: Landscape, levelling: Levelling, position: Position, trial: Trial, move: Move
) -> None:
    first, end = move.first, move.end
    _lift_strain(landscape.windows, position, trial, move)
    _copy(trial.sequence, position.sequence, first, end)
    for resource in range(len(position.usage)):
        usage, uses = position.usage[resource], landscape.uses[resource]
        if changes_usage(usage, move):
            used = usage[first - 1]
            for k in range(first, end):
                used += uses[position.sequence[k]]
                usage[k] = used
    for account in range(ACCOUNTS):
        if trial.window_rises[account] + trial.lifted[account] > 0:
            _add_strain(landscape.windows, position, account, cuts_after(move), 1)
        position.balances[account] += trial.rises[account]
        position.window_balances[account] += trial.window_rises[account]
    for table in range(len(position.spent)):
        _copy(trial.settings[table], position.settings[table], first, trial.settings_ends[table])
        position.spent[table] = trial.spent[table]
    _copy(trial.ends, position.ends, trial.ends_range[0], trial.ends_range[1])
    if levelling.applies:
        for k in range(first, end):
            position.batch_numbers[k] = trial.batch_numbers[k]
            position.batch_buckets[landscape.batch_starts[position.sequence[k]] + trial.batch_numbers[k]] = k
    if landscape.timetable.may_wait:
        follow_runs(landscape.timetable, position, first, end)


def _lift_strain(windows: SlidingWindows, position: Position, trial: Trial, move: Move) -> None:
    """Take off the strain of the windows that the move cuts. The rest moves along with its buckets."""
    for account in range(ACCOUNTS):
        strain = position.strain[account]
        trial.lifted[account] = strain_at_cuts(strain, cuts_before(move))
        if trial.lifted[account] > 0:
            _add_strain(windows, position, account, cuts_before(move), -1)
        if position.window_balances[account] > 0:
            # A cut goes with the bucket after it. In a reversed stretch, that becomes the bucket before it.
            first = move.first + 1 if is_reversal(move) else move.first
            rearrange(strain, trial.strain, Move(first, move.end, move.head, move.tail))
            _copy(trial.strain, strain, first, move.end)


def _add_strain(
    windows: SlidingWindows, position: Position, account: int, cuts: tuple[int, int, int, int], sign: int
) -> None:
    """Add the charge of each broken window at these cuts to all cuts that it spans, or take it off."""
    for rule in range(windows.account_starts[account], windows.account_starts[account + 1]):
        if sign < 0 and position.above_limits[rule] == 0:
            continue
        usage, length = position.usage[windows.resources[rule]], windows.lengths[rule]
        previous_cut = 0
        for cut in cuts:
            start, end = windows_at_cut(cut, previous_cut, length, len(usage) - 1)
            previous_cut = cut
            for k in range(start, end):
                above = usage[k + length] - usage[k] - windows.limits[rule]
                if above > 0:
                    position.above_limits[rule] += sign * above
                    for spanned in range(k + 2, k + length + 1):
                        position.strain[account, spanned] += sign * above * windows.weights[rule]


def _copy(source: NDArray[Any], target: NDArray[Any], first: int, end: int) -> None:
    for k in range(first, end):
        target[k] = source[k]


SUBROUTINES = (
    *moves.SUBROUTINES,
    *run_moves.SUBROUTINES,
    *rises.SUBROUTINES,
    *runs.SUBROUTINES,
    _entries_per_bucket,
    _list_trouble,
    _make_room,
    _judge_stretch,
    _make_move,
    _lift_strain,
    _add_strain,
    _copy,
)
"""The functions that `walk` calls, which Numba must compile with it."""
