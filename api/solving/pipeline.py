"""Both phases, from an instance to a checked result."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from threading import Event
from typing import Any

from prvp.arguments.parsing import PROBLEM_KEYWORDS, files_among, parse_options
from prvp.arguments.previous import Previous
from prvp.arguments.tables import CostSource, PartSource, TableSource
from prvp.data.basics.errors import InputError, TooLargeError
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.settings import Settings, has_model
from prvp.data.rules import RuleSource
from prvp.models.batching import BatchingModel
from prvp.models.sequencing import SequencingModel
from prvp.result import Result
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.methods import Modelling
from prvp.solvers.phases.batching import BatchingPhase, Choice, exact_leveller
from prvp.solvers.phases.feasible import most_buckets_under_rules
from prvp.solvers.phases.sequencing import SequencingPhase, own_leveller
from prvp.solvers.phases.timings import batching_phase, explained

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
    parts: PartSource = None,
    level: str = "both",
    cost: CostSource = None,
    changeovers: TableSource = None,
    by: str | None = None,
    out: FilePath | None = None,
    plot: FilePath | None = None,
    edit_batching: Callable[[BatchingModel], object] | None = None,
    edit_sequencing: Callable[[SequencingModel], object] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    stop: Event | None = None,
) -> Result:
    """Size the batches, put them in order, and check the plan exactly.

    The keywords up to `plot` are the flags of `prvp solve`. Ctrl-C raises `KeyboardInterrupt`.

    Args:
        instance: An `Instance`, a file, a DataFrame, or a `Batching`, which skips phase 1.
        example: The name of a bundled instance, in place of `instance`.
        horizon: The time available, such as 480 or `"8h"`.
        buckets: The number of buckets, on the front or not.
        pick: In place of `buckets`, what the chosen point of the front is best in: `buckets` (the default),
            `idle-share`, `idle` or `deviation`. `feasible` takes the most buckets at which the hard rules can
            hold.
        solver: `cpsat`, `highs`, `pyomo:NAME`, `exact`, `assignment` or `search`.
        formulation: The model of phase 2: `auto`, `bands`, `counters` or `textbook`.
        independent: Give the solver no bound or sequence from the package's own algorithms.
        rules: Rules, their records, or a JSON file. They add to the instance's own.
        objective: `max`, `sum`, `max-then-sum`, `max-then-cost` or `cost-then-max`.
        power: Each deviation is raised to it.
        idle_weight: Level the idle buckets too, with this weight.
        time_limit: Seconds, model building included.
        threads: For HiGHS and CP-SAT; by default the cores, at most 8.
        seed: The solver's random seed.
        cyclic: The plan repeats, so rules and changeovers count across its end.
        previous: What ran just before: a sequence, a result, or a file of either.
        timing: `equal` buckets, or batches `packed` back to back.
        start: Show clock times from `"06:00"` or `"2026-03-02T06:00"`.
        parts: A bill of materials: a file, a DataFrame, `{part: {product: quantity}}`, a list of `Part`, or
            `"options"` for those of a car file.
        level: With parts, what is levelled: `both`, `parts` or `products`.
        cost: A `Cost`, or the name of its type, such as `"changeovers"`. It is reported, and minimised if the
            objective names it.
        changeovers: What each change costs, as the `table` of `Changeovers`.
        by: Count only changes in this column of the products' table.
        out: Write the plan to this .json, .csv, .xlsx or .html file.
        plot: Draw the plan in this .png, .svg or .pdf file.
        edit_batching: Gets each model of phase 1 that is built, to add native constraints to.
        edit_sequencing: The same for phase 2.
        verbose: Show the solver's log.
        progress: Gets a line of text now and then.
        stop: A `threading.Event`. Setting it ends the solve as a time limit would.

    Raises:
        InputError: The data or an option cannot be used.
        CheckError: Two methods contradict each other.
    """
    keywords = {name: value for name, value in locals().items() if name in PROBLEM_KEYWORDS}
    Result.check_paths(out, plot, files_among(instance, rules, previous, parts, changeovers))
    plan, given = parse_options(
        instance, edited=bool(edit_batching or edit_sequencing), verbose=verbose, **keywords
    )
    clock = Clock(plan.settings.time_limit, stop, progress)
    result = Result.of(run_phases(plan, clock, Extras(verbose, given, edit_batching, edit_sequencing)))
    result.write_files(out, plot)
    return result


def backend_for(settings: Settings, verbose: bool = False) -> Backend | None:
    if not has_model(settings.solver):
        return None
    return Backend(settings.solver, settings.threads or 1, settings.seed, verbose)


@dataclass(frozen=True)
class Extras:
    """What a caller brings to a run, and no plan stores."""

    verbose: bool = False
    batching: Batching | None = None
    edit_batching: Callable[[Any], object] | None = None
    edit_sequencing: Callable[[Any], object] | None = None
    built: SequencingModel | None = None

    def __post_init__(self) -> None:
        if self.batching and self.edit_batching:
            raise InputError("a Batching settles phase 1: drop edit_batching")


def run_phases(plan: Plan, clock: Clock, extras: Extras) -> Plan:
    return plans_of(lambda phase, plan: [phase.solve(plan)], plan, clock, extras)[0]


def plans_of(
    sequenced: Callable[[SequencingPhase, Plan], list[Plan]], plan: Plan, clock: Clock, extras: Extras
) -> list[Plan]:
    """Phase 1, and what `sequenced` makes of its batches. Without a sequence, one plan says why."""
    settings, backend, batching = plan.settings, backend_for(plan.settings, extras.verbose), extras.batching
    first = replace(batching_phase(plan, clock, backend), edit=extras.edit_batching)
    modelling = (
        Modelling(backend, settings.formulation, extras.edit_sequencing, extras.built) if backend else None
    )
    pick, plan = settings.pick or "buckets", replace(plan, batching_given=batching is not None)
    try:
        if batching is None:
            batching, picked = choose_batching(plan, first, modelling)
        else:
            first.check_given(batching)
            picked = True
        plan, checking = replace(plan, batching=batching), picked and not plan.batching_given
        second = SequencingPhase(batching, plan.rules, settings, clock, modelling) if batching else None
        if checking:
            with suppress(OutOfTime, TooLargeError):  # the enumeration has settled it
                replace(first, clock=clock.share(SHARE_FOR_PHASE_1)).confirm(batching, pick)
        if second is None:
            reason, conflict = explained(first)
            plans = [replace(plan, status=Status.INFEASIBLE, reason=reason, conflict=conflict)]
        else:
            plans = [_with_other_buckets(own, picked) for own in sequenced(second, plan)]
        if checking:
            with suppress(OutOfTime):
                replace(first, clock=clock.afterwards()).check(batching, pick, settings.idle_weight)
        plans = plans if picked else [_with_unproven_pick(own, clock) for own in plans]
    except OutOfTime:
        plans = [replace(plan, stop_reason=_why_stopped(clock))]
    building = clock.build_seconds
    return [replace(own, build_seconds=building, solve_seconds=clock.elapsed - building) for own in plans]


def choose_batching(plan: Plan, phase: BatchingPhase, modelling: Modelling | None) -> Choice:
    settings = plan.settings
    if settings.pick == "feasible":
        return most_buckets_under_rules(
            phase.every_point(),
            lambda batching, clock: SequencingPhase(
                batching, plan.rules, settings, clock, modelling
            ).can_hold(),
            phase.clock.share(SHARE_FOR_PHASE_1),
        )
    leveller = (
        own_leveller(settings, modelling) if settings.independent else exact_leveller(settings.idle_weight)
    )
    return phase.choose(settings.pick or "buckets", leveller, share=SHARE_FOR_PHASE_1)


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
