"""The moves of the annealing, and the loop that tries them. `annealing.py` has the idea and the cooling.

A move takes a stretch of consecutive buckets. It reverses the stretch, or it lets a block at its head and a
block at its tail trade places. One of the two blocks may be empty:

    the stretch              A B c d e F
    reversed                 F e d c B A
    head moved to the end    c d e F A B
    tail moved to the front  F A B c d e
    head and tail swapped    F c d e A B

The stretch keeps the same batches, so no running count before it or after it changes. To see that a move is
feasible it is therefore enough to look at the stretch, and at the rows that have a term in it.

The buckets are k = 1..Q. An array "by k" also has an entry for k = 0, the moment before the first bucket.
Products are indices, and "idle" is one of them. A stretch runs from `first` to before `end`. A move cuts the
order at both ends of the stretch, and between its head, its middle and its tail.

Numba compiles this file, which is why it has only loops, arrays and named tuples. Its subroutines may not
make arrays, so they are handed scratch arrays.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.exact.setups import Setups

LONGEST_BLOCK = 12
"""The most buckets that are drawn for a head or a tail. Longer blocks almost never keep the rules."""
STRETCH_SKEW = 1.5
BLOCK_SKEW = 3
"""With u uniform in [0, 1), a stretch has about Q ** (u ** STRETCH_SKEW) buckets, and a block about
LONGEST_BLOCK * u ** BLOCK_SKEW. Short ones are quicker to check and keep the rules more often."""
WHOLE_RUN_STRETCHES = 0.5
"""The fraction of stretches that are widened to whole runs. A run is consecutive buckets with no changeover
between them, and a cut inside one adds a changeover."""
WHOLE_RUN_BLOCKS = 0.4
"""The fraction of the widened stretches whose head and tail are widened to whole runs too."""
REVERSAL, HEAD_TO_END, TAIL_TO_FRONT = range(3)
MOVE_TYPE_DRAWS = 5
"""A move's type is drawn evenly from this many numbers. The two that have no name both swap head and tail,
which is thus twice as likely as each other type."""


class Prices(NamedTuple):
    """An order costs a constant + changeover_factor * its changeovers' prices + its cells' prices."""

    setups: Setups
    """The changeovers, in terms of the line's setting.

    A setting numbers what the line is set up for, such as a colour, and is 0 at the start. In a cyclic plan
    it also tells what the plan began with. To make a product costs `setups.prices[setting, product]`, and
    leaves the line in `setups.following[setting, product]`. An idle bucket is free and keeps the setting.
    To end the plan costs `setups.closing[setting]`, which is the change back to the start of a cyclic plan.
    """
    changeover_factor: int
    cells: Integers
    """By k, then by product: the price of that cell, which is to make the product in bucket k."""


class Bands(NamedTuple):
    """Where each product's batches may go. All three arrays are by k, then by product."""

    least: Integers
    """The fewest batches of the product that buckets 1..k may hold. It never falls as k rises."""
    greatest: Integers
    """The most batches of the product that buckets 1..k may hold. It never falls either."""
    is_open: NDArray[np.bool_]
    """Whether the product may be made in bucket k."""


class Resources(NamedTuple):
    """The running sums that are limited, besides the products' own counts.

    A resource is a part, of which each batch uses some amount, or a group of products that a rule counts, of
    which each batch of a member uses 1. Its usage at k is what buckets 1..k use of it.
    """

    uses: Integers
    """By product, then by resource: what one batch uses."""
    least: Integers
    greatest: Integers
    """By k, then by resource: the range of the usage. It binds only for parts, as rows limit the groups."""


class Rows(NamedTuple):
    """The rules as linear rows: the sum over a row's terms of factor * usage[bucket, resource] <= limit.

    For example, "at most 2 of a group in buckets 6..10" is usage[10, group] - usage[5, group] <= 2.
    """

    limits: Integers
    """By row."""
    term_starts: Integers
    """Row r has the terms from `term_starts[r]` to before `term_starts[r + 1]`, by rising bucket."""
    term_buckets: Integers
    term_resources: Integers
    term_factors: Integers
    reader_starts: Integers
    readers: Integers
    """The rows that read a usage, which means that they have a term in it. Those of `usage[k, resource]` are
    `readers[reader_starts[s] : reader_starts[s + 1]]`, for the slot s = k * resource count + resource."""


class Landscape(NamedTuple):
    """All that stays the same during the annealing: what an order costs, and which orders are feasible."""

    prices: Prices
    bands: Bands
    resources: Resources
    rows: Rows


class Position(NamedTuple):
    """An order, with what follows from it and would take too long to work out for each move."""

    order: Integers
    """By k: the product in bucket k. The entry for k = 0 means nothing."""
    batch_numbers: Integers
    """By k: which batch of its product is in bucket k, counting from 1."""
    settings: Integers
    """By k: the line's setting after bucket k."""
    usage: Integers
    """By k, then by resource: what buckets 1..k use."""


class Costs(NamedTuple):
    """The cost of the current order, and that of the cheapest order so far."""

    current: int
    best: int


