"""The least total deviation, exact although a model's costs are only a lower bound."""

from dataclasses import dataclass, replace
from fractions import Fraction

from prvp.data import checker
from prvp.data.errors import CheckError, TooLargeError
from prvp.data.numbers import readable, rounded_text
from prvp.data.problem import Order
from prvp.models.question import Goal, Question
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Found
from prvp.solvers.driver.method import Method

NEAR_TIES = 20
"""How many sequences are excluded one by one before the gap that rounded costs leave is given up."""


@dataclass
class Totals:
    driver: Driver
    power: int
    bound: Fraction | None
    """On the bottleneck, for max-then-sum."""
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

    def settle(self, clock: Clock) -> None:
        """Each method gets an equal part of the time that is left."""
        ruled, methods = self.driver.ruled, [method for method in self.driver.methods if method.totals]
        self._record(self.driver.ledger.best, Fraction(0), None)
        for position, method in enumerate(methods):
            left = len(methods) - position
            # Without constraints, the chosen solver is to find the optimum itself.
            if not self.closed or not ruled.kinds:
                try:
                    self._run(method, clock.part(1 / left).with_grace(method.grace))
                except TooLargeError:
                    if left == 1:
                        raise
        self.driver.out_of_time |= clock.expired() and not self.closed

    def _run(self, method: Method, clock: Clock) -> None:
        ruled = self.driver.ruled
        budget = self.best.excess if ruled.soft and self.best else None
        question = Question(Goal.TOTAL, self.bound, budget=budget, power=self.power, reach=min(self.power, 2))
        while len(question.excluded) <= NEAR_TIES:
            clock.report(f"{method.name}: total deviation, bound {rounded_text(self.lower)}")
            answer, found = self.driver.put(method, question, clock, self._matches)
            if answer.infeasible and not question.excluded:
                raise CheckError(f"{method.name} calls a problem infeasible that has a sequence")
            self._record(found, Fraction(0), None)
            least = answer.least
            if question.excluded and self.value is not None:
                least = self.value if answer.infeasible else min(least, self.value)
            self.formulation = answer.formulation if least > self.lower else self.formulation
            self._record(None, least, method.name)
            if self.closed or answer.order is None or not answer.proven or ruled.kinds & ~method.shapes:
                return
            if self.power > 1 and self._strays(answer.order, question.reach):
                question = replace(question, reach=2 * question.reach)
            else:
                question = replace(question, excluded=(*question.excluded, tuple(answer.order.tolist())))
        self.imprecise = True

    def _strays(self, order: Order, reach: int) -> bool:
        problem = self.driver.ruled.problem
        gaps = zip(checker.peak_gaps(problem, order), problem.weights, strict=True)
        return any(gap > reach * problem.buckets for gap, weight in gaps if weight)

    def _total(self, found: Found) -> Fraction:
        return checker.total_deviation(self.driver.ruled.problem, found.order, self.power)

    def _matches(self, found: Found) -> bool:
        if self.best is None or self.value is None:
            return True
        return (found.excess, self._total(found)) <= (self.best.excess, self.value)

    def _record(self, found: Found | None, lower: Fraction, by: str | None) -> None:
        if found is not None:
            self.best, self.value = found, self._total(found)
        if lower > self.lower:
            self.lower, self.proved_by = lower, by
        if self.best and self.value is not None and self.value < self.lower:
            claim = f"{self.proved_by} claims a total of at least {readable(self.lower)}"
            raise CheckError(f"{claim}, but {self.best.by} reaches {readable(self.value)}")
