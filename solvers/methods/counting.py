"""Finds rules that counting alone refutes. It gives bounds on the violations, and never a sequence."""

from fractions import Fraction

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import GRACE_SECONDS, Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.counting import find_counting_conflicts


class Counting(Method):
    name = "counting"
    grace = GRACE_SECONDS

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return bool(constrained.shapes & ~(Shape.PLACEMENT | Shape.PARTS))

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        yield Question(Aim.VIOLATIONS)

    def ask(self, question: Question, clock: Clock) -> Answer:
        conflicts = [conflict.rules for conflict in find_counting_conflicts(self.constrained, clock.check)]
        if any(all(not rule.soft for rule in rules) for rules in conflicts):
            return Answer(proven=True)
        if not conflicts:
            return Answer()
        # Each rule that fails alone has a violation. Two pairs may share the rule that breaks, so all pairs
        # together prove only one.
        failing_alone = [rules for rules in conflicts if len(rules) == 1]
        return Answer(least=Fraction(max(1, len(failing_alone))))
