"""A solver on a formulation: on a new model for each question, or on the one that a user built."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, takewhile
from typing import Any

from prvp.data.basics.errors import CheckError
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.data.products.problem import IndexSequence
from prvp.models.bands import band_of
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel, check_size
from prvp.solvers.backends.backend import Backend, Outcome, apply_edit
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bisection import Bisection
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.methods.choice import formulation_for

FIRST_SECONDS = 2
"""A question of the first round may take so long. Most that are easy end by then."""
LENGTHENING = 3
"""Each round's questions may take this many times as long, so all earlier rounds cost half of the latest."""
MOST_OF_REMAINING = 1 / 2
"""No question of a round takes more of the remaining time, which leaves some to try other bounds."""
SHORTEST_SECONDS = 0.1
"""With less, all of a question's time would go to starting the solver."""
SECONDS_PER_ROW = 2e-5
"""About what it takes to build a model, for each of its rows."""
RESOLUTION = 8
"""A round bisects for plans down to an eighth of the open gap. At most three questions stay undecided."""
MODEL_WIDENINGS = (Fraction(1), Fraction(2))
"""These replace the bisection's `WIDENINGS`. Each is a new model, and a wide one is slow to build."""
BATCHES_FROM_GUIDE = (1, 2, 4)
"""A count may stray by so many batches from the guide's. Beyond that, little is left of the guide's help."""
MOST_EXCLUDED = 20
"""So many sequences are excluded one by one before the gap that rounded costs leave is given up."""


@dataclass(frozen=True)
class Modelling:
    """How the models of phase 2 are made and solved."""

    backend: Backend
    formulation: str
    edit: Callable[[Any], object] | None = None
    """The user's function, which gets each model that is built."""
    built: SequencingModel | None = None
    """The user's own model, which then serves for every question."""
    hint: tuple[int, ...] | None = None
    """The user's start, which is the hint for every question that has no other."""


