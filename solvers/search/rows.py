"""The rules as linear rows, and how the state search follows them from bucket to bucket.

A row says that the sum of its terms is at most its limit. A term is a factor times the number of batches of a
group of products in buckets 1..k. A row is open from the bucket of its first term until that of its last,
where it closes. Its room is its limit less the terms so far, and it is violated by as much as it closes with
a negative room. So the rooms of the open rows are all that the rules need to remember of the past.

Arrays here are by row or by group first and by state last, because NumPy is fastest along a long last axis.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem, RowFamily, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.rules.views import Group

REMEMBERED_SHAPES = Shape.LEAD | Shape.DIFFERENCE | Shape.GENERAL
"""The hard constraints whose rows a state must remember. The bands, the closed buckets and the products that
are barred after the latest one take care of the others."""
MAX_OPEN_ROWS = 20_000_000
"""The most open rows, summed over the buckets. That many take about a gigabyte."""
MAX_MAGNITUDE = 2**44
"""A row's sides must stay below this, so that the violations of all rows add up within 64 bits."""
NO_LIMIT = 2**62
"""Stands for a missing limit where a 64-bit integer is needed."""
_NEW_ROW = -1
"""The previous index of a row that has only just opened. It points at the zeros that end a state's rooms."""

NarrowIntegers = NDArray[np.signedinteger[Any]]
"""An array of the dtype that `narrowest_dtype` chooses. The speed of the search is limited by memory."""


class Term(NamedTuple):
    """`factor` times the batches in buckets 1..`bucket` of the group with this index."""

    bucket: int
    group: int
    factor: int


@dataclass(frozen=True)
class Row:
    """The sum of the terms is at most the limit. The terms are sorted by bucket."""

    terms: list[Term]
    limit: int
    soft: bool
    weight: int


@dataclass(frozen=True)
class RoomUpdate:
    """How the rooms of some rows after a bucket follow from the rooms before it."""

    previous_indices: Integers
    """By row: its index among the rows that were open before, or `_NEW_ROW`."""
    new_limits: Integers
    """By row: its limit if it opens at this bucket, and else 0."""
    terms: list[tuple[int, Term]]
    """The terms at this bucket, each with the index of its row."""
    soft: NDArray[np.bool_]
    """By row: whether it belongs to a soft rule."""
    weights: Integers
    """By row: the violations that each unit above its limit counts."""

    def rooms_after(
        self, parent_rooms: NarrowIntegers, parents: Integers, group_counts: NarrowIntegers
    ) -> NarrowIntegers:
        """The rooms of candidates, given each one's parent and its groups' counts after the bucket."""
        rooms: NarrowIntegers = parent_rooms[self.previous_indices].take(parents, axis=1)
        rooms += self.new_limits.astype(rooms.dtype)[:, None]
        for index, term in self.terms:
            rooms[index] -= term.factor * group_counts[term.group]
        return rooms


class LastTerms(NamedTuple):
    """The open rows that have one term left, by their indices among the open rows, and those terms."""

    rows: Integers
    buckets: Integers
    groups: Integers
    factors: Integers


@dataclass(frozen=True)
class Step:
    """What one bucket does to the rows that close at it, and to those that are open after it."""

    closing: RoomUpdate
    open: RoomUpdate
    last_terms: LastTerms


