"""Why no sequence meets a bound (Theorem 3), and the check of that in O(n)."""

import math
from dataclasses import dataclass
from fractions import Fraction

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
        return f"batch {self.batch} of {'idle' if self.product is None else self.product} has an empty window"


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
            return f"{EmptyWindow(*self.batches[0][:2])} under the rules"
        return f"the rules leave {count} batches fewer than {count} buckets between them"


Certificate = EmptyWindow | OverfullInterval | CrowdedBatches


def _counts_allowed(problem: Problem, product: int, bucket: int, value: Fraction) -> tuple[int, int]:
    """The least and the greatest x_ik with a deviation strictly below `value`."""
    count, weight = problem.counts[product], problem.weights[product]
    if bucket in (0, problem.buckets):
        return (count, count) if bucket else (0, 0)
    if weight == 0:
        return 0, count
    ideal, reach = Fraction(bucket * count, problem.buckets), value / weight
    return max(0, math.floor(ideal - reach) + 1), min(count, math.ceil(ideal + reach) - 1)


def check_certificate(problem: Problem, certificate: EmptyWindow | OverfullInterval, value: Fraction) -> None:
    """Raise CheckError unless `certificate` proves that no sequence has a bottleneck below `value`."""
    if value <= 0:
        return
    if isinstance(certificate, OverfullInterval):
        first, last = certificate.first, certificate.last
        if not 1 <= first <= last <= problem.buckets:
            raise CheckError(f"the certificate's buckets {first} to {last} are not in the plan")
        confined = sum(
            max(
                0,
                _counts_allowed(problem, i, last, value)[0]
                - _counts_allowed(problem, i, first - 1, value)[1],
            )
            for i in range(len(problem.counts))
        )
        if confined <= last - first + 1:
            raise CheckError(f"buckets {first} to {last} are not overfull: only {confined} batches need them")
        return
    batch = certificate.batch
    product = problem.names.index(certificate.product) if certificate.product in problem.names else None
    if product is None or not 1 <= batch <= problem.counts[product] or problem.weights[product] == 0:
        raise CheckError("the certificate names a batch that is not made, or has no weight")
    # The first bucket by whose end the batch is due; the window is empty if it may not be made yet.
    rate = Fraction(problem.counts[product], problem.buckets)
    due = min(problem.buckets, math.ceil((batch - 1 + value / problem.weights[product]) / rate))
    if _counts_allowed(problem, product, due, value)[1] >= batch:
        raise CheckError(f"the certificate's window is not empty: the batch fits in bucket {due}")
