"""Bands: the least and the greatest value of each count x_ik.

Once the bound B is fixed, (8) only says that x_ik is near its ideal k q_i / Q. With the allowance
a_i = floor(B Q / g_i), that is ceil((k q_i - a_i) / Q) <= x_ik <= floor((k q_i + a_i) / Q). Placement rules
narrow these bands further. Except under a cap, no step here removes a value that some sequence could take.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.constraints.shapes import Lead
from prvp.data.products.problem import Problem
from prvp.models.question import Question

MOST_SWEEPS = 12
"""Chains of rules settle within a few sweeps. Stopping early only leaves a band wider than it need be."""


@dataclass(frozen=True, eq=False)
class Band:
    """The least and the greatest count, by product and by k = 0..Q."""

    least: Integers
    greatest: Integers

    @property
    def empty(self) -> bool:
        """Whether some count has no value left."""
        return bool((self.least > self.greatest).any())

    @property
    def width(self) -> int:
        """The sum of greatest - least over all counts."""
        return int(self.greatest.sum() - self.least.sum())

    @cached_property
    def cells(self) -> list[list[tuple[int, int]]]:
        """`cells[i][k]` is (least, greatest) for x_ik, in plain integers."""
        return [
            list(zip(least, greatest, strict=True))
            for least, greatest in zip(self.least.tolist(), self.greatest.tolist(), strict=True)
        ]

    def balance(self) -> "Band":
        """Narrow the band by (9): each count is k less the counts of all other products."""
        k = np.arange(self.least.shape[1])
        others_least = self.least.sum(axis=0) - self.least
        others_greatest = self.greatest.sum(axis=0) - self.greatest
        return Band(np.maximum(self.least, k - others_greatest), np.minimum(self.greatest, k - others_least))

    def collapse(self) -> "Band":
        """A band of the least values alone. It stands in for an empty one, which can bound no variable."""
        return Band(self.least, self.least)


def band_of(constrained: ConstrainedProblem, question: Question) -> Band:
    """The band of the question's bound under the rules, cut to the question's cap."""
    problem = constrained.problem
    constraints = constrained.binding(question.max_violations)
    band = _narrow_by_placement(deviation_band(problem, question.bound), problem, constraints)
    if question.cap is None or band.empty:
        return band
    band = _cut_to_cap(band, problem, question.cap, question.around)
    return _narrow_by_placement(band, problem, constraints)


def deviation_band(problem: Problem, bound: Fraction | None = None) -> Band:
    """(8) at a fixed bound, within what k buckets can hold. That includes (11) and (12)."""
    buckets = problem.buckets
    k = np.arange(buckets + 1)
    q = np.array(problem.counts)[:, None]
    a = np.array(_allowances(problem, bound))[:, None]
    least = -((a - k * q) // buckets)
    greatest = (k * q + a) // buckets
    # By bucket k at most k batches are made, and at most Q - k are still to come.
    return Band(np.maximum(least, np.maximum(0, q - (buckets - k))), np.minimum(greatest, np.minimum(q, k)))


def narrowest_bound(problem: Problem) -> Fraction:
    """The least bound whose bands leave every x_ik a value, without rules.

    The ideal k q_i / Q takes every multiple of 1 / period as its fraction, so some are near a half.
    """
    periods = (problem.buckets // math.gcd(count, problem.buckets) for count in problem.counts)
    return max(
        weight * (period // 2) / period for weight, period in zip(problem.weights, periods, strict=True)
    )


def _allowances(problem: Problem, bound: Fraction | None) -> list[int]:
    """Each product's a_i: how large |Q x_ik - k q_i| may be."""
    allowances = []
    for count, weight in zip(problem.counts, problem.weights, strict=True):
        unbounded = count * problem.buckets
        if bound is None or not weight:
            allowances.append(unbounded)
        else:
            allowances.append(min(unbounded, bound * problem.buckets // weight))
    return allowances


def _cut_to_cap(band: Band, problem: Problem, cap: int, around: tuple[int, ...] | None) -> Band:
    """Keep Q x_ik within `cap` of k q_i, or of Q times the count in the sequence `around`."""
    buckets = problem.buckets
    if around is None:
        centre = np.arange(buckets + 1) * np.array(problem.counts)[:, None]
    else:
        products = np.arange(len(problem.counts))[:, None]
        in_bucket = products == np.array([-1, *around])  # no product is in bucket 0
        centre = np.cumsum(in_bucket, axis=1) * buckets
    least = -((cap - centre) // buckets)
    greatest = (centre + cap) // buckets
    # Where the rules push a count away from the centre, the cap keeps it at the near edge of its band.
    return Band(np.clip(least, band.least, band.greatest), np.clip(greatest, band.least, band.greatest))


def _narrow_by_placement(band: Band, problem: Problem, constraints: ConstraintsByShape) -> Band:
    """Apply the count bounds, and sweep what follows from them and from closed cells and leads."""
    if not constraints.shapes & Shape.PLACEMENT:
        return band
    band = _narrow_by_count_bounds(band, constraints)
    is_open = [constraints.open_buckets(i, problem.buckets) for i in range(len(problem.counts))]
    open_so_far = np.cumsum(is_open, axis=1, dtype=np.int64)
    for _ in range(MOST_SWEEPS):
        width_before = band.width
        band = _narrow_by_pace(band, open_so_far)
        for lead in constraints.leads:
            _apply_lead(band.least, band.greatest, lead, problem.counts[lead.leader])
        if band.empty:
            break
        band = band.balance()
        if band.width == width_before:
            break
    return band


def _narrow_by_count_bounds(band: Band, constraints: ConstraintsByShape) -> Band:
    least, greatest = band.least.copy(), band.greatest.copy()
    for bounds in constraints.count_bounds:
        np.maximum.at(least[bounds.product], bounds.buckets, bounds.least)
        np.minimum.at(greatest[bounds.product], bounds.buckets, bounds.greatest)
    return Band(least, greatest)


def _narrow_by_pace(band: Band, open_so_far: Integers) -> Band:
    """A count never falls, and it rises only in an open bucket, by one."""
    least = np.maximum.accumulate(band.least, axis=1)
    least = _accumulate_backwards(np.maximum, least - open_so_far) + open_so_far
    greatest = _accumulate_backwards(np.minimum, band.greatest)
    greatest = np.minimum.accumulate(greatest - open_so_far, axis=1) + open_so_far
    return Band(least, greatest)


def _accumulate_backwards(operation: np.ufunc, counts: Integers) -> Integers:
    return operation.accumulate(counts[:, ::-1], axis=1)[:, ::-1]


def _apply_lead(least: Integers, greatest: Integers, lead: Lead, leader_batches: int) -> None:
    """Narrow both arrays in place: the follower stays behind the leader until that is used up."""
    follower = (lead.follower, lead.buckets)
    leader = (lead.leader, lead.buckets - lead.lag)
    least[leader] = np.maximum(least[leader], np.minimum(least[follower] - lead.slack, leader_batches))
    behind_leader = np.minimum(greatest[follower], greatest[leader] + lead.slack)
    greatest[follower] = np.where(greatest[leader] < leader_batches, behind_leader, greatest[follower])
