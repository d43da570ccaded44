"""The options of a solve, checked once."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.errors import InputError, one_of, quoted
from prvp.data.limits import MAX_BUCKETS, MAX_POWER
from prvp.data.numbers import non_negative, positive, whole

MODEL_SOLVERS = ("cpsat", "highs")
SOLVERS = (*MODEL_SOLVERS, "exact", "assignment", "search")
FRONT_SOLVERS = ("exact", *MODEL_SOLVERS)
FORMULATIONS = ("auto", "bands", "counters", "textbook")
OBJECTIVES = ("max", "sum", "max-then-sum")
PICKS = ("buckets", "idle-share", "idle", "deviation")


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

    def __post_init__(self) -> None:
        one_of(self.solver, SOLVERS, "solver")
        one_of(self.formulation, FORMULATIONS, "formulation")
        one_of(self.objective, OBJECTIVES, "objective")
        if not isinstance(self.independent, bool):
            raise InputError(f"independent must be true or false, not {quoted(self.independent)}")
        if self.pick is not None:
            one_of(self.pick, PICKS, "pick")
            if self.buckets is not None:
                raise InputError("give either buckets or pick: each chooses the batching plan")
        fields = vars(self)
        fields["power"] = whole(self.power, "power", 1, MAX_POWER)
        fields["idle_weight"] = non_negative(self.idle_weight, "idle_weight")
        fields["seed"] = whole(self.seed, "seed", 0, 2**31 - 1)
        if self.buckets is not None:
            fields["buckets"] = whole(self.buckets, "buckets", 1, MAX_BUCKETS)
        if self.time_limit is not None:
            fields["time_limit"] = float(positive(self.time_limit, "time_limit"))
        if self.threads is not None:
            fields["threads"] = whole(self.threads, "threads", 1, 1024)
