"""The inner loop of the best-first search. best_first.py explains the idea and the terms.

`expand` takes the best waiting state from the heap, and stores its *children*: the states that one more batch
leads to. It reads the arrays of lattice.py and fills those of states.py. The same code runs as plain Python
and compiled by Numba.
"""

from typing import Any

import numpy as np

from prvp.data.constraints.rows import Integers
from prvp.solvers.core.timetable import begin_of_run, minutes_late, violations_at
from prvp.solvers.exact.lattice import Batches, Lattice, Number
from prvp.solvers.exact.setups import NO_KIND, NO_SETTING, NOT_SET_UP, SET_UP, Setups
from prvp.solvers.exact.states import (
    BUCKETS_LEFT,
    DROPPED,
    EMPTY_STATE,
    ESTIMATE,
    LAST_OF_PLAN,
    NOW,
    PEAK,
    SPENT_ON_SETUPS,
    STORE_SUBROUTINES,
    STORED,
    THRESHOLD,
    UNCHECKED,
    VIOLATIONS,
    WAITING,
    States,
    draft_child,
    enter_in_table,
    pop,
    sift_up,
)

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
            pop(states.heap, states.rank, states.sizes)
            continue
        if states.verdict[state] == UNCHECKED and states.rank[state, PEAK] > limits.bound - limits.error:
            return IN_DOUBT
        if states.rank[state, BUCKETS_LEFT] == 0:
            return FOUND
        if states.sizes[STORED] + max(products, _longest_step(lattice)) > len(states.counts):
            return OUT_OF_ROOM
        pop(states.heap, states.rank, states.sizes)
        _store_children(lattice, states, state, deviations, kind_counts)
    return PAUSED


def _store_children(
    lattice: Lattice, states: States, state: int, deviations: Integers, kind_counts: Integers
) -> None:
    """Try each product in the state's next bucket. `deviations` and `kind_counts` are space to work in."""
    batches, counts = lattice.batches, states.counts[state]
    first_bucket = len(batches.earliest) - states.rank[state, BUCKETS_LEFT] + 1  # a bucket for each batch
    if len(states.timing) > 0 and _is_overdue(lattice, counts, states.timing[state, NOW]):
        return
    counts_code = _read_counts(lattice, counts, deviations, kind_counts)
    first_product, end_product = _products_to_try(batches, counts, first_bucket)
    for product in range(first_product, end_product):
        # By the clock a step is a whole run, so the next must be another product's.
        ends_run = lattice.timetable.may_wait and first_bucket > 1
        if not (ends_run and product == states.last_product[state]):
            _store_steps(lattice, states, state, product, counts_code, deviations, kind_counts)


def _store_steps(
    lattice: Lattice,
    states: States,
    state: int,
    product: int,
    counts_code: int,
    deviations: Integers,
    kind_counts: Integers,
) -> None:
    """Store the child that one more batch of the product leads to, or by the clock one for each run of it."""
    prices, limits, rank = lattice.prices, lattice.limits, states.rank
    made, setting, path_sum = states.counts[state, product], states.setting[state], states.path_sum[state]
    for batches in range(1, _longest_step(lattice) + 1):
        buckets_left = rank[state, BUCKETS_LEFT] - batches
        bucket = len(lattice.batches.earliest) - buckets_left
        if not _may_take(lattice.batches, product, made + batches - 1, bucket):
            return
        peak = _peak_after(deviations, lattice.steps[product])
        if peak > limits.bound + limits.error:
            return

        price = prices.setups.prices[setting, product]
        setting = prices.setups.following[setting, product]
        path_sum += int(prices.cells[bucket, product])
        to_come = 0
        if prices.changeover_factor:
            if buckets_left == 0:
                price += prices.setups.closing[setting]
            later = _changeovers_to_come(prices.setups, kind_counts, bucket, product, batches, setting)
            path_sum += prices.changeover_factor * int(price)
            to_come = prices.changeover_factor * int(later)
        if path_sum + to_come > limits.most_sum:
            continue

        child = draft_child(states, state, product, batches, setting, path_sum)
        if len(states.timing) > 0 and not _keeps_timetable(lattice, states, child, buckets_left):
            continue
        code = counts_code + batches * lattice.product_keys[product] + lattice.setting_keys[setting]
        if not enter_in_table(states, child, code):
            continue

        rank[child, THRESHOLD] = rank[state, THRESHOLD]
        if peak > rank[state, THRESHOLD] + limits.error:  # a smaller rise may be due to rounding alone
            rank[child, THRESHOLD] = peak
        rank[child, ESTIMATE] = path_sum + to_come
        if lattice.ranks_by_violations:
            rank[child, ESTIMATE] = int(states.timing[child, VIOLATIONS])
        rank[child, BUCKETS_LEFT] = buckets_left
        rank[child, PEAK] = peak
        sift_up(states.heap, rank, child, states.sizes[WAITING])
        states.sizes[STORED] += 1
        states.sizes[WAITING] += 1


