"""Rules that counting alone refutes."""

from fractions import Fraction

from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import GRACE_SECONDS, Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.counting import counted_conflicts


class Counting(Method):
    name = "counting"
    grace = GRACE_SECONDS

    def questions(self, ledger: Ledger) -> Questions:
        yield Question(Aim.VIOLATIONS)

    def ask(self, question: Question, clock: Clock) -> Answer:
        conflicts = [own.rules for own in counted_conflicts(self.constrained, clock.check)]
        if any(not any(rule.soft for rule in rules) for rules in conflicts):
            return Answer(proven=True)
        # Two pairs may share the rule that breaks, so they count as one.
        alone = sum(len(rules) == 1 for rules in conflicts)
        return Answer(least=Fraction(max(alone, bool(conflicts))))
