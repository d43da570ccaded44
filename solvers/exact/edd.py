"""Theorems 2 and 3: earliest due date first finds a sequence, or an interval that rules all out."""

from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush

import numpy as np

from prvp.data.checks.certificate import OverfullInterval
from prvp.data.products.problem import Order
from prvp.solvers.exact.windows import earliest, latest

Matcher = Callable[[Sequence[int], Sequence[int]], Order | OverfullInterval]


def match(counts: Sequence[int], limits: Sequence[int]) -> Order | OverfullInterval:
    """Fill each bucket with the released batch that is due first. No window may be empty.

    An interval never ends at the last bucket, so it also holds for any repetition of the problem.
    """
    buckets = sum(counts)
    made = [0] * len(counts)
    order: list[int] = []

    def release(product: int, batch: int) -> int:
        return earliest(batch, counts[product], buckets, limits[product])

    def due(product: int, batch: int) -> int:
        return latest(batch, counts[product], buckets, limits[product])

    # Only each product's next batch competes, which keeps the matching in order.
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
        last, product = heappop(ready)
        if last < bucket:
            # Back to a bucket that took a less urgent batch: none of the urgent ones was released by then.
            while order and due(order[-1], made[order[-1]]) <= last:
                made[order.pop()] -= 1
            return OverfullInterval(len(order) + 1, last)
        order.append(product)
        made[product] += 1
        if made[product] < counts[product]:
            heappush(waiting, (release(product, made[product] + 1), product))
    return np.array(order, dtype=np.int32)
