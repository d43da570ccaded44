"""The exact algorithm for placement rules. Beside other rules its optimum is a lower bound."""

from prvp.data.constraints import Shape
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import GRACE_SECONDS, Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Probes
from prvp.solvers.exact.placement import Placement
from prvp.solvers.methods.reference import assigned_total


class Matching(Method):
    name = "exact"
    shapes = Shape.COUNT_BOUND | Shape.CLOSED_CELL  # its bounds count leads too, and its sequences often do
    adds_up = (Goal.TOTAL,)
    grace = GRACE_SECONDS

    def probes(self, ledger: Ledger) -> Probes:
        lower = ledger.floor_within(None).value
        if self.ruled.soft:
            yield Question(Goal.BOTTLENECK, budget=0, at_least=lower)
        if ledger.budget != 0:
            yield Question(Goal.BOTTLENECK, at_least=lower)

    def ask(self, question: Question, clock: Clock) -> Answer:
        from prvp.solvers.exact.placed_optimum import least_bottleneck

        placement = Placement(self.ruled.problem, self.ruled.binding(question.budget))
        if question.goal is Goal.TOTAL:
            return assigned_total(placement, question.power, question.bound, clock)
        return least_bottleneck(placement, question.at_least, clock.check)
