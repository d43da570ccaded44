"""The least total deviation on a model, exact although the model's costs are only a lower bound."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from prvp.data import checker
from prvp.data.errors import CheckError, TooLargeError
from prvp.data.numbers import readable, rounded_text
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.bound_search import BoundSearch
from prvp.solvers.driver.ledger import Found, Ledger
from prvp.solvers.driver.methods import ModelMethod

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
    imprecise: bool = False
    """The solver finished, and its rounded costs left a gap."""

    @property
    def closed(self) -> bool:
        return self.value is not None and self.value <= self.lower

    def offer(self, found: Found) -> None:
        value = self._total(found)
        if self.best is None or self.value is None or (found.excess, value) < (self.best.excess, self.value):
            self.best, self.value = found, value
        self.raise_floor(self.lower, self.proved_by)

    def raise_floor(self, lower: Fraction, by: str | None) -> None:
        if lower > self.lower:
            self.lower, self.proved_by = lower, by
        if self.best and self.value is not None and self.value < self.lower:
            claim = f"{self.proved_by} claims a total of at least {readable(self.lower)}"
            raise CheckError(f"{claim}, but {self.best.by} reaches {readable(self.value)}")

    def settle(self, search: BoundSearch, reference_name: str, *, assisted: bool) -> Fraction | None:
        """Run the reference and the solver. Returns the least total without rules, if that is proven."""
        from prvp.solvers.exact.total import least_total

        ledger, solver, clock = self.ledger, search.solver, search.clock
        reference = Answer()
        with suppress(*([TooLargeError] if solver else [])), clock.share(0.5 if solver else 1):
            clock.report("linear assignment")
            reference = least_total(ledger.problem, self.power, self.bound, expired=clock.expired)
        found = None if reference.order is None else ledger.measure(reference.order, reference_name)
        least = self._total(found) if found and reference.proven else reference.least

        if assisted:
            self.raise_floor(least, reference_name)
        if solver and search.plain:  # before any offer, so that the sequence is the solver's own
            self.run(solver, exclude_ties=not (assisted and reference.proven))
        if ledger.best is not None:
            self.offer(ledger.best)
        if assisted and found and not found.breaks and search.passes_edits(found.order):
            self.offer(found)
        if solver and not search.plain:
            self.run(solver)
        beaten = self.value is not None and self.value < least
        if beaten or (search.plain and reference.proven and self.lower > least):
            culprit = solver.name if solver else reference_name
            raise CheckError(f"{culprit} contradicts the exact reference's total of {readable(least)}")
        return least if reference.proven else None

    def _total(self, found: Found) -> Fraction:
        return checker.total_deviation(self.ledger.problem, found.order, self.power)

    def run(self, solver: ModelMethod, *, exclude_ties: bool = True) -> None:
        ledger, problem = self.ledger, self.ledger.problem
        budget = self.best.excess if ledger.soft and self.best else None
        question = Question(Goal.TOTAL, self.bound, budget=budget, power=self.power, reach=min(self.power, 2))
        while not self.closed and len(question.excluded) <= _NEAR_TIES * exclude_ties:
            solver.clock.report(f"{solver.name}: total deviation, bound {rounded_text(self.lower)}")
            answer = solver.ask(question, None)
            if answer.order is not None:
                self.offer(ledger.measure_answer(answer.order, question, solver.name))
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
        self.imprecise = not self.closed
