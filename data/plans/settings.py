"""The options of a solve, checked once."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from prvp.data.basics.clock_times import start_text
from prvp.data.basics.errors import InputError, one_of, quoted
from prvp.data.basics.limits import MAX_BUCKETS, MAX_POWER
from prvp.data.basics.numbers import non_negative, positive, whole
from prvp.data.instances.batching import Batching
from prvp.data.plans.aims import OBJECTIVES, Aim
from prvp.data.products.problem import Name, Problem
from prvp.data.products.timing import EQUAL, Timing, timing_named
from prvp.data.rules.costs import Cost, as_cost
from prvp.data.rules.views import Seams

MODEL_SOLVERS = ("cpsat", "highs")
SOLVERS = (*MODEL_SOLVERS, "exact", "assignment", "search")
FRONT_SOLVERS = ("exact", *MODEL_SOLVERS)
FORMULATIONS = ("auto", "bands", "counters", "textbook")
LEVELS = ("both", "parts", "products")
PICKS = ("buckets", "idle-share", "idle", "deviation", "feasible")
LATER_SETTINGS = ("cyclic", "previous", "timing", "start", "level", "cost")
"""Left out of a record at their defaults, so that stored plans and runs stay as they are."""


def has_model(solver: object) -> bool:
    return solver in MODEL_SOLVERS or (
        isinstance(solver, str) and bool(re.fullmatch(r"pyomo:[\w.-]+", solver))
    )


@dataclass(frozen=True)
class Settings:
    """The keywords of `prvp.solve` that are saved with a plan."""

    solver: str = "cpsat"
    formulation: str = "auto"
    independent: bool = False
    objective: str = "max"
    power: int = 1
    idle_weight: Fraction = Fraction(0)
    buckets: int | None = None
    pick: str | None = None
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    cyclic: bool = False
    previous: tuple[Name, ...] = ()
    timing: Timing = EQUAL
    start: str | None = None
    level: str = "both"
    cost: Cost | None = None

    def __post_init__(self) -> None:
        if not has_model(self.solver):
            one_of(self.solver, (*SOLVERS, "pyomo:NAME"), "solver")
        one_of(self.formulation, FORMULATIONS, "formulation")
        one_of(self.objective, tuple(OBJECTIVES), "objective")
        for flag in ("independent", "cyclic"):
            if not isinstance(getattr(self, flag), bool):
                raise InputError(f"{flag} must be true or false, not {quoted(getattr(self, flag))}")
        if not isinstance(self.previous, list | tuple) or not all(
            isinstance(own, str | None) for own in self.previous
        ):
            raise InputError(
                f"previous must hold product names, and None for idle, not {quoted(self.previous)}"
            )
        if self.pick is not None:
            one_of(self.pick, PICKS, "pick")
            if self.buckets is not None:
                raise InputError("give either buckets or pick: each chooses the batching plan")
        one_of(self.level, LEVELS, "level")
        fields = vars(self)
        fields["timing"] = timing_named(self.timing)
        fields["cost"] = None if self.cost is None else as_cost(self.cost, keep_unknown=True)
        fields["start"] = None if self.start is None else start_text(self.start)
        fields["previous"] = tuple(self.previous)
        fields["power"] = whole(self.power, "power", 1, MAX_POWER)
        fields["idle_weight"] = non_negative(self.idle_weight, "idle_weight")
        fields["seed"] = whole(self.seed, "seed", 0, 2**31 - 1)
        if self.buckets is not None:
            fields["buckets"] = whole(self.buckets, "buckets", 1, MAX_BUCKETS)
        if self.time_limit is not None:
            fields["time_limit"] = float(positive(self.time_limit, "time_limit"))
        if self.threads is not None:
            fields["threads"] = whole(self.threads, "threads", 1, 1024)

    @property
    def seams(self) -> Seams:
        return Seams(self.cyclic, self.previous)

    @property
    def aims(self) -> tuple[Aim, ...]:
        return OBJECTIVES[self.objective]

    def problem(self, batching: Batching) -> Problem:
        return batching.problem(self.idle_weight, self.level)

    def to_record(self) -> dict[str, Any]:
        record = vars(self) | {"previous": list(self.previous), "cost": self.cost and self.cost.to_dict()}
        unset = [key for key in LATER_SETTINGS if getattr(self, key) == getattr(Settings, key)]
        return {key: value for key, value in record.items() if key not in unset}
