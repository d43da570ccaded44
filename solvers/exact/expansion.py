"""The inner loop of the best-first search, which runs compiled or as it stands.

A state is the counts so far and the line's setting. It keeps the least sum that reaches it, and is
expanded by its level, then by that sum with the least still to come, then deepest first.
"""

from typing import Any, NamedTuple

import numpy as np

from prvp.solvers.exact.setups import Setups

PAUSED, FOUND, EXHAUSTED, FULL, IN_DOUBT = range(5)
"""Why `expand` returns. FOUND and IN_DOUBT speak of the state at the top of the heap."""
OPEN, ACCEPTED, DEAD = range(3)
LEVEL, ESTIMATE, LEFT, PEAK, SUM = range(5)
"""The columns of `States.numbers`. The first four are the order of the heap."""
PARENT, PRODUCT, SETTING, VERDICT = range(4)
"""The columns of `States.links`."""
STORED, WAITING = range(2)


class Lattice(NamedTuple):
    steps: Any
    """By product, then by row: how a batch moves the row's deviation, in whole units."""
    offsets: Any
    earliest: Any
    latest: Any
    """Both by batch, from the product's offset on."""
    is_open: Any
    """By k, then by product."""
    cells: Any
    """The same: what that batch adds to the sum."""
    rest: Any
    """By k: the least that the later buckets' deviations add."""
    salts: Any
    """For the hash of a state: by product, then by setting."""
    setups: Setups
    factor: int
    """Of the changeovers in the sum."""
    power: int
    """Of the deviations in the sum, or 0 for none."""
    limits: Any
    """The largest peak that is surely within the bound, the largest that may be, the largest sum, and how
    far a peak may pass the level by rounding alone."""


class States(NamedTuple):
    counts: Any
    numbers: Any
    links: Any
    heap: Any
    table: Any
    """Open addressing: a state's number plus 1."""
    sizes: Any


def _precedes(numbers: Any, one: int, other: int) -> Any:
    column = 0
    while column < PEAK and numbers[one, column] == numbers[other, column]:
        column += 1
    return numbers[one, column] < numbers[other, column]


def _place(heap: Any, numbers: Any, state: int, hole: int) -> None:
    while hole > 0 and _precedes(numbers, state, heap[(hole - 1) // 2]):
        heap[hole] = heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    heap[hole] = state


def _pop(heap: Any, numbers: Any, sizes: Any) -> None:
    sizes[WAITING] -= 1
    hole, child = 0, 1
    while child < sizes[WAITING]:
        if child + 1 < sizes[WAITING] and _precedes(numbers, heap[child + 1], heap[child]):
            child += 1
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    _place(heap, numbers, np.int64(heap[sizes[WAITING]]), hole)  # type: ignore[arg-type]


def _slot(table: Any, counts: Any, links: Any, state: int, code: int) -> int:
    """Where the table has this state's twin, or else room for it."""
    mask, products = len(table) - 1, counts.shape[1]
    slot = (code ^ (code >> 23)) & mask
    while table[slot]:
        twin, product = table[slot] - 1, 0
        while product < products and counts[twin, product] == counts[state, product]:
            product += 1
        if product == products and links[twin, SETTING] == links[state, SETTING]:
            break
        slot = (slot + 1) & mask
    return slot


def _changes_to_come(setups: Setups, of_kind: Any, bucket: int, product: int, setting: int) -> Any:
    """The least that they cost once the bucket holds the product. `of_kind` are the counts before it."""
    least = dearest = 0
    for kind in range(len(of_kind)):
        dearest = max(dearest, setups.cheapest[kind])
        count = of_kind[kind] + (kind == setups.kind_of[product]) - setups.lows[bucket, kind]
        column, is_on = min(max(count, 0), setups.runs.shape[2] - 1), int(kind == setups.kind[setting])
        least += setups.cheapest[kind] * setups.runs[bucket, kind, column, is_on]
    return least if setting else max(0, least - dearest)  # the first run follows no other


HELPERS = (_precedes, _place, _pop, _slot, _changes_to_come)


def expand(lattice: Lattice, states: States, most: int) -> int:
    """Expand at most so many states."""
    steps, offsets, earliest, latest, is_open, cells, rest, salts, setups, factor, power, limits = lattice
    counts, numbers, links, heap, table, sizes = states
    (products, rows), buckets = steps.shape, len(earliest)
    gaps, of_kind = steps[0].copy(), setups.cheapest.copy()
    for _ in range(most):
        if sizes[WAITING] == 0:
            return EXHAUSTED
        state = heap[0]
        if links[state, VERDICT] == DEAD:
            _pop(heap, numbers, sizes)
            continue
        if links[state, VERDICT] == OPEN and numbers[state, PEAK] > limits[0]:
            return IN_DOUBT
        if numbers[state, LEFT] == 0:
            return FOUND
        if sizes[STORED] + products > len(counts):
            return FULL
        _pop(heap, numbers, sizes)
        bucket, code, due, overdue = buckets - numbers[state, LEFT] + 1, 0, -1, 0
        gaps[:], of_kind[:] = 0, 0
        for product in range(products):
            made = int(counts[state, product])
            code += made * salts[product]
            if setups.kind_of[product] >= 0:
                of_kind[setups.kind_of[product]] += made
            for row in range(rows):
                gaps[row] += made * steps[product, row]
            if offsets[product] + made < offsets[product + 1] and latest[offsets[product] + made] <= bucket:
                due, overdue = product, overdue + 1
        for product in range(products if overdue < 2 else 0):
            batch = offsets[product] + counts[state, product]
            if (overdue and product != due) or batch == offsets[product + 1]:
                continue
            if earliest[batch] > bucket or not is_open[bucket, product]:
                continue
            peak = 0
            for row in range(rows):
                peak = max(peak, abs(gaps[row] + steps[product, row]))
            if peak > limits[1]:
                continue
            before = links[state, SETTING]
            setting, to_come = setups.following[before, product], rest[bucket]
            total = numbers[state, SUM] + int(cells[bucket, product])
            for row in range(rows if power else 0):
                total += abs(gaps[row] + steps[product, row]) ** power
            if factor:
                total += factor * int(
                    setups.prices[before, product] + setups.closing[setting] * (bucket == buckets)
                )
                to_come += factor * int(_changes_to_come(setups, of_kind, bucket, product, setting))
            if total + to_come > limits[2]:
                continue
            child = sizes[STORED]
            for other in range(products):
                counts[child, other] = counts[state, other] + (other == product)
            links[child, PARENT], links[child, PRODUCT], links[child, SETTING] = state, product, setting
            slot = _slot(table, counts, links, child, code + salts[product] + salts[products + setting])
            if table[slot]:
                # The twin came at no higher level, so only a smaller sum is news.
                if numbers[table[slot] - 1, SUM] <= total:
                    continue
                links[table[slot] - 1, VERDICT] = DEAD
            level = peak if peak > numbers[state, LEVEL] + limits[3] else numbers[state, LEVEL]
            numbers[child, LEVEL], numbers[child, ESTIMATE], numbers[child, LEFT] = (
                level,
                total + to_come,
                buckets - bucket,
            )
            numbers[child, PEAK], numbers[child, SUM] = peak, total
            table[slot] = child + 1
            _place(heap, numbers, child, sizes[WAITING])
            sizes[STORED] += 1
            sizes[WAITING] += 1
    return PAUSED
