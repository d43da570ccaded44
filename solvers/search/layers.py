"""One step of the state search: from the states after one bucket to the states after the next.

A candidate is a state, its parent, with one more product. Candidates go through the cheap tests first, and
only those with the best scores get the look-ahead. All are handled at once, as the entries of NumPy arrays.
`beam.py` says why dropping them as is done here keeps the search exact.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import Shape
from prvp.data.constraints.rows import Integers
from prvp.data.plans.aims import Aim
from prvp.models.bands import band_of
from prvp.models.groups import group_band
from prvp.models.question import Question
from prvp.solvers.search.limits import Limits
from prvp.solvers.search.look_ahead import Forecast, LookAhead
from prvp.solvers.search.rows import NarrowIntegers
from prvp.solvers.search.score import SCORE_UNIT, crowding_score, surplus_score, violation_score
from prvp.solvers.search.space import StateSpace
from prvp.solvers.search.tallies import Tallies, Tally

_SHORTLIST_PER_STATE = 3
"""For each state that a layer may keep, this many candidates go on to the look-ahead. It is the dearest test,
and drops many of them."""


class States(NamedTuple):
    """The states after a bucket. An array is by state unless it says otherwise."""

    counts: Integers
    """By state, then by product: the batches so far."""
    rooms: NarrowIntegers
    """By open row, then by state. A last line of zeros stands for the rows that have yet to open."""
    barred: NDArray[np.bool_]
    """By state, then by product: whether the product may not come next."""
    tally: Tally
    violations: Integers
    """The violations of the rows that have closed."""
    foreseen_violations: Integers
    """The same, plus the least violations of the soft limits on changeovers."""
    objective: Integers
    """The total or the cost so far, plus the least that the changeovers will still cost."""


class Layer(NamedTuple):
    """The states after a bucket, best first, with each one's parent and the product that it added."""

    states: States
    parents: Integers
    products: Integers
    was_truncated: bool
    """Whether a state was dropped only because the beam is too narrow."""


class _Candidates(NamedTuple):
    """An array is by candidate unless it says otherwise."""

    parents: Integers
    products: Integers
    group_counts: NarrowIntegers
    """By group, then by candidate: the group's batches so far, with the new one."""
    violations: Integers
    """The violations of the rows that have closed, with those that close at this bucket."""

    def take(self, indices: Integers) -> "_Candidates":
        return _Candidates(
            self.parents[indices],
            self.products[indices],
            self.group_counts.take(indices, axis=1),
            self.violations[indices],
        )


class _Ratings(NamedTuple):
    """By candidate: its score, and the fields of `States` that have the same names."""

    score: Integers
    tally: Tally
    foreseen_violations: Integers
    objective: Integers

    def take(self, indices: Integers) -> "_Ratings":
        return _Ratings(
            self.score[indices],
            self.tally.take(indices),
            self.foreseen_violations[indices],
            self.objective[indices],
        )


