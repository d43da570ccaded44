"""Recomputes a plan from the definition. It shares no arithmetic with any method that makes plans.

An *item* is a product or a part whose deviation is measured. Its *gap* at a bucket is how far it is ahead of
its ideal, scaled to a whole number: Q x_ik - k q_i for a product. Its deviation is the gap's size times an
exact unit, g_i / Q for a product, so no float is involved.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.compiling import compile_kernel
from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.constraints.rows import INT64_SAFE_LIMIT
from prvp.data.instances.batching import Batching
from prvp.data.products.problem import IndexSequence, Problem, Use
from prvp.data.products.timing import CLOCK, EQUAL, PACKED
from prvp.data.rules import AnyRule, BatchingRule

COMPILE_FROM_BUCKETS = 200_000
"""A shorter sequence is scanned in plain Python, which spares the time that loading Numba takes."""


def check_batching(batching: Batching, rules: Iterable[AnyRule] = ()) -> None:
    """Raise CheckError unless all demand is made in batches that fit their buckets and the rules."""
    if batching.idle_buckets < 0:
        raise CheckError(f"{sum(batching.batches)} batches do not fit in {batching.buckets} buckets")
    for product, count in zip(batching.instance.products, batching.batches, strict=True):
        fewest_batches = min(1, product.demand) if product.has_times else product.demand
        if not fewest_batches <= count <= product.packs:
            raise CheckError(f"{count} batches cannot make the {product.demand} units of {product.name!r}")
    _CHECK_OF_TIMES[batching.timing](batching)
    for rule in rules:
        if isinstance(rule, BatchingRule) and not rule.holds(batching):
            raise CheckError(f"the batches break the rule {rule.label}")


def _check_each_batch_fits_takt(batching: Batching) -> None:
    takt = batching.takt
    setups = batching.instance.setup_times.reserved(batching.timing)
    for product, count, setup in zip(batching.instance.products, batching.batches, setups, strict=True):
        if count and product.has_times:
            packs_in_largest_batch = -(-product.packs // count)
            needed = setup + packs_in_largest_batch * product.pack_time
            if needed > takt:
                raise CheckError(
                    f"a batch of {product.name!r} takes {readable(needed)}, but the takt is {readable(takt)}"
                )


def _check_all_batches_fit_horizon(batching: Batching) -> None:
    if batching.idle_buckets or not batching.instance.has_times:
        raise CheckError(f"the timing is {batching.timing}, which needs times and has no idle buckets")
    setups = batching.instance.setup_times.reserved(batching.timing)
    work = sum(
        count * setup + product.demand * product.processing_time
        for product, count, setup in zip(batching.instance.products, batching.batches, setups, strict=True)
    )
    if work > batching.horizon:
        raise CheckError(f"the batches take {readable(Fraction(work))}, more than the horizon")


_CHECK_OF_TIMES = {
    EQUAL: _check_each_batch_fits_takt,
    PACKED: _check_all_batches_fit_horizon,
    CLOCK: _check_all_batches_fit_horizon,
}


def _scan_for_peaks(sequence: Any, counts: Any, made: Any, peaks: Any) -> None:
    """Fill `made` with each product's batches, and `peaks` with the size of its largest gap.

    A product's gap falls steadily between its batches, so it peaks just before or just after one of them.
    This runs both as plain Python on lists and compiled on arrays.
    """
    buckets = len(sequence)
    for buckets_done in range(buckets):
        product = sequence[buckets_done]
        gap_before = made[product] * buckets - buckets_done * counts[product]
        gap_after = gap_before + buckets - counts[product]
        peaks[product] = max(peaks[product], abs(gap_before), abs(gap_after))
        made[product] += 1


def peak_gaps(problem: Problem, sequence: IndexSequence, *, use_compiler: bool | None = None) -> list[int]:
    """Q max_k |x_ik - k r_i| for each product. Raises CheckError unless `sequence` holds each batch once."""
    products = len(problem.counts)
    if len(sequence) != problem.buckets:
        raise CheckError(f"the sequence has {len(sequence)} buckets, not {problem.buckets}")
    if sequence.min() < 0 or sequence.max() >= products:
        raise CheckError("the sequence holds a product that is not made")
    if use_compiler is None:
        use_compiler = len(sequence) >= COMPILE_FROM_BUCKETS
    if use_compiler:
        made_array = np.zeros(products, dtype=np.int64)
        peak_array = np.zeros(products, dtype=np.int64)
        compile_kernel(_scan_for_peaks)(
            sequence, np.array(problem.counts, dtype=np.int64), made_array, peak_array
        )
        made, largest_gaps = made_array.tolist(), peak_array.tolist()
    else:
        made, largest_gaps = [0] * products, [0] * products
        _scan_for_peaks(sequence.tolist(), problem.counts, made, largest_gaps)
    for name, count, planned in zip(problem.names, made, problem.counts, strict=True):
        if count != planned:
            shown = "idle" if name is None else repr(name)
            raise CheckError(f"the sequence holds {shown} {count} times, not {planned}")
    return list(largest_gaps)


class ItemGaps(NamedTuple):
    """One item's gaps for k = 1..len(sequence). Times `unit`, they are its signed deviations."""

    gaps: NDArray[Any]
    unit: Fraction


