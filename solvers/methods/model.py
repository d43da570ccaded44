"""A solver on a formulation: on a new model for each question, or on the one that a user built."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from typing import Any

from prvp.data.basics.errors import CheckError
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.models.bands import band_of
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel, check_size
from prvp.solvers.backends.backend import Backend, apply_edit
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bisection import WIDENINGS, Bisection, narrowest
from prvp.solvers.driver.ledger import Found, Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.methods.choice import formulation_for

FIRST_SECONDS = 2
"""For a probe of the first round: most that are easy end by then."""
LENGTHENING = 3
"""Of the probes from round to round. All earlier rounds then cost half of the latest."""
MOST_OF_REMAINING = 1 / 2
"""For one probe of a round, which leaves time to try other bounds."""
SHORTEST_SECONDS = 0.1
"""Less would go to the solver's start."""
PARTS_OF_GAP = 8
"""A round bisects for plans down to one of these: three undecided probes at most."""
NEAR_GUIDE = (1, 2, 4)
"""Batches that a count may stray from the matching's. Beyond that, little is left of its help."""
STEERED_PROBES = 6
"""More have not been seen to gain on bisection."""
ZOOM = Fraction(3, 4)
"""A steered plan is near the optimum, so the next probe spends its steps on the top quarter."""


@dataclass(frozen=True)
class Modelling:
    backend: Backend
    formulation: str
    edit: Callable[[Any], object] | None = None
    built: SequencingModel | None = None


class ModelMethod(Method):
    """Bisects in rounds of growing effort."""

    shapes = Shape.ANY
    adds_up = (Aim.TOTAL, Aim.COST)
    stop_reason = StopReason.TIME_LIMIT
    handicap = 1  # the search's first rounds cost less than building one model

    def __init__(
        self, constrained: ConstrainedProblem, modelling: Modelling, *, helped: bool = False
    ) -> None:
        """A model that is `helped` by the search leaves better plans to it, and works on proofs."""
        check_size(constrained.problem)
        super().__init__(constrained)
        self.modelling, self.name = modelling, modelling.backend.name
        self.own_core = modelling.backend.can_be_stopped
        self._backend, self._helped = modelling.backend, helped

    def questions(self, ledger: Ledger) -> Questions:
        bisection = self._bisection(ledger)
        for effort in count():
            yield from self._near_guide(ledger, effort)
            yield from bisection.round(effort, 1 if self._helped else PARTS_OF_GAP)

    def first_questions(self, ledger: Ledger) -> Questions:
        bisection = self._bisection(ledger)
        for effort in count():
            yield from bisection.find_plan(effort)

    def last_questions(self, ledger: Ledger) -> Questions:
        """Briefly ask for an equally good sequence that keeps light products near their ideal."""
        if ledger.best is not None and ledger.best.by == self.name:
            for cap in self._caps(ledger.best)[:-1]:
                answer = yield Question(
                    bound=ledger.best.bottleneck, cap=cap, max_violations=ledger.max_violations, effort=1
                )
                if not answer.infeasible:
                    return

    def leave_a_core(self) -> None:
        self._backend = replace(self._backend, threads=self.modelling.backend.threads - 1)

    def ask(self, question: Question, clock: Clock) -> Answer:
        with self._model(question, clock) as model:
            seconds = math.inf
            if question.effort is not None:
                longest = SHORTEST_SECONDS + clock.remaining * MOST_OF_REMAINING
                seconds = min(FIRST_SECONDS * LENGTHENING**question.effort, longest)
            outcome = self._backend.run(model, clock, seconds)
            least = Fraction(0)
            if outcome.bound is not None:
                least = max(least, model.objective_offset + model.objective_unit * outcome.bound)
            order = outcome.value_of and model.order(outcome.value_of)
            helpers = model.helper_values(outcome.value_of) if outcome.value_of else None
            return Answer(order, outcome.proven, least, formulation=model.formulation, helpers=helpers)

    def _near_guide(self, ledger: Ledger, effort: int) -> Questions:
        """Under placement rules the bands are wide, and the matching's sequence is often nearly a plan."""
        if ledger.guide is not None and self.constrained.shapes & Shape.PLACEMENT:
            max_violations, around = (
                0 if self.constrained.soft and not ledger.fewest else None,
                tuple(ledger.guide.tolist()),
            )
            for batches in NEAR_GUIDE:
                bound, cap = (
                    ledger.floor_within(max_violations).value,
                    batches * self.constrained.problem.buckets,
                )
                answer = yield Question(
                    bound=bound, cap=cap, around=around, max_violations=max_violations, effort=effort + 1
                )
                if not answer.infeasible:
                    return

    def _bisection(self, ledger: Ledger) -> Bisection:
        # Each widening is a new model, and a wide one is slow to build.
        return Bisection(ledger, narrowest(ledger), WIDENINGS[:1] if self._helped else WIDENINGS[::2])

    def _caps(self, found: Found) -> list[int]:
        """Less than 1, 2, 4, ... batches from the ideal, up to the first that the sequence meets."""
        caps, spread = (
            [self.constrained.problem.buckets - 1],
            max(checker.peak_gaps(self.constrained.problem, found.order)),
        )
        while caps[-1] < spread:
            caps.append(2 * caps[-1] + 1)
        return caps

    @contextmanager
    def _model(self, question: Question, clock: Clock) -> Iterator[SequencingModel]:
        clock.check()
        modelling = self.modelling
        if modelling.built is None:
            with clock.building():
                model = formulation_for(modelling.backend, modelling.formulation, self.constrained, question)(
                    self.constrained, question, clock.check
                )
                if modelling.edit is not None:
                    apply_edit(model, modelling.edit)
                    model.restore_bands()
                model.pose(question)
            yield model
        else:
            with modelling.built.trial() as model:
                with clock.building():
                    model.check_time = clock.check
                    model.restore_bands()
                    model.restrict(band_of(self.constrained, question), model.band)
                    model.pose(question)
                yield model


