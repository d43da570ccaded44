"""The solvers behind one call. Each is imported only when it is asked for."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from importlib import import_module
from typing import Any

from prvp.data.basics.errors import InputError
from prvp.data.plans.settings import FORMULATIONS
from prvp.models.base import Model
from prvp.models.batching import BatchingModel
from prvp.models.formulation import user_model_type
from prvp.models.sequencing import SequencingModel
from prvp.solvers.core.clock import Clock

JUDGED_FROM_SECONDS = 10
"""A shorter run may end at its time limit well before that, since solvers stop a step ahead."""
LEAST_SHARE_USED = 0.1
"""A longer run that has used less of its time than this was not ended by that limit."""


class Ending(Enum):
    """What a solver's status means here. Each runner has a table of all the statuses of its library."""

    OPTIMAL = auto()
    INFEASIBLE = auto()
    STOPPED = auto()
    """Its time ran out, or it was told to stop. It may have a solution and a bound."""
    UNCLEAR = auto()
    """It counts as stopped if its time is indeed up, and as failed otherwise."""
    FAILED = auto()
    """More time would not help, so the user is told."""


@dataclass(frozen=True)
class Outcome:
    """What one run of a solver on one model gave."""

    value_of: Callable[[Any], int] | None = None
    """Reads an integer variable of the solution. It is None if there is no solution."""
    proven: bool = False
    """The solution is optimal, or there is none."""
    bound: Fraction | None = None
    """A lower bound on the model's own objective."""
    hit_other_time_limit: bool = False
    """It stopped at a time limit that is not ours, such as one in the solver's own files."""
    nodes: int | None = None
    """HiGHS's nodes, or CP-SAT's branches. It is None if the solver does not tell."""


@dataclass(frozen=True)
class Library:
    """Where a solver's code is. The modules are imported only when they are needed."""

    models: str
    """The package with the formulations that it reads."""
    runner: str
    """The module whose function `run` solves one of them, and whose `check` refuses what it cannot do."""
    most_counters: int = 0
    """The formulation `auto` takes counters up to so many variables. MILP solvers do no better on them."""
    counts_work: bool = False
    """It can end a run after an amount of work, and so at the same point every time."""
    is_external: bool = False
    """It is a program that the user installs, which ends only at its time limit."""


@dataclass(frozen=True)
class Backend:
    """A solver with the options of one solve."""

    name: str
    library: Library
    threads: int = 1
    seed: int = 0
    verbose: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    """The user's `solver_options`."""
    most_work: float = math.inf
    """A limit on each run, in the deterministic seconds of a library that counts its work."""

    def batching_model(self) -> type[BatchingModel]:
        model_type: type[BatchingModel] = import_module(self.library.models).Batches
        return model_type

    def sequencing_model(self, formulation: str) -> type[SequencingModel]:
        models = import_module(self.library.models)
        if formulation not in FORMULATIONS:
            return user_model_type(formulation, models.Operations)
        model_type: type[SequencingModel] = getattr(models, formulation.title())
        return model_type

    def check(self, *, has_time_limit: bool = False) -> None:
        """Raises InputError if the solver is missing, or does not take the options or a time limit."""
        if self.library.is_external or self.options:
            import_module(self.library.runner).check(self, has_time_limit)

    def run(self, model: Model, clock: Clock, seconds: float = math.inf) -> Outcome:
        """Solve for at most `seconds`, and never past the clock's limit."""
        outcome: Outcome = import_module(self.library.runner).run(model, self, clock, seconds)
        return outcome


def ended_early(seconds_used: float, seconds_allowed: float) -> bool:
    """Whether a run was surely ended by something other than the time limit that it was given."""
    return seconds_allowed >= JUDGED_FROM_SECONDS and seconds_used < seconds_allowed * LEAST_SHARE_USED


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def apply_edit(model: Model, edit: Callable[[Any], object] | None) -> None:
    """Hand the model to the user's function, and refuse what that may not do."""
    if edit is not None:
        before = model.objective_signature()
        model.edited = True
        if model.is_constraint(edit(model)):
            raise InputError("an edit returned a constraint, which does not add it: pass it to model.add")
        refuse_new_objective(model, before)


def refuse_new_objective(model: Model, signature: object) -> None:
    if model.objective_signature() != signature:
        raise InputError("an edit may add variables and constraints, but not change the objective")
