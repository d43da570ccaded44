"""Matches batches to the open buckets in their windows, or proves that no matching is perfect.

EDD seats most batches. Without closed cells it seats all that can be, and it keeps every lead whose windows
are tightened. Closed cells can make it leave some over, and each of those is then seated by an augmenting
path: it takes another batch's bucket, that batch takes a third one's, and so on until one finds a free
bucket. If there is no such path, the batches that were reached have fewer open buckets between them than they
number, which by Hall's theorem rules out every sequence.
"""

from collections.abc import Callable
from heapq import heapify, heappop, heappush

import numpy as np

from prvp.data.checks.certificate import CrowdedBatches
from prvp.data.products.problem import IndexSequence, Name
from prvp.solvers.exact.placement import Placement, Windows

BUCKETS_PER_TIME_CHECK = 4096
"""EDD fills this many buckets in a few milliseconds."""
_NO_BATCH = -1

_Claims = dict[int, tuple[int, int]]
"""For each batch that a search for a path has reached: the batch that wants its bucket, and that bucket."""


def match(
    placement: Placement, windows: Windows, check_time: Callable[[], None]
) -> IndexSequence | CrowdedBatches:
    """Return a sequence within the windows, or batches that have fewer open buckets than they number."""
    with_empty_window = np.flatnonzero(windows.earliest > windows.latest)
    if len(with_empty_window):
        return _certificate(placement, [int(with_empty_window[0])])
    matching = _Matching(placement, windows)
    for batch in matching.fill_by_due_date(check_time):
        check_time()
        crowded = matching.augment(batch)
        if crowded:
            return _certificate(placement, crowded)
    # Naming only the product of each bucket puts its batches back in order.
    sequence: IndexSequence = placement.product_of[matching.batch_in[1:]]
    return sequence


class _Matching:
    """A matching as it grows. It holds lists and bytes, which a Python loop reads faster than arrays."""

    def __init__(self, placement: Placement, windows: Windows) -> None:
        self._placement = placement
        self._earliest = windows.earliest.tolist()
        self._latest = windows.latest.tolist()
        self._mask_of_batch = placement.mask_of_batches().tolist()
        self._is_open = [mask.tobytes() for mask in placement.open_masks]
        """`_is_open[mask][bucket]` is 1 if the bucket is open to the batches that have this mask."""
        self._is_free: list[bytearray] = []
        """Once EDD is done, `_is_free[mask][bucket]` is 1 if the bucket is open and holds no batch."""
        self.batch_in = [_NO_BATCH] * (placement.problem.buckets + 1)
        """The batch in each bucket. Entry 0 is not used."""

    def fill_by_due_date(self, check_time: Callable[[], None]) -> list[int]:
        """Give each bucket the released batch that is due first and may take it. Return those left over."""
        earliest, latest, batch_in = self._earliest, self._latest, self.batch_in
        first_batches = set(self._placement.first_batch)
        # Only each product's next batch competes. It is in one of two heaps:
        # `waiting` holds (release bucket, batch), and `ready` holds (due bucket, batch).
        waiting = [(earliest[batch], batch) for batch in self._placement.first_batch[:-1]]
        heapify(waiting)
        ready: list[tuple[int, int]] = []
        for bucket in range(1, len(batch_in)):
            if bucket % BUCKETS_PER_TIME_CHECK == 0:
                check_time()
            shut_out = []
            while batch_in[bucket] == _NO_BATCH:
                while waiting and waiting[0][0] <= bucket:
                    _, batch = heappop(waiting)
                    heappush(ready, (latest[batch], batch))
                if not ready:
                    break
                due_bucket, batch = heappop(ready)
                if due_bucket >= bucket:  # otherwise the batch has missed its window, and is left over
                    if not self._is_open[self._mask_of_batch[batch]][bucket]:
                        shut_out.append((due_bucket, batch))
                        continue
                    batch_in[bucket] = batch
                if batch + 1 not in first_batches:  # the product has another batch
                    heappush(waiting, (earliest[batch + 1], batch + 1))
            for entry in shut_out:
                heappush(ready, entry)
        seated = np.array(batch_in)
        self._is_free = [bytearray(mask & (seated == _NO_BATCH)) for mask in self._placement.open_masks]
        left_over: list[int] = np.setdiff1d(np.arange(len(earliest)), seated).tolist()
        return left_over

    def augment(self, left_over: int) -> list[int]:
        """Seat a batch by a shortest augmenting path and return [], or return all the batches reached."""
        earliest, latest, batch_in = self._earliest, self._latest, self.batch_in
        unvisited_by_mask = [bytearray(is_open) for is_open in self._is_open]
        claims: _Claims = {left_over: (_NO_BATCH, 0)}
        if self._move_to_free_bucket(left_over, claims):
            return []
        reached = [left_over]
        for batch in reached:  # the list grows as it is read, which makes the search breadth first
            unvisited = unvisited_by_mask[self._mask_of_batch[batch]]
            window_end = latest[batch] + 1
            bucket = unvisited.find(1, earliest[batch], window_end)
            while bucket >= 0:
                unvisited[bucket] = 0
                rival = batch_in[bucket]
                if rival not in claims:
                    claims[rival] = batch, bucket
                    if self._move_to_free_bucket(rival, claims):
                        return []
                    reached.append(rival)
                bucket = unvisited.find(1, bucket, window_end)
        return reached

    def _move_to_free_bucket(self, batch: int, claims: _Claims) -> bool:
        """If the batch has a free bucket, move it there, and give each bucket on the path to its claimant."""
        is_free = self._is_free[self._mask_of_batch[batch]]
        bucket = is_free.find(1, self._earliest[batch], self._latest[batch] + 1)
        if bucket < 0:
            return False
        for is_free in self._is_free:
            is_free[bucket] = 0
        while batch != _NO_BATCH:
            self.batch_in[bucket] = batch
            batch, bucket = claims[batch]
        return True


def _certificate(placement: Placement, batches: list[int]) -> CrowdedBatches:
    """List the batches as ranges of (product's name, first number, last number)."""
    ranges: list[tuple[Name, int, int]] = []
    previous_batch = _NO_BATCH
    for batch in sorted(batches):
        name = placement.problem.names[placement.product_of[batch]]
        first_number = number = int(placement.number_of[batch])
        if number > 1 and batch == previous_batch + 1:
            _, first_number, _ = ranges.pop()
        ranges.append((name, first_number, number))
        previous_batch = batch
    return CrowdedBatches(tuple(ranges))