def _product_gaps(problem: Problem, sequence: IndexSequence, product: int) -> ItemGaps:
    """g_i (x_ik - k r_i), as whole numbers and their unit."""
    ideal = np.arange(1, len(sequence) + 1, dtype=np.int64) * problem.counts[product]
    gaps = np.cumsum(sequence == product, dtype=np.int64) * problem.buckets - ideal
    return ItemGaps(gaps, problem.weights[product] / problem.buckets)


def _part_gaps(problem: Problem, sequence: IndexSequence, part: Use) -> ItemGaps:
    """w (u_k - k U / Q), where the part has weight w, u_k of it is used by bucket k, and U in all."""
    buckets = problem.buckets
    scale = math.lcm(*(use.denominator for use in part.amounts.values()))
    whole_uses = {i: use.numerator * (scale // use.denominator) for i, use in part.amounts.items()}
    total_use = sum(use * problem.counts[i] for i, use in whole_uses.items())
    dtype = np.int64 if total_use * buckets < INT64_SAFE_LIMIT else object
    gap_change_by_product = np.full(len(problem.counts), -total_use, dtype)
    gap_change_by_product[list(whole_uses)] = [use * buckets - total_use for use in whole_uses.values()]
    return ItemGaps(np.cumsum(gap_change_by_product[sequence]), part.weight / (scale * buckets))


def every_gap(
    problem: Problem, sequence: IndexSequence, items: Iterable[int] | None = None
) -> Iterator[ItemGaps]:
    """The gaps of these items, or of all. The products are numbered first, and then the parts."""
    products = len(problem.counts)
    if items is None:
        items = range(products + len(problem.parts))
    for item in items:
        if item < products:
            yield _product_gaps(problem, sequence, item)
        else:
            yield _part_gaps(problem, sequence, problem.parts[item - products])


def peaks(problem: Problem, sequence: IndexSequence, *, use_compiler: bool | None = None) -> list[Fraction]:
    """The largest deviation of each product, then of each part."""
    largest_gaps = peak_gaps(problem, sequence, use_compiler=use_compiler)
    deviations = [
        weight * gap / problem.buckets for weight, gap in zip(problem.weights, largest_gaps, strict=True)
    ]
    for part in problem.parts:
        gaps, unit = _part_gaps(problem, sequence, part)
        deviations.append(int(np.abs(gaps).max()) * unit)
    return deviations


def bottleneck(problem: Problem, sequence: IndexSequence, *, use_compiler: bool | None = None) -> Fraction:
    """The largest deviation of any item at any bucket."""
    return max(peaks(problem, sequence, use_compiler=use_compiler))


def total_deviation(problem: Problem, sequence: IndexSequence, power: int) -> Fraction:
    """The sum of every deviation at every bucket, each raised to the power."""
    peak_gaps(problem, sequence)  # This raises unless the sequence holds each batch once.
    total = Fraction(0)
    for gaps, unit in every_gap(problem, sequence):
        sizes = np.abs(gaps)
        may_overflow = len(sequence) * int(sizes.max()) ** power >= 2**63
        if may_overflow:
            sizes = sizes.astype(object)
        total += unit**power * int((sizes**power).sum())
    return total
