"""The score that decides which states the search keeps when there are too many. The lowest is the best.

It is a sum, in which violations outweigh all else. The other terms are the squared distance of the counts
from their targets, the load that is left for the rules' groups, what has been spent on the objective, and how
many better states have the same counts. The score is a heuristic, and no proof depends on it.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import IndexSequence, Problem
from prvp.models.groups import Edge

SCORE_UNIT = 1024
"""Scores are whole numbers, in which this stands for one batch, or for one squared batch."""
_VIOLATION = 2**24
"""The score of a violation. It is above any score for deviation, so that fewer violations come first."""
_MAX_SCORED_VIOLATIONS = 2**36
"""More violations than this add nothing to a score, so that it fits in 64 bits."""
_FULL_EMPHASIS = 16
"""The heaviest product's squared deviation counts this many times as much as that of one without weight. The
light products and idle count a little so that they do not bunch."""
_LOAD_WEIGHT = 4
"""For a group that needs all its capacity, falling behind counts this many times as much as deviation."""
_CROWDING = 32
"""What each better state with the same counts adds to the score: about a thirtieth of a squared batch."""


def violation_score(violations: Integers) -> Integers:
    score: Integers = np.minimum(violations, _MAX_SCORED_VIOLATIONS) * _VIOLATION
    return score


def surplus_score(burden: NDArray[np.float64]) -> Integers:
    """Score how far each burden, in squared batches, is above the lowest. It never outweighs a violation."""
    surplus = (burden - burden.min(initial=np.inf)) * SCORE_UNIT
    return np.array(np.minimum(surplus, _VIOLATION / 2), dtype=np.int64)


def crowding_score(count_hashes: Integers, score: Integers) -> Integers:
    """Charge each candidate for the better ones that have the same counts.

    Otherwise states with the same counts fill the beam, and all reach the same dead end.
    """
    by_counts = np.lexsort((score, count_hashes))
    positions = np.arange(len(count_hashes))
    has_new_counts = np.diff(count_hashes[by_counts], prepend=0) != 0
    position_of_best = np.maximum.accumulate(np.where(has_new_counts, positions, 0))
    better_candidates = np.empty_like(count_hashes)
    better_candidates[by_counts] = positions - position_of_best
    return better_candidates * _CROWDING


class Scorer:
    """The terms of the score that depend on the problem."""

    def __init__(
        self,
        problem: Problem,
        guide: IndexSequence | None,
        unit: Fraction,
        members: Integers,
        edges_by_group: list[list[Edge]],
    ) -> None:
        """`unit` is the deviation that counts as one batch. `members` is by product, then by group."""
        self.targets = _ideal_counts(problem) if guide is None else _counts_along(guide, problem)
        """The counts to steer by, in score units, by k = 0..Q and then by product."""
        self._rates = np.array(problem.counts) / problem.buckets
        weights = [weight / unit for weight in problem.weights]
        self._weights = np.array([float(weight) for weight in weights])
        self._emphasis = np.array([1 + int((_FULL_EMPHASIS - 1) * weight**2) for weight in weights])

        self._members = members
        self._group_batches = np.array(problem.counts) @ members
        capacities = [_capacities(edges, problem.buckets) for edges in edges_by_group]
        self._capacities = np.array(capacities, dtype=np.int64).reshape(-1, problem.buckets + 1).T
        """By k = 0..Q, then by group."""
        utilisation = self._group_batches * SCORE_UNIT // np.maximum(1, self._capacities[0])
        self._tightness = np.clip(utilisation, 0, SCORE_UNIT) ** 4 // SCORE_UNIT**3
        """By group: the fourth power of its utilisation, in score units. Only a nearly full group matters."""

    def deviation_score(
        self, parent_counts: Integers, parents: Integers, products: Integers, targets: Integers
    ) -> Integers:
        """By candidate: the weighted sum of the squared distances of its counts from their targets."""
        gaps = parent_counts * SCORE_UNIT - targets
        squares: Integers = (gaps**2 @ self._emphasis)[parents]
        # The new batch turns its product's gap^2 into (gap + 1)^2.
        squares += self._emphasis[products] * (2 * gaps[parents, products] + SCORE_UNIT) * SCORE_UNIT
        return squares // (_FULL_EMPHASIS * SCORE_UNIT)

    def load_score(self, group_counts: Integers, bucket: int, targets: Integers) -> Integers:
        """By candidate: how hard its groups will find it to catch up. Their counts are by candidate too.

        A group is charged unless it is a whole batch ahead of its target. Each of its batches that the later
        buckets cannot hold counts as a violation.
        """
        behind = np.maximum(0, targets @ self._members + SCORE_UNIT - group_counts * SCORE_UNIT)
        load = ((behind**2 // SCORE_UNIT) @ self._tightness) * _LOAD_WEIGHT // SCORE_UNIT
        overflow = np.maximum(0, self._group_batches - group_counts - self._capacities[bucket]).sum(1)
        score: Integers = load + overflow * _VIOLATION
        return score

    def added_total(
        self,
        parent_counts: Integers,
        parents: Integers,
        products: Integers,
        part_deviations: NDArray[np.float64],
        bucket: int,
        power: int,
    ) -> Integers:
        """By candidate: what this bucket adds to the total deviation, in score units."""
        largest_deviation = _VIOLATION ** (1 / power)  # The cap keeps a high power finite.

        def terms(deviations: NDArray[np.float64]) -> NDArray[np.float64]:
            powers: NDArray[np.float64] = np.minimum(deviations, largest_deviation) ** power
            return powers

        gaps = parent_counts - bucket * self._rates
        if_not_made = terms(abs(gaps) * self._weights)
        if_made = terms(abs(gaps + 1) * self._weights)
        of_products = if_not_made.sum(1)[parents] + (if_made - if_not_made)[parents, products]
        return np.array((of_products + terms(part_deviations).sum(1)) * SCORE_UNIT, dtype=np.int64)


def _ideal_counts(problem: Problem) -> Integers:
    """k q_i / Q in score units, by k = 0..Q and then by product."""
    return np.outer(np.arange(problem.buckets + 1), problem.counts) * SCORE_UNIT // problem.buckets


def _counts_along(guide: IndexSequence, problem: Problem) -> Integers:
    """Like the ideal counts, but along a line through the middle of each of the guide's batches."""
    k = np.arange(problem.buckets + 1)
    lines = []
    for product, count in enumerate(problem.counts):
        times = np.r_[0, np.flatnonzero(guide == product) + 0.5, problem.buckets]
        made = np.r_[0, np.arange(count) + 0.5, count]
        lines.append(np.interp(k, times, made))
    return np.array(np.transpose(lines) * SCORE_UNIT, dtype=np.int64)


def _capacities(edges: list[Edge], buckets: int) -> list[int]:
    """For each k = 0..Q, the most batches of a group that the buckets after k can hold."""
    capacities = [buckets - k for k in range(buckets + 1)]
    for start, end, most in reversed(edges):
        if start < end:
            capacities[start] = min(capacities[start], capacities[end] + most)
    return capacities
