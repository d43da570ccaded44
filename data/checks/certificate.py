"""Certificates that no sequence has a bottleneck below some value, and their check in O(n) (Theorem 3).

Keeping every deviation below the value gives each batch a window of buckets. No sequence exists if a window
is empty, or if some interval of buckets contains more whole windows than it has buckets. The check derives
both from the counts that the value allows at one or two buckets. `CrowdedBatches` depends on the rules as
well, and is checked in `placement_certificate.py`. `TooManyVisits` is checked in `visit_certificate.py`.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import CheckError
from prvp.data.products.problem import Name, Problem


@dataclass(frozen=True)
class EmptyWindow:
    """A certificate: one batch has no bucket to sit in.

    Attributes:
        product: Its name, or None for idle.
        batch: Counted from 1.
    """

    product: Name
    batch: int

    def __str__(self) -> str:
        product = "idle" if self.product is None else self.product
        return f"batch {self.batch} of {product} has an empty window"


@dataclass(frozen=True)
class OverfullInterval:
    """A certificate: more batches must sit in an interval than it has buckets.

    Attributes:
        first, last: Its buckets.
    """

    first: int
    last: int

    def __str__(self) -> str:
        place = f"bucket {self.first}" if self.first == self.last else f"buckets {self.first} to {self.last}"
        return f"{place} must hold more batches than fit"


@dataclass(frozen=True)
class CrowdedBatches:
    """A certificate: under the placement rules, some batches have fewer open buckets than they number.

    Attributes:
        batches: Runs of (product, first batch, last batch). A single batch has an empty window.
    """

    batches: tuple[tuple[Name, int, int], ...]

    def __str__(self) -> str:
        count = sum(last - first + 1 for _, first, last in self.batches)
        if count == 1:
            product, batch, _ = self.batches[0]
            return f"{EmptyWindow(product, batch)} under the rules"
        return f"under the rules, {count} of the batches have fewer than {count} buckets to share"


ROW_COUNTS = ("time", "crossings", "visits")


class VisitRow(NamedTuple):
    """Names one row on a set of kinds. The kinds are numbered from 0, in the order of their products."""

    counts: str
    """One of ROW_COUNTS: the time away from the set, the changes into and out of it, or the visits to it."""
    kinds: tuple[int, ...]
    nearby: tuple[int, ...] = ()
    """For the time: other kinds, among which the line cannot stay for a whole absence."""
    product: str | None = None
    """The product of the set that limits an absence, if any does."""
    rate: Fraction = Fraction(1)
    """The rate at which that product is taken to fall behind."""


@dataclass(frozen=True)
class TooManyVisits:
    """A certificate: the line must return to its products more often than a limit on changeovers allows.

    Attributes:
        below: It rules out every smaller bottleneck. None rules out all.
        rows: Inequalities on the numbers of changes, each with its weight.
        potentials, time_price: The weights of each kind's balance of changes, and of the spare time.
    """

    below: Fraction | None
    rows: tuple[tuple[VisitRow, Fraction], ...]
    potentials: tuple[Fraction, ...]
    time_price: Fraction

    def __str__(self) -> str:
        visits = "visiting every product" if self.below is None else "returning to every product in time"
        return f"{visits} takes more changeovers than the limit allows"


Certificate = EmptyWindow | OverfullInterval | CrowdedBatches | TooManyVisits


class _CountRange(NamedTuple):
    least: int
    greatest: int


def _counts_allowed(problem: Problem, product: int, bucket: int, value: Fraction) -> _CountRange:
    """The least and the greatest x_ik with a deviation strictly below `value`."""
    count, weight = problem.counts[product], problem.weights[product]
    if bucket == 0:
        return _CountRange(0, 0)
    if bucket == problem.buckets:
        return _CountRange(count, count)
    if weight == 0:
        return _CountRange(0, count)
    ideal = Fraction(bucket * count, problem.buckets)
    reach = value / weight
    return _CountRange(max(0, math.floor(ideal - reach) + 1), min(count, math.ceil(ideal + reach) - 1))


def check_certificate(problem: Problem, certificate: EmptyWindow | OverfullInterval, value: Fraction) -> None:
    """Raise CheckError unless `certificate` proves that no sequence has a bottleneck below `value`."""
    if value <= 0:
        return  # No deviation is negative, so there is nothing to prove.
    if isinstance(certificate, OverfullInterval):
        _check_overfull_interval(problem, certificate, value)
    else:
        _check_empty_window(problem, certificate, value)


def _check_overfull_interval(problem: Problem, interval: OverfullInterval, value: Fraction) -> None:
    """A batch is confined to the interval if it is due by the end and may not be made before the start."""
    first, last = interval.first, interval.last
    if not 1 <= first <= last <= problem.buckets:
        raise CheckError(f"the certificate's buckets {first} to {last} are not in the plan")
    confined = 0
    for product in range(len(problem.counts)):
        due_by_end = _counts_allowed(problem, product, last, value).least
        allowed_before = _counts_allowed(problem, product, first - 1, value).greatest
        confined += max(0, due_by_end - allowed_before)
    if confined <= last - first + 1:
        raise CheckError(f"buckets {first} to {last} are not overfull: only {confined} batches need them")


def _check_empty_window(problem: Problem, window: EmptyWindow, value: Fraction) -> None:
    """A window is empty if the batch may not yet be made in the bucket by whose end it is due."""
    batch = window.batch
    product = problem.names.index(window.product) if window.product in problem.names else None
    if product is None or not 1 <= batch <= problem.counts[product] or problem.weights[product] == 0:
        raise CheckError("the certificate names a batch that is not made, or has no weight")
    rate = Fraction(problem.counts[product], problem.buckets)
    reach = value / problem.weights[product]
    due = min(problem.buckets, math.ceil((batch - 1 + reach) / rate))
    if _counts_allowed(problem, product, due, value).greatest >= batch:
        raise CheckError(f"the certificate's window is not empty: the batch fits in bucket {due}")