class Move(NamedTuple):
    """A stretch's first `head` and last `tail` buckets trade places. If both are 0, it is reversed."""

    first: int
    end: int
    head: int
    tail: int


def try_moves(
    landscape: Landscape,
    current: Position,
    trial: Position,
    best_order: Integers,
    costs: Costs,
    move_count: int,
    temperature: float,
    seed: int,
) -> Costs:
    """Try random moves at one temperature. Update `current` and `best_order`, and return their new costs.

    A move is worked out in `trial`, and copied to `current` only when it has passed every test. `trial` thus
    means nothing outside the stretch of the latest move. The quickest tests come first.
    """
    np.random.seed(seed)
    prices, bands, resources, rows = landscape
    order, settings, trial_order = current.order, current.settings, trial.order
    setup_prices = prices.setups.prices
    only_changeovers = not prices.cells.any()
    cost, best_cost = costs
    made = np.zeros(len(resources.uses), dtype=np.int64)
    waiting_rows = np.zeros(len(rows.readers), dtype=np.int64)

    for _ in range(move_count):
        move = _draw_move(settings)
        # This is the Metropolis rule, drawn in advance: a rise r > 0 is within the allowed rise with
        # probability exp(-r / temperature).
        allowed_rise = -temperature * math.log(1 - np.random.random())
        if only_changeovers:
            estimate = prices.changeover_factor * _rise_at_cuts(setup_prices, order, settings, move)
            if estimate > allowed_rise:
                continue

        _rearrange(order, trial_order, move)
        first, end = _changed_stretch(order, trial_order, move)
        rise, settings_end = _exact_rise(prices, current, trial, first, end)
        if rise > allowed_rise:
            continue
        if not _keeps_bands(bands, current, trial, made, first, end):
            continue
        if not _keeps_resources(resources, rows, current, trial, waiting_rows, first, end):
            continue

        _accept(current, trial, first, end, settings_end)
        cost += rise
        if cost < best_cost:
            best_cost = cost
            for k in range(len(order)):
                best_order[k] = order[k]
    return Costs(cost, best_cost)


