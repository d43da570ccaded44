"""The Pareto front of batching plans, each with its bottleneck."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.arguments.parsing import Request, default_threads, parse_options
from prvp.arguments.previous import SequenceSource
from prvp.arguments.tables import OrderSource, PartSource, SetupSource
from prvp.data.basics.clock_times import Moment
from prvp.data.basics.errors import BucketError, CheckError, InputError, UnsupportedError, give_notice
from prvp.data.basics.numbers import Number
from prvp.data.checks import checker
from prvp.data.plans.front import FrontPoint
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.settings import Settings
from prvp.data.plans.solver_options import SolverValue
from prvp.data.rules import Rule, RuleSource
from prvp.result import Front
from prvp.solvers import exact
from prvp.solvers.core.clock import Clock
from prvp.solvers.methods.table import advice, solver_named
from prvp.solvers.phases.timings import batching_phase, explain_no_batching
from prvp.solving.pipeline import run_phases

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
    solver_options: Mapping[str, SolverValue] | None = None,
    time_limit: float | None = None,
    cyclic: bool = False,
    previous: SequenceSource = None,
    timing: str = "equal",
    max_setup_share: Number | None = None,
    start: Moment | None = None,
    shifts: str | None = None,
    end: Moment | None = None,
    orders: OrderSource = None,
    soft: bool = False,
    parts: PartSource = None,
    level: str = "both",
    setups: SetupSource = None,
    by: str | None = None,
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
        start, shifts, end, orders, soft, max_setup_share, setups, by: As for `solve`.
        threads, seed, solver_options, edit_batching, verbose, progress: As for `solve`.
    """
    is_reference = solver_named(solver, "solver for a front", lambda entry: entry.makes_fronts).is_reference
    request = parse_options(
        instance,
        example=example,
        shows_clock=False,
        horizon=horizon,
        solver=solver,
        independent=independent,
        rules=rules,
        power=power,
        idle_weight=idle_weight,
        threads=threads,
        seed=seed,
        solver_options=solver_options,
        time_limit=time_limit,
        cyclic=cyclic,
        previous=previous,
        timing=timing,
        max_setup_share=max_setup_share,
        start=start,
        shifts=shifts,
        end=end,
        orders=orders,
        soft=soft,
        parts=parts,
        level=level,
        setups=setups,
        by=by,
        edit_batching=edit_batching,
        verbose=verbose,
    )
    plan = request.plan
    _check_options(plan, by)
    if with_deviation and not is_reference:
        use_reference = advice(lambda entry: entry.is_reference)
        raise InputError(f"with_deviation visits every feasible number of buckets: {use_reference}")

    clock = Clock(progress=progress)
    unconstrained = replace(request, plan=_for_phase_1(plan))
    phase = replace(batching_phase(unconstrained.plan, clock, unconstrained.backend), edit=edit_batching)
    batchings = list(phase.every_point()) if with_deviation else phase.points()
    points: list[FrontPoint] = []
    for number, batching in enumerate(batchings, 1):
        clock.report(f"sequencing plan {number} of {len(batchings)}")
        if independent and not is_reference:
            bottleneck = run_phases(_with_batching(unconstrained, batching), Clock()).bottleneck
            assert bottleneck is not None
        else:
            bottleneck = _checked_bottleneck(batching, plan.settings.idle_weight)
        point = FrontPoint(batching, bottleneck**plan.settings.power)
        # Earlier points have more buckets, so one no worse in idle share is no worse in idle buckets.
        is_dominated = with_deviation and any(_no_worse(other, point) for other in reversed(points))
        if not is_dominated:
            points.append(point)
    if not points:
        reason, _ = explain_no_batching(phase)
        return Front(plan.instance, (), reason)
    points.reverse()
    if _constrains_sequence(plan) and plan.settings.time_limit is not None:
        seconds_left = plan.settings.time_limit - clock.elapsed
        points = _solve_under_rules(points, request, Clock(seconds_left, progress=progress))
    return Front(plan.instance, tuple(points), None)


def _check_options(plan: Plan, by: str | None) -> None:
    """Refuse a plant that has no front, and give notice of what has no effect on one."""
    if plan.instance.setup_times.follow_the_sequence(plan.settings.timing):
        by_the_clock = plan.settings.timing.by_the_clock
        subject = (
            "--timing clock has no front" if by_the_clock else "--setups has no front under --timing packed"
        )
        raise InputError(
            f"{subject}, as batches of one product merge for free: solve with --buckets for another grain, "
            "or see prvp tradeoff --cost setups"
        )
    has_time_limit = plan.settings.time_limit is not None
    if _constrains_sequence(plan):
        if not has_time_limit:
            give_notice(
                "sequencing rules do not shape the front, nor do parts: give --time-limit to see their effect"
            )
        return
    if has_time_limit:
        give_notice("time_limit has no effect on a front without sequencing rules")
    if by is not None and plan.instance.setups is None:
        give_notice("by has no effect on a front without setups or rules")


def _constrains_sequence(plan: Plan) -> bool:
    return any(isinstance(rule, Rule) for rule in plan.rules) or plan.settings.levels_parts_of(plan.instance)


def _for_phase_1(plan: Plan) -> Plan:
    """The plan without all that only phase 2 sees: sequencing rules, parts, the cost and the time limit."""
    return replace(
        plan,
        instance=replace(plan.instance, rules=(), parts=(), orders=()),
        rules=tuple(rule for rule in plan.rules if not isinstance(rule, Rule)),
        settings=replace(plan.settings, time_limit=None, level="products", cost=None),
    )


def _with_batching(request: Request, batching: Batching) -> Request:
    unsaved = replace(request.unsaved, edit_batching=None)
    return replace(request, batching=replace(batching, instance=request.plan.instance), unsaved=unsaved)


def _solve_under_rules(points: list[FrontPoint], request: Request, clock: Clock) -> list[FrontPoint]:
    """Each point gets an equal share of the time that is left. The points with few buckets go first."""
    solved: list[FrontPoint] = []
    for point in points:
        points_left = len(points) - len(solved)
        try:
            plan = _solve_with_fallback(_with_batching(request, point.batching), clock.share(1 / points_left))
        except BucketError:
            # A rule names a bucket that this point lacks. If even the longest lacks it, the rule is at fault.
            if points_left == 1:
                raise
            plan = replace(request.plan, status=Status.INFEASIBLE)
        solved.append(replace(point, with_rules=plan.objective, status=plan.status))
    return solved


def _solve_with_fallback(request: Request, clock: Clock) -> Plan:
    """Where the chosen solver cannot finish, the default one takes over."""
    with suppress(UnsupportedError):
        plan = run_phases(request, clock)
        if plan.stop_reason is not StopReason.METHOD_LIMIT:
            return plan
    settings = replace(request.plan.settings, solver=Settings.solver, threads=default_threads())
    return run_phases(replace(request, plan=replace(request.plan, settings=settings)), clock)


def _checked_bottleneck(batching: Batching, idle_weight: Fraction) -> Fraction:
    problem = batching.problem(idle_weight)
    optimum = exact.find_optimum(problem)
    if checker.bottleneck(problem, optimum.sequence) != optimum.value:
        raise CheckError(f"the sequence for {batching.buckets} buckets does not reach its claimed bottleneck")
    return optimum.value


def _no_worse(point: FrontPoint, other: FrontPoint) -> bool:
    return point.objective <= other.objective and point.room >= other.room
