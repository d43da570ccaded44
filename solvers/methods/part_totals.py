"""The beam search of `exact/part_totals/` as a method, for the total deviation with parts.

It works in rounds, which `effort` numbers from 0, each with a wider beam. Where it ignores a rule, its
optimum is only a lower bound.
"""

from fractions import Fraction
from itertools import count

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions, no_questions
from prvp.solvers.exact.part_totals.graph import Graph
from prvp.solvers.exact.part_totals.rounds import TotalSearch


class PartTotals(Method):
    name = "part-totals"
    shapes = Shape.COUNT_BOUND | Shape.CLOSED_CELL | Shape.PARTS
    aims = frozenset([Aim.TOTAL])

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._searches: dict[tuple[Fraction | None, bool, int], TotalSearch] = {}
        self._can_go_on = True

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        """For products alone, linear assignment is exact and much faster."""
        return Shape.PARTS in constrained.shapes

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        return no_questions()

    def sum_questions(self, ledger: Ledger) -> Questions:
        """It goes on after a sequence that breaks a rule, since a wider beam still raises the bound."""
        self._can_go_on = True
        for effort in count():
            yield self.sum_question(ledger, effort)
            if not self._can_go_on:
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        search = self._search(question, clock)
        widths = search.widths()
        effort = min(question.effort or 0, len(widths) - 1)
        answer = search.run_round(widths[effort], question.ceiling, clock)
        is_last_round = effort == len(widths) - 1
        self._can_go_on = not (search.is_finished or is_last_round)
        has_filled_memory = is_last_round and search.is_limited_by_memory and not search.is_finished
        self.stop_reason = StopReason.MEMORY_LIMIT if has_filled_memory else StopReason.METHOD_LIMIT
        return answer

    def _search(self, question: Question, clock: Clock) -> TotalSearch:
        """Where no violation is allowed, the soft rules bind like hard ones."""
        key = question.bound, question.max_violations == 0, question.power
        if key not in self._searches:
            binding = self.constrained.binding(question.max_violations)
            graph = Graph(self.constrained.problem, binding, question.bound, question.power, clock.check)
            self._searches[key] = TotalSearch(graph)
        return self._searches[key]
