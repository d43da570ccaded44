"""The exact algorithm for parts, changeovers and costs. Beside other rules its optimum is a lower bound."""

from collections.abc import Iterator
from functools import cache
from itertools import count

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import GRACE_SECONDS, Clock
from prvp.solvers.driver.bisection import Bisection, narrowest
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.best_first import CountSearch
from prvp.solvers.methods.sums import sum_for

FIRST_STATES = 20_000
"""Beside those of one dive to the last bucket. They take some ten milliseconds."""
WIDENING = 4
"""All earlier rounds then cost a third of the latest."""
PARTS_OF_GAP = 8
"""A round bisects for plans down to one of these. A good plan keeps most states from being stored."""


class BestFirst(Method):
    name = "exact"
    shapes = Shape.COUNT_BOUND | Shape.CLOSED_CELL | Shape.PARTS
    adds_up = (Aim.TOTAL, Aim.COST)
    grace = GRACE_SECONDS

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._search = cache(
            lambda strict: CountSearch(
                constrained.problem, constrained.strict if strict else constrained.hard
            )
        )

    def efforts(self) -> Iterator[int]:
        for effort in count():
            yield effort
            if self._states(effort) >= self._search(False).most_states:
                return

    def questions(self, ledger: Ledger) -> Questions:
        bisection = Bisection(ledger, narrowest(ledger))
        # Its sequences also keep one limit on the changeovers, and often the leads.
        blind = self.constrained.shapes & ~(self.shapes | Shape.CHANGEOVERS | Shape.LEAD)
        needed = (
            self.constrained.shapes & (Shape.PARTS | Shape.CHANGEOVERS)
            or self.constrained.cost_limit is not None
        )
        for effort in self.efforts() if needed else ():
            if not blind:
                yield from bisection.find_plan(effort)
            if ledger.best and not blind:
                yield from bisection.descend(effort, PARTS_OF_GAP)
            for max_violations in dict.fromkeys(
                [0] * bool(self.constrained.soft and not ledger.fewest) + [ledger.max_violations]
            ):
                bound = ledger.upper if ledger.best and max_violations == ledger.max_violations else None
                at_least = ledger.floor_within(max_violations).value
                answer = yield Question(
                    Aim.BOTTLENECK, bound, max_violations=max_violations, at_least=at_least, effort=effort
                )
            if (
                answer.missed
                or answer.proven
                or answer.order is not None
                or (blind and effort and not answer.least)
            ):
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        search, states = self._search(question.max_violations == 0), self._states(question.effort or 0)
        added = sum_for(self.constrained, question)
        if question.aim is Aim.BOTTLENECK:
            answer = search.least_bottleneck(question.at_least, question.bound, added, states, clock)
        else:
            answer = search.least_sum(question.bound, added, states, clock)
        is_full = answer.order is None and not answer.proven
        self.stop_reason = StopReason.MEMORY_LIMIT if is_full else StopReason.METHOD_LIMIT
        return answer

    def _states(self, effort: int) -> int:
        problem = self.constrained.problem
        states: int = FIRST_STATES * WIDENING**effort + problem.buckets * len(problem.counts)
        return states
