"""A rule's inequalities, packed: most rules say the same thing at bucket after bucket."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.rules import Inequality
from prvp.data.rules.views import Group

Integers = NDArray[np.int64]
Term = tuple[Group, int, int]
"""(group, offset, factor)"""

ROWS_PER_TICK = 1000
"""A few milliseconds of work."""


@dataclass(frozen=True, eq=False)
class Rows:
    """For each start s: the sum of factor * (the group's batches in buckets 1..s + offset) <= limit."""

    terms: tuple[Term, ...]
    limit: int
    starts: Integers
    places: Integers
    """For each row: its position among the rule's, and the first and last bucket that it speaks of."""

    def magnitude(self, buckets: int) -> int:
        """No side of a row, nor their difference, is larger."""
        return sum(abs(factor) for _, _, factor in self.terms) * buckets + abs(self.limit)

    def excess(self, running: Callable[[Group], Integers], buckets: int) -> NDArray[Any]:
        """How far each row is above its limit, given each group's cumulative counts."""
        kind = np.int64 if self.magnitude(buckets) < 2**62 else object
        total = np.full(len(self.starts), -self.limit, dtype=kind)
        for group, offset, factor in self.terms:
            total += running(group)[self.starts + offset].astype(kind, copy=False) * factor
        return total.clip(min=0)


def pack(inequalities: Iterable[Inequality], buckets: int, tick: Callable[[], None]) -> list[Rows]:
    found: dict[tuple[tuple[Term, ...], int], list[int]] = {}
    for position, inequality in enumerate(inequalities):
        if not position % ROWS_PER_TICK:
            tick()
        cuts = [bucket for _, bucket in inequality.terms] or [0, buckets]
        first, last = min(cuts), max(cuts)
        start = first or min(filter(None, cuts), default=0)
        # Nothing is made by bucket 0, nor of a group that has no batches.
        terms = [(group, k - start, factor) for (group, k), factor in inequality.terms.items() if k and group]
        found.setdefault((tuple(terms), inequality.limit), []).extend((start, position, first, last))
    packed = []
    for (pattern, limit), numbers in found.items():
        table = np.array(numbers, dtype=np.int64).reshape(-1, 4)
        table[:, 2] = np.minimum(table[:, 2] + 1, table[:, 3])
        packed.append(Rows(pattern, limit, table[:, 0], table[:, 1:]))
    return packed
