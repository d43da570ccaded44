"""Moves that are drawn in runs, for plans whose setups take time.

Here a run is consecutive batches of one product, whatever the prices of the changeovers.

Such a plan has long runs and no time to spare, so nearly every move that cuts a run is refused. Two sorts of
move are not. One hands batches on to the product's next or previous run, which changes the runs' sizes and
no setup, or saves one if the run is used up. The other moves, swaps or reverses a few whole runs, and now and
then splits one.
"""

import numpy as np

from prvp.data.constraints.rows import Integers
from prvp.solvers.annealing.landscape import Position
from prvp.solvers.annealing.moves import NO_MOVE, Move, draw_below
from prvp.solvers.annealing.runs import FIRST, LAST

HAND_ON = 0.4
"""The fraction of the moves that hand batches on."""
WHOLE_RUN = 0.25
"""The fraction of those that hand on the whole run. The others mostly take a batch or two."""
SPLIT = 0.25
"""The chance that a block starts inside a run, so that a product can gain a run."""
INTO_RUN = 0.1
"""The chance that a block lands inside another run."""
LONGER_BLOCK, LONGER_MIDDLE = 0.5, 0.8
"""The chances that a block, and what it passes, take one more run. They have two and five on average."""
REVERSALS, SHIFTS = 0.15, 0.5
"""The fractions of the moves of whole runs that reverse them, and that shift a block. The rest swap two."""


def draw_run_move(anchor: int, position: Position, batch_starts: Integers) -> Move:
    """A move that starts at the run in the bucket `anchor`, or NO_MOVE if the plan has no room for it."""
    direction = 1 if np.random.random() < 0.5 else -1
    if np.random.random() < HAND_ON:
        return _hand_on(anchor, direction, position, batch_starts)
    return _move_runs(anchor, direction, position)


def _hand_on(anchor: int, direction: int, position: Position, batch_starts: Integers) -> Move:
    """Move batches from the anchor's run to the product's next run, or back to its previous one."""
    sequence, batch_numbers, batch_buckets = position.sequence, position.batch_numbers, position.batch_buckets
    product = sequence[anchor]
    first, end = _pass_run(position, anchor + 1, -1), _pass_run(position, anchor, 1)
    batches = end - first
    if np.random.random() > WHOLE_RUN:
        batches = 1 + int(batches * np.random.random() ** 3)
    # `batch_buckets` lists the batches product after product, so a neighbour there may be another product's.
    if direction > 0:
        later = batch_starts[product] + batch_numbers[end - 1] + 1
        if later < len(sequence) and sequence[batch_buckets[later]] == product:
            return Move(end - batches, batch_buckets[later], batches, 0)
    elif batch_numbers[first] > 1:
        earlier = batch_starts[product] + batch_numbers[first] - 1
        return Move(batch_buckets[earlier] + 1, first + batches, 0, batches)
    return NO_MOVE


def _move_runs(anchor: int, direction: int, position: Position) -> Move:
    """Four cuts in this direction mark off a block, the middle, and a second block that may be empty."""
    start = anchor if direction > 0 else anchor + 1
    if np.random.random() > SPLIT:
        start = _pass_run(position, start + direction, -direction)
    after_block = _pass_runs(position, start, direction, LONGER_BLOCK)
    after_middle = _pass_runs(position, after_block, direction, LONGER_MIDDLE)
    if after_middle == after_block:
        return NO_MOVE
    if np.random.random() < INTO_RUN:
        after_middle -= direction * draw_below(abs(after_middle - after_block))
    chance = np.random.random()
    if chance < REVERSALS:
        return Move(min(start, after_middle), max(start, after_middle), 0, 0)
    stop = after_middle
    if chance > REVERSALS + SHIFTS:
        stop = _pass_runs(position, after_middle, direction, LONGER_BLOCK)
    if direction > 0:
        return Move(start, stop, after_block - start, stop - after_middle)
    return Move(stop, start, after_middle - stop, start - after_block)


def _pass_runs(position: Position, cut: int, direction: int, chance_of_another: float) -> int:
    cut = _pass_run(position, cut, direction)
    while np.random.random() < chance_of_another:
        cut = _pass_run(position, cut, direction)
    return cut


def _pass_run(position: Position, cut: int, direction: int) -> int:
    """The next cut in this direction that lies between two runs or at an end of the plan."""
    sequence, runs = position.sequence, position.runs
    cut += direction
    if len(runs) > 0 and 1 < cut < len(sequence):  # By the clock, each bucket knows its run.
        return int(runs[cut - 1, LAST] + 1 if direction > 0 else runs[cut, FIRST])
    while 1 < cut < len(sequence) and sequence[cut] == sequence[cut - 1]:
        cut += direction
    return min(max(1, cut), len(sequence))


SUBROUTINES = (draw_run_move, _hand_on, _move_runs, _pass_runs, _pass_run)