class LayerBuilder:
    """Makes the layers of the search for one question."""

    def __init__(self, space: StateSpace, question: Question, check_time: Callable[[], None]) -> None:
        self._space = space
        self._question = question
        band = band_of(space.constrained, question)
        differences = space.binding_differences(question.max_violations)
        band_of_groups = group_band(band, space.groups, differences.edges, check_time)
        self.limits = Limits.of(band, band_of_groups, question.max_violations)
        self._tallies = Tallies(space.constrained, question, band)
        self._look_ahead = LookAhead(self.limits, differences.spans, space.members.T > 0, space.dtype)
        self._targets = space.scorer.targets
        if space.constrained.shapes & Shape.PLACEMENT:  # Such rules can push a band away from its target.
            self._targets = np.clip(self._targets, band.least.T * SCORE_UNIT, band.greatest.T * SCORE_UNIT)

    def start(self) -> States:
        """The one state before the first bucket."""
        products = len(self._space.constrained.problem.counts)
        return States(
            counts=np.zeros((1, products), dtype=np.int64),
            rooms=np.zeros((1, 1), dtype=self._space.dtype),
            barred=np.zeros((1, products), dtype=bool),
            tally=self._tallies.start,
            violations=np.zeros(1, dtype=np.int64),
            foreseen_violations=np.zeros(1, dtype=np.int64),
            objective=np.zeros(1, dtype=np.int64),
        )

    def advance(self, states: States, bucket: int, width: int) -> Layer:
        """Fill the bucket in every way that the states allow, and keep at most `width` of the results."""
        step = self._space.step(bucket)
        parents, products = self._choices(states, bucket)
        candidates = self._check_rules(states, parents, products, bucket)
        candidates, ratings = self._rate(states, candidates, bucket)

        shortlist = np.argsort(ratings.score, kind="stable")[: _SHORTLIST_PER_STATE * width]
        shortlist_was_truncated = len(shortlist) < len(ratings.score)
        candidates, ratings = candidates.take(shortlist), ratings.take(shortlist)

        # Counts and rooms are the bulk of a state, so they are worked out only for the shortlist.
        counts = states.counts[candidates.parents]
        counts[np.arange(len(counts)), candidates.products] += 1
        rooms = step.open.rooms_after(states.rooms, candidates.parents, candidates.group_counts)
        forecast = self._look_ahead.forecast(counts, candidates.group_counts, rooms, bucket, step)
        ranking = self._rank_viable(candidates, ratings, forecast)

        bans = self._space.transitions.bans_after(bucket)
        keys = self._keys(counts, rooms, bans.patterns[candidates.products], ratings.tally)
        spent = np.vstack([candidates.violations, ratings.tally.spent])
        ranking = ranking[self._undominated(keys.take(ranking, axis=1), spent.take(ranking, axis=1))]

        kept = ranking[:width]
        products = candidates.products[kept]
        next_states = States(
            counts=counts[kept],
            rooms=np.vstack([rooms.take(kept, axis=1), np.zeros(len(kept), dtype=self._space.dtype)]),
            barred=bans.barred[products],
            tally=ratings.tally.take(kept),
            violations=candidates.violations[kept],
            foreseen_violations=ratings.foreseen_violations[kept],
            objective=ratings.objective[kept],
        )
        was_truncated = shortlist_was_truncated or len(ranking) > width
        return Layer(next_states, candidates.parents[kept], products, was_truncated)

    def _choices(self, states: States, bucket: int) -> tuple[Integers, Integers]:
        """The parents and the products of all candidates that keep every product within its band."""
        has_room = states.counts < self.limits.greatest[bucket]
        allowed = has_room & self._space.is_open[bucket] & ~states.barred
        # A product that is below its band must be made now, and so rules out all others.
        is_due = states.counts < self.limits.least[bucket]
        no_other_is_due = is_due.sum(1)[:, None] == is_due
        parents, products = np.nonzero(allowed & no_other_is_due)
        return parents, products

    def _check_rules(self, states: States, parents: Integers, products: Integers, bucket: int) -> _Candidates:
        """Keep the candidates that are within the groups' bands, and that the rows closing here allow."""
        limits, members = self.limits, self._space.members
        group_counts = (states.counts @ members)[parents] + members[products]
        group_counts = group_counts.T.astype(self._space.dtype, order="C")
        high_enough = group_counts >= limits.group_least[bucket, :, None]
        low_enough = group_counts <= limits.group_greatest[bucket, :, None]
        within_bands = (high_enough & low_enough).all(0)

        closing = self._space.step(bucket).closing
        row_violations = np.maximum(0, -closing.rooms_after(states.rooms, parents, group_counts))
        breaks_hard_row = row_violations[~closing.soft].any(0)
        violations = states.violations[parents] + closing.weights @ row_violations

        passing = np.flatnonzero(within_bands & ~breaks_hard_row & (violations <= limits.max_violations))
        return _Candidates(parents, products, group_counts, violations).take(passing)

    def _rate(self, states: States, candidates: _Candidates, bucket: int) -> tuple[_Candidates, _Ratings]:
        """Keep the candidates whose parts, cost and changeovers are within their limits, and score them."""
        counts, parents, products = states.counts, candidates.parents, candidates.products
        question = self._question
        part_deviations, parts_within_bound = self._space.parts.after(
            counts, parents, products, question.bound
        )
        added_total: Integers | int = 0
        if question.aim is Aim.TOTAL:
            added_total = self._space.scorer.added_total(
                counts, parents, products, part_deviations, bucket, question.power
            )
        tally, outlook = self._tallies.advance(states.tally, counts, parents, products, bucket, added_total)
        foreseen_violations = candidates.violations + outlook.violations
        few_violations = foreseen_violations <= self.limits.max_violations

        passing = np.flatnonzero(parts_within_bound & outlook.within_limits & few_violations)
        candidates = candidates.take(passing)
        foreseen_violations = foreseen_violations[passing]
        burden = (outlook.burden + (part_deviations**2).sum(1))[passing]
        score = self._score(counts, candidates, burden, foreseen_violations, bucket)
        return candidates, _Ratings(
            score, tally.take(passing), foreseen_violations, outlook.objective[passing]
        )

    def _score(
        self,
        parent_counts: Integers,
        candidates: _Candidates,
        burden: NDArray[np.float64],
        foreseen_violations: Integers,
        bucket: int,
    ) -> Integers:
        """`burden` is what the objective, the changeovers and the parts weigh, in squared batches."""
        parents, products = candidates.parents, candidates.products
        scorer, targets = self._space.scorer, self._targets[bucket]
        score = scorer.deviation_score(parent_counts, parents, products, targets)
        score += scorer.load_score(candidates.group_counts.T.astype(np.int64, order="C"), bucket, targets)
        score += surplus_score(burden)
        score += violation_score(foreseen_violations)
        hash_factors = self._space.hash_factors[: parent_counts.shape[1]]
        count_hashes = (parent_counts @ hash_factors)[parents] + hash_factors[products]
        score += crowding_score(count_hashes, score)
        return score

    def _rank_viable(self, candidates: _Candidates, ratings: _Ratings, forecast: Forecast) -> Integers:
        """The indices of the candidates that pass the look-ahead, best first."""
        few_violations = candidates.violations + forecast.violations <= self.limits.max_violations
        viable = np.flatnonzero(forecast.viable & few_violations)
        score = ratings.score[viable] + violation_score(forecast.violations[viable])
        return viable[np.argsort(score, kind="stable")]

    def _keys(
        self, counts: Integers, rooms: NarrowIntegers, ban_patterns: Integers, tally: Tally
    ) -> NarrowIntegers:
        """A column for each candidate. Two with equal columns can be completed in the same ways."""
        settings_dtype = np.min_scalar_type(-tally.settings.max(initial=0) - 1)
        dtype = np.promote_types(self._space.dtype, settings_dtype)
        return np.vstack([counts.T, rooms, ban_patterns, tally.settings], dtype=dtype, casting="unsafe")

    def _undominated(self, keys: NarrowIntegers, spent: Integers) -> Integers:
        """The indices that are left without each candidate whose first twin has spent no more of anything.

        Twins have equal keys. A hash only finds the candidate to compare with, so a collision loses nothing.
        """
        hashes = np.einsum("i,ij->j", self._space.hash_factors[: len(keys)], keys)
        _, first_with_hash, hash_indices = np.unique(hashes, return_index=True, return_inverse=True)
        twins = first_with_hash[hash_indices]
        comes_later = twins != np.arange(len(twins))
        has_same_key = (keys.take(twins, axis=1) == keys).all(0)
        is_no_cheaper = (spent.take(twins, axis=1) <= spent).all(0)
        return np.flatnonzero(~(comes_later & has_same_key & is_no_cheaper))
