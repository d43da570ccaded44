"""Three cases in which a solver does better with other questions than those of plain bisection."""

from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.settings import FORMULATIONS, has_bottleneck_variable
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.bisection import WIDENINGS, Bisection
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Questions
from prvp.solvers.methods.model import RESOLUTION, Modelling, ModelMethod

MOST_STEERED_QUESTIONS = 6
"""More of them have not been seen to gain on bisection."""
ZOOM = Fraction(3, 4)
"""A steered plan is near the optimum, so the next question steers only within the top quarter of the gap."""
SHARE_FOR_VIOLATIONS = 0.5
"""The fraction of the remaining time in which the textbook model minimises the violations."""


def model_method(constrained: ConstrainedProblem, modelling: Modelling, *, supported: bool) -> ModelMethod:
    if has_bottleneck_variable(modelling.formulation, constrained.batching.timing):
        return BoundAsVariable(constrained, modelling)
    may_be_flow = modelling.formulation in FORMULATIONS  # nothing is known of a user's formulation
    if may_be_flow and not constrained.shapes:
        return SteeredFlow(constrained, modelling)
    if may_be_flow and constrained.shapes in Shape.PLACEMENT:
        return PlacedFlow(constrained, modelling, supported=supported)
    return ModelMethod(constrained, modelling, supported=supported)


class SteeredFlow(ModelMethod):
    """Bands without constraints are a network flow. It is easy, but slow if large, so few are solved."""

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        bisection = self._bisection(ledger)
        lowest = bisection.start
        for factor in WIDENINGS:
            if ledger.best is None:
                yield from self._steer(lowest, ledger.candidates.floor(lowest * factor))
        if ledger.best is not None:
            for _ in range(MOST_STEERED_QUESTIONS):
                yield Question(bound=ledger.upper)
                lowest += (ledger.upper - lowest) * ZOOM
                answer = yield from self._steer(lowest, ledger.upper)
                if answer.sequence is None:
                    break
        yield from bisection.round(None, RESOLUTION)

    def violation_questions(self, ledger: Ledger) -> Questions:
        return self._bisection(ledger).find_plan(None)

    def _bisection(self, ledger: Ledger) -> Bisection:
        return Bisection(self.constrained, ledger, cap=self._cap_of_one_batch)

    @property
    def _cap_of_one_batch(self) -> int:
        """It keeps products from bunching, and without rules it rarely costs the optimum."""
        return self.constrained.problem.buckets - 1

    def _steer(self, lowest: Fraction, bound: Fraction) -> Generator[Question, Answer, Answer]:
        """Ask for a plan within `bound`, and near `lowest` if it can be. That plan is often the optimum."""
        question = Question(bound=bound, cap=self._cap_of_one_batch)
        if lowest < bound:
            question = replace(question, steer=True, at_least=lowest)
        return (yield question)


class PlacedFlow(ModelMethod):
    """Bands under placement rules are a network flow, or nearly one, so no question is given up."""

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        bisection = Bisection(self.constrained, ledger)
        yield from bisection.find_plan(None)
        if ledger.best is not None:
            # The first plan is often optimal, which this one question then proves.
            yield Question(bound=ledger.upper)
            yield from bisection.descend(None, RESOLUTION)
            yield from bisection.climb(None)


class BoundAsVariable(ModelMethod):
    """The textbook model minimises the bottleneck itself."""

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        if self.constrained.soft and not ledger.violations_are_settled:
            yield Question(Aim.VIOLATIONS, share=SHARE_FOR_VIOLATIONS)
        yield self._least_bottleneck(ledger)
        # The solver's own optimum rests on floats or rounded weights. Questions in whole numbers settle it.
        if ledger.best is not None:
            yield from self._bisection(ledger).climb(None, stride=ledger.upper)
        yield from super().bottleneck_questions(ledger)

    def tie_questions(self, ledger: Ledger) -> Questions:
        """Without constraints the reference has found the optimum, and the solver is to reach it too."""
        if not self.constrained.shapes and ledger.best and ledger.best.by != self.name:
            yield self._least_bottleneck(ledger)

    def _least_bottleneck(self, ledger: Ledger) -> Question:
        start = ledger.best.sequence if ledger.best else ledger.guide
        hint = None if start is None else tuple(start.tolist())
        return Question(
            Aim.BOTTLENECK, max_violations=ledger.max_violations, at_least=ledger.lower, hint=hint
        )
