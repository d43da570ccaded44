"""The Pareto front of batching plans, each with its bottleneck."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.arguments.parsing import MOST_THREADS, PROBLEM_KEYWORDS, levels_parts, parse_options
from prvp.arguments.previous import Previous
from prvp.arguments.tables import PartSource
from prvp.data.basics.errors import BucketError, CheckError, InputError, PrvpWarning, UnsupportedError, one_of
from prvp.data.basics.numbers import Number
from prvp.data.checks import checker
from prvp.data.plans.front import FrontPoint
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.settings import FRONT_SOLVERS, has_model
from prvp.data.rules import Rule, RuleSource
from prvp.result import Front
from prvp.solvers import exact
from prvp.solvers.backends.backend import usable_cores
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.timings import batching_phase, explained
from prvp.solving.pipeline import Extras, backend_for, run_phases

if TYPE_CHECKING:
    from prvp.data.basics.files import FilePath
    from prvp.data.instances.batching import Batching
    from prvp.data.instances.instance import Instance
    from prvp.models.batching import BatchingModel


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
    time_limit: float | None = None,
    cyclic: bool = False,
    previous: Previous = None,
    timing: str = "equal",
    parts: PartSource = None,
    level: str = "both",
    edit_batching: Callable[[BatchingModel], object] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Front:
    """Every batching plan that no other beats in buckets, idle buckets and idle share.

    Args:
        solver: `exact`, or `highs`, `cpsat` or `pyomo:NAME` for a model of phase 1.
        independent: The solver gives each bottleneck too, and the exact reference only checks it.
        with_deviation: Make the bottleneck a fourth criterion, over all feasible numbers of buckets.
        rules: Those of phase 1 shape the front.
        time_limit: Also solve each point with the sequencing rules and parts, in so many seconds in all.
        instance, example, horizon, timing, power, idle_weight, cyclic, previous, parts, level: As for
            `solve`.
        threads, seed, edit_batching, verbose, progress: As for `solve`.
    """
    keywords = {name: value for name, value in locals().items() if name in PROBLEM_KEYWORDS}
    if not has_model(solver):
        one_of(solver, FRONT_SOLVERS, "solver for a front")
    whole, _ = parse_options(instance, edited=bool(edit_batching), verbose=verbose, **keywords)
    settings, first_rules = whole.settings, tuple(rule for rule in whole.rules if not isinstance(rule, Rule))
    sequenced = len(first_rules) < len(whole.rules) or levels_parts(whole)
    if sequenced != (time_limit is not None):
        message = (
            "sequencing rules do not shape the front, nor do parts: give --time-limit to see their effect"
            if sequenced
            else "time_limit has no effect on a front without sequencing rules"
        )
        warnings.warn(message, PrvpWarning, stacklevel=2)
    bare = replace(settings, time_limit=None, level="products", cost=None)
    plan = replace(
        whole, instance=replace(whole.instance, rules=(), parts=()), rules=first_rules, settings=bare
    )
    if with_deviation and solver != "exact":
        raise InputError("with_deviation visits every feasible number of buckets: use --solver exact")

    clock = Clock(progress=progress)
    phase = replace(batching_phase(plan, clock, backend_for(plan.settings, verbose)), edit=edit_batching)
    batchings = list(phase.every_point()) if with_deviation else phase.points()

    points: list[FrontPoint] = []
    for number, batching in enumerate(batchings, 1):
        clock.report(f"sequencing plan {number} of {len(batchings)}")
        if independent and solver != "exact":
            value = run_phases(plan, Clock(), Extras(verbose, batching)).bottleneck
        else:
            value = _checked_bottleneck(batching, settings.idle_weight)
        assert value is not None
        point = FrontPoint(batching, value**settings.power)
        # Earlier points have more buckets, so one no worse in idle share is no worse in idle buckets.
        if not (with_deviation and any(_no_worse(other, point) for other in reversed(points))):
            points.append(point)
    if sequenced and settings.time_limit is not None:
        points = _under_rules(
            points, whole, Clock(settings.time_limit - clock.elapsed, progress=progress), verbose
        )
    return Front(whole.instance, tuple(reversed(points)), None if points else explained(phase)[0])


def _under_rules(points: list[FrontPoint], plan: Plan, clock: Clock, verbose: bool) -> list[FrontPoint]:
    """Each point gets an equal part of the time that is left. The shortest go first."""
    on_model = replace(plan.settings, solver="cpsat", threads=min(MOST_THREADS, usable_cores()))
    done: list[FrontPoint] = []
    for left, point in zip(range(len(points), 0, -1), reversed(points), strict=True):
        part, batching = clock.share(1 / left), replace(point.batching, instance=plan.instance)
        try:
            try:
                solved = run_phases(plan, part, Extras(verbose, batching))
            except UnsupportedError:
                solved = replace(plan, stop_reason=StopReason.METHOD_LIMIT)
            if solved.stop_reason is StopReason.METHOD_LIMIT:
                solved = run_phases(replace(plan, settings=on_model), part, Extras(verbose, batching))
        except BucketError:
            if left == 1:
                raise
            solved = replace(plan, status=Status.INFEASIBLE)  # a rule names a bucket that this plan lacks
        done.append(replace(point, with_rules=solved.objective, status=solved.status))
    return done[::-1]


def _checked_bottleneck(batching: Batching, idle_weight: Fraction) -> Fraction:
    problem = batching.problem(idle_weight)
    optimum = exact.find_optimum(problem)
    if checker.bottleneck(problem, optimum.order) != optimum.value:
        raise CheckError(f"the sequence for {batching.buckets} buckets does not reach its claimed bottleneck")
    return optimum.value


def _no_worse(point: FrontPoint, other: FrontPoint) -> bool:
    return point.objective <= other.objective and point.room >= other.room
