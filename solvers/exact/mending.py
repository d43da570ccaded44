"""The least bound at which an overfull interval stops being one.

A batch is *confined* to an interval if its whole window lies inside. As the bound grows the windows widen,
and the confined batches *escape* one by one, each at a deviation that is easily computed. If the interval has
s batches too many, no sequence exists before s have escaped. So the s-th escape gives a lower bound.
"""

from collections.abc import Sequence
from fractions import Fraction
from heapq import heapify, heappop, heappush

from prvp.data.checks.certificate import OverfullInterval
from prvp.solvers.exact.windows import Scale

_Escape = tuple[int, int, int, int, int]
"""(rank of the deviation, product, gap, first and last batch that then stay confined).

It is a plain tuple because one is made for every product at every jump, and a named one is slower to make.
"""


def mending_bound(scale: Scale, limits: Sequence[int], interval: OverfullInterval) -> Fraction | None:
    """A lower bound that `interval` certifies, or None if it is not overfull under `limits`."""
    buckets, counts = scale.buckets, scale.counts
    bucket_before, last_bucket = interval.first - 1, interval.last

    def next_escape(product: int, first_batch: int, last_batch: int) -> _Escape:
        """Of a product's confined batches, the first can escape to the front, or the last to the back."""
        gap_if_late = last_bucket * counts[product] - (last_batch - 1) * buckets
        gap_if_early = first_batch * buckets - bucket_before * counts[product]
        if bucket_before and gap_if_early < gap_if_late:
            return scale.rank(product, gap_if_early), product, gap_if_early, first_batch + 1, last_batch
        return scale.rank(product, gap_if_late), product, gap_if_late, first_batch, last_batch - 1

    escapes = []
    confined = 0
    for product in scale.weighted_products:
        count, limit = counts[product], limits[product]
        first_batch = (bucket_before * count + limit) // buckets + 1 if bucket_before else 1
        last_batch = -((limit - last_bucket * count) // buckets)
        if first_batch <= last_batch:
            confined += last_batch - first_batch + 1
            escapes.append(next_escape(product, first_batch, last_batch))
    surplus = confined - (last_bucket - bucket_before)
    if surplus <= 0:
        return None
    heapify(escapes)
    for _ in range(surplus):
        _, product, gap, first_batch, last_batch = heappop(escapes)
        if first_batch <= last_batch:
            heappush(escapes, next_escape(product, first_batch, last_batch))
    return scale.deviation(product, gap)
