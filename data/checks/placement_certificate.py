"""Checks a certificate under placement rules, batch by batch from the definitions.

The certificate names some batches and claims that they have too few buckets between them (Hall's condition).
The check works out the window of each batch: the earliest and the latest bucket that the bound on the
deviation, the count bounds, the closed cells and the leads allow. Each of these steps only removes buckets
that the batch cannot take in any sequence. So if the named windows hold fewer open buckets than there are
named batches, no sequence exists.
"""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.checks.certificate import Certificate, CrowdedBatches, TooManyVisits, check_certificate
from prvp.data.checks.visit_certificate import check_visit_certificate
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape, CountBounds, Lead
from prvp.data.products.problem import Problem


def check_placement_certificate(
    constrained: ConstrainedProblem, certificate: Certificate, value: Fraction | None, violations: int | None
) -> None:
    """Raise CheckError unless the certificate rules out every sequence within two limits.

    They are a bottleneck below `value`, and at most so many `violations`. None is no limit.
    """
    problem = constrained.problem
    if isinstance(certificate, TooManyVisits):
        if certificate.below is not None and (value is None or value > certificate.below):
            raise CheckError(
                f"the certificate rules out only bottlenecks below {readable(certificate.below)}"
            )
        check_visit_certificate(constrained, certificate, violations)
        return
    if not isinstance(certificate, CrowdedBatches):
        if value is None:
            raise CheckError("a certificate that knows no rules cannot prove infeasibility")
        check_certificate(problem, certificate, value)
        return

    crowded = _batches_by_product(problem, certificate)
    constraints = constrained.binding(violations)
    products = set(crowded)
    for lead in constraints.leads:
        products |= {lead.leader, lead.follower}
    windows = {product: _ProductWindows(problem, constraints, product, value) for product in products}
    _narrow_by_leads(constraints.leads, windows)

    usable_buckets: set[int] = set()
    for product, batches in crowded.items():
        usable_buckets |= windows[product].usable_buckets(batches)
    batch_count = sum(len(batches) for batches in crowded.values())
    bucket_count = len(usable_buckets)
    if bucket_count >= batch_count:
        raise CheckError(
            f"the certificate's {batch_count} batches are not crowded: they have {bucket_count} buckets"
        )


def _batches_by_product(problem: Problem, certificate: CrowdedBatches) -> dict[int, set[int]]:
    """The numbers of the batches that the certificate names. One that it names twice counts once."""
    batches: dict[int, set[int]] = {}
    for name, first, last in certificate.batches:
        product = problem.names.index(name) if name in problem.names else None
        if product is None or not 1 <= first <= last <= problem.counts[product]:
            raise CheckError("the certificate names a batch that is not made")
        batches.setdefault(product, set()).update(range(first, last + 1))
    return batches


