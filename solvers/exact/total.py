"""The least total deviation, by linear assignment.

SciPy assigns in doubles. Its answer is then proven, or improved, in whole numbers: the sequences are the
flows of a network with convex costs, and a flow is optimal exactly when no cycle has a negative cost.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.optimize import linear_sum_assignment

from prvp.data.products.problem import Order
from prvp.solvers.core.answer import Answer
from prvp.solvers.exact.assignment import check_size
from prvp.solvers.exact.placement import Placement, Windows

Arc = tuple[int, int, int]


def least_total(
    placement: Placement,
    power: int,
    bound: Fraction | None = None,
    *,
    expired: Callable[[], bool] = lambda: False,
) -> Answer:
    """Among the sequences within the windows of `bound`, of which there must be one. It may break a lead."""
    problem = placement.problem
    check_size(problem)
    buckets, windows = problem.buckets, placement.windows(bound)
    order = _assign(placement, windows, power)
    scale = math.lcm(*(weight.denominator for weight in problem.weights))
    prices = [int(weight * scale) ** power for weight in problem.weights]
    while not expired():
        cycle = _negative_cycle(_residual_arcs(placement, windows, order, prices, power), expired)
        if not cycle:
            return Answer(order, proven=cycle is not None)
        for tail, head in cycle:
            if tail < buckets:  # from a bucket into a product's row: the bucket's new product
                order[tail] = head // buckets - 1
    return Answer(order)


def _assign(placement: Placement, windows: Windows, power: int) -> Order:
    problem = placement.problem
    buckets, heaviest = problem.buckets, max(problem.weights) or 1
    k, rows = np.arange(1, buckets + 1), []
    for i, (count, weight) in enumerate(zip(problem.counts, problem.weights, strict=True)):
        ahead = np.arange(1, count + 1)[:, None] * buckets - k * count
        # Deviations of several batches are never optimal; clipping their costs keeps high powers finite.
        with_it, without = (float(weight / heaviest) * abs(gap) / buckets for gap in (ahead, ahead - buckets))
        ceiling = 1e12 ** (1 / power)
        step = np.minimum(with_it, ceiling) ** power - np.minimum(without, ceiling) ** power
        # Making batch j by bucket k adds step[k] to the total, at k and at every later bucket.
        cost = np.cumsum(step[:, ::-1], axis=1)[:, ::-1]
        earliest, latest = (ends[placement.batches(i), None] for ends in (windows.earliest, windows.latest))
        cost[(k < earliest) | (k > latest) | ~placement.calendars[placement.calendar_of[i], 1:]] = np.inf
        rows.append(cost - cost.min(axis=1, keepdims=True))
    order = np.empty(buckets, dtype=np.int32)
    order[linear_sum_assignment(np.vstack(rows))[1]] = np.repeat(np.arange(len(rows)), problem.counts)
    return order


def _residual_arcs(
    placement: Placement, windows: Windows, order: Order, prices: list[int], power: int
) -> list[Arc]:
    """Node k is a bucket, and node (i + 1) Q + k is product i there; x_ik flows on from it to k + 1."""
    problem, earliest, latest = placement.problem, windows.earliest.tolist(), windows.latest.tolist()
    buckets, made = problem.buckets, [0] * len(prices)
    forward: list[Arc] = []
    backward: list[Arc] = []
    for k, holder in enumerate(order.tolist()):
        made[holder] += 1
        nodes = range(buckets + k, (len(prices) + 1) * buckets, buckets)
        may_enter = np.flatnonzero(placement.calendars[placement.calendar_of, k + 1]).tolist()
        crossings = [(nodes[holder], k, 0), *((k, nodes[i], 0) for i in may_enter if i != holder)]
        for i, node in enumerate(nodes if k + 1 < buckets else ()):
            gap = made[i] * buckets - (k + 1) * problem.counts[i]
            now, coming = abs(gap) ** power, placement.offsets[i] + made[i]
            if made[i] < problem.counts[i] and earliest[coming] <= k + 1:
                forward.append((node, node + 1, prices[i] * (abs(gap + buckets) ** power - now)))
            if made[i] and latest[coming - 1] > k + 1:
                backward.append((node + 1, node, prices[i] * (abs(gap - buckets) ** power - now)))
        forward += crossings
    return forward + backward[::-1]


def _negative_cycle(arcs: list[Arc], expired: Callable[[], bool]) -> list[tuple[int, int]] | None:
    """Bellman-Ford from every node at once. Empty if there is no such cycle; None if time ran out."""
    distance = [0] * (1 + max(max(tail, head) for tail, head, _ in arcs))
    parent: dict[int, int] = {}
    while not expired():
        changed = []
        for tail, head, cost in arcs:
            if distance[tail] + cost < distance[head]:
                distance[head], parent[head] = distance[tail] + cost, tail
                changed.append(head)
        if not changed:
            return []
        reached_from: dict[int, int] = {}
        for start in dict.fromkeys(changed):
            node = start
            while node in parent and node not in reached_from:
                reached_from[node], node = start, parent[node]
            if reached_from.get(node) == start:
                cycle = [(parent[node], node)]
                while cycle[-1][0] != node:
                    cycle.append((parent[cycle[-1][0]], cycle[-1][0]))
                return cycle
    return None
