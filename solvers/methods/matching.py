"""The exact algorithm for placement rules. Beside other rules its optimum is a lower bound."""

from prvp.data.constraints import Shape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import GRACE_SECONDS, Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.placement import Placement
from prvp.solvers.methods.reference import assigned_total


class Matching(Method):
    name = "exact"
    shapes = Shape.COUNT_BOUND | Shape.CLOSED_CELL  # its bounds count leads too, and its sequences often do
    adds_up = (Aim.TOTAL,)
    grace = GRACE_SECONDS

    def questions(self, ledger: Ledger) -> Questions:
        lower = ledger.floor_within(None).value
        if self.constrained.soft:
            yield Question(Aim.BOTTLENECK, max_violations=0, at_least=lower)
        if ledger.max_violations != 0:
            yield Question(Aim.BOTTLENECK, at_least=lower)

    def ask(self, question: Question, clock: Clock) -> Answer:
        from prvp.solvers.exact.placed_optimum import least_bottleneck

        placement = Placement(self.constrained.problem, self.constrained.binding(question.max_violations))
        if question.aim is Aim.TOTAL:
            return assigned_total(placement, question.power, question.bound, clock)
        return least_bottleneck(placement, question.at_least, clock.check)
