"""What the bands and the rules imply for each group's cumulative count, before any state is made."""

from prvp.solvers.search.rows import Row

Edge = tuple[int, int, int]
"""(a, b, c): X(b) - X(a) <= c"""

_SWEEPS = 4


def edges_by_group(rows: list[Row], groups: int, buckets: int) -> list[list[Edge]]:
    """Forward edges by rising start, then backward ones by falling start: one sweep then goes far."""
    edges = [[edge for k in range(buckets) for edge in ((k, k + 1, 1), (k + 1, k, 0))] for _ in range(groups)]
    for row in rows:
        if difference := row.difference():
            edges[difference[0]].append(difference[1:])
    return [
        sorted(own, key=lambda edge: edge[0] if edge[0] < edge[1] else 3 * buckets - edge[0]) for own in edges
    ]


def tighten(least: list[int], greatest: list[int], edges: list[Edge]) -> None:
    for _ in range(_SWEEPS):
        before = (least.copy(), greatest.copy())
        for a, b, c in edges:
            if greatest[a] + c < greatest[b]:
                greatest[b] = greatest[a] + c
        for a, b, c in reversed(edges):
            if least[b] - c > least[a]:
                least[a] = least[b] - c
        if before == (least, greatest):
            return


def capacities(edges: list[Edge], buckets: int) -> list[int]:
    """For each k, the most batches of the group that the buckets after k can hold."""
    most = [buckets - k for k in range(buckets + 1)]
    for a, b, c in reversed(edges):
        if a < b:
            most[a] = min(most[a], most[b] + c)
    return most
