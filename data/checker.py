"""Recomputes a plan from the definition. It shares no arithmetic with any method that makes plans."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from prvp.data.batching import Batching
from prvp.data.compiling import compiled
from prvp.data.errors import CheckError
from prvp.data.numbers import readable
from prvp.data.problem import Order, Problem
from prvp.data.rules import AnyRule, BatchingRule

COMPILE_FROM_BUCKETS = 200_000


def check_batching(batching: Batching, rules: Iterable[AnyRule] = ()) -> None:
    """Raise CheckError unless all demand is made in batches that fit their buckets and the rules."""
    if batching.idle_buckets < 0:
        raise CheckError(f"{sum(batching.batches)} batches do not fit in {batching.buckets} buckets")
    takt = batching.takt
    for product, count in zip(batching.instance.products, batching.batches, strict=True):
        fewest = min(1, product.demand) if product.has_times else product.demand
        if not fewest <= count <= product.packs:
            raise CheckError(f"{count} batches cannot make the {product.demand} units of {product.name!r}")
        if count and product.has_times and batching.timing == "equal":
            needed = product.setup_time + -(-product.packs // count) * product.pack_time
            if needed > takt:
                raise CheckError(
                    f"a batch of {product.name!r} takes {readable(needed)}, but the takt is {readable(takt)}"
                )
    if batching.timing != "equal":
        pairs = zip(batching.instance.products, batching.batches, strict=True)
        work = sum(
            count * product.setup_time + product.demand * product.processing_time for product, count in pairs
        )
        if batching.timing != "packed" or batching.idle_buckets or not batching.instance.has_times:
            raise CheckError("the timing is equal, or else packed, which needs times and has no idle buckets")
        if work > takt * batching.buckets:
            raise CheckError(f"the batches take {readable(Fraction(work))}, more than the horizon")
    for rule in rules:
        if isinstance(rule, BatchingRule) and not rule.holds(batching):
            raise CheckError(f"the batches break the rule {rule.label}")


def _scan(order: Any, counts: Any, made: Any, peaks: Any) -> None:
    """Q |x_ik - k r_i| peaks just before or just after a batch of i, so one pass finds every peak."""
    buckets = len(order)
    for done in range(buckets):
        product = order[done]
        before = made[product] * buckets - done * counts[product]
        after = before + buckets - counts[product]
        peaks[product] = max(peaks[product], abs(before), abs(after))
        made[product] += 1


def peak_gaps(problem: Problem, order: Order, *, use_compiler: bool | None = None) -> list[int]:
    """Q max_k |x_ik - k r_i| for each product. Raises CheckError unless `order` holds each batch once."""
    size = len(problem.counts)
    if len(order) != problem.buckets:
        raise CheckError(f"the sequence has {len(order)} buckets, not {problem.buckets}")
    if order.min() < 0 or order.max() >= size:
        raise CheckError("the sequence holds a product that is not made")
    if len(order) >= COMPILE_FROM_BUCKETS if use_compiler is None else use_compiler:
        tallies = np.zeros((2, size), dtype=np.int64)
        compiled(_scan)(order, np.array(problem.counts, dtype=np.int64), tallies[0], tallies[1])
        made, peaks = tallies.tolist()
    else:
        made, peaks = [0] * size, [0] * size
        _scan(order.tolist(), problem.counts, made, peaks)
    for name, count, planned in zip(problem.names, made, problem.counts, strict=True):
        if count != planned:
            shown = "idle" if name is None else repr(name)
            raise CheckError(f"the sequence holds {shown} {count} times, not {planned}")
    return list(peaks)


def bottleneck(problem: Problem, order: Order, *, use_compiler: bool | None = None) -> Fraction:
    """max over i and k of g_i |x_ik - k r_i|."""
    gaps = peak_gaps(problem, order, use_compiler=use_compiler)
    return max(weight * gap for weight, gap in zip(problem.weights, gaps, strict=True)) / problem.buckets


def total_deviation(problem: Problem, order: Order, power: int) -> Fraction:
    """The sum over i and k of (g_i |x_ik - k r_i|)^m."""
    buckets, total = problem.buckets, Fraction(0)
    for product, peak in enumerate(peak_gaps(problem, order)):
        ideal = np.arange(1, buckets + 1, dtype=np.int64) * problem.counts[product]
        gaps = np.abs(np.cumsum(order == product, dtype=np.int64) * buckets - ideal)
        if buckets * peak**power >= 2**63:
            gaps = gaps.astype(object)
        total += (problem.weights[product] / buckets) ** power * int((gaps**power).sum())
    return total
