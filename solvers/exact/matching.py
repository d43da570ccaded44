"""Batches to open buckets in their windows: EDD, then augmenting paths for what closed cells made it miss.

Without closed cells EDD misses nothing, and it keeps every lead whose windows are tightened.
"""

from collections.abc import Callable
from heapq import heapify, heappop, heappush

import numpy as np

from prvp.data.checks.certificate import CrowdedBatches
from prvp.data.products.problem import Order
from prvp.solvers.exact.placement import Placement, Windows

_NOBODY = -1
_BUCKETS_PER_TICK = 4096
"""A few milliseconds of work."""


def match(placement: Placement, windows: Windows, check_time: Callable[[], None]) -> Order | CrowdedBatches:
    """A sequence, or batches with fewer open buckets between them than they number."""
    empty = np.flatnonzero(windows.earliest > windows.latest)
    if len(empty):
        return _certificate(placement, empty[:1].tolist())
    matching = _Matching(placement, windows)
    for batch in matching.fill(check_time):
        check_time()
        if crowded := matching.augment(batch):
            return _certificate(placement, crowded)
    # Naming only the product of each bucket puts its batches back in order.
    order: Order = placement.owners[matching.holder[1:]]
    return order


class _Matching:
    def __init__(self, placement: Placement, windows: Windows) -> None:
        self._placement = placement
        self._earliest, self._latest = windows.earliest.tolist(), windows.latest.tolist()
        self._open = [calendar.tobytes() for calendar in placement.calendars]
        self._calendar = np.array(placement.calendar_of)[placement.owners].tolist()
        self.holder = [_NOBODY] * (placement.problem.buckets + 1)
        self._free: list[bytearray] = []

    def fill(self, check_time: Callable[[], None]) -> list[int]:
        """Give each bucket the released batch that is due first and may take it. Returns those left over."""
        earliest, latest, firsts = self._earliest, self._latest, set(self._placement.offsets)
        waiting = [(earliest[batch], batch) for batch in self._placement.offsets[:-1]]
        heapify(waiting)
        ready: list[tuple[int, int]] = []
        for bucket in range(1, len(self.holder)):
            if not bucket % _BUCKETS_PER_TICK:
                check_time()
            shut_out = []
            while self.holder[bucket] == _NOBODY:
                while waiting and waiting[0][0] <= bucket:
                    batch = heappop(waiting)[1]
                    heappush(ready, (latest[batch], batch))
                if not ready:
                    break
                last, batch = heappop(ready)
                if last >= bucket and not self._open[self._calendar[batch]][bucket]:
                    shut_out.append((last, batch))
                    continue
                if last >= bucket:
                    self.holder[bucket] = batch
                if batch + 1 not in firsts:
                    heappush(waiting, (earliest[batch + 1], batch + 1))
            for entry in shut_out:
                heappush(ready, entry)
        holder = np.array(self.holder)
        self._free = [bytearray(calendar & (holder == _NOBODY)) for calendar in self._placement.calendars]
        left_over: list[int] = np.setdiff1d(np.arange(len(earliest)), holder).tolist()
        return left_over

    def augment(self, start: int) -> list[int]:
        """Seat the batch by a chain of moves, breadth first. Failing that, return all its rivals."""
        earliest, latest, calendar, holder = self._earliest, self._latest, self._calendar, self.holder
        unseen = list(map(bytearray, self._open))
        displaced: dict[int, tuple[int, int]] = {start: (_NOBODY, 0)}
        """For each batch reached: the batch that wants its bucket, and that bucket."""
        reached = [start]
        if self._seat(start, displaced):
            return []
        for batch in reached:
            own, end = unseen[calendar[batch]], latest[batch] + 1
            bucket = own.find(1, earliest[batch], end)
            while bucket >= 0:
                own[bucket] = 0
                if (other := holder[bucket]) not in displaced:
                    displaced[other] = batch, bucket
                    if self._seat(other, displaced):
                        return []
                    reached.append(other)
                bucket = own.find(1, bucket, end)
        return reached

    def _seat(self, batch: int, displaced: dict[int, tuple[int, int]]) -> bool:
        """If the batch has a free bucket, move it there, and each batch before it in the chain up."""
        bucket = self._free[self._calendar[batch]].find(1, self._earliest[batch], self._latest[batch] + 1)
        if bucket < 0:
            return False
        for free in self._free:
            free[bucket] = 0
        while batch != _NOBODY:
            self.holder[bucket] = batch
            batch, bucket = displaced[batch]
        return True


def _certificate(placement: Placement, batches: list[int]) -> CrowdedBatches:
    runs: list[list[int]] = []
    for batch in sorted(batches):
        product, number = int(placement.owners[batch]), int(placement.numbers[batch])
        if runs and runs[-1][0] == product and runs[-1][2] == number - 1:
            runs[-1][2] = number
        else:
            runs.append([product, number, number])
    return CrowdedBatches(tuple((placement.problem.names[product], *ends) for product, *ends in runs))  # type: ignore[misc]
