"""The methods that the search on the bound can put its questions to."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol

from prvp.data.batching import Batching
from prvp.data.problem import Problem
from prvp.data.rules import Rule
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel
from prvp.solvers.backends.backend import Backend, apply_edit
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock, OutOfTime


class Method(Protocol):
    @property
    def name(self) -> str: ...

    def ask(self, question: Question, effort: int | None) -> Answer:
        """Work on the question; each step of effort allows more. None is all that the clock allows."""


@dataclass
class ModelMethod:
    """A solver on a formulation: on a new model for each question, or on the one that a user built."""

    backend: Backend
    formulation: str
    batching: Batching
    problem: Problem
    rules: Sequence[Rule]
    clock: Clock
    edit: Callable[[Any], object] | None = None
    built: SequencingModel | None = None

    @property
    def name(self) -> str:
        return self.backend.name

    @property
    def edited(self) -> bool:
        return self.edit is not None or self.built is not None

    def ask(self, question: Question, effort: int | None) -> Answer:
        try:
            with self._model(question) as model:
                seconds = math.inf if effort is None else min(2 * 3**effort, 0.1 + self.clock.remaining / 3)
                flow = self.formulation == "bands" and not (self.rules or self.edited or question.excluded)
                outcome = self.backend.run(model, self.clock, seconds, flow=flow)
                least = Fraction(0)
                if outcome.bound is not None:
                    least = max(least, model.objective_offset + model.objective_unit * outcome.bound)
                return Answer(outcome.value_of and model.order(outcome.value_of), outcome.proven, least)
        except OutOfTime:
            return Answer()

    @contextmanager
    def _model(self, question: Question) -> Iterator[SequencingModel]:
        self.clock.check()
        if self.built is None:
            with self.clock.building():
                formulation = self.backend.sequencing_model(self.formulation)
                model = formulation(self.batching, self.problem, self.rules, question, self.clock.check)
                if self.edit is not None:
                    apply_edit(model, self.edit)
                    model.restore_bands()
                model.pose(question)
            yield model
        else:
            with self.built.trial() as model:
                with self.clock.building():
                    model.tick = self.clock.check
                    model.restore_bands()
                    model.restrict(question)
                    model.pose(question)
                yield model


@dataclass
class SearchMethod:
    """The state search, four times wider with each step of effort."""

    batching: Batching
    problem: Problem
    rules: Sequence[Rule]
    clock: Clock
    name: str = field(default="search", init=False)

    def __post_init__(self) -> None:
        from prvp.solvers.search import StateSearch

        self._search = StateSearch(self.batching, self.problem, self.rules)

    def _width(self, effort: int) -> int:
        return int(32 * 4**effort)

    def can_widen_to(self, effort: int) -> bool:
        return effort == 0 or self._width(effort - 1) < self._search.max_width

    def ask(self, question: Question, effort: int | None) -> Answer:
        widest = self._search.max_width
        width = widest if effort is None else min(widest, self._width(effort))
        return self._search.probe(question.bound, question.budget, width, self.clock)
