"""The rules' inequalities, arranged by bucket.

A row is open from its first term to its last. What the rules remember is the room left in the open rows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem, RowFamily, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.rules.views import Group

REMEMBERED = Shape.LEAD | Shape.DIFFERENCE | Shape.GENERAL
MAX_OPEN_ROWS = 20_000_000
"""Summed over the buckets: about a gigabyte."""
MAX_MAGNITUDE = 2**44
"""Of a row, so that the violations of all rows add up within 64 bits."""

Small = NDArray[np.signedinteger[Any]]
"""In the narrowest type that holds every row, since the search is bound by memory."""
Term = tuple[int, int, int]
"""(bucket, group, coefficient)"""


@dataclass(frozen=True)
class Row:
    terms: list[Term]
    limit: int
    soft: bool


@dataclass(frozen=True)
class Rooms:
    """How to get the room of some rows after a bucket, from the rooms before it."""

    carried: Integers
    """Each row's column before; the last column, which is 0, for a row that opens here."""
    opening: Integers
    terms: list[tuple[int, int, int]]
    """(column, group, coefficient) of the terms at this bucket."""
    soft: NDArray[np.bool_]

    def after(self, before: Small, parents: Integers, totals: Small) -> Small:
        """By row, or by group, and then by state: NumPy is fastest along the longest axis."""
        rooms: Small = before[self.carried].take(parents, axis=1)
        rooms += self.opening.astype(rooms.dtype)[:, None]
        for column, group, factor in self.terms:
            rooms[column] -= factor * totals[group]
        return rooms


@dataclass(frozen=True)
class Step:
    closing: Rooms
    open: Rooms
    last_terms: Integers
    """Column, bucket, group and coefficient of each open row that has one term left."""


def compile_rows(
    constrained: ConstrainedProblem, check_time: Callable[[], None], shapes: Shape = REMEMBERED
) -> tuple[list[Group], list[Row]]:
    """The rows that a state must remember. The bands, the open cells and its last product do the rest."""
    groups = {own.group: position for position, own in enumerate(constrained.strict.differences)}
    parts = [
        (statement.rule, rows)
        for statement in constrained.statements
        for rows, shaped in statement.families
        if any(statement.rule.soft or own.shape in shapes for own in shaped)
    ]
    if sum(len(rows.starts) * (1 + _reach(rows)) for _, rows in parts) > MAX_OPEN_ROWS:
        raise TooLargeError("the rules' windows are too long for the state search: use --solver cpsat")
    compiled = []
    for rule, rows in parts:
        check_time()
        if rows.magnitude(constrained.problem.buckets) >= MAX_MAGNITUDE:
            raise TooLargeError(f"rule {rule.label}: its numbers are too large for the state search")
        terms = sorted((offset, groups.setdefault(group, len(groups)), c) for group, offset, c in rows.terms)
        compiled += [
            Row([(start + offset, group, c) for offset, group, c in terms], rows.limit, rule.soft)
            for start in rows.starts.tolist()
        ]
    return list(groups), compiled


def _reach(rows: RowFamily) -> int:
    return max((offset for _, offset, _ in rows.terms), default=0)


def narrowest_type(rows: list[Row], buckets: int) -> np.dtype[Any]:
    """With room for the difference of two such numbers."""
    sizes = (sum(abs(factor) for _, _, factor in row.terms) * buckets + abs(row.limit) for row in rows)
    return np.min_scalar_type(-2 * max([buckets, *sizes]) - 1)


def open_counts(rows: list[Row], buckets: int) -> Integers:
    """How many rows are open after each bucket."""
    changes = np.zeros(buckets + 1, dtype=np.int64)
    for row in rows:
        if row.terms:
            changes[row.terms[0][0]] += 1
            changes[row.terms[-1][0]] -= 1
    return np.cumsum(changes)


def steps(rows: list[Row], buckets: int) -> Iterator[Step]:
    """One for each bucket. A row without terms closes at the first."""
    opening: list[list[Row]] = [[] for _ in range(buckets + 1)]
    for row in rows:
        opening[row.terms[0][0] if row.terms else 1].append(row)

    def rooms(entries: list[tuple[int, Row]], bucket: int) -> Rooms:
        return Rooms(
            np.array([column for column, _ in entries], dtype=np.int64),
            np.array([row.limit if column < 0 else 0 for column, row in entries], dtype=np.int64),
            [
                (at, group, c)
                for at, (_, row) in enumerate(entries)
                for k, group, c in row.terms
                if k == bucket
            ],
            np.array([row.soft for _, row in entries], dtype=bool),
        )

    open_rows: list[Row] = []
    for bucket in range(1, buckets + 1):
        entries = [*enumerate(open_rows), *((-1, row) for row in opening[bucket])]
        staying = [entry for entry in entries if entry[1].terms and entry[1].terms[-1][0] > bucket]
        closing = [entry for entry in entries if not entry[1].terms or entry[1].terms[-1][0] == bucket]
        open_rows = [row for _, row in staying]
        last = [(at, *row.terms[-1]) for at, row in enumerate(open_rows) if row.terms[-2][0] <= bucket]
        last_terms = np.array(last, dtype=np.int64).reshape(-1, 4).T
        yield Step(rooms(closing, bucket), rooms(staying, bucket), last_terms)
