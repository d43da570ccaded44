"""The search itself. A state is the counts so far and the room left in each open row of the rules.

Every pruning step is exact. The score only decides which states to keep when there are too many, and a run
that never had to choose has seen every sequence.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import Order
from prvp.models.bands import band_of
from prvp.models.groups import Edge, edges_of, group_band
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.search.parts import PartGaps
from prvp.solvers.search.rows import Small, Step, compile_rows, narrowest_type, open_counts, steps
from prvp.solvers.search.score import SCORE_UNIT, VIOLATION, Scorer, crowding
from prvp.solvers.search.tallies import Tallies, Tally
from prvp.solvers.search.transitions import Transitions

_LOOK_AHEAD = 12
"""Buckets. Two windows of a usual ratio rule fit in it."""
_CANDIDATES_PER_STATE = 3
"""Go on to the look-ahead, which is the dearest step and drops many of them."""
_STEP_BACK = 16
"""Buckets between the points that a dead end goes back to: one such step, then twice as many each retry."""
_RETRIES = 2
_WIDER_RETRY = 4
"""Two retries at one dead end then cost about as much as a pass over a long plan."""
_MAX_CELLS = 5_000_000
_MAX_BYTES = 10**9


@dataclass(frozen=True)
class _States:
    counts: Integers
    rooms: Small
    """By row, then by state."""
    violations: Integers
    barred: NDArray[np.bool_]
    """The products that may not come next."""
    tally: Tally
    outlook: tuple[Integers, Integers]
    """The objective, and the violations with those of the soft limits on changeovers."""


@dataclass(frozen=True)
class _Limits:
    """By bucket, then by product or by group."""

    least: Integers
    greatest: Integers
    group_least: Integers
    group_greatest: Integers
    target: Integers
    """The counts to steer by, in score units."""
    question: Question
    tallies: Tallies
    max_violations: int
    spans: list[Integers]
    """By b: group, a and c of each binding X(b) - X(a) <= c that fits in the look-ahead."""


class StateSearch:
    def __init__(
        self, constrained: ConstrainedProblem, guide: Order | None, check_time: Callable[[], None]
    ) -> None:
        self._constrained, self._problem = constrained, (problem := constrained.problem)
        buckets, products = problem.buckets, len(problem.counts)
        if buckets * products > _MAX_CELLS:
            raise TooLargeError(f"{buckets:,} buckets are too many for the state search: use --solver exact")
        groups, rows = compile_rows(constrained, check_time)
        self._groups = groups
        self._small = narrowest_type(rows, buckets)
        remembered = open_counts(rows, buckets)
        self._open = np.transpose([constrained.hard.open_buckets(i, buckets) for i in range(products)])
        self._transitions = Transitions(constrained.hard.pairs, products, buckets)
        # Made as the first probe reaches them, so that the clock is watched.
        self._steps: list[Step] = []
        self._later_steps = steps(rows, buckets)
        self._members = np.array([[i in group for group in groups] for i in range(products)], dtype=np.int64)
        self._edges: dict[bool, list[list[Edge]]] = {False: [], True: []}
        for group in groups:
            check_time()
            self._edges[False].append(edges_of(group, constrained.hard, buckets))
            self._edges[True].append(edges_of(group, constrained.strict, buckets))
        self._spans = {strict: self._short_spans(strict) for strict in (False, True)}
        self._counts = np.array(problem.counts)
        self._parts = PartGaps(problem)
        self._scorer = Scorer(problem, guide, self._parts.unit, self._members, self._edges[True])
        tables = len(constrained.changeover_limits) + len(
            constrained.cost.changes if constrained.cost else ()
        )
        columns = products + int(remembered.max()) + 1 + tables
        self._salt = np.random.default_rng(0).integers(1, 2**62, columns + 1)
        bytes_per_state = (
            8 * buckets * (1 + columns // _STEP_BACK)
            + 150 * columns
            + 40 * (products + len(groups)) * (products + _LOOK_AHEAD)
            + 30 * products * (len(problem.parts) + 4 * tables)
        )
        self.max_width = max(1, _MAX_BYTES // bytes_per_state)

    def answer(self, question: Question, width: int, clock: Clock) -> Answer:
        """A sequence within the bound and the budget, keeping `width` states, or more at a dead end."""
        limits = self._limits(question, clock)
        if (limits.least > limits.greatest).any() or (limits.group_least > limits.group_greatest).any():
            return Answer(proven=True)
        zero = np.zeros((1, 1), dtype=np.int64)
        nothing = np.zeros((1, len(self._counts)), dtype=np.int64)
        states = _States(
            nothing, zero.astype(self._small), zero[0], nothing > 0, limits.tallies.start, (zero[0], zero[0])
        )
        history: list[tuple[NDArray[np.int32], NDArray[np.int32]]] = []
        whole, checkpoints = True, {0: (states, True)}
        retries = dead_end = 0
        while (bucket := len(history) + 1) <= self._problem.buckets:
            clock.check()
            if bucket > len(self._steps):
                self._steps.append(next(self._later_steps))
            retries = _RETRIES if question.for_proof else retries * (bucket <= dead_end + _LOOK_AHEAD)
            states, parents, products, cut = self._advance(
                states, bucket, limits, min(self.max_width, width * _WIDER_RETRY**retries)
            )
            whole &= not cut
            if cut and question.for_proof:
                return Answer()
            if len(parents):
                history.append((parents.astype(np.int32), products.astype(np.int32)))
                if bucket % _STEP_BACK == 0:
                    checkpoints[bucket] = states, whole
            elif whole or retries == _RETRIES:
                return Answer(proven=whole)
            else:  # most of a plan is easy, so go back a little and widen only there
                retries, dead_end = retries + 1, max(dead_end, bucket)
                del history[max(0, (bucket // _STEP_BACK - 2 ** (retries - 1)) * _STEP_BACK) :]
                states, whole = checkpoints[len(history)]
        objective, violations = states.outlook
        state, order = int(np.lexsort((objective, violations))[0]), []
        for came_from, made in reversed(history):
            order.append(made[state])
            state = came_from[state]
        # A total is added up in floats, and proves nothing.
        values: dict[Aim | None, Integers] = {Aim.COST: objective, Aim.TOTAL: 0 * objective}
        least = values.get(question.aim, violations).min()
        return Answer(np.array(order[::-1], dtype=np.int32), whole, Fraction(int(least) if whole else 0))

    def _short_spans(self, strict: bool) -> list[Integers]:
        ending: list[list[tuple[int, int, int]]] = [[] for _ in range(self._problem.buckets + 1)]
        for group, edges in enumerate(self._edges[strict]):
            for a, b, c in edges:
                if c < b - a < _LOOK_AHEAD and a < b:
                    ending[b].append((group, a, c))
        return [np.array(spans, dtype=np.int64).reshape(-1, 3).T for spans in ending]

    def _limits(self, question: Question, clock: Clock) -> _Limits:
        own, max_violations = band_of(self._constrained, question), question.max_violations
        grouped = group_band(own, self._groups, self._edges[max_violations == 0], clock.check)
        target = self._scorer.line
        if self._constrained.shapes & Shape.PLACEMENT:
            target = np.clip(target, own.least.T * SCORE_UNIT, own.greatest.T * SCORE_UNIT)
        sides = (
            np.ascontiguousarray(side.T)
            for side in (own.least, own.greatest, grouped.least, grouped.greatest)
        )
        least, greatest, group_least, group_greatest = sides
        allowed = 2**62 if max_violations is None else max_violations
        tallies, spans = Tallies(self._constrained, question, own), self._spans[max_violations == 0]
        return _Limits(
            least, greatest, group_least, group_greatest, target, question, tallies, allowed, spans
        )

    def _advance(
        self, states: _States, bucket: int, limits: _Limits, width: int
    ) -> tuple[_States, Integers, Integers, bool]:
        """The next states, best first; each one's parent and product; and whether any was cut."""
        step, counts = self._steps[bucket - 1], states.counts
        late = counts < limits.least[bucket]
        free = (counts < limits.greatest[bucket]) & self._open[bucket] & ~states.barred
        parents, products = np.nonzero(free & (late.sum(1)[:, None] == late))
        totals = ((counts @ self._members)[parents] + self._members[products]).T.astype(
            self._small, order="C"
        )
        excess = np.maximum(0, -step.closing.after(states.rooms, parents, totals))
        violations = states.violations[parents] + excess.sum(0, dtype=np.int64)
        fits = (totals >= limits.group_least[bucket, :, None]) & (
            totals <= limits.group_greatest[bucket, :, None]
        )
        alive = np.flatnonzero(
            fits.all(0) & ~excess[~step.closing.soft].any(0) & (violations <= limits.max_violations)
        )

        gaps, within = self._parts.after(counts, parents[alive], products[alive], limits.question.bound)
        total: Integers | int = 0
        if limits.question.aim is Aim.TOTAL:
            total = self._scorer.total(
                counts, parents[alive], products[alive], gaps, bucket, limits.question.power
            )
        tally, outlook = limits.tallies.advance(
            states.tally, counts, parents[alive], products[alive], bucket, total
        )
        foreseen = violations[alive] + outlook.violations
        passed = np.flatnonzero(within & outlook.allowed & (foreseen <= limits.max_violations))
        alive, beside = alive[passed], (outlook.score + (gaps**2).sum(1))[passed]
        score = self._scorer.score(
            counts,
            parents[alive],
            products[alive],
            totals.T[alive].astype(np.int64),
            bucket,
            limits.target[bucket],
        )
        score += np.minimum((beside - beside.min(initial=np.inf)) * SCORE_UNIT, VIOLATION / 2).astype(
            np.int64
        )
        score += np.minimum(foreseen[passed], 2**36) * VIOLATION
        mixes = (counts @ self._salt[: counts.shape[1]])[parents[alive]] + self._salt[products[alive]]
        score += crowding(mixes, score)
        ranking = np.argsort(score, kind="stable")
        cut = len(ranking) > _CANDIDATES_PER_STATE * width
        ranking = ranking[: _CANDIDATES_PER_STATE * width]
        chosen, score, passed = alive[ranking], score[ranking], passed[ranking]
        tally = tally.take(passed)
        parents, products, totals, violations = (
            parents[chosen],
            products[chosen],
            totals.take(chosen, axis=1),
            violations[chosen],
        )
        counts = counts[parents]
        counts[np.arange(len(counts)), products] += 1
        rooms = step.open.after(states.rooms, parents, totals)

        in_time, certain = self._look_ahead(counts, totals, rooms, bucket, limits)
        kept = np.flatnonzero(in_time & (violations + certain <= limits.max_violations))
        kept = kept[np.argsort(score[kept] + np.minimum(certain[kept], 2**36) * VIOLATION, kind="stable")]
        barred, kinds = self._transitions.after(bucket)
        kind = np.promote_types(self._small, np.min_scalar_type(-tally.settings.max(initial=0) - 1))
        keys = np.vstack([counts.T, rooms, kinds[products], tally.settings], dtype=kind, casting="unsafe")
        charges = np.vstack([violations, tally.spent])
        kept = kept[self._first_of_each(keys.take(kept, axis=1), charges.take(kept, axis=1))]
        cut, kept = cut or len(kept) > width, kept[:width]
        rooms = np.vstack([rooms.take(kept, axis=1), np.zeros(len(kept), dtype=self._small)])
        ends = outlook.objective[passed[kept]], foreseen[passed[kept]]
        after = _States(counts[kept], rooms, violations[kept], barred[products[kept]], tally.take(kept), ends)
        return after, parents[kept], products[kept], cut

    def _look_ahead(
        self, counts: Integers, totals: Small, rooms: Small, bucket: int, limits: _Limits
    ) -> tuple[Integers, Integers]:
        """Whether what falls due can still be made, and the violations that can no longer be avoided.

        Clamps `rooms` where a row can no longer fail, so that states with the same future merge.
        """
        step, ahead = self._steps[bucket - 1], slice(bucket + 1, bucket + 1 + _LOOK_AHEAD)
        small, members = self._small, self._members.T > 0
        due = np.maximum(limits.least[ahead, :, None].astype(small), counts.T.astype(small, order="C"))
        in_time = (due.sum(1, dtype=small) <= bucket + np.arange(1, len(due) + 1)[:, None]).all(0)
        needed = np.empty((len(due), *totals.shape), dtype=small)
        for group, own in enumerate(members):
            needed[:, group] = due[:, own].sum(1, dtype=small)
        np.maximum(needed, limits.group_least[ahead, :, None].astype(small), out=needed)
        for later in range(len(due) - 1, 0, -1):
            groups, starts, most = limits.spans[bucket + 1 + later]
            inside = starts > bucket
            groups, earlier = groups[inside], starts[inside] - bucket - 1
            needed[earlier, groups] = np.maximum(
                needed[earlier, groups], needed[later, groups] - most[inside, None]
            )
        in_time &= (needed <= limits.group_greatest[ahead, :, None].astype(small)).all((0, 1))

        columns, buckets, groups, factors = step.last_terms
        ends = (
            limits.group_least[buckets, groups],
            limits.group_greatest[buckets, groups],
            buckets - bucket,
            factors,
        )
        least, greatest, left, factors = np.array(ends, dtype=small)[:, :, None]
        low = factors * np.maximum(needed[np.minimum(buckets - bucket, len(due)) - 1, groups], least)
        high = factors * np.minimum(totals[groups] + left, greatest)
        falling, room = factors[:, 0] < 0, rooms[columns]
        low[falling], high[falling] = high[falling], low[falling]
        excess = np.maximum(low, room) - room
        rooms[columns] = np.minimum(room, high)
        return in_time & ~excess[~step.open.soft[columns]].any(0), excess.sum(0, dtype=np.int64)

    def _first_of_each(self, keys: Small, charges: Integers) -> Integers:
        """Drops a state only for an earlier, equal one with no more of any charge; a hash just finds it."""
        hashes = np.einsum("i,ij->j", self._salt[: len(keys)], keys)
        _, first, kind = np.unique(hashes, return_index=True, return_inverse=True)
        twin = first[kind]
        repeated = (twin != np.arange(len(twin))) & (charges.take(twin, axis=1) <= charges).all(0)
        return np.flatnonzero(~(repeated & (keys == keys.take(twin, axis=1)).all(0)))
