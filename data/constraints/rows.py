"""Gathers a rule's rows into families.

A row is a linear inequality on cumulative counts. Its *start* is the earliest bucket above 0 that it names,
and its terms are stored by their offset from that start. Rows with the same terms and the same limit then
differ only in their start, and make one family. A rule with a thousand sliding windows has only a few
families, and everything after this step works on a whole family at once, with arrays.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.products.problem import IndexSequence, Problem
from prvp.data.rules import Inequality
from prvp.data.rules.views import Cumulative, Group

Integers = NDArray[np.int64]
RunningCounts = Callable[[Group], Integers]
"""Gives a group's cumulative counts X(0), ..., X(Q) in one sequence."""
_Pattern = tuple[tuple[tuple[Group, int, int], ...], int]
"""The terms and the limit that the rows of a family share. Plain tuples are faster to make than `Term`s."""

INT64_SAFE_LIMIT = 2**62
"""Two numbers below this size can be added or subtracted in 64 bits."""


class Term(NamedTuple):
    """In the row with start s, this is `factor` times the group's batches in buckets 1..s + `offset`."""

    group: Group
    offset: int
    factor: int


@dataclass(frozen=True, eq=False)
class RowFamily:
    """One row for each of `starts`: the sum of the terms is at most `limit`.

    Every array has one entry for each row. Those after `starts` serve only to report violations.
    """

    terms: tuple[Term, ...]
    limit: int
    starts: Integers
    constraint_numbers: Integers
    """Which of the rule's constraints the row came from, counted from 0 in the order of yielding."""
    first_buckets: Integers
    """The first bucket that this constraint speaks of."""
    last_buckets: Integers
    """The last bucket that this constraint speaks of."""

    def largest_side(self, buckets: int) -> int:
        """A bound on the size of the sum of a row's terms. `buckets` is Q."""
        return sum(abs(term.factor) for term in self.terms) * buckets

    def magnitude(self, buckets: int) -> int:
        """A bound on the size of both sides of a row, and of their difference."""
        return self.largest_side(buckets) + abs(self.limit)

    def fits_int64(self, buckets: int) -> bool:
        return self.magnitude(buckets) < INT64_SAFE_LIMIT

    def violations(self, counts_of: RunningCounts, buckets: int) -> NDArray[Any]:
        """How far each row is above its limit in one sequence, or 0 where it holds."""
        dtype = np.int64 if self.fits_int64(buckets) else object
        above_limit = np.full(len(self.starts), -self.limit, dtype=dtype)
        for group, offset, factor in self.terms:
            above_limit += counts_of(group)[self.starts + offset].astype(dtype, copy=False) * factor
        return above_limit.clip(min=0)


class RowCollector:
    """Takes rows one by one, and gives them back as families."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows_by_pattern: dict[_Pattern, list[int]] = {}
        """Four numbers for each row, in one flat list for speed: start, number, first and last bucket."""

    def add(self, row: Inequality, number: int, span: tuple[int, int] | None = None) -> None:
        """Add a row that came from the rule's constraint with this number.

        `span` is the first and the last bucket to report if the row is broken. By default they follow from
        the terms: X(7) - X(3) speaks of buckets 4 to 7, and a row without terms of the whole plan.
        """
        named_buckets = [bucket for _, bucket in row.terms] or [0, self._problem.buckets]
        earliest, latest = min(named_buckets), max(named_buckets)
        if span is None:
            span = min(earliest + 1, latest), latest
        if latest > self._problem.buckets:
            self.add(self._wrap_around(row), number, span)
            return
        start = earliest
        if start == 0:
            start = min((bucket for bucket in named_buckets if bucket > 0), default=0)
        # A count by bucket 0 is always 0, and so is the count of an empty group.
        terms = [
            (group, bucket - start, factor)
            for (group, bucket), factor in row.terms.items()
            if bucket and group
        ]
        self._rows_by_pattern.setdefault((tuple(terms), row.limit), []).extend((start, number, *span))

    def families(self) -> Iterator[RowFamily]:
        for (terms, limit), entries in self._rows_by_pattern.items():
            starts, numbers, first_buckets, last_buckets = np.array(entries, dtype=np.int64).reshape(-1, 4).T
            yield RowFamily(
                tuple(map(Term._make, terms)), limit, starts, numbers, first_buckets, last_buckets
            )

    def _wrap_around(self, row: Inequality) -> Inequality:
        """The same row without buckets past the end, which a rule may name in a cyclic plan.

        The plan repeats, so X(Q + k) = X(Q) + X(k), and X(Q) is a constant that moves to the limit.
        """
        terms: Counter[Cumulative] = Counter()
        limit = row.limit
        for (group, bucket), factor in row.terms.items():
            whole_plans, bucket_in_plan = divmod(bucket, self._problem.buckets)
            terms[group, bucket_in_plan] += factor
            limit -= factor * whole_plans * self._problem.batches_of(group)
        return Inequality({variable: factor for variable, factor in terms.items() if factor}, limit)


def running_counts(problem: Problem, sequence: IndexSequence) -> RunningCounts:
    """The cumulative counts of any group in `sequence`, which holds a product's index for each bucket."""

    @cache
    def counts_of(group: Group) -> Integers:
        is_member = np.zeros(len(problem.counts), dtype=np.int64)
        is_member[list(group)] = 1
        return np.append(0, np.cumsum(is_member[sequence]))

    return counts_of
