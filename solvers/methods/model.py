"""A solver on a formulation: on a new model for each question, or on the one that a user built."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from typing import Any

from prvp.data import checker
from prvp.data.constraints import RuledProblem, Shape
from prvp.data.errors import CheckError
from prvp.data.plan import StopReason
from prvp.models.bands import band_of
from prvp.models.question import Goal, Question
from prvp.models.sequencing import SequencingModel, check_size
from prvp.solvers.backends.backend import Backend, apply_edit
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bisection import WIDENINGS, Bisection, narrowest
from prvp.solvers.driver.ledger import Found, Ledger
from prvp.solvers.driver.method import Method, Probes

FIRST_SECONDS = 2
"""For a probe of the first round: most that are easy end by then."""
LENGTHENING = 3
"""Of the probes from round to round. All earlier rounds then cost half of the latest."""
MOST_OF_REMAINING = 1 / 3
"""For one probe of a round, which leaves time to try other bounds."""
SHORTEST_SECONDS = 0.1
"""Less would go to the solver's start."""
PATIENCE = 3
"""Undecided probes a round. Each takes its whole time."""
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
    totals = True
    stop_reason = StopReason.TIME_LIMIT
    handicap = 1  # the search's first rounds cost less than building one model

    def __init__(self, ruled: RuledProblem, modelling: Modelling) -> None:
        check_size(ruled.problem)
        super().__init__(ruled)
        self.modelling, self.name = modelling, modelling.backend.name

    def probes(self, ledger: Ledger) -> Probes:
        bisection = self._bisection(ledger)
        for effort in count():
            yield from bisection.round(effort)

    def first_probes(self, ledger: Ledger) -> Probes:
        bisection = self._bisection(ledger)
        for effort in count():
            yield from bisection.find_plan(effort)

    def last_probes(self, ledger: Ledger) -> Probes:
        """Briefly ask for an equally good sequence that keeps light products near their ideal."""
        if ledger.best is not None and ledger.best.by == self.name:
            for cap in self._caps(ledger.best)[:-1]:
                answer = yield Question(bound=ledger.best.bottleneck, cap=cap, budget=ledger.budget, effort=1)
                if not answer.infeasible:
                    return

    def ask(self, question: Question, clock: Clock) -> Answer:
        with self._model(question, clock) as model:
            seconds = math.inf
            if question.effort is not None:
                longest = SHORTEST_SECONDS + clock.remaining * MOST_OF_REMAINING
                seconds = min(FIRST_SECONDS * LENGTHENING**question.effort, longest)
            outcome = self.modelling.backend.run(model, clock, seconds)
            least = Fraction(0)
            if outcome.bound is not None:
                least = max(least, model.objective_offset + model.objective_unit * outcome.bound)
            return Answer(outcome.value_of and model.order(outcome.value_of), outcome.proven, least)

    def _bisection(self, ledger: Ledger) -> Bisection:
        # Every other widening, as each is a new model.
        return Bisection(ledger, narrowest(ledger), PATIENCE, WIDENINGS[::2])

    def _caps(self, found: Found) -> list[int]:
        """Less than 1, 2, 4, ... batches from the ideal, up to the first that the sequence meets."""
        caps, spread = (
            [self.ruled.problem.buckets - 1],
            max(checker.peak_gaps(self.ruled.problem, found.order)),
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
                model = modelling.backend.sequencing_model(modelling.formulation)(
                    self.ruled, question, clock.check
                )
                if modelling.edit is not None:
                    apply_edit(model, modelling.edit)
                    model.restore_bands()
                model.pose(question)
            yield model
        else:
            with modelling.built.trial() as model:
                with clock.building():
                    model.tick = clock.check
                    model.restore_bands()
                    model.restrict(band_of(self.ruled, question), model.limits)
                    model.pose(question)
                yield model


class SteeredFlow(ModelMethod):
    """Bands without constraints. No probe of a network flow is hard, but a large one is slow: ask few."""

    def probes(self, ledger: Ledger) -> Probes:
        bisection = self._bisection(ledger)
        floor = bisection.start
        for factor in WIDENINGS:
            if ledger.best is None:
                yield from self._steer(floor, ledger.ladder.floor(floor * factor))
        for _ in range(STEERED_PROBES if ledger.best else 0):
            yield Question(bound=ledger.upper)
            floor += (ledger.upper - floor) * ZOOM
            if (yield from self._steer(floor, ledger.upper)).order is None:
                break
        yield from bisection.round(None)

    def last_probes(self, ledger: Ledger) -> Probes:
        """The solver is to find the optimum itself. After a short try, it gets the reference's as a hint."""
        best = ledger.best
        if best is None or best.by == self.name:
            yield from super().last_probes(ledger)
            return
        question = Question(bound=best.bottleneck, cap=self._caps(best)[-1], effort=0)
        answer = yield question
        if not answer.proven:
            answer = yield replace(question, hint=tuple(best.order.tolist()), effort=None)
        if answer.infeasible:
            raise CheckError(f"{self.name} calls a bound infeasible that {best.by} reaches")

    def _bisection(self, ledger: Ledger) -> Bisection:
        # The cap is against bunching. Without rules it rarely costs the optimum.
        problem = self.ruled.problem
        return Bisection(ledger, narrowest(ledger), PATIENCE, cap=problem.buckets - 1)

    def _steer(self, floor: Fraction, bound: Fraction) -> Generator[Question, Answer, Answer]:
        """Ask for a plan within `bound`, and near `floor` if it can be. It is often the optimum."""
        question = Question(bound=bound, cap=self.ruled.problem.buckets - 1)
        return (yield question if floor >= bound else replace(question, goal=Goal.PEAKS, at_least=floor))

    def first_probes(self, ledger: Ledger) -> Probes:
        return self._bisection(ledger).find_plan(None)


class BoundAsVariable(ModelMethod):
    """The textbook model minimises the bound itself."""

    def probes(self, ledger: Ledger) -> Probes:
        if self.ruled.soft and not ledger.violations_settled:
            yield Question(Goal.VIOLATIONS, share=0.5)
        yield self._optimum(ledger)
        # The solver's own optimum rests on floats or rounded weights; whole-number probes settle it.
        yield from self._bisection(ledger).raise_lower(None)
        yield from super().probes(ledger)

    def last_probes(self, ledger: Ledger) -> Probes:
        """Without constraints, the solver is to find the optimum itself."""
        if not self.ruled.kinds and ledger.best and ledger.best.by != self.name:
            yield self._optimum(ledger)

    def _optimum(self, ledger: Ledger) -> Question:
        start = ledger.best.order if ledger.best else ledger.guide
        hint = None if start is None else tuple(start.tolist())
        return Question(Goal.BOTTLENECK, budget=ledger.budget, at_least=ledger.lower, hint=hint)


class PlacedFlow(ModelMethod):
    """Bands under placement rules: a network flow, or nearly one, so no probe is given up."""

    def probes(self, ledger: Ledger) -> Probes:
        return Bisection(ledger, narrowest(ledger), PATIENCE).round(None)


def model_method(ruled: RuledProblem, modelling: Modelling) -> ModelMethod:
    if modelling.formulation == "textbook":
        return BoundAsVariable(ruled, modelling)
    if not ruled.kinds:
        return SteeredFlow(ruled, modelling)
    return (ModelMethod if ruled.kinds & ~Shape.PLACEMENT else PlacedFlow)(ruled, modelling)
