"""The solvers behind one call. Each is imported only when it is asked for."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from typing import Any

from prvp.data.basics.errors import InputError
from prvp.models.base import Model
from prvp.models.batching import BatchingModel
from prvp.models.sequencing import SequencingModel
from prvp.solvers.core.clock import Clock


@dataclass(frozen=True)
class Outcome:
    value_of: Callable[[Any], int] | None = None
    """Reads an integer variable; None without a solution."""
    proven: bool = False
    """The solution is optimal, or there is none."""
    bound: Fraction | None = None
    """On the native objective."""


@dataclass(frozen=True)
class Backend:
    name: str
    threads: int = 1
    seed: int = 0
    verbose: bool = False

    @property
    def can_be_stopped(self) -> bool:
        """A solver behind Pyomo ends only at its time limit, and takes no other option."""
        return not self.name.startswith("pyomo:")

    def _models(self) -> Any:
        return import_module("prvp.models.cpsat" if self.name == "cpsat" else "prvp.models.pyomo")

    def batching_model(self) -> type[BatchingModel]:
        model: type[BatchingModel] = self._models().Batches
        return model

    def sequencing_model(self, formulation: str) -> type[SequencingModel]:
        model: type[SequencingModel] = getattr(self._models(), formulation.title())
        return model

    def run(self, model: Model, clock: Clock, seconds: float = math.inf) -> Outcome:
        """Solve for at most `seconds`, and never past the clock's limit."""
        outcome: Outcome = import_module(f"prvp.solvers.backends.{self.name.partition(':')[0]}").run(
            model, self, clock, seconds
        )
        return outcome


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def apply_edit(model: Model, edit: Callable[[Any], object] | None) -> None:
    if edit is not None:
        before = model.objective_signature()
        model.edited = True
        if model.is_constraint(edit(model)):
            raise InputError("an edit returned a constraint, which does not add it: pass it to model.add")
        refuse_new_objective(model, before)


def refuse_new_objective(model: Model, signature: object) -> None:
    if model.objective_signature() != signature:
        raise InputError("an edit may add variables and constraints, but not change the objective")
