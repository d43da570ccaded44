"""`edd.match` for Numba, with the same answers. edd.py explains the algorithm.

Faster structures take the place of its two heaps. The released batches play a *tournament*: a binary tree has
a leaf for each product, and each node holds the smaller key of the two below it, so the root holds the batch
that is due first. Updating it has no branch for the processor to mispredict. The other batches wait on a
*wheel*: an array of linked lists, indexed by the release bucket modulo its size.

The kernel sees limits and no weights, so 64 bits always suffice.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from prvp.data.basics.compiling import compile_kernel
from prvp.data.checks.certificate import OverfullInterval
from prvp.data.products.problem import IndexSequence
from prvp.solvers.exact.edd import Matcher, match

SMALL_BUCKETS = 1_000
"""A problem with fewer buckets never waits for the compiler."""
COMPILE_AFTER_BUCKETS = 50_000
"""Plain passes over this many buckets take about as long as loading the compiled one."""
WHEEL_SLOTS_PER_LEAF = 16
"""A product's batches are n buckets apart on average, so few of them wait for a whole turn of the wheel."""

_PRODUCT_BITS = 32
"""A key has the due bucket in its high bits and the product in these low ones, so it sorts as that pair."""
_PRODUCT_MASK = (1 << _PRODUCT_BITS) - 1
_NOT_RELEASED = 1 << 62
"""The key of a product that has no released batch. It loses to every other key."""
_END_OF_LIST = -1

_buckets_seen = 0


def choose_matcher(buckets: int, use_compiler: bool | None) -> Matcher:
    """Choose plain or compiled EDD, by size unless `use_compiler` says which.

    The sizes are summed over all calls, since the many middling problems of a front repay the compiler too.
    """
    global _buckets_seen
    if use_compiler is None and buckets >= SMALL_BUCKETS:
        _buckets_seen += buckets
        if _buckets_seen >= COMPILE_AFTER_BUCKETS:
            return compiled_match
    return compiled_match if use_compiler else match


def compiled_match(counts: Sequence[int], limits: Sequence[int]) -> IndexSequence | OverfullInterval:
    sequence = np.empty(sum(counts), dtype=np.int32)
    leaves = 1 << (len(counts) - 1).bit_length()  # the least power of two with a leaf for each product
    first, last = compile_kernel(_fill)(
        np.array(counts, dtype=np.int64), np.array(limits, dtype=np.int64), leaves, sequence
    )
    return OverfullInterval(first, last) if first else sequence


def _fill(counts: Any, limits: Any, leaves: int, sequence: Any) -> tuple[int, int]:
    """Fill `sequence` and return (0, 0), or return the first and the last bucket of an overfull interval."""
    buckets, products = len(sequence), len(counts)
    made = np.zeros(products, dtype=np.int64)
    release = np.empty(products, dtype=np.int64)  # the bucket that the product's next batch waits for
    tournament = np.full(2 * leaves, _NOT_RELEASED, dtype=np.int64)  # node 1 is the root
    wheel_mask = WHEEL_SLOTS_PER_LEAF * leaves - 1
    wheel = np.full(wheel_mask + 1, _END_OF_LIST, dtype=np.int32)  # the first product of each list
    next_in_list = np.empty(products, dtype=np.int32)

    def due(product: int) -> Any:
        """The bucket in which the product's next batch is due."""
        return min(buckets, (made[product] * buckets + limits[product]) // counts[product] + 1)

    def set_key(product: int, key: int) -> None:
        """Put the key in the product's leaf, and replay the matches from there to the root."""
        node = np.uint64(leaves + product)  # with unsigned indices, Numba skips the test for negative ones
        one = np.uint64(1)
        tournament[node] = key
        while node > one:
            key = min(key, tournament[node ^ one])
            node >>= one
            tournament[node] = key

    def put_on_wheel(product: int) -> None:
        slot = release[product] & wheel_mask
        next_in_list[product] = wheel[slot]
        wheel[slot] = product

    def release_batches(bucket: int) -> None:
        """Move the batches that wait for this bucket to the tournament. Others wait for another turn."""
        waiting = wheel[bucket & wheel_mask]
        wheel[bucket & wheel_mask] = _END_OF_LIST
        while waiting >= 0:
            following = next_in_list[waiting]
            if release[waiting] == bucket:
                set_key(waiting, due(waiting) << _PRODUCT_BITS | np.int64(waiting))
            else:
                put_on_wheel(waiting)
            waiting = following

    def queue_next_batch(product: int, next_bucket: int) -> None:
        """Enter the product's next batch in the tournament if it is released, or else on the wheel."""
        key = _NOT_RELEASED
        if made[product] < counts[product]:
            # The batch is released in bucket ceil((j Q - a_i) / q_i). Comparing first often saves dividing.
            numerator = (made[product] + 1) * buckets - limits[product]
            if numerator <= next_bucket * counts[product]:
                key = due(product) << _PRODUCT_BITS | product
            else:
                release[product] = (numerator + counts[product] - 1) // counts[product]
                put_on_wheel(product)
        set_key(product, key)

    for product in range(products):
        release[product] = max(1, (buckets - limits[product] + counts[product] - 1) // counts[product])
        put_on_wheel(product)
    for bucket in range(1, buckets + 1):
        release_batches(bucket)
        winner = tournament[1]
        if winner == _NOT_RELEASED:
            return 1, buckets - bucket
        due_bucket, product = winner >> _PRODUCT_BITS, winner & _PRODUCT_MASK
        if due_bucket < bucket:
            # The interval starts after the last bucket that took a less urgent batch.
            for earlier in range(bucket - 1, 0, -1):
                made[sequence[earlier - 1]] -= 1
                if due(sequence[earlier - 1]) > due_bucket:
                    return earlier + 1, due_bucket
            return 1, due_bucket
        sequence[bucket - 1] = product
        made[product] += 1
        queue_next_batch(product, bucket + 1)
    return 0, 0
