"""Plans in whole lots, where `MinRun` asks for runs too long for a search that goes bucket by bucket."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import Order
from prvp.models.bands import band_of
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.lots import LotSearch, least_bottleneck, lot_sizes, partition

SHORTEST_LOT = 4
"""With shorter runs the state search finds plans at once, and more level ones."""
FIRST_STEPS_PER_LOT = 4
"""The search's steps for one bound in the first round. Each round has four times as many."""
ROUNDS = 4
SECONDS_PER_STEP = 5e-5
HALVINGS = 8
"""A round tries so many bounds, which leaves under 1% between the last two."""


class Lots(Method):
    """It keeps the lots and the bounds on counts. Under other rules its order starts the annealing."""

    name = "lots"

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        problem = constrained.problem.without_parts
        if not any(problem.weights):  # Parts or the clock decide then, and level products are a fair start.
            problem = replace(problem, weights=(Fraction(1),) * len(problem.counts))
        self._levelled = replace(constrained, problem=problem)
        sizes = partition(lot_sizes(constrained, constrained.rules), problem)
        self._lots = sum(size.most_lots(size.batches) for size in sizes)
        self._search = LotSearch(sizes, problem, constrained.seams.cyclic)
        self._least = least_bottleneck(constrained)
        self._best: Order | None = None

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return any(size.shortest >= SHORTEST_LOT for size in lot_sizes(constrained, constrained.rules))

    def efforts(self) -> Iterable[int]:
        return range(ROUNDS)

    def work_for(self, question: Question, answer: Answer) -> float:
        return SECONDS_PER_STEP * HALVINGS * self._steps(question)

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        for effort in self.efforts():
            answer = yield Question(Aim.BOTTLENECK, effort=effort)
            if answer.missed:
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        """Bisects on the bottleneck, and takes a search that gives up as a no."""
        problem = self._levelled.problem
        low = Fraction(0)
        high = max(weight * count for weight, count in zip(problem.weights, problem.counts, strict=True))
        for _ in range(HALVINGS):
            if self._best is not None:
                high = checker.bottleneck(problem, self._best)
            bound = high if self._best is None and low else (low + high) / 2
            band = band_of(self._levelled, Question(bound=bound))
            order = None
            if not band.empty:
                order = self._search.find(band.least, band.greatest, self._steps(question), clock.expired)
            if order is not None:
                self._best = order
            elif bound == high or clock.expired():
                break
            else:
                low = bound
        return Answer(self._best, least=self._least)

    def _steps(self, question: Question) -> int:
        return int(FIRST_STEPS_PER_LOT * self._lots * 4 ** (question.effort or 0))
