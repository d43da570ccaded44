"""The front of cost against bottleneck, from one question asked at many bounds: what is the least cost?

The points found so far form a staircase. A cheaper plan may hide between two of them, until the least cost
just below the second's bottleneck is proven to be that of the first. The widest such gaps are asked first.
"""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from prvp.data.constraints.constrained import COST_POSITION
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, StopReason
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.objective import insist_on_a_plan, settle_aim
from prvp.solvers.driver.proofs import Limits
from prvp.solvers.methods.visits import Visits
from prvp.solvers.phases.sequencing import SequencingPhase

SHARE_FOR_LEVEL_END = 0.25
"""The fraction of the time limit that the first search for the least bottleneck may use."""
SECONDS_PER_BOUND = 10
"""The seconds that a bound gets at first. With so many, a small plant seldom starts a proof twice."""
FEWEST_BOUNDS, MOST_BOUNDS = 4, 12
"""Those seconds are adjusted so that this many bounds fit in the time limit, even for a large plant."""
WIDE_GAP = Fraction(5, 4)
"""Two neighbours whose bottlenecks differ by this factor have their gap split in the middle first."""


class _Gap(NamedTuple):
    """A cheaper plan than `point` may have a bottleneck of up to `top`, or of any size if that is None."""

    point: MeasuredSequence
    top: Fraction | None


class _Trial(NamedTuple):
    """A bound that is worth asking, with the point to start from."""

    urgency: float
    bound: Fraction | None
    start: MeasuredSequence


def _cost(found: MeasuredSequence) -> Fraction:
    return found.value(Aim.COST)


