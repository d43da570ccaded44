"""The state search, wider with each round."""

from collections.abc import Iterator
from itertools import count

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.data.products.problem import Order
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bisection import Bisection, narrowest
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.search import StateSearch

FIRST_WIDTH = 32
"""States a bucket. Fewer would take no less time, which then goes to NumPy's calls."""
WIDENING = 4
"""All earlier rounds then cost a third of the latest."""


class Search(Method):
    name = "search"
    shapes = Shape.LINEAR | Shape.CHANGEOVERS | Shape.PARTS
    share_as_helper = 1
    stop_reason = StopReason.WIDTH_LIMIT

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        # Without parts, an assignment or an LP is the better guide to a total.
        self.adds_up = (Aim.COST, Aim.TOTAL) if constrained.problem.parts else (Aim.COST,)
        self._guide: Order | None = None
        self._search: StateSearch | None = None

    def follow(self, ledger: Ledger) -> None:
        """Steer by the matching's sequence, which sees a closed stretch coming."""
        if self.constrained.shapes & Shape.PLACEMENT:
            self._guide = ledger.guide

    def questions(self, ledger: Ledger) -> Questions:
        self.follow(ledger)
        bisection = Bisection(ledger, narrowest(ledger))
        for effort in self.efforts():
            # A wider beam gains more than a finer bisection, until it grows dear.
            yield from bisection.round(effort, parts=max(2, WIDENING**effort // 2))

    def last_questions(self, ledger: Ledger) -> Questions:
        """Without constraints, it is to find the optimum itself."""
        if not self.constrained.shapes and ledger.best and ledger.best.by != self.name:
            for effort in self.efforts():
                if (yield Question(bound=ledger.best.bottleneck, effort=effort)).order is not None:
                    return

    def ask(self, question: Question, clock: Clock) -> Answer:
        self._search = self._search or StateSearch(self.constrained, self._guide, clock.check)
        width = min(self._search.max_width, FIRST_WIDTH * WIDENING ** (question.effort or 0))
        return self._search.answer(question, width, clock)

    def efforts(self) -> Iterator[int]:
        for effort in count():
            yield effort
            if self._search and FIRST_WIDTH * WIDENING**effort >= self._search.max_width:
                return