def _longest_step(lattice: Lattice) -> int:
    """The most batches that lead from a state to its child."""
    return len(lattice.batches.earliest) if lattice.timetable.may_wait else 1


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
    return batches.earliest[batch] <= bucket <= batches.latest[batch] and batches.is_open[bucket, product]


def _peak_after(deviations: Integers, product_steps: Integers) -> Number:
    """The largest deviation after one more batch of the product that has these steps."""
    peak = 0
    for item in range(len(deviations)):
        peak = max(peak, abs(deviations[item] + product_steps[item]))
    return peak


def _changeovers_to_come(
    setups: Setups, kind_counts: Integers, bucket: int, product: int, batches: int, setting: int
) -> Number:
    """A lower bound on the price of the changeovers after the bucket, if so many batches end there.

    `kind_counts` are from before them, and `setting` is from after them. Each run that is still to start
    costs at least the cheapest change to its kind.
    """
    cheapest, lows, runs = setups.cheapest, setups.lows, setups.runs
    kind_made, kind_set_up = setups.kind_of[product], setups.kind[setting]
    least = dearest_run = 0
    last_column = runs.shape[2] - 1
    for kind in range(len(kind_counts)):
        column = kind_counts[kind] - lows[bucket, kind]
        if kind == kind_made:
            column += batches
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
        if batch == first_batch[product + 1]:
            continue
        end = now + timetable.run_times[batch]
        if end > timetable.deadlines[batch] or (timetable.may_wait and end > timetable.latest_ends[batch]):
            return True
    return False


def _keeps_timetable(lattice: Lattice, states: States, child: int, buckets_left: int) -> Any:
    """Fill in the child's timing, and tell whether it is within the limits."""
    timetable, timing = lattice.timetable, states.timing
    parent, product = states.parent[child], states.last_product[child]
    batch = timetable.first_batch[product] + states.counts[parent, product]
    setup = timetable.setups[states.last_product[parent], product]
    begin = timing[parent, NOW] + setup
    if timetable.may_wait:
        end_batch = timetable.first_batch[product] + states.counts[child, product]
        begin = begin_of_run(timetable, product, batch, end_batch, begin)
        if begin + timetable.run_times[batch] > timetable.latest_ends[batch]:
            return False
        timing[child, NOW] = begin + timetable.run_time_until[end_batch] - timetable.run_time_until[batch]
        violations = minutes_late(timetable, batch, end_batch, begin)
    else:
        timing[child, NOW] = begin + timetable.run_times[batch]
        violations = violations_at(timetable, batch, timing[child, NOW])
    timing[child, SPENT_ON_SETUPS] = timing[parent, SPENT_ON_SETUPS] + setup
    timing[child, VIOLATIONS] = timing[parent, VIOLATIONS] + violations
    timing[child, LAST_OF_PLAN] = timing[parent, LAST_OF_PLAN]
    if timetable.is_cyclic and buckets_left == 0 and product != timing[child, LAST_OF_PLAN]:
        return False
    return (
        begin + timetable.run_times[batch] <= timetable.deadlines[batch]
        and timing[child, SPENT_ON_SETUPS] <= timetable.spare
        and timing[child, VIOLATIONS] <= lattice.limits.most_violations
    )


SUBROUTINES = (
    _store_children,
    _store_steps,
    _longest_step,
    _read_counts,
    _products_to_try,
    _may_take,
    _peak_after,
    _changeovers_to_come,
    _is_overdue,
    _keeps_timetable,
    begin_of_run,
    minutes_late,
    violations_at,
    *STORE_SUBROUTINES,
)
"""The functions that Numba must compile together with `expand`."""
