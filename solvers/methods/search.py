"""The state search of `search/beam.py`, which keeps more states with each round."""

from collections.abc import Iterator
from itertools import count

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.data.products.problem import IndexSequence
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bisection import Bisection
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import LEVELLING_AIMS, Method, Questions
from prvp.solvers.search import StateSearch
from prvp.solvers.search.beam import seconds_per_pass

FIRST_WIDTH = 32
"""The first round keeps so many states a bucket. Fewer would be no faster, as NumPy's calls then dominate."""
WIDENING = 4
"""Each round keeps this many times the states of the last, so all earlier ones cost a third of the latest."""
SHARE_OF_PASS_FOR_PROOF = 0.1
"""A proof, or the attempt at one, mostly ends within the first buckets."""


class Search(Method):
    name = "search"
    shapes = Shape.LINEAR | Shape.CHANGEOVERS | Shape.PARTS
    aims = LEVELLING_AIMS | {Aim.COST}
    stop_reason = StopReason.WIDTH_LIMIT

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        # Without parts, an assignment or an LP is the better way to a total.
        if constrained.problem.parts:
            self.aims |= {Aim.TOTAL}
        self._guide: IndexSequence | None = None
        self._search: StateSearch | None = None

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        has_work = constrained.statements or constrained.problem.parts or constrained.cost
        return bool(has_work) and Shape.CLOCK not in constrained.shapes

    @property
    def seconds_for_first_pass(self) -> float:
        return seconds_per_pass(self.constrained, FIRST_WIDTH)

    def work_for(self, question: Question, answer: Answer) -> float:
        seconds = seconds_per_pass(self.constrained, FIRST_WIDTH * WIDENING ** (question.effort or 0))
        ends_early = answer.infeasible or question.for_proof
        return seconds * SHARE_OF_PASS_FOR_PROOF if ends_early else seconds

    def _follow_guide(self, ledger: Ledger) -> None:
        """Steer by the user's start, if there is one.

        Under placement rules the matching's sequence comes next, since it sees a closed stretch coming.
        """
        if ledger.hint is not None:
            self._guide = ledger.hint
        elif self.constrained.shapes & Shape.PLACEMENT:
            self._guide = ledger.guide

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        self._follow_guide(ledger)
        bisection = Bisection(self.constrained, ledger)
        for effort in self.efforts():
            # A wider search gains more than a finer bisection, until it grows dear.
            yield from bisection.round(effort, resolution=max(2, WIDENING**effort // 2))

    def tie_questions(self, ledger: Ledger) -> Questions:
        """Without constraints the reference has found the optimum, and the search is to reach it too."""
        if not self.constrained.shapes and ledger.best and ledger.best.by != self.name:
            for effort in self.efforts():
                answer = yield Question(bound=ledger.best.bottleneck, effort=effort)
                if answer.sequence is not None:
                    return

    def ask(self, question: Question, clock: Clock) -> Answer:
        if self._search is None:
            self._search = StateSearch(self.constrained, self._guide, clock.check)
        width = min(self._search.max_width, FIRST_WIDTH * WIDENING ** (question.effort or 0))
        return self._search.answer(question, width, clock)

    def efforts(self) -> Iterator[int]:
        for effort in count():
            yield effort
            if self._search and FIRST_WIDTH * WIDENING**effort >= self._search.max_width:
                return
            # Without a truncation, only the rules that it ignores can have left a question open.
            if self._search and not self._search.has_truncated and self.constrained.shapes not in self.shapes:
                return
