"""The local search of `solvers/annealing/` as a method, for plants that are beyond the exact methods.

Each question is one attempt. It starts from the best plan, or else from a level sequence that may break
rules. It first brings that sequence within the question's limits, one after the other, and then lowers the
question's aim with all of them held. Each round's attempts are longer than the last's.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count, takewhile
from threading import Event

import numpy as np

from prvp.data.basics.compiling import stoppable_by
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence
from prvp.models.question import Question
from prvp.solvers.annealing.by_the_clock import ClockAnnealer
from prvp.solvers.annealing.cooling import Annealer
from prvp.solvers.annealing.landscape import BREACHES, COST, OVERRUN, OVERTIME, VIOLATIONS, Landscape
from prvp.solvers.annealing.survey import survey
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.timetable import build_timetable
from prvp.solvers.driver.bisection import Bisection
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions

FIRST_SECONDS_PER_BUCKET = 0.0003
"""The work of an attempt in the first round, for each bucket. It is a few thousand moves."""
LENGTHENING = 4
"""Each round has this many times the work of the last, so all earlier rounds cost a third of the latest."""
MOST_SECONDS_PER_PAIR = 0.002
"""No later round has more work than this times Q^2. Every move has by then been drawn many times."""
SHARE_FOR_LEVELLING = 0.25
"""While violations are left, the bottleneck gets this fraction of an attempt's work, and the last such
fraction of the time limit. A plan with fewer violations is far from level when it is found."""
RESOLUTION = 4
"""A round bisects until the bounds still to try span a quarter of the gap from lower bound to best plan."""
MOST_PARALLEL_ATTEMPTS = 4
"""Each free core makes an attempt of its own, and the best is kept. More would add little but memory."""


class Annealing(Method):
    name = "annealing"
    # Parts and the clock are left out, since rounded uses or times may take a plan just beyond the bound.
    shapes = Shape.LINEAR | Shape.CHANGEOVERS | Shape.DUE_TIME
    aims = frozenset(Aim)
    proves = False

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._limits_a_price = constrained.cost_limit is not None or any(
            statement.changeover_limits
            for statement in constrained.statements
            if statement.rule is not constrained.setups_fit
        )
        self.limits_changeovers_or_setups = self._limits_a_price or constrained.work_times is not None
        self._annealer_type = ClockAnnealer if Shape.CLOCK in constrained.shapes else Annealer
        self._landscape: Landscape | None = None
        self._escape: Landscape | None = None
        """The landscape that also charges for short windows, if there are any windows."""
        self._guide: IndexSequence | None = None
        self._attempts = count()
        self._latest_work = 0.0

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return bool(constrained.shapes & (cls.shapes | Shape.PARTS) or constrained.cost)

    @property
    def has_run(self) -> bool:
        return self._landscape is not None

    def work_for(self, question: Question, answer: Answer) -> float:
        return self._latest_work

    def efforts(self) -> Iterator[int]:
        most_seconds = max(self._seconds(0), MOST_SECONDS_PER_PAIR * self.constrained.problem.buckets**2)
        return takewhile(lambda effort: self._seconds(effort) <= most_seconds, count())

    def violation_questions(self, ledger: Ledger) -> Questions:
        for effort in self.efforts():
            yield from self._questions(ledger, effort)

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        """A tight limit on the cost or the changeovers leaves few moves that keep it.

        So each round then also bisects: it starts from a level sequence, and lowers the changeovers to the
        limit. The limit on setups needs none of that, as it has moves of its own.
        """
        bisection = Bisection(self.constrained, ledger) if self._limits_a_price else None
        for effort in self.efforts():
            for question in self._questions(ledger, effort):
                yield replace(question, steer=True, at_least=ledger.lower)
            if bisection is not None and ledger.best is not None:
                yield from bisection.descend(effort, RESOLUTION)

    def sum_question(self, ledger: Ledger, effort: int | None) -> Question:
        return replace(self._question(ledger, effort), aim=ledger.aim, power=ledger.power)

    def _questions(self, ledger: Ledger, effort: int | None) -> Questions:
        """Soft due times are first tried as hard ones, since how late a batch is shows the way."""
        has_soft_due_times = any(due.soft for due in self.constrained.due_times)
        if has_soft_due_times and ledger.all_rules_may_hold and not ledger.violations_are_settled:
            yield replace(self._question(ledger, effort), aim=None, max_violations=0)
        yield self._question(ledger, effort)

    def _question(self, ledger: Ledger, effort: int | None) -> Question:
        """Asks for fewer violations than the best plan has, or for any plan if there is none."""
        self._guide = ledger.guide
        start = ledger.hint if ledger.best is None else ledger.best.sequence
        return Question(
            aim=None if ledger.violations_are_settled else Aim.VIOLATIONS,
            bound=ledger.limits.get(Aim.BOTTLENECK),
            max_violations=ledger.max_violations,
            fewest_violations=int(ledger.lower_bound(Aim.VIOLATIONS)),
            hint=None if start is None else tuple(start.tolist()),
            effort=effort,
        )

    def ask(self, question: Question, clock: Clock) -> Answer:
        annealers = self._annealers(question, clock)
        are_within_limits = self._run_side_by_side(annealers, question, clock)
        self._latest_work = annealers[0].seconds_worked
        plans = [
            annealer for annealer, is_within in zip(annealers, are_within_limits, strict=True) if is_within
        ]
        if not plans:
            return Answer()
        return Answer(min(plans, key=partial(self._rank, question)).sequence)

    def _annealers(self, question: Question, clock: Clock) -> list[Annealer]:
        """One for each attempt. Every other one tries to escape from its start."""
        if self._landscape is None:
            self._landscape = survey(self.constrained, clock.check)
        landscape = self._landscape
        if self._escape is None and len(landscape.windows.limits) > 0:
            self._escape = survey(self.constrained, clock.check, with_short_windows=True)
        if question.max_violations == 0 and len(landscape.timetable.soft_ticks) > 0:
            landscape = landscape._replace(timetable=build_timetable(self.constrained, 0, math.ceil))
        escape = landscape if self._escape is None else self._escape._replace(timetable=landscape.timetable)
        annealers = []
        for start in self._starts(question, clock):
            attempt = next(self._attempts)
            annealer = self._annealer_type(self.constrained, landscape, start, self.seed, attempt)
            if attempt % 2 == 0:
                annealer.escape = escape
            annealers.append(annealer)
        return annealers

    def _starts(self, question: Question, clock: Clock) -> list[IndexSequence]:
        """One for each core. A plan with setups seldom changes its pattern, so one start is then fresh."""
        starts = [self._start(question, clock)] * min(self.cores, MOST_PARALLEL_ATTEMPTS)
        only_levels = question.steer and question.bound is None and not question.max_violations
        if len(starts) > 1 and only_levels and self.constrained.work_times is not None:
            starts[-1] = self._start(replace(question, hint=None), clock)
        return starts

    def _start(self, question: Question, clock: Clock) -> IndexSequence:
        if question.hint is not None:
            return np.array(question.hint, dtype=np.int32)
        if self._guide is not None and self._annealer_type is Annealer:  # A guide is level by position.
            return self._guide
        return self._annealer_type.first_sequence(self.constrained, clock)

    def _run_side_by_side(self, annealers: list[Annealer], question: Question, clock: Clock) -> list[bool]:
        """The first runs in this thread, so that Ctrl-C reaches it. The others then end too."""
        first, *others = annealers
        abandoned = Event()
        clock_beside = clock.until(abandoned)

        def attempt_beside(annealer: Annealer) -> bool:
            with stoppable_by(clock_beside.check_stop):
                return self._attempt(annealer, question, clock_beside)

        with ThreadPoolExecutor(MOST_PARALLEL_ATTEMPTS) as pool:
            try:
                beside = [pool.submit(attempt_beside, other) for other in others]
                return [self._attempt(first, question, clock), *(attempt.result() for attempt in beside)]
            finally:
                abandoned.set()

    def _attempt(self, annealer: Annealer, question: Question, clock: Clock) -> bool:
        """Returns whether the annealer's sequence has come within the question's limits."""
        seconds = self._seconds(question.effort or 0)
        if not self._bring_within_limits(annealer, question, seconds, clock):
            return False
        if question.aim is Aim.COST:
            annealer.lower(COST, 0, seconds, clock)
        elif question.aim is Aim.TOTAL:
            annealer.lower_total(question.power, seconds, clock)
        elif question.aim is Aim.VIOLATIONS:
            _lower_violations(annealer, question, seconds, clock)
            seconds *= SHARE_FOR_LEVELLING
        if question.steer:
            annealer.lower_bottleneck(question.at_least, seconds, clock)
        return True

    def _bring_within_limits(
        self, annealer: Annealer, question: Question, seconds: float, clock: Clock
    ) -> bool:
        """The rules on counts come before the changeovers, since a move that mends them is far rarer.

        The violations are held only at the end, as a hard limit may need all that the question allows.
        """
        if not annealer.keep_within(question.bound, seconds, clock):
            return False
        limits = {
            BREACHES: 0,
            VIOLATIONS: question.max_violations,
            OVERTIME: 0,
            OVERRUN: 0,
            COST: self.constrained.cost_limit,
        }
        for account, limit in limits.items():
            if limit is not None:
                if not annealer.lower(account, limit, seconds, clock):
                    return False
                annealer.ceilings[account] = limit
        if question.max_violations is not None:
            annealer.hold_violations()
        return True

    def _rank(self, question: Question, annealer: Annealer) -> tuple[float | Fraction, ...]:
        """Less is better."""
        violations = annealer.balance(VIOLATIONS)
        if question.aim is Aim.COST:
            return violations, annealer.balance(COST)
        if question.aim is Aim.TOTAL:
            return violations, checker.total_deviation(
                self.constrained.problem, annealer.sequence, question.power
            )
        return violations, annealer.bottleneck()

    def _seconds(self, effort: int) -> float:
        return float(FIRST_SECONDS_PER_BUCKET * self.constrained.problem.buckets * LENGTHENING**effort)


def _lower_violations(annealer: Annealer, question: Question, seconds: float, clock: Clock) -> None:
    """Unless the violations fall, go back to the start, which has been levelled already."""
    time_for_levelling = 0.0
    if question.steer and math.isfinite(clock.remaining):
        time_for_levelling = SHARE_FOR_LEVELLING * (clock.elapsed + clock.remaining)
    start, violations = annealer.sequence, annealer.balance(VIOLATIONS)
    annealer.lower(
        VIOLATIONS,
        question.fewest_violations,
        seconds,
        clock.share(at_most=clock.remaining - time_for_levelling),
    )
    if annealer.balance(VIOLATIONS) >= violations:
        annealer.sequence = start
    annealer.hold_violations()
