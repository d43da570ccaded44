"""Which states the search keeps when there are too many. The lowest score is the best."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order, Problem
from prvp.models.groups import Edge

SCORE_UNIT = 1024
"""One batch, in the score's whole numbers."""
VIOLATION = 2**24
"""Above any score for deviation, so that fewer violations come first."""
_LOAD = 4
"""A batch that a full option falls behind counts as much as this many of deviation."""
_CROWDING = 32
"""For each better state with the same counts: a thirtieth of a batch."""


def crowding(mixes: Integers, score: Integers) -> Integers:
    """For the better states with the same counts. Without it one mix fills the beam, and dies together."""
    by_mix, position = np.lexsort((score, mixes)), np.arange(len(mixes))
    starts = np.where(np.diff(mixes[by_mix], prepend=0) != 0, position, 0)
    ahead = np.empty_like(mixes)
    ahead[by_mix] = position - np.maximum.accumulate(starts)
    return ahead * _CROWDING


def _capacities(edges: list[Edge], buckets: int) -> list[int]:
    """For each k, the most batches of the group that the buckets after k can hold."""
    most = [buckets - k for k in range(buckets + 1)]
    for a, b, c in reversed(edges):
        if a < b:
            most[a] = min(most[a], most[b] + c)
    return most


def _line(problem: Problem, guide: Order | None) -> Integers:
    """The ideal counts in score units, or else a line through the middle of each batch of the guide."""
    buckets, k = problem.buckets, np.arange(problem.buckets + 1)
    if guide is None:
        return np.outer(k, problem.counts) * SCORE_UNIT // buckets
    lines = [
        np.interp(
            k, np.r_[0, np.flatnonzero(guide == i) + 0.5, buckets], np.r_[0, np.arange(count) + 0.5, count]
        )
        for i, count in enumerate(problem.counts)
    ]
    return np.array(np.transpose(lines) * SCORE_UNIT, dtype=np.int64)


class Scorer:
    def __init__(
        self,
        problem: Problem,
        guide: Order | None,
        unit: Fraction,
        members: Integers,
        edges: list[list[Edge]],
    ) -> None:
        """`unit` is the deviation that counts as one batch. The groups are those of the rules."""
        self.line, self._members = _line(problem, guide), members
        self._rates = np.array(problem.counts) / problem.buckets
        self._shares = np.array([float(weight / unit) for weight in problem.weights])
        # Light products and idle count a little too, so that they do not bunch.
        self._emphasis = np.array([1 + int(15 * (weight / unit) ** 2) for weight in problem.weights])
        self._group_counts = np.array(problem.counts) @ members
        capacities = [_capacities(own, problem.buckets) for own in edges]
        self._capacity = np.array(capacities, dtype=np.int64).reshape(-1, problem.buckets + 1).T

    def score(
        self,
        counts: Integers,
        parents: Integers,
        products: Integers,
        totals: Integers,
        bucket: int,
        target: Integers,
    ) -> Integers:
        """Squared deviation, plus the load that is left for the rules' groups."""
        unit = SCORE_UNIT
        gaps = counts * unit - target
        deviation = (gaps**2 @ self._emphasis)[parents]
        deviation += self._emphasis[products] * (2 * gaps[parents, products] + unit) * unit
        capacity = self._capacity[bucket]
        usage = np.clip(self._group_counts * unit // np.maximum(1, self._capacity[0]), 0, unit)
        behind = np.maximum(0, target @ self._members + unit - totals * unit)
        load = behind**2 // unit @ (usage**4 // unit**3) * _LOAD // unit
        shortage = np.maximum(0, self._group_counts - totals - capacity).sum(1)
        score: Integers = deviation // (16 * unit) + load + shortage * VIOLATION
        return score

    def total(
        self,
        counts: Integers,
        parents: Integers,
        products: Integers,
        of_parts: NDArray[np.float64],
        bucket: int,
        power: int,
    ) -> Integers:
        """What each state adds to the total deviation, in score units."""
        gaps = counts - bucket * self._rates
        ceiling = VIOLATION ** (1 / power)  # keeps a high power finite
        same, risen, of_parts = (
            np.minimum(own, ceiling) ** power
            for own in (abs(gaps) * self._shares, abs(gaps + 1) * self._shares, of_parts)
        )
        total = same.sum(1)[parents] + (risen - same)[parents, products] + of_parts.sum(1)
        return np.array(total * SCORE_UNIT, dtype=np.int64)
