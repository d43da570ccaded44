"""The band of a group's count X(k), which is the number of its batches in buckets 1..k.

The bands of the members, and of all other products, give a first band. Each difference constraint
X(head) - X(tail) <= most then carries an upper bound from tail to head, and a lower bound from head to tail,
as in the Bellman-Ford algorithm.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

import numpy as np

from prvp.data.constraints import ConstraintsByShape
from prvp.data.constraints.shapes import Differences
from prvp.data.rules.views import Group
from prvp.models.bands import Band

Edge = tuple[int, int, int]
"""(tail, head, most) says that X(head) - X(tail) <= most. It is a plain tuple, for speed."""

MOST_SWEEPS = 4
"""The edges are sorted so that one sweep goes far. Stopping early only leaves a band wider."""


def edges_in(differences: Differences) -> Iterator[Edge]:
    return zip(differences.tails.tolist(), differences.heads.tolist(), differences.most.tolist(), strict=True)


def edges_of(group: Group, constraints: ConstraintsByShape, buckets: int) -> list[Edge]:
    """The group's differences: forward edges by rising tail, then backward ones by falling tail."""
    edges = []
    for k in range(buckets):
        edges.append((k, k + 1, 1))  # the count rises by one at most
        edges.append((k + 1, k, 0))  # and it never falls
    for differences in constraints.differences:
        if differences.group == group:
            edges += edges_in(differences)
    forward = [(tail, head, most) for tail, head, most in edges if tail < head]
    backward = [(tail, head, most) for tail, head, most in edges if tail >= head]
    by_tail = itemgetter(0)
    return sorted(forward, key=by_tail) + sorted(backward, key=by_tail, reverse=True)


def group_band(
    limits: Band,
    groups: Sequence[Group],
    edges: Sequence[list[Edge]],
    check_time: Callable[[], None] = lambda: None,
) -> Band:
    """The band by group and by k = 0..Q, from the products' band `limits` and each group's edges."""
    products, columns = limits.least.shape
    members = np.array([[i in group for i in range(products)] for group in groups], dtype=np.int64)
    members = members.reshape(-1, products)
    others = 1 - members
    k = np.arange(columns)
    least = np.maximum(members @ limits.least, k - others @ limits.greatest).tolist()
    greatest = np.minimum(members @ limits.greatest, k - others @ limits.least).tolist()
    for group_least, group_greatest, group_edges in zip(least, greatest, edges, strict=True):
        check_time()
        _narrow_by_edges(group_least, group_greatest, group_edges)
    return Band(
        np.array(least, dtype=np.int64).reshape(-1, columns),
        np.array(greatest, dtype=np.int64).reshape(-1, columns),
    )


def _narrow_by_edges(least: list[int], greatest: list[int], edges: list[Edge]) -> None:
    """Narrow both lists in place."""
    for _ in range(MOST_SWEEPS):
        before = (least.copy(), greatest.copy())
        for tail, head, most in edges:
            if greatest[tail] + most < greatest[head]:
                greatest[head] = greatest[tail] + most
        for tail, head, most in reversed(edges):
            if least[head] - most > least[tail]:
                least[tail] = least[head] - most
        if before == (least, greatest):
            return
