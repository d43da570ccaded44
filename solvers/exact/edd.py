"""Theorems 2 and 3: earliest due date first (EDD) finds a sequence, or an interval that rules all out.

A batch is *released* in the first bucket of its window and *due* in the last. EDD gives each bucket the
released batch that is due first. Any sequence within the windows can be turned into that one by exchanges,
so EDD fails only if there is none. Where it fails, it has met an interval of buckets that contains more whole
windows than it has buckets, which is a proof that needs no trust in the algorithm.
"""

from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush

import numpy as np

from prvp.data.checks.certificate import OverfullInterval
from prvp.data.products.problem import IndexSequence
from prvp.solvers.exact.windows import earliest, latest

Matcher = Callable[[Sequence[int], Sequence[int]], IndexSequence | OverfullInterval]
"""The signature of `match` and of its compiled counterpart."""


def match(counts: Sequence[int], limits: Sequence[int]) -> IndexSequence | OverfullInterval:
    """Match batches to buckets within the limits a_i on the products' gaps. No window may be empty.

    An interval never ends at the last bucket, so it also holds for any repetition of the problem.
    """
    buckets = sum(counts)
    made = [0] * len(counts)
    sequence: list[int] = []

    def release(product: int, batch: int) -> int:
        return earliest(batch, counts[product], buckets, limits[product])

    def due(product: int, batch: int) -> int:
        return latest(batch, counts[product], buckets, limits[product])

    def overfull_interval(missed_due: int) -> OverfullInterval:
        """Go back to a bucket that took a less urgent batch. None of the urgent ones was released by then."""
        while sequence and due(sequence[-1], made[sequence[-1]]) <= missed_due:
            made[sequence.pop()] -= 1
        return OverfullInterval(len(sequence) + 1, missed_due)

    # Only each product's next batch competes, which keeps its batches in order. It is in one of two heaps:
    # `waiting` holds (release bucket, product), and `ready` holds (due bucket, product).
    waiting = [(release(product, 1), product) for product in range(len(counts))]
    heapify(waiting)
    ready: list[tuple[int, int]] = []
    for bucket in range(1, buckets + 1):
        while waiting and waiting[0][0] <= bucket:
            _, product = heappop(waiting)
            heappush(ready, (due(product, made[product] + 1), product))
        if not ready:
            # The buckets after this one are overfull. A reversed sequence has the same
            # deviations, so as many buckets at the start are overfull too.
            return OverfullInterval(1, buckets - bucket)
        due_bucket, product = heappop(ready)
        if due_bucket < bucket:
            return overfull_interval(due_bucket)
        sequence.append(product)
        made[product] += 1
        if made[product] < counts[product]:
            heappush(waiting, (release(product, made[product] + 1), product))
    return np.array(sequence, dtype=np.int32)
