"""A rule's inequalities, packed: most rules say the same thing at bucket after bucket."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.products.problem import Order, Problem
from prvp.data.rules import Inequality
from prvp.data.rules.views import Cumulative, Group

Integers = NDArray[np.int64]
Term = tuple[Group, int, int]
"""(group, offset, factor)"""


@dataclass(frozen=True, eq=False)
class RowFamily:
    """For each start s: the sum of factor * (the group's batches in buckets 1..s + offset) <= limit."""

    terms: tuple[Term, ...]
    limit: int
    starts: Integers
    places: Integers
    """For each row: its position among the rule's, and the first and last bucket that it speaks of."""

    def magnitude(self, buckets: int) -> int:
        """No side of a row, nor their difference, is larger."""
        return sum(abs(factor) for _, _, factor in self.terms) * buckets + abs(self.limit)

    def violations(self, running: Callable[[Group], Integers], buckets: int) -> NDArray[Any]:
        """How far each row is above its limit, given each group's cumulative counts."""
        kind = np.int64 if self.magnitude(buckets) < 2**62 else object
        total = np.full(len(self.starts), -self.limit, dtype=kind)
        for group, offset, factor in self.terms:
            total += running(group)[self.starts + offset].astype(kind, copy=False) * factor
        return total.clip(min=0)


class RowCollector:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._found: dict[tuple[tuple[Term, ...], int], list[int]] = {}

    def add(self, inequality: Inequality, position: int, place: tuple[int, int] | None = None) -> None:
        """`place` is the first and the last bucket, where the terms do not tell."""
        cuts = [bucket for _, bucket in inequality.terms] or [0, self._problem.buckets]
        first, last = min(cuts), max(cuts)
        place = place or (min(first + 1, last), last)
        if last > self._problem.buckets:
            return self.add(self._unwrapped(inequality), position, place)
        start = first or min(filter(None, cuts), default=0)
        # Nothing is made by bucket 0, nor of a group that has no batches.
        terms = [(group, k - start, factor) for (group, k), factor in inequality.terms.items() if k and group]
        return self._found.setdefault((tuple(terms), inequality.limit), []).extend((start, position, *place))

    def rows(self) -> Iterator[RowFamily]:
        for (pattern, limit), numbers in self._found.items():
            table = np.array(numbers, dtype=np.int64).reshape(-1, 4)
            yield RowFamily(pattern, limit, table[:, 0], table[:, 1:])

    def _unwrapped(self, inequality: Inequality) -> Inequality:
        """Past the end of a cyclic plan, a count is that of whole plans and of a first part."""
        terms: Counter[Cumulative] = Counter()
        limit = inequality.limit
        for (group, bucket), factor in inequality.terms.items():
            rounds, bucket = divmod(bucket, self._problem.buckets)
            terms[group, bucket] += factor
            limit -= factor * rounds * sum(self._problem.counts[i] for i in group)
        return Inequality({key: factor for key, factor in terms.items() if factor}, limit)


def running_counts(problem: Problem, order: Order) -> Callable[[Group], Integers]:
    """Gives a group's count by k = 0..Q."""

    @cache
    def running(group: Group) -> Integers:
        member = np.zeros(len(problem.counts), dtype=np.int64)
        member[list(group)] = 1
        return np.append(0, np.cumsum(member[order]))

    return running
