"""The arrays and the inner loop of the best-first search. best_first.py explains the idea and the terms.

`expand` takes the best waiting state from the heap, and stores its *children*: the states that one more batch
leads to. A hash table finds a child's *twin*, the stored state with the same counts and setting, so that only
the better of the two paths is followed.

The same code runs as plain Python and compiled by Numba. That is why all data are arrays in named tuples, a
state is an index into those arrays, and the heap and the hash table are written out. All numbers here are
whole, and deviations are in the scaled units that best_first.py chooses. Buckets count from 1, and products,
items and batches from 0.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.core.timetable import Timetable, violations_at
from prvp.solvers.exact.setups import NO_KIND, NO_SETTING, NOT_SET_UP, SET_UP, Setups

Number: TypeAlias = Any
"""A scaled deviation or a sum, as a 64-bit integer of NumPy or Numba."""

# The outcomes of `expand`.
PAUSED = 0
"""It has expanded as many states as it was asked to, and can be called again."""
FOUND = 1
"""The top state fills the last bucket, so the path to it is the best sequence."""
EXHAUSTED = 2
"""No state is waiting, so there is no sequence."""
OUT_OF_ROOM = 3
"""The arrays have no room for the children of the top state."""
IN_DOUBT = 4
"""Rounding hides whether the top state is within the bound. The caller sets its verdict and calls again."""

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


class Batches(NamedTuple):
    """Which buckets each batch may take. The batches are numbered through, product after product."""

    first_batch: Integers
    """`first_batch[product]` is the number of its first batch. One more entry holds the number of batches."""
    earliest: Integers
    """`earliest[batch]` is the first bucket that the bound and the rules allow it."""
    latest: Integers
    """`latest[batch]` is the last such bucket, in which the batch is due."""
    is_open: NDArray[np.bool_]
    """`is_open[bucket, product]` is false where a rule closes the bucket to the product."""


class Prices(NamedTuple):
    """What a batch adds to the sum. Nothing is negative."""

    cells: Integers
    """`cells[bucket, product]` is the price of having the product in that bucket."""
    setups: Setups
    """The prices of the changeovers."""
    changeover_factor: int
    """A changeover adds its price times this."""


class Limits(NamedTuple):
    """What a state must stay within."""

    bound: Number
    """The largest deviation that is allowed."""
    error: int
    """How far rounding may have moved a deviation, or 0. A peak this close to the bound is in doubt."""
    most_sum: Number
    """The largest sum that is allowed."""
    most_violations: int
    """The most that the soft due times may count."""


class Lattice(NamedTuple):
    """The graph in which the search looks for a path: all that stays fixed while it runs."""

    steps: Integers
    """`steps[product, item]` is what one batch of the product adds to the item's signed deviation."""
    batches: Batches
    prices: Prices
    limits: Limits
    timetable: Timetable
    ranks_by_violations: bool
    """Whether a state's estimate is its violations, in place of its sum."""
    product_keys: Integers
    """A random number for each product. A state's hash code has it once for each batch that is made."""
    setting_keys: Integers
    """A random number for each setting. A state's hash code also has that of its setting."""


class States(NamedTuple):
    """All that the search has found. The arrays from `counts` to `verdict` are indexed by state."""

    counts: NDArray[np.int32]
    """`counts[state, product]` is the number of its batches that are made."""
    setting: NDArray[np.int32]
    """What the line is set up for, as `Setups` numbers it."""
    parent: NDArray[np.int32]
    """The state one bucket earlier on the path."""
    last_product: NDArray[np.int32]
    """The product whose batch led here from the parent."""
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


def start(lattice: Lattice, states: States, first_threshold: int) -> None:
    """Put the empty state in the heap.

    Its counts, setting, sum, estimate and peak are the zeros that are there.
    """
    products = len(lattice.steps)
    empty_states = np.arange(products if lattice.timetable.is_cyclic else 1)
    states.rank[empty_states, THRESHOLD] = first_threshold
    states.rank[empty_states, BUCKETS_LEFT] = len(lattice.batches.earliest)
    if lattice.timetable.is_cyclic:
        states.last_product[empty_states] = states.timing[empty_states, LAST_OF_PLAN] = empty_states
    else:
        states.last_product[EMPTY_STATE] = products  # the timetable's row for the first setup
    states.heap[empty_states] = empty_states
    states.sizes[STORED] = states.sizes[WAITING] = len(empty_states)


def expand(lattice: Lattice, states: States, most_expansions: int) -> int:
    """Expand the top state, up to so many times, and return one of the outcomes above."""
    products, limits = len(lattice.steps), lattice.limits
    # `compile_kernel` lets no subroutine make arrays, so these are made here. Their contents do not matter.
    deviations = lattice.steps[0].copy()
    kind_counts = lattice.prices.setups.cheapest.copy()
    for _ in range(most_expansions):
        if states.sizes[WAITING] == 0:
            return EXHAUSTED
        state = states.heap[0]
        if states.verdict[state] == DROPPED:
            _pop(states.heap, states.rank, states.sizes)
            continue
        if states.verdict[state] == UNCHECKED and states.rank[state, PEAK] > limits.bound - limits.error:
            return IN_DOUBT
        if states.rank[state, BUCKETS_LEFT] == 0:
            return FOUND
        if states.sizes[STORED] + products > len(states.counts):
            return OUT_OF_ROOM
        _pop(states.heap, states.rank, states.sizes)
        _store_children(lattice, states, state, deviations, kind_counts)
    return PAUSED


