"""Bottleneck assignment, (13)-(15). It shares no logic with the windows or with EDD."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from prvp.data.basics.errors import TooLargeError
from prvp.data.products.problem import Order, Problem
from prvp.solvers.core.answer import Answer

MAX_ASSIGNED_BUCKETS = 5000


def check_size(problem: Problem) -> None:
    if problem.buckets > MAX_ASSIGNED_BUCKETS:
        raise TooLargeError(
            f"an assignment of {problem.buckets:,} buckets is above the limit of {MAX_ASSIGNED_BUCKETS:,}: "
            "use --solver exact with --objective max, or fewer --buckets"
        )


def _perfect_matching(allowed: NDArray[np.bool_]) -> NDArray[np.int32] | None:
    """The row of each column. As a flow, since SciPy's own matching can take minutes on these bands."""
    size = len(allowed)
    (rows, columns), each = np.nonzero(allowed), np.arange(size)
    source, sink = 2 * size, 2 * size + 1
    tails = np.concatenate([rows, size + each, np.full(size, source)], dtype=np.int32)
    heads = np.concatenate([size + columns, np.full(size, sink), each], dtype=np.int32)
    network = csr_array((np.ones_like(tails), (tails, heads)), shape=(sink + 1, sink + 1))
    found = maximum_flow(network, source, sink)
    return found.flow[:size, size:source].argmax(axis=0) if found.flow_value == size else None


def bottleneck_assignment(problem: Problem, *, expired: Callable[[], bool] = lambda: False) -> Answer:
    """The least cost threshold that leaves a perfect matching of batches to buckets."""
    check_size(problem)
    buckets, k = problem.buckets, np.arange(1, problem.buckets + 1, dtype=np.int32)
    owners = np.repeat(np.arange(len(problem.counts), dtype=np.int32), problem.counts)
    prices = [weight / buckets for weight in problem.weights]
    gaps = []  # by product: Q max(|j - 1 - (k - 1) r|, |j - k r|), for batch j in bucket k
    for count in problem.counts:
        j = np.arange(1, count + 1, dtype=np.int32)[:, None]
        gaps.append(np.maximum(abs((j - 1) * buckets - (k - 1) * count), abs(j * buckets - k * count)))

    def match(threshold: Fraction) -> Order | None:
        allowed = [
            gap <= (min(threshold // price, buckets**2) if price else buckets**2)
            for gap, price in zip(gaps, prices, strict=True)
        ]
        batch_in = _perfect_matching(np.vstack(allowed))
        # Naming only the product of each bucket puts its batches back in order.
        return None if batch_in is None else owners[batch_in]

    # Each product's costs that may yet be the optimum, as multiples of its price.
    open_costs = [(price, np.unique(gap).tolist()) for gap, price in zip(gaps, prices, strict=True) if price]
    best, refuted = None if open_costs else owners, Fraction(0)
    stride = buckets  # low thresholds first: their graphs are sparse
    while open_costs := [(price, costs) for price, costs in open_costs if costs]:
        if expired():
            return Answer(best, least=refuted)
        price, costs = max(open_costs, key=lambda entry: len(entry[1]))
        threshold = price * costs[min(stride, len(costs) // 2)]
        if (order := match(threshold)) is not None:
            best = order
            open_costs = [(own, costs[: bisect_left(costs, threshold / own)]) for own, costs in open_costs]
        else:
            refuted, stride = threshold, 2 * stride
            open_costs = [(own, costs[bisect_right(costs, threshold / own) :]) for own, costs in open_costs]
    return Answer(best, proven=True, least=refuted)
