"""The exact algorithm for placement rules. Under other rules its optimum is a lower bound."""

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import LEVELLING_AIMS, Method, Questions
from prvp.solvers.exact.placement import Placement
from prvp.solvers.methods.reference import assign_for_total


class Matching(Method):
    name = "matching"
    # Its bounds take leads into account too, and its sequences often keep them.
    shapes = Shape.COUNT_BOUND | Shape.CLOSED_CELL
    aims = LEVELLING_AIMS | {Aim.TOTAL}

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return bool(constrained.shapes & Shape.PLACEMENT)

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        lower = ledger.lower_within(None)
        if self.constrained.soft:
            yield Question(Aim.BOTTLENECK, max_violations=0, at_least=lower)
        if ledger.max_violations != 0:
            yield Question(Aim.BOTTLENECK, at_least=lower)

    def ask(self, question: Question, clock: Clock) -> Answer:
        from prvp.solvers.exact.placed_optimum import least_bottleneck

        placement = Placement(self.constrained.problem, self.constrained.binding(question.max_violations))
        if question.aim is Aim.TOTAL:
            return assign_for_total(placement, question.power, question.bound, clock)
        return least_bottleneck(placement, question.at_least, clock.check)
