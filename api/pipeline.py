"""Both phases, from an instance to a checked result."""

import datetime
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event
from typing import Any

from prvp.data.batching import Batching
from prvp.data.clock_times import WallClock
from prvp.data.errors import InputError, PrvpWarning, TooLargeError, quoted
from prvp.data.examples import example as bundled
from prvp.data.files import FilePath
from prvp.data.instance import Instance
from prvp.data.numbers import Number
from prvp.data.plan import Plan, Status, StopReason
from prvp.data.reading import read
from prvp.data.rules import Rule, RuleSource, as_rules
from prvp.data.rules.files import check_rule_count
from prvp.data.settings import MODEL_SOLVERS, Settings, has_model
from prvp.models.batching import BatchingModel
from prvp.models.sequencing import SequencingModel
from prvp.previous import Previous, as_previous, widened
from prvp.result import Result
from prvp.solvers.backends.backend import Backend, usable_cores
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.methods import Modelling
from prvp.solvers.phases.batching import BatchingPhase, Choice, exact_leveller
from prvp.solvers.phases.feasible import most_buckets_under_rules
from prvp.solvers.phases.sequencing import SequencingPhase, own_leveller
from prvp.solvers.phases.timings import batching_phase, explained

MOST_THREADS = 8
"""By default. CP-SAT has all of its main searches by then."""
SHARE_FOR_PHASE_1 = 0.5
"""Of the time limit, to improve on a first batching, or to confirm one. Sequencing needs the rest."""


def solve(
    instance: Instance | Batching | FilePath | None = None,
    *,
    example: str | None = None,
    horizon: Number | None = None,
    buckets: int | None = None,
    pick: str | None = None,
    solver: str = "cpsat",
    formulation: str = "auto",
    independent: bool = False,
    rules: RuleSource = None,
    objective: str = "max",
    power: int = 1,
    idle_weight: Number = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    cyclic: bool = False,
    previous: Previous = None,
    timing: str = "equal",
    start: str | datetime.time | datetime.datetime | None = None,
    out: FilePath | None = None,
    plot: FilePath | None = None,
    edit_batching: Callable[[BatchingModel], object] | None = None,
    edit_sequencing: Callable[[SequencingModel], object] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    stop: Event | None = None,
) -> Result:
    """Size the batches, put them in order, and check the plan exactly.

    `instance` may also be a file, or a `Batching`, which skips phase 1. The keywords up to `plot` are the
    flags of `prvp solve`. `edit_batching` and `edit_sequencing` get each model that is built, to add native
    constraints to. `progress` gets a line of text now and then. Setting `stop` ends the solve as a time
    limit would.
    """
    options: dict[str, Any] = {
        "idle_weight": idle_weight,
        "buckets": buckets,
        "pick": pick,
        "seed": seed,
        "cyclic": cyclic,
    }
    options |= {"timing": timing_of(instance, timing), "start": start}
    settings = Settings(
        solver, formulation, independent, objective, power, time_limit=time_limit, threads=threads, **options
    )
    given = instance if isinstance(instance, Batching) else None
    if given and (buckets or pick or horizon or edit_batching):
        raise InputError("a Batching settles phase 1: drop buckets, pick, horizon and edit_batching")
    plant = as_instance(given.instance if given else instance, example, horizon)
    before, plant = as_previous(previous, plant)
    settings = replace(settings, previous=before)
    Result.check_paths(
        out, plot, [path for path in (instance, rules, previous) if isinstance(path, str | os.PathLike)]
    )
    plan = blank_plan(plant, rules, settings, edited=bool(edit_batching or edit_sequencing), verbose=verbose)
    clock = Clock(settings.time_limit, stop, progress)
    result = Result.of(
        run_phases(plan, clock, verbose, given and widened(given, plant), edit_batching, edit_sequencing)
    )
    result.write_files(out, plot)
    return result


def timing_of(source: object, timing: str) -> str:
    if isinstance(source, Batching) and timing not in ("equal", source.timing):
        raise InputError("a Batching settles phase 1: drop timing")
    return source.timing if isinstance(source, Batching) else timing


def as_instance(source: object, example: str | None = None, horizon: Number | None = None) -> Instance:
    if (source is None) == (example is None):
        raise InputError("give either an instance or the name of an example")
    if example is not None:
        return bundled(example, horizon)
    if isinstance(source, Instance):
        return source if horizon is None else replace(source, horizon=horizon)  # type: ignore[arg-type]
    if isinstance(source, str | os.PathLike) or hasattr(source, "columns"):
        return read(source, horizon)  # type: ignore[arg-type]
    raise InputError(f"expected an Instance, a file or a DataFrame, not {quoted(source)}")


