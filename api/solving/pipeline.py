"""Both phases, from an instance to a checked result."""

import datetime
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from threading import Event
from typing import Any

from prvp.arguments.parsing import Request, input_files, parse_options
from prvp.arguments.previous import SequenceSource
from prvp.arguments.tables import CostSource, OrderSource, PartSource, SetupSource, TableSource
from prvp.data.basics.clock_times import Moment
from prvp.data.basics.errors import OutOfTime, TooLargeError
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.constraints.empty_rules import notify_of_empty_rules
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.plan_file import check_plan_can_be_saved
from prvp.data.plans.solver_options import SolverValue
from prvp.data.plans.table_options import Assignments
from prvp.data.rules import RuleSource
from prvp.models.batching import BatchingModel
from prvp.models.formulation import Formulation
from prvp.models.sequencing import SequencingModel
from prvp.result import Result
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.batching import BatchingPhase, Choice, exact_leveller
from prvp.solvers.phases.feasible import most_buckets_under_rules
from prvp.solvers.phases.sequencing import SequencingPhase, independent_leveller
from prvp.solvers.phases.start import batching_of_start
from prvp.solvers.phases.timings import batching_phase, explain_no_batching
from prvp.solving.notes import with_notes
from prvp.solving.other_batchings import with_reach_of_verdict

SHARE_FOR_PHASE_1 = 0.5
"""The fraction of the time limit that may go to improving a first batching, or to confirming one."""

PlanMaker = Callable[[SequencingPhase, Plan], list[Plan]]
"""It runs phase 2 on a plan's batches. A solve makes one plan of them, and a trade-off several."""


