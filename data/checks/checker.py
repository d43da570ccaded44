"""Recomputes a plan from the definition. It shares no arithmetic with any method that makes plans."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.compiling import compiled
from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.instances.batching import Batching
from prvp.data.products.problem import Order, Problem, Use
from prvp.data.products.timing import EQUAL, PACKED
from prvp.data.rules import AnyRule, BatchingRule

COMPILE_FROM_BUCKETS = 200_000


def check_batching(batching: Batching, rules: Iterable[AnyRule] = ()) -> None:
    """Raise CheckError unless all demand is made in batches that fit their buckets and the rules."""
    if batching.idle_buckets < 0:
        raise CheckError(f"{sum(batching.batches)} batches do not fit in {batching.buckets} buckets")
    for product, count in zip(batching.instance.products, batching.batches, strict=True):
        fewest = min(1, product.demand) if product.has_times else product.demand
        if not fewest <= count <= product.packs:
            raise CheckError(f"{count} batches cannot make the {product.demand} units of {product.name!r}")
    _CHECK_OF_TIMES[batching.timing](batching)
    for rule in rules:
        if isinstance(rule, BatchingRule) and not rule.holds(batching):
            raise CheckError(f"the batches break the rule {rule.label}")


def _check_each_batch_fits_takt(batching: Batching) -> None:
    takt = batching.takt
    for product, count in zip(batching.instance.products, batching.batches, strict=True):
        if count and product.has_times:
            needed = product.setup_time + -(-product.packs // count) * product.pack_time
            if needed > takt:
                raise CheckError(
                    f"a batch of {product.name!r} takes {readable(needed)}, but the takt is {readable(takt)}"
                )


def _check_all_batches_fit_horizon(batching: Batching) -> None:
    if batching.idle_buckets or not batching.instance.has_times:
        raise CheckError("the timing is equal, or else packed, which needs times and has no idle buckets")
    pairs = zip(batching.instance.products, batching.batches, strict=True)
    work = sum(
        count * product.setup_time + product.demand * product.processing_time for product, count in pairs
    )
    if work > batching.horizon:
        raise CheckError(f"the batches take {readable(Fraction(work))}, more than the horizon")


_CHECK_OF_TIMES = {EQUAL: _check_each_batch_fits_takt, PACKED: _check_all_batches_fit_horizon}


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


def _product_gaps(problem: Problem, order: Order, product: int) -> tuple[NDArray[Any], Fraction]:
    """g_i (x_ik - k r_i) by k = 1..len(order), as whole numbers and their unit."""
    ideal = np.arange(1, len(order) + 1, dtype=np.int64) * problem.counts[product]
    gaps = np.cumsum(order == product, dtype=np.int64) * problem.buckets - ideal
    return gaps, problem.weights[product] / problem.buckets


def _part_gaps(problem: Problem, order: Order, part: Use) -> tuple[NDArray[Any], Fraction]:
    """The same for w_m (u_mk - k U_m / Q)."""
    scale, buckets = math.lcm(*(own.denominator for own in part.per_batch)), problem.buckets
    uses = [int(own * scale) for own in part.per_batch]
    total = sum(use * count for use, count in zip(uses, problem.counts, strict=True))
    steps = np.array([use * buckets - total for use in uses], np.int64 if total * buckets < 2**62 else object)
    return np.cumsum(steps[order]), part.weight / (scale * buckets)


def every_gap(
    problem: Problem, order: Order, rows: Iterable[int] | None = None
) -> Iterator[tuple[NDArray[Any], Fraction]]:
    """Of these rows, or of all. The parts are numbered on from the products."""
    products = len(problem.counts)
    for row in range(products + len(problem.parts)) if rows is None else rows:
        yield (
            _product_gaps(problem, order, row)
            if row < products
            else _part_gaps(problem, order, problem.parts[row - products])
        )


def peaks(problem: Problem, order: Order, *, use_compiler: bool | None = None) -> list[Fraction]:
    """The largest deviation of each product, then of each part."""
    gaps = zip(problem.weights, peak_gaps(problem, order, use_compiler=use_compiler), strict=True)
    of_parts = (_part_gaps(problem, order, part) for part in problem.parts)
    return [
        *(weight * gap / problem.buckets for weight, gap in gaps),
        *(int(np.abs(own).max()) * unit for own, unit in of_parts),
    ]


def bottleneck(problem: Problem, order: Order, *, use_compiler: bool | None = None) -> Fraction:
    return max(peaks(problem, order, use_compiler=use_compiler))


def total_deviation(problem: Problem, order: Order, power: int) -> Fraction:
    """The sum of every deviation at every bucket, each raised to the power."""
    peak_gaps(problem, order)  # that it holds each batch once
    total = Fraction(0)
    for signed, unit in every_gap(problem, order):
        gaps = np.abs(signed)
        if len(order) * int(gaps.max()) ** power >= 2**63:
            gaps = gaps.astype(object)
        total += unit**power * int((gaps**power).sum())
    return total
