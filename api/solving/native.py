"""Build, edit, solve: the native models as public steps, and their export."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from prvp.arguments.parsing import Request, check_timing_has_idle_buckets, parse_options
from prvp.arguments.previous import SequenceSource
from prvp.arguments.tables import CostSource, PartSource, SetupSource, TableSource
from prvp.data.basics.errors import InputError, OutOfTime
from prvp.data.basics.files import FilePath, atomic_write, check_output
from prvp.data.basics.numbers import Number, non_negative, whole
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.empty_rules import notify_of_empty_rules
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import Aim, puts_cost_first
from prvp.data.plans.plan import Plan
from prvp.data.plans.settings import Settings, Unsaved, has_bottleneck_variable
from prvp.data.plans.solver_options import SolverValue
from prvp.data.rules import RuleSource
from prvp.models.base import Model
from prvp.models.batching import BatchingModel
from prvp.models.formulation import Formulation
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel
from prvp.result import Result
from prvp.solvers.backends.backend import Backend, refuse_new_objective
from prvp.solvers.core.clock import Clock
from prvp.solvers.methods.choice import formulation_for
from prvp.solvers.methods.table import has_model, solver_named
from prvp.solvers.phases.batching import exact_leveller
from prvp.solvers.phases.sequencing import SequencingPhase
from prvp.solvers.phases.timings import batching_phase, explain_no_batching
from prvp.solving.pipeline import choose_batching, run_phases


@dataclass(frozen=True)
class _Origin:
    """What a model was built from, and its objective at the time, which an edit must not change."""

    plan: Plan
    objective_signature: object


SomeModel = TypeVar("SomeModel", bound=Model)
_ORIGINS: WeakKeyDictionary[Model, _Origin] = WeakKeyDictionary()


def _request_for_model(source: object, solver: str, **options: Any) -> tuple[Request, Backend]:
    solver_named(solver, "solver for a model", has_model)
    request = parse_options(source, solver=solver, will_be_edited=True, **options)
    assert request.backend is not None
    return request, request.backend


def _hand_out(model: SomeModel, plan: Plan) -> SomeModel:
    """Remember where the model came from. The caller may edit it, so it counts as edited from now on."""
    model.edited = True
    _ORIGINS[model] = _Origin(plan, model.objective_signature())
    return model


def _take_back(model: Model, model_type: type, builder: str, threads: int | None, **options: Any) -> Plan:
    """The plan that the model was built from, with the options of the solve in its settings."""
    if not isinstance(model, model_type) or model not in _ORIGINS:
        raise InputError(f"expected a model from {builder}")
    origin = _ORIGINS[model]
    refuse_new_objective(model, origin.objective_signature)
    if threads is not None:
        options["threads"] = threads
    return replace(origin.plan, settings=replace(origin.plan.settings, **options))


def build_batching(
    instance: Instance,
    *,
    solver: str = "cpsat",
    rules: RuleSource = None,
    buckets: int | None = None,
    timing: str = "equal",
    setups: SetupSource = None,
    by: str | None = None,
) -> BatchingModel:
    """The model of phase 1, with its rules in it. Its own objective is the finest plan.

    Args:
        solver: `cpsat` for a CP-SAT model; `highs` or `pyomo:NAME` for a Pyomo one.
        instance, rules, buckets, timing, setups, by: As for `solve`.
    """
    request, backend = _request_for_model(
        instance, solver, rules=rules, buckets=buckets, timing=timing, setups=setups, by=by
    )
    plan = request.plan
    phase = batching_phase(plan, Clock(), backend)
    model_type = backend.batching_model()
    return _hand_out(model_type(plan.instance, plan.rules, phase.buckets, timing=phase.timing), plan)


def solve_batching(
    model: BatchingModel,
    *,
    pick: str | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    solver_options: Mapping[str, SolverValue] | None = None,
    verbose: bool = False,
) -> Batching | None:
    """A point of the edited model's front, to hand to `solve` or `build_sequencing`.

    Args:
        model: From `build_batching`.
        pick, time_limit, threads, seed, solver_options, verbose: As for `solve`.

    Returns:
        The batching, or None if it is proven that there is none.

    Raises:
        TimeoutError: The time limit came first.
    """
    if pick == "feasible":
        raise InputError("pick feasible needs both phases: use prvp.solve with edit_batching")
    plan = _take_back(
        model,
        BatchingModel,
        "build_batching",
        threads,
        pick=pick,
        time_limit=time_limit,
        seed=seed,
        solver_options=solver_options,
    )
    check_timing_has_idle_buckets(plan.settings)
    request = Request(plan, unsaved=Unsaved(verbose=verbose))
    request.check_backend()
    phase = batching_phase(plan, Clock(plan.settings.time_limit), request.backend)
    with suppress(OutOfTime):
        choice = replace(phase, built=model).choose(pick or "buckets", exact_leveller(Fraction(0)))
        if choice.proven:
            return choice.batching
    raise TimeoutError(f"no batching plan was proven within {time_limit} s")


def build_sequencing(
    source: Instance | Batching,
    *,
    solver: str = "cpsat",
    formulation: str | type[Formulation] = "bands",
    rules: RuleSource = None,
    buckets: int | None = None,
    pick: str | None = None,
    objective: str = "max",
    power: int = 1,
    idle_weight: Number = 0,
    bound: Number | None = None,
    violations: int | None = None,
    cyclic: bool = False,
    previous: SequenceSource = None,
    timing: str = "equal",
    max_setup_share: Number | None = None,
    parts: PartSource = None,
    level: str = "both",
    cost: CostSource = None,
    changeovers: TableSource = None,
    setups: SetupSource = None,
    by: str | None = None,
) -> SequencingModel:
    """The model of phase 2, with its rules in it.

    A `textbook` model, and any model for the objective `sum`, carries its objective and suits any other
    solver; the others have none. By the clock only a `bound` levels the plan.

    Args:
        source: A `Batching`, or an instance, whose batches are sized first.
        solver: `cpsat` for a CP-SAT model; `highs` or `pyomo:NAME` for a Pyomo one.
        formulation: `bands`, `counters` or `textbook`, or your own as for `solve`.
        objective: As for `solve`, but for `cost-then-max`.
        bound: A limit on the bottleneck.
        violations: A limit on those of soft rules.
        rules, buckets, pick, timing, power, idle_weight, cyclic, previous: As for `solve`.
        max_setup_share, parts, level, cost, changeovers, setups, by: As for `solve`.
    """
    request, backend = _request_for_model(
        source,
        solver,
        formulation=formulation,
        rules=rules,
        buckets=buckets,
        pick=pick,
        objective=objective,
        power=power,
        idle_weight=idle_weight,
        cyclic=cyclic,
        previous=previous,
        timing=timing,
        max_setup_share=max_setup_share,
        parts=parts,
        level=level,
        cost=cost,
        changeovers=changeovers,
        setups=setups,
        by=by,
    )
    plan = request.plan
    settings = plan.settings
    if puts_cost_first(settings.aims):
        raise InputError("cost-then-max takes two models: use prvp.solve with edit_sequencing")
    phase = batching_phase(plan, Clock(), backend)
    batching = choose_batching(request, phase).batching
    if batching is None:
        reason, _ = explain_no_batching(phase)
        raise InputError(f"there are no batches to sequence: {reason}")
    if settings.timing.by_the_clock:
        clock = Clock(settings.time_limit)
        plan = SequencingPhase(batching, plan.rules, settings, clock, request.modelling).limit_setups(plan)
    constrained = ConstrainedProblem.of(batching, settings.problem(batching), plan.rules, settings.seams)
    notify_of_empty_rules(plan.rules, constrained)
    question = _question_of_model(settings, batching, bound, violations)
    constrained = constrained.with_cost(settings.cost, is_minimised=Aim.COST in settings.aims)
    model_type = formulation_for(backend, settings.formulation, constrained, question)
    model = model_type(replace(constrained, edited=True), question)
    model.pose(question)
    return _hand_out(model, plan)


def _question_of_model(
    settings: Settings, batching: Batching, bound: Number | None, violations: int | None
) -> Question:
    """A model has one objective: the first aim after the violations, or with a bound the last."""
    aim: Aim | None = settings.aims[1] if bound is None else settings.aims[-1]
    if aim is Aim.BOTTLENECK and not has_bottleneck_variable(settings.formulation, settings.timing):
        aim = None
    limit = None if bound is None else non_negative(bound, "bound")
    most_violations = None if violations is None else whole(violations, "violations", least=0)
    # No driver is there to widen the reach later, so the total is exact everywhere from the start.
    reach = 1 if settings.power == 1 else batching.buckets
    return Question(aim, limit, most_violations, power=settings.power, reach=reach)


def solve_sequencing(
    model: SequencingModel,
    *,
    independent: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    solver_options: Mapping[str, SolverValue] | None = None,
    verbose: bool = False,
) -> Result:
    """Solve the edited model to its optimum. It is left as it was, to be edited and solved again.

    Args:
        model: From `build_sequencing`.
        independent, time_limit, threads, seed, solver_options, verbose: As for `solve`.
    """
    plan = _take_back(
        model,
        SequencingModel,
        "build_sequencing",
        threads,
        independent=independent,
        time_limit=time_limit,
        seed=seed,
        solver_options=solver_options,
    )
    request = Request(plan, model.batching, Unsaved(verbose=verbose), built=model)
    request.check_backend()
    return Result.of(run_phases(request, Clock(plan.settings.time_limit)))


def export(model: Model, path: FilePath) -> None:
    """Write a model for another solver, edits included.

    Args:
        model: From `build_batching` or `build_sequencing`.
        path: .lp or .mps for a Pyomo model; .pb, .pbtxt or .txt for a CP-SAT one.
    """
    if not isinstance(model, Model):
        raise InputError("expected a model from build_batching or build_sequencing")
    with atomic_write(check_output(path, model.suffixes)) as scratch:
        model.write(scratch)