def solve(
    instance: Instance | Batching | FilePath | None = None,
    *,
    example: str | None = None,
    horizon: Number | None = None,
    buckets: int | None = None,
    pick: str | None = None,
    solver: str | Callable[..., Any] = "cpsat",
    formulation: str | type[Formulation] = "auto",
    independent: bool = False,
    rules: RuleSource = None,
    objective: str = "max",
    power: int = 1,
    idle_weight: Number = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    cyclic: bool = False,
    previous: SequenceSource = None,
    timing: str = "equal",
    start: str | datetime.time | datetime.datetime | None = None,
    shifts: str | None = None,
    end: Moment | None = None,
    orders: OrderSource = None,
    soft: bool = False,
    max_setup_share: Number | None = None,
    parts: PartSource = None,
    level: str = "both",
    cost: CostSource = None,
    changeovers: TableSource = None,
    setups: SetupSource = None,
    by: str | None = None,
    initial: SequenceSource = None,
    solver_options: Mapping[str, SolverValue] | None = None,
    format: str | None = None,
    sheet: str | None = None,
    columns: Assignments = None,
    where: Assignments = None,
    sum_duplicates: bool = False,
    round: str | None = None,
    set: Assignments = None,
    skip_unplanned: bool = False,
    priorities: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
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
        solver: `cpsat`, `highs`, `pyomo:NAME`, `exact`, `assignment` or `search`. Or your own method: a
            function of `(problem, rules, settings)`, or its name as `module:function`.
        formulation: The model of phase 2: `auto`, `bands`, `counters` or `textbook`. Or your own: a subclass
            of `Formulation`, or its name as `module:Class`.
        independent: Give the solver no bound or sequence from the package's own algorithms.
        rules: Rules, their records, or a JSON file. They add to the instance's own.
        objective: `max`, `sum`, `max-then-sum`, `max-then-cost` or `cost-then-max`.
        power: Each deviation is raised to it.
        idle_weight: Level the idle buckets too, with this weight.
        time_limit: Seconds, the reading of tables and model building included. By the clock it is 60
            unless it is given, and `math.inf` lifts it.
        threads: For HiGHS and CP-SAT; by default the cores, at most 8.
        seed: The random seed of the solver and the annealing.
        cyclic: The plan repeats, so rules and changeovers count across its end.
        previous: What ran just before: a product's name, a sequence, a result, or a file of either.
        timing: `equal` buckets, batches `packed` back to back, or runs levelled by the `clock`.
        start: Show clock times from `"06:00"` or `"2026-03-02T06:00"`.
        shifts: When the line works, as `"Mo-Fr 06:00-10:00,10:30-14:00; Dec 25 off"`.
        end: With `start`, in place of `horizon`. A date alone means the end of that day.
        orders: A file or a DataFrame with `product`, and any of `order`, `quantity` and `due`.
        soft: Make the orders' due dates and the instance's own rules soft.
        max_setup_share: The rule `MaxSetupShare`, such as `"15%"` or 0.15. By the clock it is 15% by default.
        parts: A bill of materials: a file, a DataFrame, `{part: {product: quantity}}`, a list of `Part`, or
            `"options"` for those of a car file.
        level: With parts, what is levelled: `both`, `parts` or `products`.
        cost: A `Cost`, or the name of its type, such as `"changeovers"` or `"setups"`. It is reported, and
            minimised if the objective names it.
        changeovers: What each change costs, as the `table` of `Changeovers`.
        setups: From-to setup times: a file, a DataFrame, or `{before: {after: time}}`.
        by: A column of the products' table. `changeovers` and `setups` are then between its values.
        initial: A start with the same batches: a sequence, a result, or a file of either. If it meets the
            rules, the result is no worse.
        solver_options: Options of CP-SAT, HiGHS or `pyomo:NAME` itself, by name. Your own method finds them
            in its settings. Those that could falsify a proof or end a search are refused.
        columns, where, decimal, encoding: As for `read`, in whichever of the tables they fit.
        format, sheet, sum_duplicates, set, time_unit, priorities: As for `read`, in the table of products.
        round, skip_unplanned: As for `read`.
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
    options: dict[str, Any] = {
        "horizon": horizon,
        "buckets": buckets,
        "pick": pick,
        "solver": solver,
        "formulation": formulation,
        "independent": independent,
        "rules": rules,
        "objective": objective,
        "power": power,
        "idle_weight": idle_weight,
        "time_limit": time_limit,
        "threads": threads,
        "seed": seed,
        "cyclic": cyclic,
        "previous": previous,
        "timing": timing,
        "start": start,
        "shifts": shifts,
        "end": end,
        "orders": orders,
        "soft": soft,
        "max_setup_share": max_setup_share,
        "parts": parts,
        "level": level,
        "cost": cost,
        "changeovers": changeovers,
        "setups": setups,
        "by": by,
        "initial": initial,
        "solver_options": solver_options,
        "format": format,
        "sheet": sheet,
        "columns": columns,
        "where": where,
        "sum_duplicates": sum_duplicates,
        "round": round,
        "set": set,
        "skip_unplanned": skip_unplanned,
        "priorities": priorities,
        "decimal": decimal,
        "encoding": encoding,
        "time_unit": time_unit,
        "edit_batching": edit_batching,
        "edit_sequencing": edit_sequencing,
        "verbose": verbose,
    }
    Result.check_paths(out, plot, input_files(instance, options))
    request = parse_options(instance, example=example, **options)
    if str(out).lower().endswith(".json"):
        check_plan_can_be_saved(request.plan)
    result = Result.of(run_phases(request, Clock(request.time_left, stop, progress)))
    result.write_files(out, plot)
    return result


def run_phases(request: Request, clock: Clock) -> Plan:
    return run_phases_for_plans(request, clock, lambda phase, plan: [phase.solve(plan)])[0]


def run_phases_for_plans(request: Request, clock: Clock, make_plans: PlanMaker) -> list[Plan]:
    """Phase 1, and the plans that `make_plans` makes of its batches. If there are none, one plan says why."""
    plan = replace(request.plan, batching_given=request.batching is not None)
    phase = replace(batching_phase(plan, clock, request.backend), edit=request.unsaved.edit_batching)
    try:
        choice = _choose_or_keep_start(request, phase)
        plan = replace(plan, batching=choice.batching)
        plans = _sequence_batches(plan, choice, request, phase, make_plans)
    except OutOfTime:
        plans = [_stopped_before_search(plan, clock)]
    build_seconds = clock.build_seconds
    solve_seconds = clock.elapsed - build_seconds - clock.check_seconds
    plans = [with_notes(plan, request, clock) for plan in plans]
    return [replace(plan, build_seconds=build_seconds, solve_seconds=solve_seconds) for plan in plans]


def _choose_or_keep_start(request: Request, phase: BatchingPhase) -> Choice:
    """Where phase 1 is cut short, the batches of the user's start stand, so that it is still a plan."""
    settings = request.plan.settings
    start = None if phase.edited else batching_of_start(phase.instance, settings, phase.rules)
    if start is None:
        return choose_batching(request, phase)
    if settings.independent:  # The model could otherwise use up the time that the start's check needs.
        phase = replace(phase, clock=phase.clock.share(SHARE_FOR_PHASE_1))
    with suppress(OutOfTime):
        choice = choose_batching(request, phase)
        if choice.proven:
            return choice
    return Choice(start, proven=False)


def choose_batching(request: Request, phase: BatchingPhase) -> Choice:
    """The caller's batches, or else the point of the front that the settings pick."""
    if request.batching is not None:
        phase.check_given(request.batching)
        return Choice(request.batching)
    settings = request.plan.settings

    def rules_can_hold(batching: Batching, clock: Clock) -> bool | None:
        return SequencingPhase(batching, request.plan.rules, settings, clock, request.modelling).can_hold()

    if settings.pick == "feasible":
        return most_buckets_under_rules(
            phase.every_point(), rules_can_hold, phase.clock.share(SHARE_FOR_PHASE_1)
        )
    if settings.independent:
        leveller = independent_leveller(settings, request.modelling)
    else:
        leveller = exact_leveller(settings.idle_weight)
    return phase.choose(settings.pick or "buckets", leveller, share=SHARE_FOR_PHASE_1)


def _sequence_batches(
    plan: Plan,
    choice: Choice,
    request: Request,
    first_phase: BatchingPhase,
    make_plans: PlanMaker,
) -> list[Plan]:
    """Run phase 2, and have the model and the enumeration of phase 1 check each other.

    The model checks the enumeration's choice before phase 2. The enumeration checks the model's afterwards.
    """
    settings = plan.settings
    clock = first_phase.clock
    batching = choice.batching
    pick = settings.pick or "buckets"
    is_to_be_checked = choice.proven and not plan.batching_given
    # Phase 2 is set up first, so that a faulty rule is refused before the model of phase 1 is built.
    second_phase = None
    if batching is not None:
        second_phase = SequencingPhase(batching, plan.rules, settings, clock, request.modelling)
        notify_of_empty_rules(plan.rules, second_phase.constrained)
        plan = second_phase.limit_setups(plan)
    if is_to_be_checked:
        # The enumeration has settled the choice, so it stands if the model is too large or too slow.
        with suppress(OutOfTime, TooLargeError):
            replace(first_phase, clock=clock.share(SHARE_FOR_PHASE_1)).confirm_by_model(batching, pick)
    if second_phase is None:
        reason, conflict = explain_no_batching(first_phase)
        plans = [replace(plan, status=Status.INFEASIBLE, reason=reason, conflict=conflict)]
    else:
        plans = [
            with_reach_of_verdict(found, choice, first_phase, request.modelling)
            for found in make_plans(second_phase, plan)
        ]
    if is_to_be_checked:
        with suppress(OutOfTime):
            replace(first_phase, clock=clock.afterwards()).confirm_by_enumeration(
                batching, pick, settings.idle_weight
            )
    return plans if choice.proven else [_with_unproven_pick(found, clock) for found in plans]


def _why_stopped(clock: Clock) -> StopReason:
    return StopReason.INTERRUPTED if clock.interrupted else StopReason.TIME_LIMIT


def _stopped_before_search(plan: Plan, clock: Clock) -> Plan:
    step = "the batches were sized" if plan.batching is None else "the rules and the cost were set up"
    unchecked = ", so initial was not checked" if plan.settings.initial else ""
    reason = f"time ran out before {step}{unchecked}: give a longer --time-limit"
    return replace(plan, stop_reason=_why_stopped(clock), reason=None if clock.interrupted else reason)


def _with_unproven_pick(plan: Plan, clock: Clock) -> Plan:
    """Other batches might be better, so neither "optimal" nor "infeasible at any number" stands."""
    choice = f"--pick {plan.settings.pick}" if plan.settings.pick else "the choice of batches"
    note = f"{choice} was not settled; the bounds are for the best batches that it reached"
    was_stopped = plan.settings.time_limit is not None or clock.interrupted
    stop_reason = _why_stopped(clock) if was_stopped else StopReason.METHOD_LIMIT
    plan = replace(plan, stop_reason=stop_reason, notes=(*plan.notes, note))
    if plan.status is Status.INFEASIBLE and plan.settings.pick == "feasible":
        return replace(plan, status=Status.UNKNOWN, conflict=None, certificate=None)
    return replace(plan, status=Status.FEASIBLE) if plan.status is Status.OPTIMAL else plan
