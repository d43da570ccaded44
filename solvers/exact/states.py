"""The store of the best-first search's states. best_first.py explains the idea and the terms.

A heap ranks the waiting states. A hash table finds a new state's *twin*, the stored state with the same
counts and setting, so that only the better of the two paths is followed.

The same code runs as plain Python and compiled by Numba. That is why a state is an index into arrays, and the
heap and the hash table are written out.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.exact.lattice import Number

# The values of `States.verdict`.
UNCHECKED = 0
"""Every state starts so, and stays so unless it is in doubt or is replaced."""
ACCEPTED = 1
"""The state was in doubt, and exact fractions showed that it is within the bound."""
DROPPED = 2
"""The state is beyond the bound, or a twin with a smaller sum has replaced it. It will not be expanded."""

# The columns of `States.rank`. The heap compares them in this order, and the smaller number comes first.
THRESHOLD = 0
"""The largest peak on the path to the state, or the search's first threshold if that is larger."""
ESTIMATE = 1
"""The sum along that path, plus a lower bound on what the remaining buckets add."""
BUCKETS_LEFT = 2
"""The buckets that are still to fill. Among equals the fullest state comes first, to finish a sequence."""
PEAK = 3
"""The largest deviation of any item in the state itself."""

# The columns of `States.timing`.
NOW = 0
"""The tick at which the state's last batch ends."""
SPENT_ON_SETUPS = 1
VIOLATIONS = 2
"""What the soft due times have counted so far."""
LAST_OF_PLAN = 3
"""In a cyclic plan, the product that must end it, because the first setup was taken from that."""

# The entries of `States.sizes`.
STORED = 0
"""The number of states so far, and so the index of the next one. No state is ever deleted."""
WAITING = 1
"""The number of states in the heap."""

EMPTY_STATE = 0
"""The index of the first state before the first bucket. A cyclic timetable has one for each LAST_OF_PLAN."""
FREE_SLOT = 0
"""A slot of the hash table that holds no state. The empty state is no child, so it is never entered."""


class States(NamedTuple):
    """All that the search has found. The arrays from `counts` to `verdict` are indexed by state."""

    counts: NDArray[np.int32]
    """`counts[state, product]` is the number of its batches that are made."""
    setting: NDArray[np.int32]
    """What the line is set up for, as `Setups` numbers it."""
    parent: NDArray[np.int32]
    """The state one step earlier on the path."""
    last_product: NDArray[np.int32]
    """The product whose batches led here from the parent."""
    path_sum: Integers
    """The sum along the path."""
    timing: Integers
    """`timing[state]` has the columns NOW to LAST_OF_PLAN. Without a timetable it has no rows."""
    rank: Integers
    """`rank[state]` has the columns THRESHOLD, ESTIMATE, BUCKETS_LEFT and PEAK."""
    verdict: NDArray[np.int32]
    """UNCHECKED, ACCEPTED or DROPPED."""
    heap: Any
    """Its first `sizes[WAITING]` entries are a binary heap of the waiting states. `heap[0]` is the top."""
    table: NDArray[np.int32]
    """The hash table, with linear probing. A slot holds a state that no twin had beaten when it came."""
    sizes: Integers
    """The counters STORED and WAITING, in an array so that compiled code can change them."""


def allocate(capacity: int, products: int, *, is_timed: bool) -> States:
    """Make room for `capacity` states."""
    return States(
        counts=np.zeros((capacity, products), dtype=np.int32),
        setting=np.zeros(capacity, dtype=np.int32),
        parent=np.zeros(capacity, dtype=np.int32),
        last_product=np.zeros(capacity, dtype=np.int32),
        path_sum=np.zeros(capacity, dtype=np.int64),
        timing=np.zeros((capacity if is_timed else 0, LAST_OF_PLAN + 1), dtype=np.int64),
        rank=np.zeros((capacity, PEAK + 1), dtype=np.int64),
        verdict=np.zeros(capacity, dtype=np.int32),
        heap=np.zeros(capacity, dtype=np.int32),
        # Its size is a power of two, and it is never more than half full.
        table=np.zeros(2 << capacity.bit_length(), dtype=np.int32),
        sizes=np.zeros(2, dtype=np.int64),
    )