def blank_plan(
    instance: Instance, rules: RuleSource, settings: Settings, *, edited: bool = False, verbose: bool = False
) -> Plan:
    """A plan with nothing solved, once the options are known to go together."""
    in_force, solver = (*instance.rules, *as_rules(rules)), settings.solver
    check_rule_count(len(in_force))
    if settings.timing == "packed" and (settings.pick in ("idle", "idle-share") or settings.idle_weight):
        flag = "--idle-weight" if settings.idle_weight else f"--pick {settings.pick}"
        raise InputError(f"--timing packed has no idle buckets: drop {flag}")
    if settings.start is not None:
        if instance.horizon is None or instance.time_unit is None:
            raise InputError("--start needs a horizon with a unit, such as --horizon 8h, or --time-unit")
        WallClock(settings.start, instance.time_unit).moment(float(instance.horizon))
    if (settings.cyclic or settings.previous) and not any(isinstance(rule, Rule) for rule in in_force):
        warnings.warn(
            "cyclic and previous have no effect without sequencing rules", PrvpWarning, stacklevel=3
        )
    if solver in MODEL_SOLVERS:
        settings = replace(settings, threads=settings.threads or min(MOST_THREADS, usable_cores()))
    elif has_model(solver):
        from prvp.solvers.backends.pyomo import solver_named

        solver_named(Backend(solver))
        if (settings.threads or 1) > 1 or settings.seed:
            raise InputError(
                f"solver {solver} takes no {'seed' if settings.seed else 'threads'}: Pyomo cannot set it"
            )
    else:
        if edited:
            raise InputError(f"solver {solver} has no model to edit: use --solver cpsat or highs")
        refused = [rule.label for rule in in_force if isinstance(rule, Rule) and solver == "assignment"]
        if refused:
            raise InputError(
                f"solver {solver} takes no sequencing rules, such as {refused[0]}: "
                "use --solver exact, cpsat, highs or search"
            )
        if solver == "search" and settings.objective != "max":
            raise InputError(
                "solver search serves the objective max only: use --solver cpsat, highs or exact"
            )
        unused = {
            "formulation": settings.formulation not in ("auto", "bands"),
            "threads": (settings.threads or 1) > 1,
            "seed": settings.seed != 0,
            "verbose": verbose,
        }
        for option in filter(unused.__getitem__, unused):
            warnings.warn(f"{option} has no effect on solver {solver}", PrvpWarning, stacklevel=3)
    return Plan(instance=instance, rules=in_force, settings=settings, status=Status.UNKNOWN, edited=edited)


def backend_for(settings: Settings, verbose: bool = False) -> Backend | None:
    if not has_model(settings.solver):
        return None
    return Backend(settings.solver, settings.threads or 1, settings.seed, verbose)


def run_phases(
    plan: Plan,
    clock: Clock,
    verbose: bool = False,
    batching: Batching | None = None,
    edit_batching: Callable[[Any], object] | None = None,
    edit_sequencing: Callable[[Any], object] | None = None,
    built: SequencingModel | None = None,
) -> Plan:
    settings, backend = plan.settings, backend_for(plan.settings, verbose)
    rules = plan.rules
    first = replace(batching_phase(plan, clock, backend), edit=edit_batching)
    modelling = Modelling(backend, settings.formulation, edit_sequencing, built) if backend else None
    pick, plan = settings.pick or "buckets", replace(plan, batching_given=batching is not None)
    try:
        if batching is None:
            batching, picked = choose_batching(plan, first, modelling)
        else:
            first.check_given(batching)
            picked = True
        plan, checking = replace(plan, batching=batching), picked and not plan.batching_given
        second = SequencingPhase(batching, rules, settings, clock, modelling) if batching else None
        if checking and not settings.independent:
            with suppress(OutOfTime, TooLargeError):  # the enumeration has settled it
                replace(first, clock=clock.part(SHARE_FOR_PHASE_1)).confirm(batching, pick)
        if second is None:
            reason, conflict = explained(first)
            plan = replace(plan, status=Status.INFEASIBLE, reason=reason, conflict=conflict)
        else:
            plan = _with_other_buckets(second.solve(plan), picked)
        if checking and settings.independent:
            with suppress(OutOfTime):
                replace(first, clock=clock.afterwards()).check(batching, pick, settings.idle_weight)
        plan = plan if picked else _with_unproven_pick(plan, clock)
    except OutOfTime:
        plan = replace(plan, stop_reason=_why_stopped(clock))
    return replace(plan, build_seconds=clock.build_seconds, solve_seconds=clock.elapsed - clock.build_seconds)


def choose_batching(plan: Plan, phase: BatchingPhase, modelling: Modelling | None) -> Choice:
    settings = plan.settings
    if settings.pick == "feasible":
        return most_buckets_under_rules(
            phase.every_point(independent=settings.independent),
            lambda batching, clock: SequencingPhase(
                batching, plan.rules, settings, clock, modelling
            ).can_hold(),
            phase.clock.part(SHARE_FOR_PHASE_1),
        )
    leveller = (
        own_leveller(settings, modelling) if settings.independent else exact_leveller(settings.idle_weight)
    )
    return phase.choose(
        settings.pick or "buckets", leveller, independent=settings.independent, share=SHARE_FOR_PHASE_1
    )


def _with_other_buckets(plan: Plan, picked: bool) -> Plan:
    """Says how far a verdict of infeasible reaches, where other numbers of buckets exist."""
    if plan.status is not Status.INFEASIBLE or not plan.instance.has_times:
        return plan
    if plan.settings.pick == "feasible" and picked:
        return replace(plan, reason=f"{plan.reason}; nor do the rules hold at any other number of buckets")
    tried = f"only this number of buckets, {plan.buckets}, was tried; --pick feasible tries the others"
    return plan if plan.settings.pick == "feasible" else replace(plan, reason=f"{plan.reason}; {tried}")


def _why_stopped(clock: Clock) -> StopReason:
    return StopReason.INTERRUPTED if clock.interrupted else StopReason.TIME_LIMIT


def _with_unproven_pick(plan: Plan, clock: Clock) -> Plan:
    note = f"--pick {plan.settings.pick} was not settled; the bounds are for the best batches that it reached"
    timed = plan.settings.time_limit is not None or clock.interrupted
    plan = replace(
        plan, stop_reason=_why_stopped(clock) if timed else StopReason.METHOD_LIMIT, notes=(*plan.notes, note)
    )
    if plan.status is Status.INFEASIBLE and plan.settings.pick == "feasible":
        return replace(plan, status=Status.UNKNOWN, conflict=None, certificate=None)
    return replace(plan, status=Status.FEASIBLE) if plan.status is Status.OPTIMAL else plan
