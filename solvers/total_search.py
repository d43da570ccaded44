"""The least total deviation on a model, exact although the model's costs are only a lower bound."""

from dataclasses import dataclass, replace
from fractions import Fraction

from prvp.data import checker
from prvp.data.errors import CheckError
from prvp.data.numbers import readable, rounded_text
from prvp.models.question import Goal, Question
from prvp.solvers.ledger import Found, Ledger
from prvp.solvers.methods import ModelMethod

_NEAR_TIES = 20
"""How many sequences are excluded one by one before the gap that rounded costs leave is given up."""


@dataclass
class TotalSearch:
    ledger: Ledger
    power: int
    bound: Fraction | None
    """On the bottleneck, for max-then-sum."""
    best: Found | None = None
    value: Fraction | None = None
    lower: Fraction = Fraction(0)
    proved_by: str | None = None

    @property
    def closed(self) -> bool:
        return self.value is not None and self.value <= self.lower

    def offer(self, found: Found) -> None:
        value = checker.total_deviation(self.ledger.problem, found.order, self.power)
        if self.best is None or self.value is None or (found.excess, value) < (self.best.excess, self.value):
            self.best, self.value = found, value
        self.raise_floor(self.lower, self.proved_by)

    def raise_floor(self, lower: Fraction, by: str | None) -> None:
        if lower > self.lower:
            self.lower, self.proved_by = lower, by
        if self.best and self.value is not None and self.value < self.lower:
            claim = f"{self.proved_by} claims a total of at least {readable(self.lower)}"
            raise CheckError(f"{claim}, but {self.best.by} reaches {readable(self.value)}")

    def run(self, solver: ModelMethod, *, exclude_ties: bool = True) -> None:
        ledger, problem = self.ledger, self.ledger.problem
        budget = self.best.excess if ledger.soft and self.best else None
        question = Question(Goal.TOTAL, self.bound, budget=budget, power=self.power, reach=min(self.power, 2))
        while not self.closed and len(question.excluded) <= _NEAR_TIES * exclude_ties:
            solver.clock.report(f"{solver.name}: total deviation, bound {rounded_text(self.lower)}")
            answer = solver.ask(question, None)
            if answer.order is not None:
                found = ledger.measure(answer.order, solver.name)
                too_wide = self.bound is not None and found.bottleneck > self.bound
                if found.breaks or too_wide or (budget is not None and found.excess > budget):
                    raise CheckError(f"{solver.name} returned a sequence that fails the exact check")
                self.offer(found)
            if answer.infeasible and not question.excluded:
                raise CheckError(f"{solver.name} calls a problem infeasible that has a sequence")
            least = answer.least
            if question.excluded and self.value is not None:
                least = self.value if answer.infeasible else min(least, self.value)
            self.raise_floor(least, solver.name)
            if answer.order is None or not answer.proven:
                return
            gaps = zip(checker.peak_gaps(problem, answer.order), problem.weights, strict=True)
            if self.power > 1 and any(
                gap > question.reach * problem.buckets for gap, weight in gaps if weight
            ):
                question = replace(question, reach=2 * question.reach)
            else:
                question = replace(question, excluded=(*question.excluded, tuple(answer.order.tolist())))
