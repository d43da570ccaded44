"""`edd.match` for the compiler, with the same answers. It sees no weights, so 64 bits always suffice."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from prvp.data.basics.compiling import compiled
from prvp.data.checks.certificate import OverfullInterval
from prvp.data.products.problem import Order
from prvp.solvers.exact.edd import Matcher, match

SMALL_BUCKETS = 1_000
"""A problem with fewer buckets never waits for the compiler."""
COMPILE_AFTER_BUCKETS = 50_000
"""Plain passes over this many buckets take about as long as loading the compiled one."""

_buckets_seen = 0


def choose_matcher(buckets: int, use_compiler: bool | None) -> Matcher:
    """By size, summed over calls: the many middling problems of a front repay the compiler too."""
    global _buckets_seen
    if use_compiler is None and buckets >= SMALL_BUCKETS:
        _buckets_seen += buckets
        use_compiler = _buckets_seen >= COMPILE_AFTER_BUCKETS
    return compiled_match if use_compiler else match


def compiled_match(counts: Sequence[int], limits: Sequence[int]) -> Order | OverfullInterval:
    order = np.empty(sum(counts), dtype=np.int32)
    leaves = 1 << (len(counts) - 1).bit_length()
    arrays = np.array(counts, dtype=np.int64), np.array(limits, dtype=np.int64)
    first, last = compiled(_fill)(*arrays, leaves, order)
    return OverfullInterval(first, last) if first else order


def _fill(counts: Any, limits: Any, leaves: int, order: Any) -> tuple[int, int]:
    """Fill `order` and return (0, 0), or return an overfull interval.

    Released batches play a tournament on due << 32 | product, which has no branch to mispredict.
    The others wait in linked lists on a wheel, at their release bucket modulo its size.
    """
    buckets, size = len(order), len(counts)
    nobody = 1 << 62
    tree = np.full(2 * leaves, nobody, dtype=np.int64)
    mask = 16 * leaves - 1
    wheel = np.full(mask + 1, -1, dtype=np.int32)
    behind = np.empty(size, dtype=np.int32)
    release = np.empty(size, dtype=np.int64)
    made = np.zeros(size, dtype=np.int64)

    def enter(product: int, key: int) -> None:
        node = np.uint64(leaves + product)  # unsigned indices skip the test for wrapping around
        one = np.uint64(1)
        tree[node] = key
        while node > one:
            key = min(key, tree[node ^ one])
            node >>= one
            tree[node] = key

    def due(product: int) -> Any:
        return min(buckets, (made[product] * buckets + limits[product]) // counts[product] + 1)

    def wait(product: int) -> None:
        slot = release[product] & mask
        behind[product] = wheel[slot]
        wheel[slot] = product

    for product in range(size):
        release[product] = max(1, (buckets - limits[product] + counts[product] - 1) // counts[product])
        wait(product)
    for bucket in range(1, buckets + 1):
        waiting = wheel[bucket & mask]
        wheel[bucket & mask] = -1
        while waiting >= 0:
            following = behind[waiting]
            if release[waiting] == bucket:
                enter(waiting, due(waiting) << 32 | waiting)
            else:
                wait(waiting)
            waiting = following
        if tree[1] == nobody:
            return 1, buckets - bucket
        last, product = tree[1] >> 32, tree[1] & 0xFFFFFFFF
        if last < bucket:
            for first in range(bucket, 1, -1):
                made[order[first - 2]] -= 1
                if due(order[first - 2]) > last:
                    return first, last
            return 1, last
        order[bucket - 1] = product
        made[product] += 1
        key = nobody
        if made[product] < counts[product]:
            ahead = (made[product] + 1) * buckets - limits[product]
            if ahead <= (bucket + 1) * counts[product]:
                key = due(product) << 32 | product
            else:
                release[product] = (ahead + counts[product] - 1) // counts[product]
                wait(product)
        enter(product, key)
    return 0, 0
