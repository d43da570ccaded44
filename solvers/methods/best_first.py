"""The best-first search of `exact/best_first.py` as a method, for changeovers, due times, costs, and the
bottleneck with parts.

It works in rounds, which `effort` numbers from 0. Each starts afresh, and may store more states than the
last. Where the search ignores a rule, its optimum is only a lower bound. `driver/method.py` says how a method
is asked its questions, and `driver/ledger.py` what is known in between: the best plan and the proven bounds.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.sums import Sum
from prvp.solvers.core.time_windows import TimeWindows
from prvp.solvers.core.timetable import build_timetable, with_bound
from prvp.solvers.driver.bisection import Bisection
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.best_first import CountSearch

FIRST_STATES = 20_000
"""The first round may store so many states, which take some ten milliseconds.

Every round also gets room for buckets times products more, which is enough if the search never turns back.
"""
WIDENING = 4
"""Each round stores this many times the states of the last, so all earlier ones cost a third of the latest.
"""
RESOLUTION = 8
"""A round bisects for plans down to an eighth of the gap between the best plan and the lower bound.

A good plan keeps most states from being stored.
"""

_BEYOND_PRODUCTS = Shape.PARTS | Shape.CHANGEOVERS | Shape.DUE_TIME


class BestFirst(Method):
    name = "best-first"
    shapes = Shape.COUNT_BOUND | Shape.CLOSED_CELL | Shape.PARTS
    aims = frozenset(Aim) - {Aim.TOTAL}

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._searches: dict[bool, CountSearch] = {}

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        """For products alone, earliest due date (EDD) and the matching are exact and much faster."""
        has_work = constrained.shapes & _BEYOND_PRODUCTS or constrained.cost
        return bool(has_work) and Shape.CLOCK not in constrained.shapes

    def efforts(self) -> Iterator[int]:
        for effort in count():
            yield effort
            if self._states(effort) >= self._search(None).most_states:
                return

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        if not self.constrained.shapes & _BEYOND_PRODUCTS and self.constrained.cost_limit is None:
            return  # a cost without a limit has no bearing on the bottleneck
        # A plan is a sequence that meets every hard rule. Beyond `shapes`, the search's sequences often meet
        # the leads, the due times unless they had to be rounded, and one limit on the changeovers, as it
        # follows one sum. Under any other rule, or another soft one, it only works on the lower bound.
        followed = self.shapes | Shape.CHANGEOVERS | Shape.LEAD | Shape.DUE_TIME
        if all(statement.has_only_due_times for statement in self.constrained.soft):
            followed |= Shape.SOFT
        finds_plans = self.constrained.shapes in followed
        bisection = Bisection(self.constrained, ledger)
        for effort in self.efforts():
            if finds_plans:
                yield from bisection.find_plan(effort)
                if ledger.best is not None:
                    yield from bisection.descend(effort, RESOLUTION)
            max_violations = ledger.max_violations
            if ledger.all_rules_may_hold and max_violations != 0:
                # This may find a plan that breaks no soft rule, or prove that there is none.
                yield self._bottleneck_question(ledger, 0, effort)
            answer = yield self._bottleneck_question(ledger, max_violations, effort)
            # More states are of no use once the search has finished, even if its sequence `missed` a rule
            # that it ignores. A `least` of 0 says that it did not get beyond the known lower bound.
            makes_no_headway = not finds_plans and effort > 0 and answer.least == 0
            has_violations_to_settle = finds_plans and not ledger.violations_are_settled
            if answer.missed or makes_no_headway or (answer.is_decided and not has_violations_to_settle):
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        search = self._search(question.max_violations, question.bound)
        states = self._states(question.effort or 0)
        path_sum = replace(_sum_for(self.constrained, question), most_violations=question.max_violations)
        if question.aim is Aim.BOTTLENECK:
            answer = search.least_bottleneck(question.at_least, question.bound, path_sum, states, clock)
        elif question.aim is Aim.VIOLATIONS:
            answer = search.fewest_violations(question.bound, path_sum, states, clock)
        else:  # also for the bisection's questions, which have no aim and take any sequence within the limits
            answer = search.least_sum(question.bound, path_sum, states, clock)
        has_filled_memory = states >= search.most_states and not answer.is_decided
        self.stop_reason = StopReason.MEMORY_LIMIT if has_filled_memory else StopReason.METHOD_LIMIT
        return answer

    def _bottleneck_question(self, ledger: Ledger, max_violations: int | None, effort: int) -> Question:
        """Among sequences with as many violations as the best, only a smaller bottleneck is of use."""
        competes_with_best = ledger.best is not None and max_violations == ledger.max_violations
        bound = ledger.upper if competes_with_best else None
        at_least = ledger.lower_within(max_violations)
        return Question(Aim.BOTTLENECK, bound, max_violations, at_least=at_least, effort=effort)

    def _search(self, max_violations: int | None, bound: Fraction | None = None) -> CountSearch:
        """Where no violation is allowed, the soft rules bind like hard ones. One search serves all bounds."""
        all_rules_bind = max_violations == 0
        if all_rules_bind not in self._searches:
            binding = self.constrained.binding(max_violations)
            timetable = build_timetable(self.constrained, max_violations, math.floor)
            self._searches[all_rules_bind] = CountSearch(self.constrained.problem, binding, timetable)
        return self._searches[all_rules_bind]

    def _states(self, effort: int) -> int:
        problem = self.constrained.problem
        states: int = FIRST_STATES * WIDENING**effort + problem.buckets * len(problem.counts)
        return states


class BestFirstByTheClock(BestFirst):
    """The search can only tell whether there is a plan within one bound, so it bisects."""

    _was_cut_short = False
    """Whether some question of the latest round had too few states or too little time."""

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return Shape.CLOCK in constrained.shapes

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        bisection = Bisection(self.constrained, ledger, widenings=())
        for effort in self.efforts():
            self._was_cut_short = False
            yield from bisection.round(effort, RESOLUTION)
            if not self._was_cut_short:  # Only a rule that it ignores can have left a question open.
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        answer = super().ask(question, clock)
        self._was_cut_short |= not answer.is_decided
        return answer

    def _search(self, max_violations: int | None, bound: Fraction | None = None) -> CountSearch:
        search = copy.copy(super()._search(max_violations))
        search.timetable = with_bound(search.timetable, TimeWindows(self.constrained), bound)
        return search


def _sum_for(constrained: ConstrainedProblem, question: Question) -> Sum:
    """The search follows one sum: the one that the question minimises, or else the first that it limits.

    Of a cost it has the terms on counts and one table of changeovers. No term that it leaves out is negative,
    so its least value is a lower bound on the cost.
    """
    if constrained.cost and (question.aim is Aim.COST or constrained.cost_limit is not None):
        changes, factor = next(iter(constrained.cost.changes.items()), (None, 0))
        cells, constant = constrained.cost.cells()
        most = question.ceiling if question.aim is Aim.COST else constrained.cost_limit
        return Sum(cells=cells, constant=constant, changes=changes, factor=factor, most=most)
    for limit in constrained.changeover_limits:
        if question.max_violations == 0 or not limit.soft:
            return Sum(changes=limit.changes, factor=1, most=limit.most)
    return Sum()
