"""The tie-break under placement rules: within its window, move every batch towards its ideal bucket.

One rule can raise the bottleneck many times over, and EDD would let every product use all that room for the
whole plan. So the batches in a *block* of buckets are reassigned among those buckets, block after block, to
lower the sum of squared deviations. The buckets of a block lie far apart at first, so that a batch can travel
far, and side by side in the last passes. No batch leaves its window, so the bound and the rules still hold.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import IndexSequence
from prvp.solvers.exact.placement import Placement, Windows

BLOCK = 128
"""The number of buckets that are reassigned at once. An assignment's time grows with the cube of this."""
FINE_PASSES = 4
"""The number of passes over blocks of adjacent buckets."""


def smooth(placement: Placement, windows: Windows, sequence: IndexSequence) -> Iterator[IndexSequence]:
    """Yield a smoother sequence after each pass. It keeps the windows, and the leads that hold at first."""
    buckets = len(sequence)
    counts = np.array(placement.problem.counts)[placement.product_of]
    masks = placement.mask_of_batches()
    # A batch's ideal bucket is where the ideal count passes j - 1/2. Twice that is kept as a whole number.
    twice_ideal = (2 * placement.number_of - 1) * buckets // counts + 1

    def reassign(block: Integers, batch_in: Integers, allowed: Windows) -> None:
        batches = batch_in[block][:, None]
        fits = (allowed.earliest[batches] <= block) & (block <= allowed.latest[batches])
        fits &= placement.open_masks[masks[batches], block]
        costs = counts[batches] * (2 * block - twice_ideal[batches]).astype(float) ** 2
        _, new_places = linear_sum_assignment(np.where(fits, costs, np.inf))
        batch_in[block[new_places]] = batches[:, 0]

    for pass_number, stride in enumerate(_strides(buckets)):
        positions = placement.positions(sequence)
        allowed = _separate_lead_pairs(placement, windows, positions, twice_ideal // 2)
        batch_in = np.empty(buckets + 1, dtype=np.int64)
        batch_in[positions] = np.arange(buckets)
        # Every other pass is shifted by half a block, so that batches can cross the ends of the blocks.
        shift = BLOCK // 2 if pass_number % 2 else 0
        for block in _blocks(buckets, stride, shift):
            reassign(block, batch_in, allowed)
        sequence = placement.product_of[batch_in[1:]]
        yield sequence


def _strides(buckets: int) -> list[int]:
    """The distance between the buckets of a block, for each pass. In the first, a block spans the plan."""
    coarse_passes = (buckets // BLOCK).bit_length()
    return [2**exponent for exponent in range(coarse_passes, 0, -1)] + [1] * FINE_PASSES


def _blocks(buckets: int, stride: int, shift: int) -> Iterator[Integers]:
    """Divide all buckets into blocks whose buckets are `stride` apart."""
    for first in range(1, min(stride, buckets) + 1):
        chosen = np.arange(first, buckets + 1, stride)
        if len(chosen) <= BLOCK:
            yield chosen
        else:
            yield from np.split(chosen, range(BLOCK - shift, len(chosen), BLOCK))


def _separate_lead_pairs(
    placement: Placement, windows: Windows, positions: Integers, ideal: Integers
) -> Windows:
    """Narrow a copy of the windows, so that no batch can pass one that it waits for.

    Each pair gets a border between its two present buckets, as near as can be to the middle of its ideal
    ones. The leader's batch stays before the border, and the follower's does not come before it.
    """
    narrow = windows.copy()
    for lead, leaders, followers in placement.lead_pairs():
        ideal_border = (ideal[leaders] + lead.lag + ideal[followers]) // 2
        border = np.clip(ideal_border, positions[leaders] + lead.lag, positions[followers])
        leader_due = np.maximum(border - lead.lag, positions[leaders])
        narrow.earliest[followers] = np.maximum(narrow.earliest[followers], border)
        narrow.latest[leaders] = np.minimum(narrow.latest[leaders], leader_due)
        # Nor may the other batches of the two products pass those that are paired.
        placement.space_batches(narrow, lead.leader)
        placement.space_batches(narrow, lead.follower)
    return narrow
