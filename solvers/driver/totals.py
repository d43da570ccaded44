"""The least total deviation or cost within a bound, exact although a model's may be only a lower bound."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable, rounded_text
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import Order
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.ledger import Found
from prvp.solvers.driver.method import Method, Questions

NEAR_TIES = 20
"""How many sequences are excluded one by one before the gap that rounded costs leave is given up."""


@dataclass
class Totals:
    """The ledger of a goal that adds up over the buckets."""

    constrained: ConstrainedProblem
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
    def aim(self) -> Aim:
        return Aim.COST if self.constrained.cost else Aim.TOTAL

    @property
    def closed(self) -> bool:
        return self.value is not None and self.value <= self.lower

    @property
    def standing(self) -> object:
        return self.value, self.lower

    @property
    def progress(self) -> str:
        best = "" if self.value is None else f" {rounded_text(self.shown(self.value))}"
        return f"{self.aim.name.lower()}{best}, bound {rounded_text(self.shown(self.lower))}"

    def shown(self, value: Fraction) -> Fraction:
        """A cost is kept in its steps."""
        return self.constrained.cost.value(value) if self.constrained.cost else value

    def questions(self, method: Method, share: float) -> Questions:
        question = Question(self.aim, self.bound, power=self.power, reach=min(self.power, 2), share=share)
        for effort in method.efforts():
            while len(question.excluded) <= NEAR_TIES:
                max_violations = self.best.excess if self.constrained.soft and self.best else None
                hint = tuple(self.best.order.tolist()) if self.best and self.aim is Aim.COST else None
                answer = yield replace(
                    question, max_violations=max_violations, ceiling=self.value, hint=hint, effort=effort
                )
                # Only a model can refine its costs.
                if answer.missed or self.closed or (answer.proven and Shape.NATIVE not in method.shapes):
                    return
                if answer.order is None or not answer.proven:
                    break
                if self.aim is Aim.TOTAL and self.power > 1 and self._strays(answer.order, question.reach):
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
        least = Fraction(math.ceil(answer.least)) if self.aim is Aim.COST else answer.least
        if question.excluded and self.value is not None:
            least = self.value if answer.infeasible else min(least, self.value)
        if least > self.lower:
            self.lower, self.proved_by, self.formulation = least, by, answer.formulation
        if self.best and self.value is not None and self.value < self.lower:
            claim = f"{self.proved_by} claims at least {readable(self.shown(self.lower))}"
            raise CheckError(f"{claim}, but {self.best.by} reaches {readable(self.shown(self.value))}")

    def _strays(self, order: Order, reach: int) -> bool:
        problem = self.constrained.problem
        batches = [*problem.weights, *(part.weight * max(part.per_batch) for part in problem.parts)]
        return any(
            peak > reach * own for peak, own in zip(checker.peaks(problem, order), batches, strict=True)
        )

    def _measure(self, found: Found) -> Fraction:
        if self.constrained.cost:
            return Fraction(self.constrained.cost.steps(found.order))
        return checker.total_deviation(self.constrained.problem, found.order, self.power)