class _ProductWindows:
    """The earliest and the latest bucket of each batch of one product, by the batch's number from 1."""

    def __init__(
        self, problem: Problem, constraints: ConstraintsByShape, product: int, value: Fraction | None
    ) -> None:
        self._count = problem.counts[product]
        self._buckets = problem.buckets
        self._open_buckets = _open_buckets(constraints, product, problem.buckets)
        self.batches = range(1, self._count + 1)
        self.earliest = dict.fromkeys(self.batches, 1)
        self.latest = dict.fromkeys(self.batches, problem.buckets)

        weight = problem.weights[product]
        if value is not None and weight:
            self._apply_deviation_bound(reach=value / weight)
        for bounds in constraints.count_bounds:
            if bounds.product == product:
                self._apply_count_bounds(bounds)
        self.keep_in_order()

    def _apply_deviation_bound(self, reach: Fraction) -> None:
        """Batch j in bucket k needs j - k r < reach once made, and (k - 1) r - (j - 1) < reach before."""
        rate = Fraction(self._count, self._buckets)
        for j in self.batches:
            self.earliest[j] = math.floor((j - reach) / rate) + 1
            self.latest[j] = math.ceil((j - 1 + reach) / rate)

    def _apply_count_bounds(self, bounds: CountBounds) -> None:
        """Batch number `least` is made by the bucket, and the batch after number `greatest` is made later."""
        columns = bounds.buckets.tolist(), bounds.least.tolist(), bounds.greatest.tolist()
        for bucket, least, greatest in zip(*columns, strict=True):
            if least > 0:
                self.latest[least] = min(self.latest[least], bucket)
            if greatest < self._count:
                self.earliest[greatest + 1] = max(self.earliest[greatest + 1], bucket + 1)

    def keep_in_order(self) -> None:
        """Narrow the windows so that every batch is in an open bucket after the batch before it.

        A batch that has no such bucket gets the earliest bucket Q + 1, or the latest bucket 0.
        """
        open_buckets = self._open_buckets
        previous = 0
        for batch in self.batches:
            index = bisect_left(open_buckets, max(self.earliest[batch], previous + 1))
            previous = open_buckets[index] if index < len(open_buckets) else self._buckets + 1
            self.earliest[batch] = previous
        following = self._buckets + 1
        for batch in reversed(self.batches):
            index = bisect_right(open_buckets, min(self.latest[batch], following - 1))
            following = open_buckets[index - 1] if index > 0 else 0
            self.latest[batch] = following

    def usable_buckets(self, batches: set[int]) -> set[int]:
        """The open buckets in the windows of these batches."""
        open_buckets = self._open_buckets
        usable: set[int] = set()
        covered_up_to = 0  # The windows are in order and may overlap, so each starts where the last ended.
        for batch in sorted(batches):
            first = max(self.earliest[batch], covered_up_to + 1)
            last = self.latest[batch]
            if first <= last:
                usable.update(
                    open_buckets[bisect_left(open_buckets, first) : bisect_right(open_buckets, last)]
                )
                covered_up_to = last
        return usable


def _open_buckets(constraints: ConstraintsByShape, product: int, buckets: int) -> list[int]:
    """The methods use `ConstraintsByShape.open_buckets`, so the check works this out for itself."""
    closed_buckets: set[int] = set()
    for closed in constraints.closed:
        if product in closed.group:
            for first, last in zip(closed.firsts, closed.lasts, strict=True):
                closed_buckets.update(range(first, last + 1))
    return [bucket for bucket in range(1, buckets + 1) if bucket not in closed_buckets]


def _narrow_by_leads(leads: list[Lead], windows: dict[int, _ProductWindows]) -> None:
    """Apply all leads until no window changes. Windows only shrink, so this ends."""
    changed = True
    while changed:
        changed = False
        for lead in leads:
            if _apply_lead(lead, windows[lead.leader], windows[lead.follower]):
                changed = True


def _apply_lead(lead: Lead, leader: _ProductWindows, follower: _ProductWindows) -> bool:
    """Narrow the windows of both products, and tell whether any changed.

    If the follower's batch j is made by one of the lead's buckets k, the leader's batch j - slack is made by
    bucket k - lag.
    """
    lead_buckets = lead.buckets.tolist()
    ends_before = (*leader.latest.values(), *follower.earliest.values())
    for batch in follower.batches:
        leader_batch = batch - lead.slack
        if leader_batch not in leader.batches:
            continue
        # The first k by which the follower's batch is surely made sets a deadline for the leader's.
        first_sure = bisect_left(lead_buckets, follower.latest[batch])
        if first_sure < len(lead_buckets):
            deadline = lead_buckets[first_sure] - lead.lag
            leader.latest[leader_batch] = min(leader.latest[leader_batch], deadline)
        # The follower's batch comes after every k that is too soon for the leader's.
        too_soon_count = bisect_left(lead_buckets, leader.earliest[leader_batch] + lead.lag)
        if too_soon_count > 0:
            follower.earliest[batch] = max(follower.earliest[batch], lead_buckets[too_soon_count - 1] + 1)
    leader.keep_in_order()
    follower.keep_in_order()
    return ends_before != (*leader.latest.values(), *follower.earliest.values())
