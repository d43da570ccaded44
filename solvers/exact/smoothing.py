"""The tie-break under placement rules: within its window, move every batch towards its ideal bucket.

One rule can raise the bottleneck many times over, and EDD would let every product use all that room for the
whole plan. Reassigning a few buckets at a time, far apart at first, lowers the sum of squared deviations.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order
from prvp.solvers.exact.placement import Placement, Windows

BLOCK = 128
"""Buckets reassigned at once. An assignment's time grows with the cube of this."""
FINE_PASSES = 4
"""Over adjacent buckets, shifted by half a block each time, so that batches cross the blocks' ends."""


def smoothed(placement: Placement, windows: Windows, order: Order) -> Iterator[Order]:
    """Ever smoother sequences. Each stays within the windows, and keeps the leads that `order` keeps."""
    buckets, counts = len(order), np.array(placement.problem.counts)[placement.owners]
    ideal = (2 * placement.numbers - 1) * buckets // counts + 1
    """Twice the bucket in which the ideal count passes j - 1/2."""
    calendars = np.array(placement.calendar_of)[placement.owners]
    coarse = [2**level for level in range((buckets // BLOCK).bit_length(), 0, -1)]
    for turn, stride in enumerate([*coarse, *[1] * FINE_PASSES]):
        positions = placement.positions(order)
        allowed = _parted(placement, windows, positions, ideal // 2)
        holder = np.empty(buckets + 1, dtype=np.int64)
        holder[positions] = np.arange(buckets)
        for block in _blocks(buckets, stride, shift=turn % 2 * BLOCK // 2):
            batches = holder[block][:, None]
            fits = (allowed.earliest[batches] <= block) & (block <= allowed.latest[batches])
            fits &= placement.calendars[calendars[batches], block]
            costs = counts[batches] * (2 * block - ideal[batches]).astype(float) ** 2
            holder[block[linear_sum_assignment(np.where(fits, costs, np.inf))[1]]] = batches[:, 0]
        order = placement.owners[holder[1:]]
        yield order


def _blocks(buckets: int, stride: int, shift: int) -> Iterator[Integers]:
    for first in range(1, min(stride, buckets) + 1):
        chosen = np.arange(first, buckets + 1, stride)
        yield from (
            np.split(chosen, range(BLOCK - shift, len(chosen), BLOCK)) if len(chosen) > BLOCK else [chosen]
        )


def _parted(placement: Placement, windows: Windows, positions: Integers, ideal: Integers) -> Windows:
    """Windows in which no batch can pass one that it waits for: they part between the two."""
    parted = windows.copy()
    for lead, ahead, behind in placement.leads():
        wanted = (ideal[ahead] + lead.lag + ideal[behind]) // 2
        cut = np.clip(wanted, positions[ahead] + lead.lag, positions[behind])
        parted.earliest[behind] = np.maximum(parted.earliest[behind], cut)
        parted.latest[ahead] = np.minimum(parted.latest[ahead], np.maximum(cut - lead.lag, positions[ahead]))
        for product in (lead.leader, lead.follower):  # nor may its other batches pass those that wait
            placement.space(parted, product)
    return parted
