"""The front of cost against bottleneck, from one question asked at many bounds: what is the least cost?"""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from prvp.data.plans.plan import Plan, StopReason
from prvp.solvers.driver.ledger import Found
from prvp.solvers.driver.totals import Totals
from prvp.solvers.phases.sequencing import SequencingPhase, Verdict

SHARE_FOR_LEVEL_END = 0.25
"""Of the time limit, for the least bottleneck."""
FEWEST_BOUNDS, MOST_BOUNDS, SECONDS_PER_BOUND = 4, 12, 10
"""At first a hard bound gets these seconds, but so that this many fit in the time limit. A large plant then
still gets a whole front, and a small one seldom starts a proof twice."""
WIDE_GAP = Fraction(5, 4)
"""Between two neighbours' bottlenecks. Such a gap is split, as its far end gives a plan like the second."""


class _Point(NamedTuple):
    bottleneck: Fraction
    steps: Fraction
    found: Found


class Frontier:
    def __init__(self, phase: SequencingPhase) -> None:
        assert phase.constrained.cost is not None
        self._phase, self._scaled_cost, self._ledger = phase, phase.constrained.cost, phase.driver.ledger
        self._points: list[_Point] = []
        """By rising bottleneck and falling cost."""
        self._asked: list[Totals] = []
        self._turns: Counter[Fraction] = Counter()
        self.stop_reason = StopReason.COMPLETED

    def plans(self, plan: Plan) -> list[Plan]:
        """By rising cost, each with its cost as one more rule. Without any, the plan that says why."""
        phase = self._phase
        phase.level_first(SHARE_FOR_LEVEL_END)
        if self._ledger.best is not None:
            self._add(self._ledger.best)
            self._explore()
            phase.driver.level(phase.clock)
            self._add(self._ledger.best)
            self._explore()
        level_end = phase.levelled()
        if not level_end.closed or self._gaps():
            self.stop_reason = phase.why_open(level_end)
        plans = [self._plan(plan, point, level_end) for point in reversed(self._points)]
        return plans or [phase.finished(plan, level_end)]

    def _explore(self) -> None:
        phase, clock = self._phase, self._phase.clock
        seconds = min(SECONDS_PER_BOUND, clock.remaining / FEWEST_BOUNDS)
        seconds = max(seconds, clock.remaining / MOST_BOUNDS) if math.isfinite(clock.remaining) else seconds
        undecided: dict[Fraction | None, bool] = {}
        """Whether more time could decide it."""
        while not clock.expired():
            wanted = [own for own in self._bounds() if own[0] not in undecided]
            if not wanted:
                if not any(undecided.values()):
                    return
                seconds, undecided = (
                    2 * seconds,
                    {bound: False for bound, more in undecided.items() if not more},
                )
                continue
            (bound, start), part = wanted[0], clock.share(at_most=seconds)
            clock.report(f"{len(self._points)} plans so far")
            totals = phase.least_within(bound, start.found, part, self._least_within(bound))
            self._asked.append(totals)
            self._turns[start.steps] += 1
            self._add(totals.best or start.found)
            if not totals.closed:
                undecided[bound] = part.expired()

    def _gaps(self) -> list[tuple[_Point, Fraction | None]]:
        """Each point after which a cheaper one may hide, with the largest bottleneck that this could have."""
        tops = [self._ledger.candidates.below(point.bottleneck) for point in self._points[1:]]
        pairs = zip(self._points, [*tops, None], strict=False)
        return [(point, top) for point, top in pairs if self._least_within(top) < point.steps]

    def _bounds(self) -> list[tuple[Fraction | None, _Point]]:
        """Worth asking, best first: both ends of the front, and then the widest gaps."""
        ranked: list[tuple[float, Fraction | None, _Point]] = []
        for point, top in self._gaps():
            if point is self._points[0] and self._least_within(point.bottleneck) < point.steps:
                ranked.append((math.inf, point.bottleneck, point))
            if top is None:
                ranked.append((math.inf, None, point))
                continue
            tried = (own.bound for own in self._asked if own.bound is not None and own.bound < top)
            low = max([point.bottleneck, *tried])
            width = top / low if low else WIDE_GAP
            middle = self._ledger.candidates.floor(Fraction(math.sqrt(width)) * low or top / 2)
            # The far end often moves by a hair only, so every other turn halves the gap.
            bounds = [middle, top] if width >= WIDE_GAP or self._turns[point.steps] % 2 else [top, middle]
            ranked += [(float(width), own, point) for own in bounds if own == top or low < own < top]
        return [(bound, point) for _, bound, point in sorted(ranked, key=lambda own: -own[0])]

    def _least_within(self, bound: Fraction | None) -> Fraction:
        wider = (
            own for own in self._asked if own.bound is None or (bound is not None and own.bound >= bound)
        )
        return max((own.lower for own in wider), default=Fraction(0))

    def _add(self, found: Found) -> None:
        points = sorted(
            [*self._points, _Point(found.bottleneck, Fraction(self._scaled_cost.steps(found.order)), found)],
            key=lambda point: (point.found.excess, point.bottleneck, point.steps),
        )
        self._points = points[:1]
        for point in points:
            if point.found.excess == points[0].found.excess and point.steps < self._points[-1].steps:
                self._points.append(point)
        if self._ledger.improves(found):
            self._ledger.record_sequence(found)

    def _plan(self, plan: Plan, point: _Point, verdict: Verdict) -> Plan:
        least, lower = self._least_within(point.bottleneck), self._ledger.lower
        for own in self._asked:
            if own.bound is not None and own.lower > point.steps and own.bound >= lower and own.proved_by:
                lower = self._ledger.candidates.above(own.bound)
                verdict = replace(verdict, proved_by=own.proved_by, formulation=own.formulation)
        verdict = replace(
            verdict,
            best=point.found,
            closed=least >= point.steps and lower >= point.bottleneck and self._ledger.violations_settled,
            lower=lower**plan.settings.power,
            cost_bound=self._scaled_cost.value(least),
        )
        limit = self._scaled_cost.cost.at_most(self._scaled_cost.value(point.steps))
        return self._phase.finished(replace(plan, rules=(*plan.rules, limit)), verdict)
