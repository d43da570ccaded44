"""The Pareto front of batching plans, each with its bottleneck."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from prvp import plots, reports
from prvp.data import checker
from prvp.data.errors import CheckError, InputError, PrvpWarning, one_of
from prvp.data.front import FrontPoint, Points
from prvp.data.numbers import Number
from prvp.data.rules import Rule, RuleSource, as_rules
from prvp.data.settings import FRONT_SOLVERS, Settings
from prvp.pipeline import as_instance, backend_for, batching_phase, blank_plan, run_phases
from prvp.reports import terminal
from prvp.reports.tables import FRONT_COLUMNS, front_rows, front_to_dict
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact import level

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from prvp.data.batching import Batching
    from prvp.data.files import FilePath
    from prvp.data.instance import Instance
    from prvp.models.batching import BatchingModel


class Front(Points):
    """What `prvp.front` returns. `prvp.data.front.Points` has the fields."""

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(front_rows(self), columns=list(FRONT_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        return front_to_dict(self)

    def plot(self, ax: Axes | None = None, chosen: int | None = None) -> Axes:
        """Marks the plan with `chosen` buckets."""
        return plots.plot_front(self, ax, chosen)

    def save(self, path: FilePath) -> None:
        reports.write_front(self, path)

    def __repr__(self) -> str:
        if not self.points:
            return f"No batching plan: {self.reason}"
        return terminal.table(
            front_rows(self, Fraction), ["buckets", "idle", "idle share", "takt", "time lost", "bottleneck"]
        )

    def _repr_html_(self) -> str:
        return reports.front_html(self)


def front(
    instance: Instance | FilePath | None = None,
    *,
    example: str | None = None,
    horizon: Number | None = None,
    solver: str = "exact",
    independent: bool = False,
    rules: RuleSource = None,
    with_deviation: bool = False,
    power: int = 1,
    idle_weight: Number = 0,
    threads: int | None = None,
    seed: int = 0,
    edit_batching: Callable[[BatchingModel], object] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Front:
    """Every plan that no other beats in buckets, idle buckets and idle share.

    `with_deviation` makes the bottleneck a fourth criterion, over all feasible numbers of buckets. The
    exact reference gives each bottleneck; with `independent` the solver does, and the reference checks it.
    """
    one_of(solver, FRONT_SOLVERS, "solver for a front")
    options: dict[str, Any] = {"power": power, "idle_weight": idle_weight, "threads": threads, "seed": seed}
    settings = Settings(solver, independent=independent, **options)
    plant = as_instance(instance, example, horizon)
    in_force = (*plant.rules, *as_rules(rules))
    first_rules = [rule for rule in in_force if not isinstance(rule, Rule)]
    if len(first_rules) < len(in_force):
        message = "sequencing rules do not shape the front: its bottlenecks are those without them"
        warnings.warn(message, PrvpWarning, stacklevel=2)
    plan = blank_plan(
        plant.with_rules(()), first_rules, settings, edited=bool(edit_batching), verbose=verbose
    )
    if with_deviation and solver != "exact":
        raise InputError("with_deviation visits every feasible number of buckets: use --solver exact")

    clock = Clock(progress=progress)
    phase = replace(batching_phase(plan, clock, backend_for(plan.settings, verbose)), edit=edit_batching)
    batchings = phase.every_point() if with_deviation else phase.points()

    points: list[FrontPoint] = []
    for number, batching in enumerate(batchings, 1):
        clock.report(f"sequencing plan {number} of {len(batchings)}")
        if independent and solver != "exact":
            value = run_phases(plan, Clock(), verbose, batching).bottleneck
        else:
            value = _checked_bottleneck(batching, settings.idle_weight)
        assert value is not None
        point = FrontPoint(batching, value**settings.power)
        # Earlier points have more buckets, so one no worse in idle share is no worse in idle buckets.
        if not (with_deviation and any(_no_worse(other, point) for other in reversed(points))):
            points.append(point)
    return Front(plant, tuple(reversed(points)), None if points else phase.explain()[0])


def _checked_bottleneck(batching: Batching, idle_weight: Fraction) -> Fraction:
    problem = batching.problem(idle_weight)
    optimum = level(problem)
    if checker.bottleneck(problem, optimum.order) != optimum.value:
        raise CheckError(f"the sequence for {batching.buckets} buckets does not reach its claimed bottleneck")
    return optimum.value


def _no_worse(point: FrontPoint, other: FrontPoint) -> bool:
    return point.objective <= other.objective and point.idle_share >= other.idle_share
