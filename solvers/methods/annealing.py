"""The annealing of `search/annealing.py`, for plants on which the exact methods find no cheap sequence.

It starts from the best plan, or from one that the state search finds with the cost left out. It then lowers
one sum, which `sum_for` chooses: the cost, or the changeovers that a rule limits. Other limits on changeovers
are ignored, so the driver checks each answer against all rules.
"""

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
from prvp.solvers.driver.bisection import Bisection
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import LEVELLING_AIMS, Method, Questions
from prvp.solvers.methods.search import Search
from prvp.solvers.methods.sums import sum_for
from prvp.solvers.search.annealing import anneal

FIRST_MOVES_PER_BUCKET = 2000
"""The first round, whose effort is 0, tries so many moves for each bucket."""
LENGTHENING = 4
"""Each round makes this many times the moves of the last, so all earlier rounds cost a third of the latest.
"""
MOST_MOVES_PER_PAIR = 500
"""No later round tries more than this times Q^2 moves. Each stretch has by then been drawn many times."""
RESOLUTION = 4
"""A round bisects until the bounds still to try span a quarter of the gap from lower bound to best plan."""


class Annealing(Method):
    name = "annealing"
    # Shape.PARTS is left out, since with rounded uses a part may end up just beyond the bound.
    shapes = Shape.LINEAR
    aims = LEVELLING_AIMS | {Aim.COST}
    proves = False
    share_in_support = 1
    # With a lead of so many seconds, other methods settle a small problem before the compiled loop is loaded.
    handicap = 0.5

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._search_without_cost = Search(_without_cost(constrained))

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return bool(constrained.cost or constrained.changeover_limits)

    def efforts(self) -> Iterator[int]:
        most_per_bucket = max(FIRST_MOVES_PER_BUCKET, MOST_MOVES_PER_PAIR * self.constrained.problem.buckets)
        return takewhile(lambda effort: _moves_per_bucket(effort) <= most_per_bucket, count())

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        """Bisect on the bottleneck, if a limit on the cost or the changeovers makes plans hard to find.

        At each bound, the annealing runs until it is within that limit.
        """
        if not self.constrained.changeover_limits and self.constrained.cost_limit is None:
            return
        self._search_without_cost.follow_guide(ledger)
        bisection = Bisection(self.constrained, ledger)
        for effort in self.efforts():
            yield from bisection.find_plan(effort)
            if ledger.best is not None:
                yield from bisection.descend(effort, RESOLUTION)

    def ask(self, question: Question, clock: Clock) -> Answer:
        start = self._start(question, clock)
        if start is None:
            return Answer()
        cost = sum_for(self.constrained, question)
        if question.aim is Aim.COST:
            # Here `most` is the best plan's cost. That plan is the start, so the annealing would end at once.
            cost = replace(cost, most=None)
        moves = _moves_per_bucket(question.effort or 0) * len(start)
        return Answer(anneal(self._search_without_cost.constrained, question, cost, start, moves, clock))

    def _start(self, question: Question, clock: Clock) -> Order | None:
        """An order within the question's limits, whatever it costs. A hint is the best plan so far."""
        if question.hint is not None:
            return np.array(question.hint, dtype=np.int32)
        any_plan = Question(
            bound=question.bound, max_violations=question.max_violations, effort=question.effort
        )
        return self._search_without_cost.ask(any_plan, clock).order


def _moves_per_bucket(effort: int) -> int:
    moves: int = FIRST_MOVES_PER_BUCKET * LENGTHENING**effort
    return moves


def _without_cost(constrained: ConstrainedProblem) -> ConstrainedProblem:
    """The problem without its cost and without the rules that limit a cost."""
    others = [statement for statement in constrained.statements_of_rules if not statement.changeover_limits]
    return replace(constrained, statements=others, cost=None, cost_limit=None)