class SteeredFlow(ModelMethod):
    """Bands without constraints. No probe of a network flow is hard, but a large one is slow: ask few."""

    def questions(self, ledger: Ledger) -> Questions:
        bisection = self._bisection(ledger)
        floor = bisection.start
        for factor in WIDENINGS:
            if ledger.best is None:
                yield from self._steer(floor, ledger.candidates.floor(floor * factor))
        for _ in range(STEERED_PROBES if ledger.best else 0):
            yield Question(bound=ledger.upper)
            floor += (ledger.upper - floor) * ZOOM
            if (yield from self._steer(floor, ledger.upper)).order is None:
                break
        yield from bisection.round(None, PARTS_OF_GAP)

    def last_questions(self, ledger: Ledger) -> Questions:
        """The solver is to find the optimum itself. After a short try, it gets the reference's as a hint."""
        best = ledger.best
        if best is None or best.by == self.name:
            yield from super().last_questions(ledger)
            return
        question = Question(bound=best.bottleneck, cap=self._caps(best)[-1], effort=0)
        answer = yield question
        if not answer.proven:
            answer = yield replace(question, hint=tuple(best.order.tolist()), effort=None)
        if answer.infeasible:
            raise CheckError(f"{self.name} calls a bound infeasible that {best.by} reaches")

    def _bisection(self, ledger: Ledger) -> Bisection:
        # The cap is against bunching. Without rules it rarely costs the optimum.
        problem = self.constrained.problem
        return Bisection(ledger, narrowest(ledger), cap=problem.buckets - 1)

    def _steer(self, floor: Fraction, bound: Fraction) -> Generator[Question, Answer, Answer]:
        """Ask for a plan within `bound`, and near `floor` if it can be. It is often the optimum."""
        question = Question(bound=bound, cap=self.constrained.problem.buckets - 1)
        return (yield question if floor >= bound else replace(question, steer=True, at_least=floor))

    def first_questions(self, ledger: Ledger) -> Questions:
        return self._bisection(ledger).find_plan(None)


class BoundAsVariable(ModelMethod):
    """The textbook model minimises the bound itself."""

    def questions(self, ledger: Ledger) -> Questions:
        if self.constrained.soft and not ledger.violations_settled:
            yield Question(Aim.VIOLATIONS, share=0.5)
        yield self._optimum(ledger)
        # The solver's own optimum rests on floats or rounded weights; whole-number probes settle it.
        if ledger.best is not None:
            yield from self._bisection(ledger).climb(None, stride=ledger.upper)
        yield from super().questions(ledger)

    def last_questions(self, ledger: Ledger) -> Questions:
        """Without constraints, the solver is to find the optimum itself."""
        if not self.constrained.shapes and ledger.best and ledger.best.by != self.name:
            yield self._optimum(ledger)

    def _optimum(self, ledger: Ledger) -> Question:
        start = ledger.best.order if ledger.best else ledger.guide
        hint = None if start is None else tuple(start.tolist())
        return Question(
            Aim.BOTTLENECK, max_violations=ledger.max_violations, at_least=ledger.lower, hint=hint
        )


class PlacedFlow(ModelMethod):
    """Bands under placement rules: a network flow, or nearly one, so no probe is given up."""

    def questions(self, ledger: Ledger) -> Questions:
        bisection = Bisection(ledger, narrowest(ledger))
        yield from bisection.find_plan(None)
        if ledger.best is not None:
            yield Question(bound=ledger.upper)  # the first plan is often optimal
            yield from bisection.descend(None, PARTS_OF_GAP)
            yield from bisection.climb(None)


def model_method(
    constrained: ConstrainedProblem, modelling: Modelling, *, helped: bool = False
) -> ModelMethod:
    if modelling.formulation == "textbook":
        return BoundAsVariable(constrained, modelling)
    if not constrained.shapes:
        return SteeredFlow(constrained, modelling)
    return (ModelMethod if constrained.shapes & ~Shape.PLACEMENT else PlacedFlow)(
        constrained, modelling, helped=helped
    )
