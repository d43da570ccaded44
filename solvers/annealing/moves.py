"""What a move is, how one is drawn, and where it takes each batch.

A move takes a stretch of consecutive buckets. It reverses the stretch, or it lets a block at its head and a
block at its tail trade places. A block is most often a single batch, and one of the two may be empty:

    the stretch              A B c d e F
    reversed                 F e d c B A
    head moved to the end    c d e F A B
    tail moved to the front  F A B c d e
    head and tail swapped    F c d e A B

The stretch keeps the same batches, so no running count before it or after it changes. The move cuts the
sequence at both ends of the stretch, and between its head, its middle and its tail.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers

LONGEST_BLOCK = 12
"""The most buckets that are drawn for a head or a tail. Longer blocks almost never keep the rules."""
BLOCK_SKEW = 3
"""With u uniform in [0, 1), a block has about LONGEST_BLOCK * u ** BLOCK_SKEW buckets."""
WHOLE_RUN_STRETCHES = 0.5
"""Where changeovers count, this fraction of the stretches is widened to whole runs. A run is consecutive
buckets with no changeover between them, and a cut inside one adds a changeover."""
WHOLE_RUN_BLOCKS = 0.4
"""The fraction of the widened stretches whose head and tail are widened to whole runs too."""
REVERSAL, HEAD_TO_END, TAIL_TO_FRONT, SWAP = range(4)


class Move(NamedTuple):
    """The stretch from `first` to before `end`, whose first `head` and last `tail` buckets trade places.

    If both are 0, the stretch is reversed.
    """

    first: int
    end: int
    head: int
    tail: int


NO_MOVE = Move(0, 0, 0, 0)


def draw_below(count: int) -> int:
    """One of 0..count - 1. This is quicker than `np.random.randint`."""
    return int(np.random.random() * count)


def draw_move(move_types: Integers, anchor: int, length: int, buckets: int, settings: Integers) -> Move:
    """A move of about `length` buckets, which starts or ends in the bucket `anchor` if the plan has room."""
    index, goes_back = divmod(draw_below(2 * len(move_types)), 2)
    move_type = move_types[index]
    first = anchor - length + 1 if goes_back else anchor
    if first < 1 or first + length > buckets + 1:
        first = 1 + draw_below(buckets - length + 1)
    block = min(1 + int(LONGEST_BLOCK * np.random.random() ** BLOCK_SKEW), length // 2)

    move = Move(first, first + length, block, block)
    if len(settings) > 0:
        # The first table of changeovers decides what a run is. An idle bucket does not end one.
        chance = np.random.random()
        if chance < WHOLE_RUN_STRETCHES:
            move = _widen_stretch(settings[0], move)
        if chance < WHOLE_RUN_STRETCHES * WHOLE_RUN_BLOCKS:
            move = _widen_blocks(settings[0], move)

    first, end, head, tail = move
    if move_type == REVERSAL:
        return Move(first, end, 0, 0)
    if move_type == HEAD_TO_END:
        return Move(first, end, head, 0)
    if move_type == TAIL_TO_FRONT:
        return Move(first, end, 0, tail)
    return move


def _widen_stretch(settings: Integers, move: Move) -> Move:
    """Push both ends of the stretch outwards until they cut no run."""
    first, end, head, tail = move
    while first > 1 and settings[first] == settings[first - 1]:
        first -= 1
    while end < len(settings) and settings[end] == settings[end - 1]:
        end += 1
    return Move(first, end, head, tail)


def _widen_blocks(settings: Integers, move: Move) -> Move:
    """Let the head and the tail grow inwards until they cut no run, or until they meet."""
    first, end, head, tail = move
    while first + head < end - tail and settings[first + head] == settings[first + head - 1]:
        head += 1
    while first + head < end - tail and settings[end - tail] == settings[end - tail - 1]:
        tail += 1
    return Move(first, end, head, tail)


def is_reversal(move: Move) -> bool:
    return move.head == 0 and move.tail == 0


def cuts_before(move: Move) -> tuple[int, int, int, int]:
    """Where the move cuts the sequence, from left to right. Beside an empty block, a cut comes twice."""
    return move.first, move.first + move.head, move.end - move.tail, move.end


def cuts_after(move: Move) -> tuple[int, int, int, int]:
    """Where the pieces meet after the move."""
    return move.first, move.first + move.tail, move.end - move.head, move.end


def rearrange(values: NDArray[Any], moved: NDArray[Any], move: Move) -> None:
    """Write the stretch of `values`, which are by k, into `moved` as it is after the move."""
    first, end, head, tail = move
    if is_reversal(move):
        for k in range(first, end):
            moved[first + end - 1 - k] = values[k]
        return
    for offset in range(tail):
        moved[first + offset] = values[end - tail + offset]
    for k in range(first + head, end - tail):
        moved[k - head + tail] = values[k]
    for offset in range(head):
        moved[end - head + offset] = values[first + offset]


def usage_after(usage: Integers, move: Move, k: int) -> int:
    """What buckets 1..k use of a resource after the move, from what they use before it."""
    first, end, head, tail = move
    if k < first or k >= end:
        used = usage[k]
    elif is_reversal(move):
        used = usage[first - 1] + usage[end - 1] - usage[first + end - 2 - k]
    elif k < first + tail:
        used = usage[first - 1] + usage[k - first + end - tail] - usage[end - tail - 1]
    elif k < end - head:
        by_tail = usage[end - 1] - usage[end - tail - 1]
        used = usage[first - 1] + by_tail + usage[k + head - tail] - usage[first + head - 1]
    else:
        used = usage[end - 1] - usage[first + head - 1] + usage[k - end + first + head]
    return int(used)


def changes_usage(usage: Integers, move: Move) -> bool:
    """False if the stretch uses none of the resource, or if two batches that use as much are swapped."""
    first, end, head, tail = move
    if head == 1 and tail == 1:
        return bool(usage[first] - usage[first - 1] != usage[end - 1] - usage[end - 2])
    return bool(usage[end - 1] != usage[first - 1])


SUBROUTINES = (
    draw_below,
    draw_move,
    _widen_stretch,
    _widen_blocks,
    is_reversal,
    cuts_before,
    cuts_after,
    rearrange,
    usage_after,
    changes_usage,
)
