"""The exact algorithms for products without rules. Under rules, or with parts, they give a lower bound."""

from dataclasses import replace
from fractions import Fraction

from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape, Shape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import LEVELLING_AIMS, Method, Questions
from prvp.solvers.exact import Optimum, find_optimum
from prvp.solvers.exact.placement import Placement


class Reference(Method):
    """It keeps its answers, since they later serve to check the result of the other methods."""

    name = "edd"
    aims = LEVELLING_AIMS | {Aim.TOTAL}

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._optimum: Optimum | None = None
        self._totals: dict[tuple[int, Fraction | None], Answer] = {}

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return Shape.CLOCK not in constrained.shapes

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        yield Question(Aim.BOTTLENECK)

    def ask(self, question: Question, clock: Clock) -> Answer:
        if question.aim is Aim.TOTAL:
            return self.total(question.power, question.bound, clock)
        optimum = self.optimum(clock)
        return Answer(optimum.sequence, optimum.proven, optimum.lower, optimum.certificate)

    def optimum(self, clock: Clock) -> Optimum:
        if self._optimum is None:
            self._optimum = find_optimum(self.constrained.problem.without_parts, expired=clock.expired)
        return self._optimum

    def total(self, power: int, bound: Fraction | None, clock: Clock) -> Answer:
        if (power, bound) not in self._totals:
            self._totals[power, bound] = assign_for_total(
                Placement(self.constrained.problem, ConstraintsByShape()), power, bound, clock
            )
        return self._totals[power, bound]


def assign_for_total(placement: Placement, power: int, bound: Fraction | None, clock: Clock) -> Answer:
    """The least total deviation by linear assignment. SciPy is loaded only when this is called."""
    from prvp.solvers.exact.total import least_total

    clock.check()
    answer = clock.wait_for(lambda: least_total(placement, power, bound, expired=clock.expired))
    if answer.sequence is None or not answer.proven:
        return answer
    return replace(answer, least=checker.total_deviation(placement.problem, answer.sequence, power))
