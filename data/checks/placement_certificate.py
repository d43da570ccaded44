"""The check of a certificate under placement rules, batch by batch from the definitions."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction

from prvp.data.basics.errors import CheckError
from prvp.data.checks.certificate import Certificate, CrowdedBatches, check_certificate
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape
from prvp.data.products.problem import Problem


def check_placement_certificate(
    constrained: ConstrainedProblem, certificate: Certificate, value: Fraction | None, violations: int | None
) -> None:
    """Raise CheckError unless it rules out every sequence below `value` with no more `violations`.

    None is no limit on either.
    """
    problem = constrained.problem
    if not isinstance(certificate, CrowdedBatches):
        if value is None:
            raise CheckError("a certificate that knows no rules cannot prove infeasibility")
        return check_certificate(problem, certificate, value)
    named = set()
    for name, first, last in certificate.batches:
        if name not in problem.names or not 1 <= first <= last <= problem.counts[problem.names.index(name)]:
            raise CheckError("the certificate names a batch that is not made")
        named |= {(problem.names.index(name), batch) for batch in range(first, last + 1)}
    constraints = constrained.binding(violations)
    involved = {i for i, _ in named} | {i for lead in constraints.leads for i in (lead.leader, lead.follower)}
    batches = {product: _Batches(problem, constraints, product, value) for product in involved}
    while _follow_leads(constraints, batches):
        pass
    usable: set[int] = set()
    for product, own in batches.items():
        reached = 0
        for batch in sorted(batch for i, batch in named if i == product):
            low, high = max(own.earliest[batch], reached + 1), own.latest[batch]
            usable.update(own.open[bisect_left(own.open, low) : bisect_right(own.open, high)])
            reached = max(reached, high) if low <= high else reached
    if len(usable) >= len(named):
        raise CheckError(
            f"the certificate's {len(named)} batches are not crowded: they have {len(usable)} buckets"
        )
    return None


class _Batches:
    """The earliest and the latest bucket of each batch of one product, by the batch's number."""

    def __init__(
        self, problem: Problem, constraints: ConstraintsByShape, product: int, value: Fraction | None
    ) -> None:
        self.count, self._buckets, weight = problem.counts[product], problem.buckets, problem.weights[product]
        closed: set[int] = set()
        for own in constraints.closed:
            for first, last in zip(own.firsts, own.lasts, strict=True) if product in own.group else ():
                closed.update(range(first, last + 1))
        self.open = [k for k in range(1, problem.buckets + 1) if k not in closed]
        self.earliest = dict.fromkeys(range(1, self.count + 1), 1)
        self.latest = dict.fromkeys(self.earliest, problem.buckets)
        if value is not None and weight:
            rate, reach = Fraction(self.count, problem.buckets), value / weight
            for j in self.earliest:
                # j - k r < reach once the batch is made, and (k - 1) r - (j - 1) < reach just before.
                self.earliest[j] = math.floor((j - reach) / rate) + 1
                self.latest[j] = math.ceil((j - 1 + reach) / rate)
        for bounds in constraints.count_bounds:
            columns = (bounds.buckets.tolist(), bounds.least.tolist(), bounds.greatest.tolist())
            for bucket, least, greatest in zip(*columns, strict=True) if bounds.product == product else ():
                if least > 0:
                    self.latest[least] = min(self.latest[least], bucket)
                if greatest < self.count:
                    self.earliest[greatest + 1] = max(self.earliest[greatest + 1], bucket + 1)
        self.keep_in_order()

    def keep_in_order(self) -> None:
        """Every batch is in an open bucket after the one before. Q + 1 and 0 stand for none."""
        previous, following = 0, self._buckets + 1
        for j in self.earliest:
            at = bisect_left(self.open, max(self.earliest[j], previous + 1))
            self.earliest[j] = previous = self.open[at] if at < len(self.open) else self._buckets + 1
        for j in reversed(self.latest):
            at = bisect_right(self.open, min(self.latest[j], following - 1))
            self.latest[j] = following = self.open[at - 1] if at else 0


def _follow_leads(constraints: ConstraintsByShape, batches: dict[int, _Batches]) -> bool:
    """If the follower's batch j is made by a lead's bucket k, the leader's j - slack is made by k - lag."""
    moved = False
    for lead in constraints.leads:
        leader, follower, rows = batches[lead.leader], batches[lead.follower], lead.buckets.tolist()
        before = (*leader.latest.values(), *follower.earliest.values())
        for j in follower.earliest:
            if (needed := j - lead.slack) in leader.earliest:
                if (sure := bisect_left(rows, follower.latest[j])) < len(rows):
                    leader.latest[needed] = min(leader.latest[needed], rows[sure] - lead.lag)
                if too_soon := bisect_left(rows, leader.earliest[needed] + lead.lag):
                    follower.earliest[j] = max(follower.earliest[j], rows[too_soon - 1] + 1)
        leader.keep_in_order()
        follower.keep_in_order()
        moved |= before != (*leader.latest.values(), *follower.earliest.values())
    return moved
