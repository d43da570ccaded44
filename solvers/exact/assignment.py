"""Bottleneck assignment, (13)-(15). It shares no logic with the windows or with EDD, so it can check them.

Batch j of product i costs g_i max(|j - 1 - (k - 1) r_i|, |j - k r_i|) in bucket k, which is the larger of its
product's deviations just before and just after it. The least bottleneck is the least threshold at which the
pairs that cost no more have a perfect matching. Only the costs that occur need to be tried. A matching may
have a product's batches out of order, but putting them back in order never raises the largest cost.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from prvp.data.basics.errors import TooLargeError
from prvp.data.products.problem import IndexSequence, Problem
from prvp.solvers.core.answer import Answer

MAX_ASSIGNED_BUCKETS = 5000
"""An assignment has a cost for every batch in every bucket, so its memory grows with the square of this."""


class _OpenCosts(NamedTuple):
    """The costs of one product that may yet be the optimum: `price` times each of the rising `gaps`."""

    price: Fraction
    gaps: list[int]

    def below(self, threshold: Fraction) -> "_OpenCosts":
        return _OpenCosts(self.price, self.gaps[: bisect_left(self.gaps, threshold / self.price)])

    def above(self, threshold: Fraction) -> "_OpenCosts":
        return _OpenCosts(self.price, self.gaps[bisect_right(self.gaps, threshold / self.price) :])


def check_size(problem: Problem) -> None:
    if problem.buckets > MAX_ASSIGNED_BUCKETS:
        raise TooLargeError(
            f"an assignment of {problem.buckets:,} buckets is above the limit of {MAX_ASSIGNED_BUCKETS:,}: "
            "use --solver exact with --objective max, or fewer --buckets"
        )


def bottleneck_assignment(problem: Problem, *, expired: Callable[[], bool]) -> Answer:
    """Find the least threshold that leaves a perfect matching of batches to buckets.

    The answer's `least` is the highest threshold that failed. Once `expired` is true, the answer is unproven.
    """
    check_size(problem)
    buckets = problem.buckets
    product_of = np.repeat(np.arange(len(problem.counts), dtype=np.int32), problem.counts)
    prices = [weight / buckets for weight in problem.weights]
    gap_tables = [_gap_table(count, buckets) for count in problem.counts]

    def match(threshold: Fraction) -> IndexSequence | None:
        no_limit = buckets**2
        limits = [min(threshold // price, no_limit) if price else no_limit for price in prices]
        allowed = [table <= limit for table, limit in zip(gap_tables, limits, strict=True)]
        batch_in_bucket = _perfect_matching(np.vstack(allowed))
        # Naming only the product of each bucket puts its batches back in order.
        return None if batch_in_bucket is None else product_of[batch_in_bucket]

    open_costs = [
        _OpenCosts(price, np.unique(table).tolist())
        for price, table in zip(prices, gap_tables, strict=True)
        if price
    ]
    best = None if open_costs else product_of  # without weights, any sequence is optimal
    highest_failure = Fraction(0)
    # Low thresholds have sparse graphs, so each try skips at most this many costs. A failure doubles it.
    stride = buckets
    while open_costs:
        if expired():
            return Answer(best, least=highest_failure)
        longest = max(open_costs, key=lambda costs: len(costs.gaps))
        threshold = longest.price * longest.gaps[min(stride, len(longest.gaps) // 2)]
        sequence = match(threshold)
        if sequence is None:
            highest_failure = threshold
            stride *= 2
            open_costs = [costs.above(threshold) for costs in open_costs]
        else:
            best = sequence
            open_costs = [costs.below(threshold) for costs in open_costs]
        open_costs = [costs for costs in open_costs if costs.gaps]
    return Answer(best, proven=True, least=highest_failure)


def _gap_table(count: int, buckets: int) -> NDArray[np.int32]:
    """Q max(|j - 1 - (k - 1) r|, |j - k r|) for one product, by its batch j and then by bucket k."""
    j = np.arange(1, count + 1, dtype=np.int32)[:, None]
    k = np.arange(1, buckets + 1, dtype=np.int32)
    gap_before = abs((j - 1) * buckets - (k - 1) * count)
    gap_after = abs(j * buckets - k * count)
    table: NDArray[np.int32] = np.maximum(gap_before, gap_after)
    return table


def _perfect_matching(allowed: NDArray[np.bool_]) -> NDArray[np.int32] | None:
    """Find a batch for each bucket such that `allowed[batch, bucket]`, or return None.

    It is solved as a maximum flow, since SciPy's own matching can take minutes on graphs of this form.
    """
    size = len(allowed)
    batch_nodes = np.arange(size)
    bucket_nodes = size + batch_nodes
    source, sink = 2 * size, 2 * size + 1
    batches, buckets = np.nonzero(allowed)
    tails = np.concatenate([batches, bucket_nodes, np.full(size, source)], dtype=np.int32)
    heads = np.concatenate([size + buckets, np.full(size, sink), batch_nodes], dtype=np.int32)
    network = csr_array((np.ones_like(tails), (tails, heads)), shape=(sink + 1, sink + 1))
    found = maximum_flow(network, source, sink)
    if found.flow_value < size:
        return None
    batch_in_bucket: NDArray[np.int32] = found.flow[:size, size:source].argmax(axis=0)
    return batch_in_bucket