def _store_children(
    lattice: Lattice, states: States, state: int, deviations: Integers, kind_counts: Integers
) -> None:
    """Try each product in the state's next bucket. `deviations` and `kind_counts` are space to work in."""
    batches, prices, limits, rank = lattice.batches, lattice.prices, lattice.limits, states.rank
    counts, setting = states.counts[state], states.setting[state]
    buckets_left = rank[state, BUCKETS_LEFT] - 1
    bucket = len(batches.earliest) - buckets_left  # there are as many batches as buckets
    is_timed = len(states.timing) > 0
    if is_timed and _is_overdue(lattice, counts, states.timing[state, NOW]):
        return
    counts_code = _read_counts(lattice, counts, deviations, kind_counts)

    first_product, end_product = _products_to_try(batches, counts, bucket)
    for product in range(first_product, end_product):
        if not _may_take(batches, product, counts[product], bucket):
            continue
        peak = _peak_after(deviations, lattice.steps[product])
        if peak > limits.bound + limits.error:
            continue

        next_setting = prices.setups.following[setting, product]
        path_sum = states.path_sum[state] + int(prices.cells[bucket, product])
        to_come = 0
        if prices.changeover_factor:
            price = prices.setups.prices[setting, product]
            if buckets_left == 0:
                price += prices.setups.closing[next_setting]
            later = _changeovers_to_come(prices.setups, kind_counts, bucket, product, next_setting)
            path_sum += prices.changeover_factor * int(price)
            to_come = prices.changeover_factor * int(later)
        if path_sum + to_come > limits.most_sum:
            continue

        child = _draft_child(states, state, product, next_setting, path_sum)
        if is_timed and not _keeps_timetable(lattice, states, child, buckets_left):
            continue
        code = counts_code + lattice.product_keys[product] + lattice.setting_keys[next_setting]
        if not _enter_in_table(states, child, code):
            continue

        rank[child, THRESHOLD] = rank[state, THRESHOLD]
        if peak > rank[state, THRESHOLD] + limits.error:  # a smaller rise may be due to rounding alone
            rank[child, THRESHOLD] = peak
        rank[child, ESTIMATE] = path_sum + to_come
        if lattice.ranks_by_violations:
            rank[child, ESTIMATE] = int(states.timing[child, VIOLATIONS])
        rank[child, BUCKETS_LEFT] = buckets_left
        rank[child, PEAK] = peak
        _sift_up(states.heap, rank, child, states.sizes[WAITING])
        states.sizes[STORED] += 1
        states.sizes[WAITING] += 1


# What a state's counts imply.


def _read_counts(lattice: Lattice, counts: Any, deviations: Integers, kind_counts: Integers) -> Number:
    """Fill in each item's signed deviation and each kind's count, and return the hash code of the counts."""
    steps, kind_of = lattice.steps, lattice.prices.setups.kind_of
    deviations[:] = 0
    kind_counts[:] = 0
    code = 0
    for product in range(len(counts)):
        made = int(counts[product])
        code += made * lattice.product_keys[product]
        if kind_of[product] != NO_KIND:
            kind_counts[kind_of[product]] += made
        for item in range(len(deviations)):
            deviations[item] += made * steps[product, item]
    return code


def _products_to_try(batches: Batches, counts: Any, bucket: int) -> tuple[int, int]:
    """The range of products to try: all if no batch is due, the one that is due, or none if several are."""
    first_batch = batches.first_batch
    due_products = last_due = 0
    for product in range(len(counts)):
        batch = first_batch[product] + counts[product]
        if batch < first_batch[product + 1] and batches.latest[batch] <= bucket:
            due_products += 1
            last_due = product
    if due_products == 0:
        return 0, len(counts)
    if due_products == 1:
        return last_due, last_due + 1
    return 0, 0


def _may_take(batches: Batches, product: int, made: int, bucket: int) -> Any:
    """Whether the product, of which `made` batches are made, has another that may take the bucket."""
    batch = batches.first_batch[product] + made
    if batch == batches.first_batch[product + 1]:
        return False
    return batches.earliest[batch] <= bucket and batches.is_open[bucket, product]


def _peak_after(deviations: Integers, product_steps: Integers) -> Number:
    """The largest deviation after one more batch of the product that has these steps."""
    peak = 0
    for item in range(len(deviations)):
        peak = max(peak, abs(deviations[item] + product_steps[item]))
    return peak


