"""The best sequence so far and the bounds proven so far. Only checked sequences get in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable, rounded_text
from prvp.data.checks import checker
from prvp.data.checks.certificate import Certificate
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.constrained import HelperValues
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import Order
from prvp.data.rules import Violation
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.candidates import Candidates


@dataclass(frozen=True, eq=False)
class Found:
    order: Order
    by: str
    bottleneck: Fraction
    violations: tuple[Violation, ...]
    """Of the soft rules."""
    breaks: tuple[Violation, ...]
    """Of the hard rules."""
    helpers: HelperValues | None = None
    formulation: str | None = None

    @property
    def excess(self) -> int:
        return sum(violation.count for violation in self.violations)

    @property
    def rank(self) -> tuple[int, Fraction]:
        return self.excess, self.bottleneck


@dataclass(frozen=True)
class Proof:
    """No sequence within `max_violations` violations is below `value`."""

    value: Fraction = Fraction(0)
    by: str | None = None
    max_violations: float = math.inf
    certificate: Certificate | None = None
    formulation: str | None = None


class Ledger:
    def __init__(self, constrained: ConstrainedProblem) -> None:
        self.constrained, self.candidates = constrained, Candidates(constrained.problem)
        self.best: Found | None = None
        self.fewest = 0
        """No sequence has fewer violations."""
        self.infeasible: Proof | None = None
        self.guide: Order | None = None
        """The optimum of the closest relaxation so far. It may break rules."""
        self.check_time: Callable[[], None] = lambda: None
        """Raises OutOfTime, for a method that works out its next question."""
        self._floors: list[Proof] = []

    def inherit(self, relaxed: "Ledger", best: Found) -> None:
        """The proofs of a problem with fewer rules, and a sequence that meets these too."""
        self._floors, self.fewest, self.guide, self.best = (
            [*relaxed._floors],
            relaxed.fewest,
            relaxed.guide,
            best,
        )

    def floor_within(self, max_violations: int | None) -> Proof:
        valid = (
            floor
            for floor in self._floors
            if floor.max_violations >= (math.inf if max_violations is None else max_violations)
        )
        return max(valid, key=lambda floor: floor.value, default=Proof())

    @property
    def floor(self) -> Proof:
        """The lower bound on the bottleneck, and what proved it."""
        return self.floor_within(self.max_violations)

    @property
    def lower(self) -> Fraction:
        return self.floor.value

    @property
    def upper(self) -> Fraction:
        """The largest value that would improve on the best."""
        assert self.best is not None
        return self.candidates.below(self.best.bottleneck)

    @property
    def max_violations(self) -> int | None:
        """The violations that a sequence may have and still compete."""
        return self.best.excess if self.constrained.soft and self.best else None

    @property
    def standing(self) -> object:
        """Changes with any progress."""
        return self.best, self.lower, self.fewest

    @property
    def progress(self) -> str:
        reached = f"best {rounded_text(self.best.bottleneck)}" if self.best else "no plan yet"
        violations = f" with {self.best.excess} violations" if self.best and self.constrained.soft else ""
        return f"{reached}{violations}, bound {rounded_text(self.lower)}"

    @property
    def violations_settled(self) -> bool:
        return self.best is not None and self.best.excess <= self.fewest

    @property
    def closed(self) -> bool:
        if self.best is None:
            return self.infeasible is not None
        return self.violations_settled and self.best.bottleneck <= self.lower

    def measure(self, order: Order, by: str, helpers: HelperValues | None = None) -> Found:
        value = checker.bottleneck(self.constrained.problem, order)
        soft, hard = self.constrained.violations(order, helpers)
        return Found(order, by, value, tuple(soft), tuple(hard), helpers)

    def improves(self, found: Found) -> bool:
        return self.best is None or found.rank < self.best.rank

    def matches(self, found: Found) -> bool:
        return self.best is None or found.rank <= self.best.rank

    def known(self, question: Question) -> Answer | None:
        """The answer, if the ledger has it already."""
        if question.aim or question.steer or self.closed:
            return None
        best, bound, max_violations = self.best, question.bound, question.max_violations
        if (max_violations is not None and max_violations < self.fewest) or (
            bound is not None and bound < self.floor_within(max_violations).value
        ):
            return Answer(proven=True)
        if (
            best
            and (max_violations is None or best.excess <= max_violations)
            and (bound is None or best.bottleneck <= bound)
        ):
            return Answer(best.order)
        return None

    def record_sequence(self, found: Found) -> None:
        self.best = found
        self._check()

    def record(self, question: Question, answer: Answer, found: Found | None, by: str) -> None:
        """Raises CheckError if the answer contradicts what is known."""
        if found is not None:
            self.best = found
        if question.aim is Aim.BOTTLENECK and answer.order is not None:
            self.guide = answer.order
        if question.cap is None:
            self._record_bounds(question, answer, by)
        self._check()

    def _record_bounds(self, question: Question, answer: Answer, by: str) -> None:
        max_violations = (
            math.inf
            if question.max_violations is None or not self.constrained.soft
            else question.max_violations
        )
        proof = Proof(Fraction(0), by, max_violations, answer.certificate, answer.formulation)
        if answer.infeasible and question.bound is not None:
            self._floors.append(replace(proof, value=self.candidates.above(question.bound)))
        elif answer.infeasible and max_violations < math.inf:
            self.fewest = max(self.fewest, int(max_violations) + 1)
        elif answer.infeasible:
            self.infeasible = proof
        elif question.bound is None and question.aim is Aim.VIOLATIONS:
            self.fewest = max(self.fewest, math.ceil(min(answer.least, max_violations + 1)))
        elif question.aim is Aim.BOTTLENECK:
            self._floors.append(replace(proof, value=self.candidates.ceil(answer.least)))

    def _check(self) -> None:
        if self.best is None:
            return
        floor, finder = self.floor, self.best.by
        if self.infeasible is not None:
            raise CheckError(
                f"{self.infeasible.by} calls the problem infeasible, but {finder} has a sequence"
            )
        if self.best.bottleneck < floor.value:
            reached = readable(self.best.bottleneck)
            raise CheckError(
                f"{floor.by} claims a bound of {readable(floor.value)}, but {finder} reaches {reached}"
            )
        if self.best.excess < self.fewest:
            raise CheckError(f"{finder} has fewer violations than the {self.fewest} proven least")
