"""The band of a group's count: what its members' bands and its own differences leave."""

from collections.abc import Callable, Sequence

import numpy as np

from prvp.data.constraints import ConstraintsByShape
from prvp.data.rules.views import Group
from prvp.models.bands import Band

Edge = tuple[int, int, int]
"""(a, b, c): X(b) - X(a) <= c"""

SWEEPS = 4
"""The edges are sorted so that one sweep goes far. Stopping early only leaves a band wider."""


def edges_of(group: Group, constraints: ConstraintsByShape, buckets: int) -> list[Edge]:
    """Forward edges by rising start, then backward ones by falling start."""
    edges = [edge for k in range(buckets) for edge in ((k, k + 1, 1), (k + 1, k, 0))]
    for own in constraints.differences:
        if own.group == group:
            edges += zip(own.tails.tolist(), own.heads.tolist(), own.most.tolist(), strict=True)
    return sorted(edges, key=lambda edge: edge[0] if edge[0] < edge[1] else 3 * buckets - edge[0])


def group_band(
    limits: Band,
    groups: Sequence[Group],
    edges: Sequence[list[Edge]],
    check_time: Callable[[], None] = lambda: None,
) -> Band:
    """By group, then by k = 0..Q."""
    products, columns = limits.least.shape
    members = np.array([[i in group for i in range(products)] for group in groups], dtype=np.int64)
    members, k = members.reshape(-1, products), np.arange(columns)
    lows = np.maximum(members @ limits.least, k - (1 - members) @ limits.greatest).tolist()
    highs = np.minimum(members @ limits.greatest, k - (1 - members) @ limits.least).tolist()
    for own in zip(lows, highs, edges, strict=True):
        check_time()
        _tighten(*own)
    return Band(*(np.array(side, dtype=np.int64).reshape(-1, columns) for side in (lows, highs)))


def _tighten(least: list[int], greatest: list[int], edges: list[Edge]) -> None:
    for _ in range(SWEEPS):
        before = (least.copy(), greatest.copy())
        for a, b, c in edges:
            if greatest[a] + c < greatest[b]:
                greatest[b] = greatest[a] + c
        for a, b, c in reversed(edges):
            if least[b] - c > least[a]:
                least[a] = least[b] - c
        if before == (least, greatest):
            return