def _changeovers_to_come(
    setups: Setups, kind_counts: Integers, bucket: int, product: int, setting: int
) -> Number:
    """A lower bound on the price of the changeovers after the bucket, if it holds the product.

    `kind_counts` are from before the bucket, and `setting` is from after it. Each run that is still to start
    costs at least the cheapest change to its kind.
    """
    cheapest, lows, runs = setups.cheapest, setups.lows, setups.runs
    kind_made, kind_set_up = setups.kind_of[product], setups.kind[setting]
    least = dearest_run = 0
    last_column = runs.shape[2] - 1
    for kind in range(len(kind_counts)):
        column = kind_counts[kind] - lows[bucket, kind]
        if kind == kind_made:
            column += 1
        column = min(max(column, 0), last_column)
        readiness = SET_UP if kind == kind_set_up else NOT_SET_UP
        least += cheapest[kind] * runs[bucket, kind, column, readiness]
        dearest_run = max(dearest_run, cheapest[kind])
    if setting == NO_SETTING:
        # The plan's first run is still to come. It pays an opening price instead, which may be 0.
        return max(0, least - dearest_run)
    return least


# The clock.


def _is_overdue(lattice: Lattice, counts: Any, now: int) -> bool:
    """Whether some product's next batch would miss its deadline even if it ran at once."""
    timetable, first_batch = lattice.timetable, lattice.batches.first_batch
    for product in range(len(counts)):
        batch = first_batch[product] + counts[product]
        if batch < first_batch[product + 1] and now + timetable.runs[batch] > timetable.deadlines[batch]:
            return True
    return False


def _keeps_timetable(lattice: Lattice, states: States, child: int, buckets_left: int) -> Any:
    """Fill in the child's timing, and tell whether it is within the limits."""
    timetable, timing = lattice.timetable, states.timing
    parent, product = states.parent[child], states.last_product[child]
    batch = timetable.first_batch[product] + states.counts[parent, product]
    setup = timetable.setups[states.last_product[parent], product]
    end = timing[parent, NOW] + setup + timetable.runs[batch]
    timing[child, NOW] = end
    timing[child, SPENT_ON_SETUPS] = timing[parent, SPENT_ON_SETUPS] + setup
    timing[child, VIOLATIONS] = timing[parent, VIOLATIONS] + violations_at(timetable, batch, end)
    timing[child, LAST_OF_PLAN] = timing[parent, LAST_OF_PLAN]
    if timetable.is_cyclic and buckets_left == 0 and product != timing[child, LAST_OF_PLAN]:
        return False
    return (
        end <= timetable.deadlines[batch]
        and timing[child, SPENT_ON_SETUPS] <= timetable.spare
        and timing[child, VIOLATIONS] <= lattice.limits.most_violations
    )


# The store of states, and its hash table.


def _draft_child(states: States, parent: int, product: int, setting: int, path_sum: Number) -> Any:
    """Write a child at the first unused index. Unless it is then counted, the next draft overwrites it."""
    child, counts = states.sizes[STORED], states.counts
    for other in range(counts.shape[1]):
        counts[child, other] = counts[parent, other]
    counts[child, product] += 1
    states.setting[child] = setting
    states.parent[child] = parent
    states.last_product[child] = product
    states.path_sum[child] = path_sum
    return child


def _enter_in_table(states: States, child: int, code: int) -> bool:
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
    """Whether the first of two twins is as good as the second in its sum, its time and its violations."""
    timing = states.timing
    if len(timing) > 0 and (
        timing[one, NOW] > timing[other, NOW] or timing[one, VIOLATIONS] > timing[other, VIOLATIONS]
    ):
        return False
    return states.path_sum[one] <= states.path_sum[other]


# The heap. The entry at position p precedes the two below it, at 2p + 1 and 2p + 2.


def _precedes(rank: Integers, one: int, other: int) -> Any:
    """Whether the first state is to be expanded before the second."""
    column = THRESHOLD
    while column < PEAK and rank[one, column] == rank[other, column]:
        column += 1
    return rank[one, column] < rank[other, column]


def _sift_up(heap: Any, rank: Integers, state: Any, hole: int) -> None:
    """Put the state at the vacant position `hole`, or as far above it as its rank demands."""
    while hole > 0:
        above = (hole - 1) // 2
        if not _precedes(rank, state, heap[above]):
            break
        heap[hole] = heap[above]
        hole = above
    heap[hole] = state


def _pop(heap: Any, rank: Integers, sizes: Integers) -> None:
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
    # With the same type of state as in the other call, Numba compiles `_sift_up` only once.
    _sift_up(heap, rank, np.int64(heap[waiting]), hole)


SUBROUTINES = (
    _store_children,
    _read_counts,
    _products_to_try,
    _may_take,
    _peak_after,
    _changeovers_to_come,
    _is_overdue,
    _keeps_timetable,
    violations_at,
    _draft_child,
    _enter_in_table,
    _are_twins,
    _has_spent_no_more,
    _precedes,
    _sift_up,
    _pop,
)
"""The functions that Numba must compile together with `expand`."""
