"""The least total deviation, by linear assignment.

What batch j of a product adds to the total depends on its own bucket alone, so the best sequence is a
cheapest assignment of batches to buckets. SciPy finds one in doubles. Its answer is then proven, or improved,
in whole numbers: the sequences are the flows of a network with convex costs, and a flow is optimal exactly
when no cycle of its residual network has a negative cost.

In that network each bucket sends one unit to the product that it holds. Each product has a chain with a node
for each bucket, and the flow from its node k to its node k + 1 is x_ik, at the cost of that deviation.
Counting k from 0, bucket k is node k, and product i at bucket k is node (i + 1) Q + k.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from prvp.data.products.problem import IndexSequence
from prvp.solvers.core.answer import Answer
from prvp.solvers.exact.assignment import check_size
from prvp.solvers.exact.placement import Placement, Windows

LARGEST_FLOAT_COST = 1e12
"""A deviation's power is clipped to this for SciPy, so that high powers stay finite. The proof is exact."""

Arc = tuple[int, int, int]
"""(tail, head, cost). It is a plain tuple because the innermost loop unpacks those fastest."""


def least_total(
    placement: Placement, power: int, bound: Fraction | None, *, expired: Callable[[], bool]
) -> Answer:
    """Find the least total among the sequences within the windows of `bound`, of which there must be one.

    The sequence may break a lead. Once `expired` is true, it is returned unproven.
    """
    problem = placement.problem
    check_size(problem)
    buckets, windows = problem.buckets, placement.windows(bound)
    sequence = _assign_in_floats(placement, windows, power)
    denominator = math.lcm(*(weight.denominator for weight in problem.weights))
    prices = [int(weight * denominator) ** power for weight in problem.weights]
    while not expired():
        cycle = _negative_cycle(_residual_arcs(placement, windows, sequence, prices, power), expired)
        if cycle is None:
            break
        if not cycle:
            return Answer(sequence, proven=True)
        for tail, head in cycle:
            if tail < buckets:  # an arc from a bucket into a product's chain gives the bucket that product
                sequence[tail] = head // buckets - 1
    return Answer(sequence)


def _assign_in_floats(placement: Placement, windows: Windows, power: int) -> IndexSequence:
    problem = placement.problem
    heaviest = max(problem.weights) or 1
    costs = [
        _batch_costs(placement, windows, product, float(weight / heaviest), power)
        for product, weight in enumerate(problem.weights)
    ]
    _, bucket_of_batch = linear_sum_assignment(np.vstack(costs))
    sequence = np.empty(problem.buckets, dtype=np.int32)
    sequence[bucket_of_batch] = placement.product_of
    return sequence


def _batch_costs(
    placement: Placement, windows: Windows, product: int, weight: float, power: int
) -> NDArray[np.float64]:
    """What each batch of the product costs in each bucket, above its cost in its best one."""
    buckets, count = placement.problem.buckets, placement.problem.counts[product]
    j, k = np.arange(1, count + 1)[:, None], np.arange(1, buckets + 1)
    largest_deviation = LARGEST_FLOAT_COST ** (1 / power)

    def cost_at_bucket(made: NDArray[np.int64]) -> NDArray[np.float64]:
        deviation = weight * abs(made * buckets - k * count) / buckets
        cost: NDArray[np.float64] = np.minimum(deviation, largest_deviation) ** power
        return cost

    # A batch in bucket k raises the count from j - 1 to j, at k and at every later bucket.
    rise = cost_at_bucket(j) - cost_at_bucket(j - 1)
    costs = np.cumsum(rise[:, ::-1], axis=1)[:, ::-1]
    batches = placement.batches(product)
    is_open = placement.open_masks[placement.mask_of[product], 1:]
    costs[(k < windows.earliest[batches, None]) | (k > windows.latest[batches, None]) | ~is_open] = np.inf
    above_best: NDArray[np.float64] = costs - costs.min(axis=1, keepdims=True)
    return above_best


def _residual_arcs(
    placement: Placement, windows: Windows, sequence: IndexSequence, prices: list[int], power: int
) -> list[Arc]:
    """List the ways in which one unit of the sequence's flow can change, with what each adds to the total.

    The arcs are listed in the direction in which they run, so that one pass of Bellman-Ford gets far.
    """
    counts, buckets = placement.problem.counts, placement.problem.buckets
    earliest, latest = windows.earliest.tolist(), windows.latest.tolist()
    made = [0] * len(counts)
    forward: list[Arc] = []
    backward: list[Arc] = []
    for bucket, product_held in enumerate(sequence.tolist(), 1):
        made[product_held] += 1
        bucket_node = bucket - 1
        product_nodes = range(buckets + bucket_node, (len(counts) + 1) * buckets, buckets)
        if bucket < buckets:
            # Along its chain, a product's count at this bucket rises or falls by one, if the windows allow.
            for i, node in enumerate(product_nodes):
                gap = made[i] * buckets - bucket * counts[i]
                cost_now = abs(gap) ** power
                next_batch = placement.first_batch[i] + made[i]
                if made[i] < counts[i] and earliest[next_batch] <= bucket:
                    forward.append((node, node + 1, prices[i] * (abs(gap + buckets) ** power - cost_now)))
                if made[i] > 0 and latest[next_batch - 1] > bucket:
                    backward.append((node + 1, node, prices[i] * (abs(gap - buckets) ** power - cost_now)))
        # At no cost, the bucket gives up its product and takes another to which it is open.
        forward.append((product_nodes[product_held], bucket_node, 0))
        may_enter = np.flatnonzero(placement.open_masks[placement.mask_of, bucket]).tolist()
        forward += [(bucket_node, product_nodes[i], 0) for i in may_enter if i != product_held]
    return forward + backward[::-1]


def _negative_cycle(arcs: list[Arc], expired: Callable[[], bool]) -> list[tuple[int, int]] | None:
    """Run Bellman-Ford from every node at once, and return the (tail, head) pairs of a negative cycle.

    The list is empty if there is no such cycle. The result is None if time ran out.
    """
    nodes = 1 + max(max(tail, head) for tail, head, _ in arcs)
    distance = [0] * nodes
    parent: dict[int, int] = {}
    while not expired():
        changed_nodes = []
        for tail, head, cost in arcs:
            if distance[tail] + cost < distance[head]:
                distance[head] = distance[tail] + cost
                parent[head] = tail
                changed_nodes.append(head)
        if not changed_nodes:
            return []
        cycle = _cycle_of_parents(parent, changed_nodes)
        if cycle:
            return cycle
    return None


def _cycle_of_parents(parent: dict[int, int], starts: list[int]) -> list[tuple[int, int]]:
    """Follow the parents from each start. If they close a cycle, its cost is negative, and it is returned."""
    reached_from: dict[int, int] = {}
    for start in dict.fromkeys(starts):
        node = start
        while node in parent and node not in reached_from:
            reached_from[node] = start
            node = parent[node]
        if reached_from.get(node) == start:  # the walk has met itself, and not an earlier one
            cycle = [(parent[node], node)]
            head = parent[node]
            while head != node:
                cycle.append((parent[head], head))
                head = parent[head]
            return cycle
    return []
