"""A look at the next few buckets, which finds the states that are bound to fail before they do.

A count never falls and must stay within its band, so a state's counts give a least count for each product and
each group at every later bucket. A state has no future if those need more buckets than there are, exceed a
group's band, or break a hard row. These are necessary conditions, so no feasible state is lost.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.models.groups import Edge
from prvp.solvers.search.limits import Limits
from prvp.solvers.search.rows import LastTerms, NarrowIntegers, Step

LOOK_AHEAD = 12
"""How many buckets the search looks ahead. Two windows of a usual ratio rule fit in that many."""


class Spans(NamedTuple):
    """Edges that end at one bucket. From each start to there, the group's count rises by at most `most`."""

    groups: Integers
    starts: Integers
    most: Integers


class Forecast(NamedTuple):
    """What the look-ahead says of each state."""

    viable: NDArray[np.bool_]
    """False if the state is sure to leave a band or to break a hard row."""
    violations: Integers
    """The violations of open rows that can no longer be avoided."""


def short_spans(edges_by_group: list[list[Edge]], buckets: int) -> list[Spans]:
    """By the bucket at which they end: the forward edges that can bind, and that fit in the look-ahead."""
    ending_at: list[list[tuple[int, int, int]]] = [[] for _ in range(buckets + 1)]
    for group, edges in enumerate(edges_by_group):
        for start, end, most in edges:
            if most < end - start < LOOK_AHEAD and start < end:
                ending_at[end].append((group, start, most))
    no_spans = Spans(*np.zeros((3, 0), dtype=np.int64))
    return [Spans(*np.array(spans, dtype=np.int64).T) if spans else no_spans for spans in ending_at]


@dataclass(frozen=True)
class LookAhead:
    """In its arrays "by distance", index 0 is the bucket after the one that the states have just filled."""

    limits: Limits
    spans: list[Spans]
    """By the bucket at which they end."""
    is_member: NDArray[np.bool_]
    """By group, then by product."""
    dtype: np.dtype[Any]

    def forecast(
        self, counts: Integers, group_counts: NarrowIntegers, rooms: NarrowIntegers, bucket: int, step: Step
    ) -> Forecast:
        """Judge the states after a bucket, and lower in place any of their `rooms` that is more than enough.

        The rest of a sequence cannot tell two sufficient rooms apart. Once they are equal, more states merge.
        """
        ahead = slice(bucket + 1, bucket + 1 + LOOK_AHEAD)
        due = self._due_of_products(counts, ahead)
        buckets_by_then = bucket + np.arange(1, len(due) + 1)[:, None]
        viable = (due.sum(1, dtype=self.dtype) <= buckets_by_then).all(0)

        group_due = self._due_of_groups(due, ahead)
        viable &= (group_due <= self.limits.group_greatest[ahead, :, None].astype(self.dtype)).all((0, 1))

        rows = step.last_terms.rows
        lowest, highest = self._range_of_last_terms(step.last_terms, group_counts, group_due, bucket)
        room = rooms[rows]
        violations = np.maximum(lowest, room) - room
        rooms[rows] = np.minimum(room, highest)
        viable &= ~violations[~step.open.soft[rows]].any(0)
        return Forecast(viable, step.open.weights[rows] @ violations)

    def _due_of_products(self, counts: Integers, ahead: slice) -> NarrowIntegers:
        """By distance, product and state: the least count that the product will have."""
        least = self.limits.least[ahead, :, None].astype(self.dtype)
        due: NarrowIntegers = np.maximum(least, counts.T.astype(self.dtype, order="C"))
        return due

    def _due_of_groups(self, due: NarrowIntegers, ahead: slice) -> NarrowIntegers:
        """By distance, group and state: the least count that the group will have."""
        distances, _, states = due.shape
        group_due = np.empty((distances, len(self.is_member), states), dtype=self.dtype)
        for group, is_member in enumerate(self.is_member):
            group_due[:, group] = due[:, is_member].sum(1, dtype=self.dtype)
        np.maximum(group_due, self.limits.group_least[ahead, :, None].astype(self.dtype), out=group_due)

        # What is due at the end of a span, and does not fit in the span, is due at its start already.
        for distance in range(distances - 1, 0, -1):
            spans = self.spans[ahead.start + distance]
            inside = spans.starts >= ahead.start
            groups = spans.groups[inside]
            start_distances = spans.starts[inside] - ahead.start
            due_before = group_due[distance, groups] - spans.most[inside, None]
            group_due[start_distances, groups] = np.maximum(group_due[start_distances, groups], due_before)
        return group_due

    def _range_of_last_terms(
        self, terms: LastTerms, group_counts: NarrowIntegers, group_due: NarrowIntegers, bucket: int
    ) -> tuple[NarrowIntegers, NarrowIntegers]:
        """By term, then by state: the lowest and the highest value that the term can still take."""

        def as_column(values: Integers) -> NarrowIntegers:
            return values.astype(self.dtype)[:, None]

        buckets_left = terms.buckets - bucket
        # For a term beyond the look-ahead, what is due at its far end is still a lower bound.
        distances = np.minimum(buckets_left, len(group_due)) - 1
        band_least = as_column(self.limits.group_least[terms.buckets, terms.groups])
        band_greatest = as_column(self.limits.group_greatest[terms.buckets, terms.groups])
        factors = as_column(terms.factors)
        lowest = factors * np.maximum(group_due[distances, terms.groups], band_least)
        highest = factors * np.minimum(group_counts[terms.groups] + as_column(buckets_left), band_greatest)
        negative = terms.factors < 0
        lowest[negative], highest[negative] = highest[negative], lowest[negative]
        return lowest, highest
