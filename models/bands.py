"""A bound on the deviation, and what placement rules add to it, as bounds on each x_ik."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Problem
from prvp.models.question import Question

SWEEPS = 12
"""Chains of rules settle within a few. Stopping early only leaves a band wider than it need be."""


@dataclass(frozen=True, eq=False)
class Band:
    """The least and the greatest count, by product and by k = 0..Q."""

    least: Integers
    greatest: Integers

    @property
    def empty(self) -> bool:
        return bool((self.least > self.greatest).any())

    def balanced(self) -> "Band":
        """(9): without what the other products cannot leave, or must."""
        least, greatest, k = self.least, self.greatest, np.arange(self.least.shape[1])
        return Band(
            np.maximum(least, k - greatest.sum(0) + greatest), np.minimum(greatest, k - least.sum(0) + least)
        )

    @cached_property
    def cells(self) -> list[list[tuple[int, int]]]:
        return [
            list(zip(*row, strict=True))
            for row in zip(self.least.tolist(), self.greatest.tolist(), strict=True)
        ]


def band(problem: Problem, bound: Fraction | None = None) -> Band:
    """ceil((k q_i - a_i) / Q) <= x_ik <= floor((k q_i + a_i) / Q), within what k buckets can hold."""
    buckets = problem.buckets
    allowances = [
        count * buckets if bound is None or not weight else min(count * buckets, bound * buckets // weight)
        for count, weight in zip(problem.counts, problem.weights, strict=True)
    ]
    k, q, a = np.arange(buckets + 1), np.array(problem.counts)[:, None], np.array(allowances)[:, None]
    least = np.maximum(-((a - k * q) // buckets), np.maximum(0, q - (buckets - k)))
    return Band(least, np.minimum((k * q + a) // buckets, np.minimum(q, k)))


def band_of(constrained: ConstrainedProblem, question: Question) -> Band:
    """The band of the question's bound under the rules, cut to its cap."""
    problem, constraints = constrained.problem, constrained.binding(question.max_violations)
    limits = _tightened(band(problem, question.bound), problem, constraints)
    if question.cap is None or limits.empty:
        return limits
    buckets, ideal = problem.buckets, np.arange(problem.buckets + 1) * np.array(problem.counts)[:, None]
    if question.around is not None:
        held = np.arange(len(ideal))[:, None] == np.array([-1, *question.around])
        ideal = np.cumsum(held, axis=1) * buckets
    # Where the rules push a count away from its ideal, the cap keeps it at the near edge of its band.
    least, greatest = -((question.cap - ideal) // buckets), (ideal + question.cap) // buckets
    capped = Band(*(np.clip(edge, limits.least, limits.greatest) for edge in (least, greatest)))
    return _tightened(capped, problem, constraints)


def _tightened(limits: Band, problem: Problem, constraints: ConstraintsByShape) -> Band:
    if not constraints.shapes & Shape.PLACEMENT:
        return limits
    least, greatest = limits.least.copy(), limits.greatest.copy()
    for own in constraints.count_bounds:
        np.maximum.at(least[own.product], own.buckets, own.least)
        np.minimum.at(greatest[own.product], own.buckets, own.greatest)
    room = np.cumsum([constraints.open_buckets(i, problem.buckets) for i in range(len(least))], axis=1)
    for _ in range(SWEEPS):
        before = int(greatest.sum() - least.sum())
        # A count never falls, and rises only in an open bucket, by one.
        least = np.maximum.accumulate(least, axis=1)
        least = np.maximum.accumulate((least - room)[:, ::-1], axis=1)[:, ::-1] + room
        greatest = np.minimum.accumulate(greatest[:, ::-1], axis=1)[:, ::-1]
        greatest = np.minimum.accumulate(greatest - room, axis=1) + room
        for lead in constraints.leads:
            behind, ahead = (lead.follower, lead.buckets), (lead.leader, lead.buckets - lead.lag)
            all_made = problem.counts[lead.leader]
            least[ahead] = np.maximum(least[ahead], np.minimum(least[behind] - lead.slack, all_made))
            allowed = np.minimum(greatest[behind], greatest[ahead] + lead.slack)
            greatest[behind] = np.where(greatest[ahead] < all_made, allowed, greatest[behind])
        if (least > greatest).any():
            break
        balanced = Band(least, greatest).balanced()
        least, greatest = balanced.least, balanced.greatest
        if before == greatest.sum() - least.sum():
            break
    return Band(least, greatest)


def narrowest_bound(problem: Problem) -> Fraction:
    """The least bound whose bands leave every x_ik a value, without rules."""
    periods = (problem.buckets // math.gcd(count, problem.buckets) for count in problem.counts)
    return max(
        weight * (period // 2) / period for weight, period in zip(problem.weights, periods, strict=True)
    )