class ModelMethod(Method):
    """It bisects in rounds of growing effort. `model_variants.py` has better ways for special problems."""

    shapes = Shape.ANY
    aims = frozenset(Aim)
    stop_reason = StopReason.TIME_LIMIT

    def __init__(
        self, constrained: ConstrainedProblem, modelling: Modelling, *, supported: bool = False
    ) -> None:
        """A model that is `supported` by a search of all rules leaves plans to it, and seeks proofs."""
        check_size(constrained)
        super().__init__(constrained)
        self.name = modelling.backend.name
        self.needs_no_python = not modelling.backend.library.is_external
        self._modelling = modelling
        self._backend = modelling.backend
        """It has one thread less than the user gave, once the other methods run beside it."""
        self._supported = supported
        self._more_time_may_help = True

    def _rounds(self) -> Iterator[int]:
        """The effort of each round. They go on for as long as the solver uses the time that it gets."""
        return takewhile(lambda _: self._more_time_may_help, count())

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        bisection = self._bisection(ledger)
        # A resolution of 1 leaves the descent to the search.
        resolution = 1 if self._supported else RESOLUTION
        for effort in self._rounds():
            yield from self._questions_near_guide(ledger, effort)
            yield from bisection.round(effort, resolution)

    def violation_questions(self, ledger: Ledger) -> Questions:
        bisection = self._bisection(ledger)
        for effort in self._rounds():
            yield from bisection.find_plan(effort)

    def sum_questions(self, ledger: Ledger) -> Questions:
        """A model's total is only a lower bound on the true one, so its optimum may leave a gap.

        Either the sequence strays beyond the reach within which the model is exact, and the reach is doubled.
        Or the model's costs were rounded down, and that sequence is excluded so that the next best shows.
        """
        reach = 1 if ledger.power == 1 else 2
        excluded: tuple[tuple[int, ...], ...] = ()
        while len(excluded) <= MOST_EXCLUDED:
            answer = yield replace(self.sum_question(ledger, None), reach=reach, excluded=excluded)
            if ledger.is_settled(ledger.aim) or answer.sequence is None or not answer.proven:
                return
            if ledger.aim is Aim.TOTAL and ledger.power > 1 and self._strays(answer.sequence, reach):
                reach *= 2
            else:
                excluded = (*excluded, tuple(answer.sequence.tolist()))
        self.stop_reason = StopReason.PRECISION

    def tie_questions(self, ledger: Ledger) -> Questions:
        best = ledger.best
        if best is None or Shape.CLOCK in self.constrained.shapes:  # Level positions would only add setups.
            return
        if best.by == self.name:
            yield from self._questions_against_bunching(best, ledger)
        elif not self.constrained.shapes:
            yield from self._questions_to_reach(best)

    def _questions_against_bunching(self, best: MeasuredSequence, ledger: Ledger) -> Questions:
        """Briefly ask for an equally good sequence that keeps light products nearer to their ideal."""
        for cap in self._caps_up_to(best)[:-1]:
            answer = yield Question(
                bound=best.bottleneck, max_violations=ledger.max_violations, cap=cap, effort=1
            )
            if not answer.infeasible:
                return

    def _questions_to_reach(self, best: MeasuredSequence) -> Questions:
        """Without constraints the solver is to reach the reference's optimum, if need be with a hint."""
        question = Question(bound=best.bottleneck, cap=self._caps_up_to(best)[-1], effort=0)
        answer = yield question
        if not answer.proven:
            answer = yield replace(question, hint=tuple(best.sequence.tolist()), effort=None)
        if answer.infeasible:
            prover = f"{self.name} on formulation {answer.formulation}"
            raise CheckError(f"{prover} calls a bound infeasible that {best.by} reaches")

    def leave_a_core(self) -> None:
        self._backend = replace(self._backend, threads=self._modelling.backend.threads - 1)

    def ask(self, question: Question, clock: Clock) -> Answer:
        if question.hint is None and question.fixed is None and self._modelling.hint is not None:
            question = replace(question, hint=self._modelling.hint)
        with self._model_for(question, clock) as model:
            outcome = self._solve(model, question, clock)
            if outcome.hit_other_time_limit:
                self._more_time_may_help = False
            return _read_answer(model, outcome)

    def work_for(self, question: Question, answer: Answer) -> float:
        to_build = SECONDS_PER_ROW * answer.model_size.rows if answer.model_size else 0
        to_solve = SHORTEST_SECONDS if answer.is_decided else _seconds_in_round(question.effort or 0)
        return to_build + to_solve

    def _solve(self, model: SequencingModel, question: Question, clock: Clock) -> Outcome:
        """With one thread, a solver that can count its work is given the round's seconds in that measure."""
        backend = self._backend
        if question.effort is None:
            return backend.run(model, clock, math.inf)
        longest = SHORTEST_SECONDS + clock.remaining * MOST_OF_REMAINING
        seconds = _seconds_in_round(question.effort)
        if backend.library.counts_work and self._modelling.backend.threads == 1:
            return replace(backend, most_work=seconds).run(model, clock, longest)
        return backend.run(model, clock, min(seconds, longest))

    def _questions_near_guide(self, ledger: Ledger, effort: int) -> Questions:
        """Under placement rules the bands are wide, and the matching's sequence is often nearly a plan."""
        if ledger.guide is None or not self.constrained.shapes & Shape.PLACEMENT:
            return
        max_violations = 0 if ledger.all_rules_may_hold else None
        around = tuple(ledger.guide.tolist())
        for batches in BATCHES_FROM_GUIDE:
            answer = yield Question(
                bound=ledger.lower_within(max_violations),
                max_violations=max_violations,
                cap=batches * self.constrained.problem.buckets,
                around=around,
                effort=effort + 1,
            )
            if not answer.infeasible:
                return

    def _bisection(self, ledger: Ledger) -> Bisection:
        """Where a search supports the model, the plans within wider bounds are left to it."""
        widenings = MODEL_WIDENINGS[:1] if self._supported else MODEL_WIDENINGS
        return Bisection(self.constrained, ledger, widenings)

    def _caps_up_to(self, found: MeasuredSequence) -> list[int]:
        """The caps for under 1, 2, 4, ... batches from the ideal, up to the first that `found` meets."""
        problem = self.constrained.problem
        widest_gap = max(checker.peak_gaps(problem, found.sequence))
        caps = [problem.buckets - 1]
        while caps[-1] < widest_gap:
            caps.append(2 * caps[-1] + 1)
        return caps

    def _strays(self, sequence: IndexSequence, reach: int) -> bool:
        """Whether a product or a part gets more than `reach` batches from its ideal."""
        problem = self.constrained.problem
        batch_sizes = [*problem.weights, *(part.weight * part.largest_amount for part in problem.parts)]
        peaks = checker.peaks(problem, sequence)
        return any(peak > reach * size for peak, size in zip(peaks, batch_sizes, strict=True))

    @contextmanager
    def _model_for(self, question: Question, clock: Clock) -> Iterator[SequencingModel]:
        """A new model with the question posed, or the user's own with it posed for the `with` block."""
        clock.check()
        if self._modelling.built is None:
            with clock.building():
                model = self._build(question, clock)
            yield model
            return
        with self._modelling.built.trial() as model:
            with clock.building():
                model.check_time = clock.check
                model.restore_bands()
                model.restrict(band_of(self.constrained, question), model.band)
                model.pose(question)
            yield model

    def _build(self, question: Question, clock: Clock) -> SequencingModel:
        modelling = self._modelling
        model_type = formulation_for(modelling.backend, modelling.formulation, self.constrained, question)
        model = model_type(self.constrained, question, clock.check)
        if modelling.edit is not None:
            apply_edit(model, modelling.edit)
            model.restore_bands()
        model.pose(question)
        return model


def _read_answer(model: SequencingModel, outcome: Outcome) -> Answer:
    least = Fraction(0)
    if outcome.bound is not None:
        least = max(least, model.objective_offset + model.objective_unit * outcome.bound)
    answer = Answer(
        proven=outcome.proven,
        least=least,
        formulation=model.formulation,
        model_size=model.size(),
        nodes=outcome.nodes,
    )
    if outcome.value_of is None:
        return answer
    return replace(
        answer, sequence=model.sequence(outcome.value_of), helpers=model.helper_values(outcome.value_of)
    )


def _seconds_in_round(effort: int) -> float:
    return float(FIRST_SECONDS * LENGTHENING**effort)
