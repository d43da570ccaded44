"""The least total deviation within a bound, exact although a model's costs are only a lower bound."""

from dataclasses import dataclass, replace
from fractions import Fraction

from prvp.data import checker
from prvp.data.constraints import RuledProblem
from prvp.data.errors import CheckError
from prvp.data.numbers import readable, rounded_text
from prvp.data.problem import Order
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.ledger import Found
from prvp.solvers.driver.method import Method, Probes

NEAR_TIES = 20
"""How many sequences are excluded one by one before the gap that rounded costs leave is given up."""


@dataclass
class Totals:
    """The ledger of a goal that adds up over the buckets."""

    ruled: RuledProblem
    goal: Goal
    bound: Fraction | None = None
    """On the bottleneck."""
    power: int = 1
    best: Found | None = None
    value: Fraction | None = None
    lower: Fraction = Fraction(0)
    proved_by: str | None = None
    formulation: str | None = None
    imprecise: bool = False
    """The solver finished, and its rounded costs left a gap."""

    @property
    def closed(self) -> bool:
        return self.value is not None and self.value <= self.lower

    @property
    def standing(self) -> object:
        return self.value, self.lower

    @property
    def progress(self) -> str:
        best = "" if self.value is None else f" {rounded_text(self.value)}"
        return f"{self.goal.name.lower()}{best}, bound {rounded_text(self.lower)}"

    def probes(self, method: Method, share: float) -> Probes:
        question = Question(self.goal, self.bound, power=self.power, reach=min(self.power, 2), share=share)
        for effort in method.efforts():
            while len(question.excluded) <= NEAR_TIES:
                budget = self.best.excess if self.ruled.soft and self.best else None
                answer = yield replace(question, budget=budget, effort=effort)
                if answer.missed or (answer.proven and self.ruled.kinds & ~method.shapes) or self.closed:
                    return
                if answer.order is None or not answer.proven:
                    break
                if self.power > 1 and self._strays(answer.order, question.reach):
                    question = replace(question, reach=2 * question.reach)
                else:
                    question = replace(question, excluded=(*question.excluded, tuple(answer.order.tolist())))
            else:
                self.imprecise = True
                return

    def matches(self, found: Found) -> bool:
        if self.best is None or self.value is None:
            return True
        return (found.excess, self._measure(found)) <= (self.best.excess, self.value)

    def keep(self, found: Found | None) -> None:
        if found is not None:
            self.best, self.value = found, self._measure(found)

    def record(self, question: Question, answer: Answer, found: Found | None, by: str) -> None:
        """Raises CheckError if the answer contradicts what is known."""
        if answer.infeasible and not question.excluded:
            raise CheckError(f"{by} calls a problem infeasible that has a sequence")
        self.keep(found)
        least = answer.least
        if question.excluded and self.value is not None:
            least = self.value if answer.infeasible else min(least, self.value)
        if least > self.lower:
            self.lower, self.proved_by, self.formulation = least, by, answer.formulation
        if self.best and self.value is not None and self.value < self.lower:
            claim = f"{self.proved_by} claims a {self.goal.name.lower()} of at least {readable(self.lower)}"
            raise CheckError(f"{claim}, but {self.best.by} reaches {readable(self.value)}")

    def _strays(self, order: Order, reach: int) -> bool:
        problem = self.ruled.problem
        gaps = zip(checker.peak_gaps(problem, order), problem.weights, strict=True)
        return any(gap > reach * problem.buckets for gap, weight in gaps if weight)

    def _measure(self, found: Found) -> Fraction:
        return checker.total_deviation(self.ruled.problem, found.order, self.power)
