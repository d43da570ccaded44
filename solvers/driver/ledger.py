"""The best sequence so far and the bounds proven so far. Only checked sequences get in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from prvp.data import checker
from prvp.data.batching import Batching
from prvp.data.errors import CheckError
from prvp.data.numbers import readable
from prvp.data.problem import Order, Problem
from prvp.data.rules import Rule, Violation
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.ladder import Ladder


@dataclass(frozen=True, eq=False)
class Found:
    order: Order
    by: str
    bottleneck: Fraction
    violations: tuple[Violation, ...]
    """Of the soft rules."""
    breaks: tuple[Violation, ...]
    """Of the hard rules."""

    @property
    def excess(self) -> int:
        return sum(violation.count for violation in self.violations)


class Ledger:
    def __init__(self, batching: Batching, problem: Problem, rules: Sequence[Rule]) -> None:
        self.batching, self.problem, self.rules = batching, problem, rules
        self.soft = any(rule.soft for rule in rules)
        self.best: Found | None = None
        self.fewest = 0
        """No sequence has fewer violations."""
        self.infeasible_by: str | None = None
        self._floors: list[tuple[Fraction, float, str]] = []
        """(value, budget, prover): no sequence within that budget of violations is below the value."""

    @property
    def floor(self) -> tuple[Fraction, str | None]:
        """The lower bound on the bottleneck, and what proved it."""
        budget = self.best.excess if self.best else math.inf
        valid = [(value, by) for value, within, by in self._floors if within >= budget]
        return max(valid, key=lambda floor: floor[0]) if valid else (Fraction(0), None)

    @property
    def lower(self) -> Fraction:
        return self.floor[0]

    @property
    def violations_settled(self) -> bool:
        return self.best is not None and self.best.excess <= self.fewest

    @property
    def closed(self) -> bool:
        if self.best is None:
            return self.infeasible_by is not None
        return self.violations_settled and self.best.bottleneck <= self.lower

    def measure(self, order: Order, by: str) -> Found:
        value = checker.bottleneck(self.problem, order)
        sequence = [self.problem.names[index] for index in order.tolist()] if self.rules else []
        soft: list[Violation] = []
        hard: list[Violation] = []
        for rule in self.rules:
            (soft if rule.soft else hard).extend(rule.violations(sequence, self.batching))
        return Found(order, by, value, tuple(soft), tuple(hard))

    def measure_answer(self, order: Order, question: Question, by: str) -> Found:
        """Raises CheckError unless `order` is within the rules and the question's limits."""
        found = self.measure(order, by)
        beyond_bound = question.bound is not None and found.bottleneck > question.bound
        over_budget = question.budget is not None and found.excess > question.budget
        if found.breaks or beyond_bound or over_budget:
            raise CheckError(f"{by} returned a sequence that fails the exact check")
        return found

    def improves(self, found: Found) -> bool:
        best = self.best
        return best is None or (found.excess, found.bottleneck) < (best.excess, best.bottleneck)

    def accept(self, found: Found) -> None:
        if found.breaks:
            raise CheckError(f"the sequence from {found.by} breaks a rule: {found.breaks[0]}")
        self.best = found
        self._check()

    def raise_floor(self, value: Fraction, by: str, budget: int | None = None) -> None:
        self._floors.append((value, math.inf if budget is None or not self.soft else budget, by))
        self._check()

    def record_bounds(self, question: Question, answer: Answer, by: str) -> None:
        if question.cap is not None:
            return
        if answer.infeasible and question.bound is not None:
            self.raise_floor(Ladder(self.problem).above(question.bound), by, question.budget)
        elif answer.infeasible and self.soft and question.budget is not None:
            self.fewest = max(self.fewest, question.budget + 1)
        elif answer.infeasible:
            self.infeasible_by = by
        elif question.bound is None and question.goal is Goal.VIOLATIONS:
            most = math.inf if question.budget is None else question.budget + 1
            self.fewest = max(self.fewest, math.ceil(min(answer.least, most)))
        elif question.bound is None and question.goal is Goal.BOTTLENECK:
            self.raise_floor(Ladder(self.problem).ceil(answer.least), by, question.budget)
        self._check()

    def _check(self) -> None:
        if self.best is None:
            return
        (lower, prover), finder = self.floor, self.best.by
        if self.infeasible_by is not None:
            raise CheckError(
                f"{self.infeasible_by} calls the problem infeasible, but {finder} has a sequence"
            )
        if self.best.bottleneck < lower:
            reached = readable(self.best.bottleneck)
            raise CheckError(f"{prover} claims a bound of {readable(lower)}, but {finder} reaches {reached}")
        if self.best.excess < self.fewest:
            raise CheckError(f"{finder} has fewer violations than the {self.fewest} proven least")
