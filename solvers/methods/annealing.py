"""Cheap sequences for a plant that is too large to search: to minimise a cost, or to get within its limit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import Order
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bisection import Bisection, narrowest
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.methods.search import Search
from prvp.solvers.methods.sums import sum_for
from prvp.solvers.search.annealing import annealed

FIRST_MOVES = 2000
"""For each bucket."""
LENGTHENING = 4
"""All earlier rounds then cost a third of the latest."""
MOST_MOVES = 500
"""For each pair of buckets. Every move has then been tried many times over."""
PARTS_OF_GAP = 4
"""A round bisects for plans down to one of these."""


class Annealing(Method):
    name = "annealing"
    shapes = Shape.LINEAR  # it stays within the parts' bound too, but for rounding
    adds_up = (Aim.COST,)
    share_as_helper = 1
    handicap = 0.5  # a small problem is settled before its compiled loop is loaded

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        statements = constrained.statements[: -1 if constrained.cost_limit is not None else None]
        free = [own for own in statements if not own.changeover_limits]
        self._unlimited = Search(replace(constrained, statements=free, cost=None, cost_limit=None))

    def efforts(self) -> Iterator[int]:
        most = max(FIRST_MOVES, MOST_MOVES * self.constrained.problem.buckets)
        return takewhile(lambda effort: FIRST_MOVES * LENGTHENING**effort <= most, count())

    def questions(self, ledger: Ledger) -> Questions:
        if self.constrained.changeover_limits or self.constrained.cost_limit is not None:
            self._unlimited.follow(ledger)
            bisection = Bisection(ledger, narrowest(ledger))
            for effort in self.efforts():
                yield from bisection.find_plan(effort)
                if ledger.best is not None:
                    yield from bisection.descend(effort, PARTS_OF_GAP)

    def ask(self, question: Question, clock: Clock) -> Answer:
        cost, moves = sum_for(self.constrained, question), FIRST_MOVES * LENGTHENING ** (question.effort or 0)
        start = self._start(question, clock)
        if start is None:
            return Answer()
        # A ceiling is reached already, and no reason to stop.
        cost = replace(cost, most=None) if question.aim is Aim.COST else cost
        return Answer(annealed(self._unlimited.constrained, question, cost, start, moves * len(start), clock))

    def _start(self, question: Question, clock: Clock) -> Order | None:
        """A sequence within the bound, whatever it costs."""
        if question.hint is not None:
            return np.array(question.hint, dtype=np.int32)
        plain = Question(bound=question.bound, max_violations=question.max_violations, effort=question.effort)
        return self._unlimited.ask(plain, clock).order
