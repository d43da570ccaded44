"""Finds rules that counting alone refutes. It gives bounds on the violations, and never a sequence."""

from fractions import Fraction

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.counting import fewest_violations, find_counting_conflicts


class Counting(Method):
    name = "counting"

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return bool(constrained.shapes & ~(Shape.PLACEMENT | Shape.PARTS))

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        yield Question(Aim.VIOLATIONS)

    def ask(self, question: Question, clock: Clock) -> Answer:
        conflicts = list(find_counting_conflicts(self.constrained, clock.check))
        if any(all(not rule.soft for rule in conflict.rules) for conflict in conflicts):
            return Answer(proven=True)
        return Answer(least=Fraction(fewest_violations(self.constrained, conflicts, clock.check)))
