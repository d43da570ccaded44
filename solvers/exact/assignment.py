"""Bottleneck assignment, (13)-(15). It shares no logic with the windows or with EDD."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from prvp.data.errors import TooLargeError
from prvp.data.problem import Order, Problem
from prvp.solvers.answer import Answer

MAX_ASSIGNED_BUCKETS = 5000


def check_size(problem: Problem) -> None:
    if problem.buckets > MAX_ASSIGNED_BUCKETS:
        raise TooLargeError(
            f"an assignment of {problem.buckets:,} buckets is above the limit of {MAX_ASSIGNED_BUCKETS:,}: "
            "use --solver exact with --objective max, or fewer --buckets"
        )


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
        batch_in = maximum_bipartite_matching(csr_array(np.vstack(allowed)), perm_type="row")
        # Naming only the product of each bucket puts its batches back in order.
        return None if batch_in.min() < 0 else owners[batch_in]

    # Each product's costs that may yet be the optimum, as multiples of its price.
    open_costs = [(price, np.unique(gap).tolist()) for gap, price in zip(gaps, prices, strict=True) if price]
    best, refuted = None if open_costs else owners, Fraction(0)
    while open_costs := [(price, costs) for price, costs in open_costs if costs]:
        if expired():
            return Answer(best, least=refuted)
        price, costs = max(open_costs, key=lambda entry: len(entry[1]))
        threshold = price * costs[len(costs) // 4]
        if (order := match(threshold)) is not None:
            best = order
            open_costs = [(own, costs[: bisect_left(costs, threshold / own)]) for own, costs in open_costs]
        else:
            refuted = threshold
            open_costs = [(own, costs[bisect_right(costs, threshold / own) :]) for own, costs in open_costs]
    return Answer(best, proven=True, least=refuted)
