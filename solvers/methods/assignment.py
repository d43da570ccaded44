"""Bottleneck assignment, (13)-(15), and linear assignment for a total. Neither takes any rule."""

from dataclasses import replace

from prvp.data.checks import checker
from prvp.data.constraints import ConstraintsByShape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.placement import Placement
from prvp.solvers.methods.reference import assign_for_total


class Assignment(Method):
    name = "assignment"
    aims = frozenset([Aim.BOTTLENECK, Aim.TOTAL])

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        yield Question(Aim.BOTTLENECK)

    def ask(self, question: Question, clock: Clock) -> Answer:
        from prvp.solvers.exact.assignment import bottleneck_assignment

        problem = self.constrained.problem
        if question.aim is Aim.TOTAL:
            return assign_for_total(
                Placement(problem, ConstraintsByShape()), question.power, question.bound, clock
            )
        answer = clock.wait_for(lambda: bottleneck_assignment(problem, expired=clock.expired))
        if answer.sequence is None or not answer.proven:
            return answer
        return replace(answer, least=checker.bottleneck(problem, answer.sequence))