# New states, and the hash table.


def draft_child(
    states: States, parent: int, product: int, batches: int, setting: int, path_sum: Number
) -> Any:
    """Write a child at the first unused index. Unless it is then counted, the next draft overwrites it."""
    child, counts = states.sizes[STORED], states.counts
    for other in range(counts.shape[1]):
        counts[child, other] = counts[parent, other]
    counts[child, product] += batches
    states.setting[child] = setting
    states.parent[child] = parent
    states.last_product[child] = product
    states.path_sum[child] = path_sum
    return child


def enter_in_table(states: States, child: int, code: int) -> bool:
    """Enter the child under its hash code, in place of a twin that it beats.

    Return False if a twin is as good.
    """
    table = states.table
    mask = len(table) - 1
    slot = (code ^ (code >> 23)) & mask  # the shift lets the code's high bits count too
    while table[slot] != FREE_SLOT:
        other = table[slot]
        if _are_twins(states, child, other):
            # The twin came first, so up to rounding its threshold is no higher.
            if _has_spent_no_more(states, other, child):
                return False
            if _has_spent_no_more(states, child, other):
                states.verdict[other] = DROPPED
                break
        slot = (slot + 1) & mask
    table[slot] = child
    return True


def _are_twins(states: States, one: int, other: int) -> Any:
    counts, timing = states.counts, states.timing
    for product in range(counts.shape[1]):
        if counts[one, product] != counts[other, product]:
            return False
    if len(timing) > 0 and (
        states.last_product[one] != states.last_product[other]
        or timing[one, LAST_OF_PLAN] != timing[other, LAST_OF_PLAN]
    ):
        return False
    return states.setting[one] == states.setting[other]


def _has_spent_no_more(states: States, one: int, other: int) -> Any:
    """Whether the first of two twins is as good as the second in its sum, its times and its violations."""
    timing = states.timing
    if len(timing) > 0:
        for column in (NOW, SPENT_ON_SETUPS, VIOLATIONS):
            if timing[one, column] > timing[other, column]:
                return False
    return states.path_sum[one] <= states.path_sum[other]


# The heap. The entry at position p precedes the two below it, at 2p + 1 and 2p + 2.


def _precedes(rank: Integers, one: int, other: int) -> Any:
    """Whether the first state is to be expanded before the second."""
    column = THRESHOLD
    while column < PEAK and rank[one, column] == rank[other, column]:
        column += 1
    return rank[one, column] < rank[other, column]


def sift_up(heap: Any, rank: Integers, state: Any, hole: int) -> None:
    """Put the state at the vacant position `hole`, or as far above it as its rank demands."""
    while hole > 0:
        above = (hole - 1) // 2
        if not _precedes(rank, state, heap[above]):
            break
        heap[hole] = heap[above]
        hole = above
    heap[hole] = state


def pop(heap: Any, rank: Integers, sizes: Integers) -> None:
    """Remove the top state. The hole that it leaves sinks to the bottom, and the last entry fills it."""
    sizes[WAITING] -= 1
    waiting = sizes[WAITING]
    hole, below = 0, 1
    while below < waiting:
        if below + 1 < waiting and _precedes(rank, heap[below + 1], heap[below]):
            below += 1
        heap[hole] = heap[below]
        hole = below
        below = 2 * hole + 1
    # With the same type of state as in the other call, Numba compiles `sift_up` only once.
    sift_up(heap, rank, np.int64(heap[waiting]), hole)


STORE_SUBROUTINES = (draft_child, enter_in_table, _are_twins, _has_spent_no_more, _precedes, sift_up, pop)
"""The functions that Numba must compile together with a kernel that uses the store."""