def compile_rows(
    constrained: ConstrainedProblem, check_time: Callable[[], None]
) -> tuple[list[Group], list[Row]]:
    """Return the groups that the rules count, and the rows that a state must remember."""
    group_indices = {
        differences.group: index for index, differences in enumerate(constrained.strict.differences)
    }
    families = [
        (statement.rule, family)
        for statement in constrained.statements
        for family, constraints in statement.families
        if any(statement.rule.soft or constraint.shape in REMEMBERED_SHAPES for constraint in constraints)
    ]
    if total_open_rows(family for _, family in families) > MAX_OPEN_ROWS:
        raise TooLargeError("the rules' windows are too long for the state search: use --solver cpsat")
    rows = []
    for rule, family in families:
        check_time()
        if rule.violation_weight * family.magnitude(constrained.problem.buckets) >= MAX_MAGNITUDE:
            raise TooLargeError(f"rule {rule.label}: its numbers are too large for the state search")
        for group, _, _ in family.terms:
            group_indices.setdefault(group, len(group_indices))
        pattern = sorted((offset, group_indices[group], factor) for group, offset, factor in family.terms)
        for start in family.starts.tolist():
            terms = [Term(start + offset, index, factor) for offset, index, factor in pattern]
            rows.append(Row(terms, family.limit, rule.soft, rule.violation_weight))
    return list(group_indices), rows


def total_open_rows(families: Iterable[RowFamily]) -> int:
    """The open rows, summed over the buckets."""
    return sum(len(family.starts) * _buckets_spanned(family) for family in families)


def _buckets_spanned(family: RowFamily) -> int:
    return 1 + max((offset for _, offset, _ in family.terms), default=0)


def narrowest_dtype(rows: list[Row], buckets: int) -> np.dtype[Any]:
    """The smallest signed dtype that holds any count, any room, and the difference of two of them."""
    magnitudes = (sum(abs(term.factor) for term in row.terms) * buckets + abs(row.limit) for row in rows)
    return np.min_scalar_type(-2 * max([buckets, *magnitudes]) - 1)


def most_open_rows(rows: list[Row], buckets: int) -> int:
    """The largest number of rows that are open after any one bucket."""
    net_openings = np.zeros(buckets + 1, dtype=np.int64)
    for row in rows:
        if row.terms:
            net_openings[row.terms[0].bucket] += 1
            net_openings[row.terms[-1].bucket] -= 1
    return int(np.cumsum(net_openings).max())


def steps(rows: list[Row], buckets: int) -> Iterator[Step]:
    """Yield the step of each bucket in turn. A row without terms opens and closes at the first."""
    opening_at: list[list[Row]] = [[] for _ in range(buckets + 1)]
    for row in rows:
        first_bucket = row.terms[0].bucket if row.terms else 1
        opening_at[first_bucket].append(row)

    open_rows: list[Row] = []
    for bucket in range(1, buckets + 1):
        new_rows = [(_NEW_ROW, row) for row in opening_at[bucket]]
        staying, closing = [], []
        for previous_index, row in [*enumerate(open_rows), *new_rows]:
            if row.terms and row.terms[-1].bucket > bucket:
                staying.append((previous_index, row))
            else:
                closing.append((previous_index, row))
        open_rows = [row for _, row in staying]
        yield Step(
            closing=_room_update(closing, bucket),
            open=_room_update(staying, bucket),
            last_terms=_last_terms(open_rows, bucket),
        )


def _room_update(rows: list[tuple[int, Row]], bucket: int) -> RoomUpdate:
    """Each row comes with its index among the rows that were open before the bucket."""
    new_limits = [row.limit if previous_index == _NEW_ROW else 0 for previous_index, row in rows]
    terms = [
        (index, term) for index, (_, row) in enumerate(rows) for term in row.terms if term.bucket == bucket
    ]
    return RoomUpdate(
        previous_indices=np.array([previous_index for previous_index, _ in rows], dtype=np.int64),
        new_limits=np.array(new_limits, dtype=np.int64),
        terms=terms,
        soft=np.array([row.soft for _, row in rows], dtype=bool),
        weights=np.array([row.weight for _, row in rows], dtype=np.int64),
    )


def _last_terms(open_rows: list[Row], bucket: int) -> LastTerms:
    entries = [
        (index, *row.terms[-1]) for index, row in enumerate(open_rows) if row.terms[-2].bucket <= bucket
    ]
    return LastTerms(*np.array(entries, dtype=np.int64).reshape(-1, 4).T)
