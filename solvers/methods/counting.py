"""Rules that counting alone refutes."""

from fractions import Fraction

from prvp.data.rules import Line
from prvp.data.rules.spacing import counted_conflict
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import GRACE_SECONDS, Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Probes


class Counting(Method):
    name = "counting"
    grace = GRACE_SECONDS

    def probes(self, ledger: Ledger) -> Probes:
        yield Question(Goal.VIOLATIONS)

    def ask(self, question: Question, clock: Clock) -> Answer:
        rules, line = self.ruled.rules, Line(self.ruled.batching)
        if counted_conflict([rule for rule in rules if not rule.soft], line):
            return Answer(proven=True)
        if counted_conflict(rules, line):
            return Answer(least=Fraction(max(1, sum(rule.obstacle(line) is not None for rule in rules))))
        return Answer()
