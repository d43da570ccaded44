"""Bounds from counting the visits that each set of products needs, where changeovers are limited or cost."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.data.checks.visit_certificate import VisitedLine, binding_limits
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.rules import Changeovers, Setups
from prvp.data.rules.charges import Changes
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import LEVELLING_AIMS, Method, Questions
from prvp.solvers.driver.yardstick import yardstick_of

if TYPE_CHECKING:
    from prvp.solvers.exact.visits import PriceBound, VisitProgram

MOST_KINDS = 150
"""The program has two columns for each pair of kinds. With more, one question takes many seconds."""
PRECISION = Fraction(1, 500)
"""The bisection ends when it could raise the bound by no more than this fraction."""
SECONDS_PER_PAIR = 3e-4
"""About the time of a question, for each pair of kinds."""


class Visits(Method):
    """It never gives a sequence."""

    name = "visits"
    aims = LEVELLING_AIMS | {Aim.COST}

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._yardstick = yardstick_of(constrained)
        self._candidates = self._yardstick.candidates()
        self._programs: dict[Changes, VisitProgram] = {}

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return bool(_tables(constrained))

    def work_for(self, question: Question, answer: Answer) -> float:
        return SECONDS_PER_PAIR * sum(len(changes.kinds) ** 2 for changes in _tables(self.constrained))

    def violation_questions(self, ledger: Ledger) -> Questions:
        for max_violations in self._limits_on_violations():
            yield Question(max_violations=max_violations)

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        for max_violations in self._limits_on_violations():
            answer = yield Question(max_violations=max_violations)
            if not answer.infeasible:
                yield from self._bisect(ledger, max_violations)

    def sum_questions(self, ledger: Ledger) -> Questions:
        yield Question(Aim.COST, ledger.limits.get(Aim.BOTTLENECK))

    def _limits_on_violations(self) -> list[int | None]:
        """A hard limit on changeovers binds every sequence, and a soft one those without a violation."""
        are_soft = {limit.soft for limit in self.constrained.changeover_limits}
        return [0 if soft else None for soft in sorted(are_soft)]

    def _bisect(self, ledger: Ledger, max_violations: int | None) -> Questions:
        """The bound doubles until it is no longer refuted, and then the rest of the way is halved."""
        start = self._yardstick.least_open_bound(ledger.lower_within(max_violations), ledger.check_time)
        unrefuted = None
        while True:
            lower = ledger.lower_within(max_violations)
            if unrefuted is not None and unrefuted <= lower * (1 + PRECISION):
                return
            bound = 2 * max(start, lower) if unrefuted is None else (lower + unrefuted) / 2
            bound = self._candidates.floor(bound)
            answer = yield Question(bound=bound, max_violations=max_violations)
            if not answer.infeasible:
                unrefuted = bound
            elif ledger.lower_within(max_violations) <= lower:  # Another method has ruled out every bound.
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        below = None if question.bound is None else self._candidates.above(question.bound)
        if question.aim is Aim.COST:
            return self._least_cost(below, clock)
        for limit in binding_limits(self.constrained, question.max_violations):
            bound = self._bound(limit.changes, below, limit.most, clock)
            if bound is not None and bound.least > limit.most:
                return Answer(proven=True, certificate=bound.certificate)
        return Answer()

    def _least_cost(self, below: Fraction | None, clock: Clock) -> Answer:
        """The cost's other terms count at their least. A certificate speaks of changeovers alone."""
        cost = self.constrained.cost
        assert cost is not None
        _, steps = cost.cells()
        certificate = None
        for changes, factor in cost.changes.items():
            bound = self._bound(changes, below, math.inf, clock)
            if bound is not None:
                steps += factor * max(0, bound.least)
                certificate = bound.certificate if type(cost.cost) in (Changeovers, Setups) else None
        return Answer(least=Fraction(steps), certificate=certificate)

    def _bound(
        self, changes: Changes, below: Fraction | None, enough: float, clock: Clock
    ) -> "PriceBound | None":
        """HiGHS fixes its number of threads for each calling thread, so it runs in one of its own."""
        from prvp.solvers.exact.visits import VisitProgram

        if not _is_countable(changes):
            return None
        if changes not in self._programs:
            self._programs[changes] = VisitProgram(VisitedLine(self.constrained, changes))
        program = self._programs[changes]
        return clock.wait_for(lambda: program.bound(below, enough, clock.check), stop=lambda: None)


def _tables(constrained: ConstrainedProblem) -> list[Changes]:
    """The tables of changeovers that a rule limits or the cost pays."""
    limited = [limit.changes for limit in constrained.changeover_limits]
    return list(filter(_is_countable, [*limited, *(constrained.cost.changes if constrained.cost else ())]))


def _is_countable(changes: Changes) -> bool:
    return 1 < len(changes.kinds) <= MOST_KINDS