class Frontier:
    """The search for the front. It asks the driver of one phase 2, and keeps all proofs in its ledger."""

    def __init__(self, phase: SequencingPhase) -> None:
        self._phase = phase
        self._ledger = phase.ledger
        self._points: list[MeasuredSequence] = []
        """They have equally many violations, a rising bottleneck and a falling cost."""
        self._bounds_asked: list[Fraction] = []
        self._turns_by_cost: Counter[Fraction] = Counter()
        """How often each point has been the start of a trial."""
        self.stop_reason = StopReason.COMPLETED

    def plans(self, plan: Plan) -> list[Plan]:
        """Find the plans of the front, by rising cost. Each has its cost as one more rule.

        If there is no sequence, the list holds one plan that says why.
        """
        phase, ledger, clock = self._phase, self._ledger, self._phase.clock
        phase.begin()
        start = ledger.best
        settle_aim(phase.driver, ledger, Aim.BOTTLENECK, clock.share(SHARE_FOR_LEVEL_END))
        insist_on_a_plan(phase.driver, ledger, clock)
        if ledger.best is not None:
            self._add(start or ledger.best)
            self._add(ledger.best)
            self._explore()
            # Any time that is left goes to the level end again, and to what that opens.
            settle_aim(phase.driver, ledger, Aim.BOTTLENECK, clock)
            self._add(ledger.best)
            self._explore()
        plan = phase.check_results(plan)
        if not self._points:
            return [phase.write_down(plan, ledger)]
        if not ledger.is_optimal or self._gaps():
            self.stop_reason = phase.why_open()
        return [self._plan_at(point, plan) for point in reversed(self._points)]

    def _explore(self) -> None:
        """Ask until no gap is left. Bounds that ran out of time are asked again, with twice as much."""
        clock = self._phase.clock
        seconds = min(SECONDS_PER_BOUND, clock.remaining / FEWEST_BOUNDS)
        if math.isfinite(clock.remaining):
            seconds = max(seconds, clock.remaining / MOST_BOUNDS)
        timed_out: set[Fraction | None] = set()
        given_up: set[Fraction | None] = set()
        while not clock.expired():
            trials = [trial for trial in self._trials() if trial.bound not in timed_out | given_up]
            if trials:
                trial_clock = clock.share(at_most=seconds)
                if self._settle_cost(trials[0], trial_clock):
                    continue
                if trial_clock.expired():
                    timed_out.add(trials[0].bound)
                else:
                    given_up.add(trials[0].bound)
            elif timed_out:
                seconds *= 2
                timed_out.clear()
            else:
                return

    def _settle_cost(self, trial: _Trial, clock: Clock) -> bool:
        """Look for the least cost within the trial's bound. Returns whether it is proven."""
        clock.report(f"{len(self._points)} plans so far")
        stage = self._ledger.with_aims([Aim.VIOLATIONS, Aim.COST], _within(trial.bound), trial.start)
        self._phase.driver.settle(stage, clock)
        if trial.bound is not None:
            self._bounds_asked.append(trial.bound)
        self._turns_by_cost[_cost(trial.start)] += 1
        self._add(stage.best or trial.start)
        self._count_visits(stage.best or trial.start)
        return stage.is_settled(Aim.COST)

    def _count_visits(self, point: MeasuredSequence) -> None:
        """A point may lie far below the bound that was asked. The count is quick, and stronger there."""
        counting = [method for method in self._phase.driver.methods if isinstance(method, Visits)]
        if counting:
            stage = self._ledger.with_aims([Aim.VIOLATIONS, Aim.COST], _within(point.bottleneck), point)
            Driver(self._phase.constrained, lambda _: counting).settle(stage, self._phase.clock)

    def _gaps(self) -> list[_Gap]:
        tops = [self._ledger.candidates.below(point.bottleneck) for point in self._points[1:]]
        gaps = map(_Gap, self._points, [*tops, None])
        return [gap for gap in gaps if self._least_cost_within(gap.top) < _cost(gap.point)]

    def _trials(self) -> list[_Trial]:
        """The most urgent first: both ends of the front, and then the widest gaps."""
        trials = []
        for point, top in self._gaps():
            if point is self._points[0] and self._least_cost_within(point.bottleneck) < _cost(point):
                trials.append(_Trial(math.inf, point.bottleneck, point))
            if top is None:
                trials.append(_Trial(math.inf, None, point))
            else:
                trials += self._trials_in_gap(point, top)
        return sorted(trials, key=lambda trial: -trial.urgency)

    def _trials_in_gap(self, point: MeasuredSequence, top: Fraction) -> list[_Trial]:
        """The top of the gap, which may close it, and the geometric middle of what is not yet tried."""
        low = max([point.bottleneck, *(bound for bound in self._bounds_asked if bound < top)])
        # If one sequence has the bottleneck 0 then all do, and the front has no gap. So `low` is not 0.
        width = top / low
        middle = self._ledger.candidates.floor(Fraction(math.sqrt(width)) * low)
        if not low < middle < top:
            bounds = [top]
        elif width >= WIDE_GAP or self._turns_by_cost[_cost(point)] % 2 == 1:
            # The top often moves by a hair only, so every other turn halves even a narrow gap.
            bounds = [middle, top]
        else:
            bounds = [top, middle]
        return [_Trial(float(width), bound, point) for bound in bounds]

    def _least_cost_within(self, bound: Fraction | None) -> Fraction:
        violations = self._points[0].value(Aim.VIOLATIONS)
        return self._ledger.proofs.lower_bound(Aim.COST, {Aim.VIOLATIONS: violations, **_within(bound)})

    def _add(self, found: MeasuredSequence) -> None:
        """Keep only the points with the fewest violations that no other beats in both bottleneck and cost."""
        found = self._phase.with_least_cost(found)
        most_level, *others = sorted([*self._points, found], key=self._ledger.rank)
        self._points = [most_level]
        for point in others:
            if point.violation_count == most_level.violation_count and _cost(point) < _cost(self._points[-1]):
                self._points.append(point)
        if self._ledger.is_improved_by(found):
            self._ledger.record_sequence(found)

    def _plan_at(self, point: MeasuredSequence, plan: Plan) -> Plan:
        scaled_cost = self._phase.constrained.cost
        assert scaled_cost is not None
        limit = scaled_cost.cost.at_most(scaled_cost.value(_cost(point)))
        within_its_cost = self._ledger.with_aims(self._ledger.aims, {Aim.COST: _cost(point)}, point)
        point_plan = self._phase.write_down(replace(plan, rules=(*plan.rules, limit)), within_its_cost)
        if COST_POSITION not in point_plan.helpers:
            return point_plan
        # The rule that limits the cost has the cost's variables as its own.
        return replace(
            point_plan, helpers={**point_plan.helpers, len(plan.rules): point_plan.helpers[COST_POSITION]}
        )


def _within(bound: Fraction | None) -> Limits:
    return {} if bound is None else {Aim.BOTTLENECK: bound}