def _draw_move(settings: Integers) -> Move:
    buckets = len(settings) - 1
    length = min(buckets, 1 + int(buckets ** (np.random.random() ** STRETCH_SKEW)))
    first = 1 + int(np.random.random() * (buckets - length + 1))
    end = first + length
    # One random number makes two independent choices. Its size says whether the blocks are widened, and its
    # second digit in base MOVE_TYPE_DRAWS is the type of the move.
    choice = np.random.random()
    move_type = int(choice * MOVE_TYPE_DRAWS**2) % MOVE_TYPE_DRAWS
    block = min(1 + int(LONGEST_BLOCK * np.random.random() ** BLOCK_SKEW), length // 2)

    move = Move(first, end, block, block)
    if np.random.random() < WHOLE_RUN_STRETCHES:
        move = _widen_stretch(settings, move)
        if choice > 1 - WHOLE_RUN_BLOCKS:
            move = _widen_blocks(settings, move)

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


def _rise_at_cuts(setup_prices: Integers, order: Integers, settings: Integers, move: Move) -> int:
    """Estimate what a move adds to the changeovers, from only the places where it cuts the order.

    This takes constant time, and most moves are refused on it alone. It can be wrong next to an idle bucket,
    in a cyclic plan, or where a reversed changeover has another price. A good move may then be lost, but no
    cost goes wrong, because a move that passes is priced again exactly.
    """
    first, end, head, tail = move
    rise = 0
    setting = settings[first - 1]
    if head == 0 and tail == 0:
        rise += setup_prices[setting, order[end - 1]] - setup_prices[setting, order[first]]
        setting = settings[first]  # The stretch now ends with the bucket that began it.
    else:
        # In their new order, the pieces are the tail, the middle and the head.
        for start, stop in ((end - tail, end), (first + head, end - tail), (first, first + head)):
            if start < stop:
                rise += setup_prices[setting, order[start]] - setup_prices[settings[start - 1], order[start]]
                setting = settings[stop - 1]
    if end < len(order):
        rise += setup_prices[setting, order[end]] - setup_prices[settings[end - 1], order[end]]
    return rise


def _rearrange(order: Integers, trial_order: Integers, move: Move) -> None:
    """Write the stretch into `trial_order` as it is after the move."""
    first, end, head, tail = move
    if head == 0 and tail == 0:
        for k in range(first, end):
            trial_order[first + end - 1 - k] = order[k]
        return
    for offset in range(tail):
        trial_order[first + offset] = order[end - tail + offset]
    for k in range(first + head, end - tail):
        trial_order[k - head + tail] = order[k]
    for offset in range(head):
        trial_order[end - head + offset] = order[first + offset]


def _changed_stretch(order: Integers, trial_order: Integers, move: Move) -> tuple[int, int]:
    """The `first` and `end` of the stretch, without the buckets at its ends that keep their product."""
    first, end = move.first, move.end
    while first < end and trial_order[first] == order[first]:
        first += 1
    while first < end and trial_order[end - 1] == order[end - 1]:
        end -= 1
    return first, end


def _exact_rise(prices: Prices, current: Position, trial: Position, first: int, end: int) -> tuple[int, int]:
    """Fill `trial.settings`. Return what the move adds to the cost, and the end of the settings filled.

    The settings can differ beyond the stretch, since idle buckets pass a setting on and a cyclic plan
    remembers how it began. So the pricing goes on until the setting is the same as before the move.
    """
    setups, factor, cells = prices
    buckets = len(current.order) - 1
    rise = 0
    setting = current.settings[first - 1]
    k = first
    while k <= buckets and (k < end or setting != current.settings[k - 1]):
        old_product = current.order[k]
        product = trial.order[k] if k < end else old_product
        old_changeover = setups.prices[current.settings[k - 1], old_product]
        rise += factor * (setups.prices[setting, product] - old_changeover)
        rise += cells[k, product] - cells[k, old_product]
        setting = setups.following[setting, product]
        trial.settings[k] = setting
        k += 1
    if k > buckets:
        rise += factor * (setups.closing[setting] - setups.closing[current.settings[buckets]])
    return rise, k


def _keeps_bands(
    bands: Bands, current: Position, trial: Position, made: Integers, first: int, end: int
) -> bool:
    """Fill `trial.batch_numbers`, and tell whether every batch of the stretch is in a bucket it may take.

    Only the product in bucket k is checked at k. That is enough, because its count stays the same from one
    batch to the next while its band only rises: the count is nearest to `least` just before a batch, and
    nearest to `greatest` just after one. `made` is a scratch array for each product's count.

    After a product's last batch in the stretch, its count is no lower than before the move.
    """
    # Going backwards leaves each product of the stretch with its count before the stretch.
    for k in range(end - 1, first - 1, -1):
        made[current.order[k]] = current.batch_numbers[k] - 1
    for k in range(first, end):
        product = trial.order[k]
        if not bands.is_open[k, product] or made[product] < bands.least[k - 1, product]:
            return False
        made[product] += 1
        if made[product] > bands.greatest[k, product]:
            return False
        trial.batch_numbers[k] = made[product]
    return True


def _keeps_resources(
    resources: Resources,
    rows: Rows,
    current: Position,
    trial: Position,
    waiting_rows: Integers,
    first: int,
    end: int,
) -> bool:
    """Fill `trial.usage`, and tell whether it stays within its ranges and keeps every row.

    Only a row that reads a changed usage can break. It is checked at once if all its terms are known by
    then, so that a bad move fails early. Otherwise it is put in `waiting_rows` and checked at the end.
    """
    usage, trial_usage = current.usage, trial.usage
    resource_count = usage.shape[1]
    waiting = 0
    for resource in range(resource_count):
        trial_usage[first - 1, resource] = usage[first - 1, resource]
    for k in range(first, end):
        for resource in range(resource_count):
            trial_usage[k, resource] = trial_usage[k - 1, resource] + resources.uses[trial.order[k], resource]
        for resource in range(resource_count):
            used = trial_usage[k, resource]
            if used == usage[k, resource]:
                continue
            if not resources.least[k, resource] <= used <= resources.greatest[k, resource]:
                return False
            slot = k * resource_count + resource
            for reader in range(rows.reader_starts[slot], rows.reader_starts[slot + 1]):
                row = rows.readers[reader]
                last_bucket = rows.term_buckets[rows.term_starts[row + 1] - 1]
                if last_bucket > k:
                    waiting_rows[waiting] = row
                    waiting += 1
                elif _left_side(rows, row, usage, trial_usage, first, end) > rows.limits[row]:
                    return False
    for index in range(waiting):
        row = waiting_rows[index]
        if _left_side(rows, row, usage, trial_usage, first, end) > rows.limits[row]:
            return False
    return True


def _left_side(rows: Rows, row: int, usage: Integers, trial_usage: Integers, first: int, end: int) -> int:
    """The sum of a row's terms after the move, which changes the usage only within the stretch."""
    side = 0
    for term in range(rows.term_starts[row], rows.term_starts[row + 1]):
        k, resource = rows.term_buckets[term], rows.term_resources[term]
        used = trial_usage[k, resource] if first <= k < end else usage[k, resource]
        side += rows.term_factors[term] * used
    return side


def _accept(current: Position, trial: Position, first: int, end: int, settings_end: int) -> None:
    """Make the move, by copying what it changes from `trial` to `current`."""
    for k in range(first, end):
        current.order[k] = trial.order[k]
        current.batch_numbers[k] = trial.batch_numbers[k]
        for resource in range(current.usage.shape[1]):
            current.usage[k, resource] = trial.usage[k, resource]
    for k in range(first, settings_end):
        current.settings[k] = trial.settings[k]


SUBROUTINES = (
    _draw_move,
    _widen_stretch,
    _widen_blocks,
    _rise_at_cuts,
    _rearrange,
    _changed_stretch,
    _exact_rise,
    _keeps_bands,
    _keeps_resources,
    _left_side,
    _accept,
)
"""The functions that `try_moves` calls, which Numba must compile with it."""
