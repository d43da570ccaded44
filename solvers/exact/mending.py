"""The least bound at which an overfull interval stops being one."""

from collections.abc import Sequence
from fractions import Fraction
from heapq import heapify, heappop, heappush

from prvp.data.checks.certificate import OverfullInterval
from prvp.solvers.exact.windows import Scale


def mending_bound(scale: Scale, limits: Sequence[int], interval: OverfullInterval) -> Fraction | None:
    """A lower bound that `interval` certifies, or None if it is not overfull under `limits`."""
    buckets, counts, before, last = scale.buckets, scale.counts, interval.first - 1, interval.last

    def escape(product: int, low: int, high: int) -> tuple[int, int, int, int, int]:
        """Of the confined batches low..high, the first whose window reaches out: its gap, and the rest."""
        late = last * counts[product] - (high - 1) * buckets
        early = low * buckets - before * counts[product]
        if before and early < late:
            return scale.rank(product, early), product, early, low + 1, high
        return scale.rank(product, late), product, late, low, high - 1

    escapes, excess = [], before - last
    for product in scale.weighted:
        count, limit = counts[product], limits[product]
        low = (before * count + limit) // buckets + 1 if before else 1
        high = -((limit - last * count) // buckets)
        if low <= high:
            excess += high - low + 1
            escapes.append(escape(product, low, high))
    if excess <= 0:
        return None
    heapify(escapes)
    for _ in range(excess):
        _, product, gap, low, high = heappop(escapes)
        if low <= high:
            heappush(escapes, escape(product, low, high))
    return scale.deviation(product, gap)
