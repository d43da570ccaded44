"""Build, edit, solve: the native models as public steps, and their export."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from prvp.arguments.parsing import PROBLEM_KEYWORDS, parse_options
from prvp.arguments.previous import Previous
from prvp.arguments.tables import CostSource, PartSource, TableSource
from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.files import FilePath, atomic_write, check_output
from prvp.data.basics.numbers import Number, non_negative
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan
from prvp.data.plans.settings import MODEL_SOLVERS, has_model
from prvp.data.rules import RuleSource
from prvp.models.base import Model
from prvp.models.batching import BatchingModel
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel
from prvp.result import Result
from prvp.solvers.backends.backend import Backend, refuse_new_objective
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.methods import Modelling
from prvp.solvers.methods.choice import formulation_for
from prvp.solvers.phases.batching import exact_leveller
from prvp.solvers.phases.timings import batching_phase, explained
from prvp.solving.pipeline import Extras, backend_for, choose_batching, run_phases


@dataclass(frozen=True)
class _Origin:
    plan: Plan
    objective: object


M = TypeVar("M", bound=Model)
_ORIGINS: WeakKeyDictionary[Model, _Origin] = WeakKeyDictionary()


def _start(source: object, solver: str, **keywords: Any) -> tuple[Plan, Batching | None, Backend]:
    if not has_model(solver):
        one_of(solver, MODEL_SOLVERS, "solver for a model")
    return *parse_options(source, solver=solver, edited=True, **keywords), Backend(solver)


def _handed_out(model: M, plan: Plan) -> M:
    model.edited = True
    _ORIGINS[model] = _Origin(plan, model.objective_signature())
    return model


def _resume(model: Model, kind: type, **options: Any) -> Plan:
    if not isinstance(model, kind) or model not in _ORIGINS:
        raise InputError(
            f"expected a model from build_{'batching' if kind is BatchingModel else 'sequencing'}"
        )
    origin = _ORIGINS[model]
    refuse_new_objective(model, origin.objective)
    threads = options.pop("threads") or origin.plan.settings.threads
    return replace(origin.plan, settings=replace(origin.plan.settings, threads=threads, **options))


def build_batching(
    instance: Instance,
    *,
    solver: str = "cpsat",
    rules: RuleSource = None,
    buckets: int | None = None,
    timing: str = "equal",
) -> BatchingModel:
    """The model of phase 1, with its rules in it. Its own objective is the finest plan.

    Args:
        solver: `cpsat` for a CP-SAT model; `highs` or `pyomo:NAME` for a Pyomo one.
        instance, rules, buckets, timing: As for `solve`.
    """
    plan, _, backend = _start(instance, solver=solver, rules=rules, buckets=buckets, timing=timing)
    phase = batching_phase(plan, Clock(), backend)
    model = backend.batching_model()(plan.instance, plan.rules, phase.buckets, timing=phase.timing)
    return _handed_out(model, plan)


def solve_batching(
    model: BatchingModel,
    *,
    pick: str | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    verbose: bool = False,
) -> Batching | None:
    """A point of the edited model's front, to hand to `solve` or `build_sequencing`.

    Args:
        model: From `build_batching`.
        pick, time_limit, threads, seed, verbose: As for `solve`.

    Returns:
        The batching, or None if it is proven that there is none.

    Raises:
        TimeoutError: The time limit came first.
    """
    if pick == "feasible":
        raise InputError("pick feasible needs both phases: use prvp.solve with edit_batching")
    plan = _resume(model, BatchingModel, pick=pick, time_limit=time_limit, threads=threads, seed=seed)
    if pick in ("idle", "idle-share") and not model.timing.has_idle_buckets:
        raise InputError(f"{model.timing} timing has no idle buckets: drop pick {pick}")
    phase = batching_phase(plan, Clock(plan.settings.time_limit), backend_for(plan.settings, verbose))
    with suppress(OutOfTime):
        choice = replace(phase, built=model).choose(pick or "buckets", exact_leveller(Fraction(0)))
        if choice.proven:
            return choice.batching
    raise TimeoutError(f"no batching plan was proven within {time_limit} s")


def build_sequencing(
    source: Instance | Batching,
    *,
    solver: str = "cpsat",
    formulation: str = "bands",
    rules: RuleSource = None,
    buckets: int | None = None,
    pick: str | None = None,
    objective: str = "max",
    power: int = 1,
    idle_weight: Number = 0,
    bound: Number | None = None,
    violations: int | None = None,
    cyclic: bool = False,
    previous: Previous = None,
    timing: str = "equal",
    parts: PartSource = None,
    level: str = "both",
    cost: CostSource = None,
    changeovers: TableSource = None,
    by: str | None = None,
) -> SequencingModel:
    """The model of phase 2, with its rules in it.

    A `textbook` model, and any model for the objective `sum`, carries its objective and suits any other
    solver; the others have none.

    Args:
        source: A `Batching`, or an instance, whose batches are sized first.
        solver: `cpsat` for a CP-SAT model; `highs` or `pyomo:NAME` for a Pyomo one.
        formulation: `bands`, `counters` or `textbook`.
        objective: As for `solve`, but for `cost-then-max`.
        bound: A limit on the bottleneck.
        violations: A limit on those of soft rules.
        rules, buckets, pick, timing, power, idle_weight, cyclic, previous: As for `solve`.
        parts, level, cost, changeovers, by: As for `solve`.
    """
    plan, batching, backend = _start(
        source, **{name: value for name, value in locals().items() if name in PROBLEM_KEYWORDS}
    )
    settings, phase = plan.settings, batching_phase(plan, Clock(), backend)
    if objective == "cost-then-max":
        raise InputError("cost-then-max takes two models: use prvp.solve with edit_sequencing")
    if batching is not None:
        phase.check_given(batching)
    elif (batching := choose_batching(plan, phase, Modelling(backend, formulation)).batching) is None:
        raise InputError(f"there are no batches to sequence: {explained(phase)[0]}")
    problem, aim = settings.problem(batching), settings.aims[1 if bound is None else -1]
    goal = None if aim is Aim.BOTTLENECK and formulation != "textbook" else aim
    limit = None if bound is None else non_negative(bound, "bound")
    reach = 1 if settings.power == 1 else problem.buckets
    question = Question(goal, limit, max_violations=violations, power=settings.power, reach=reach)
    constrained = ConstrainedProblem.of(batching, problem, plan.rules, settings.seams)
    if settings.cost is not None and goal is Aim.COST:
        constrained = replace(constrained, cost=constrained.scale_cost(settings.cost))
    model = formulation_for(backend, formulation, constrained, question)(
        replace(constrained, edited=True), question
    )
    model.pose(question)
    return _handed_out(model, plan)


def solve_sequencing(
    model: SequencingModel,
    *,
    independent: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    verbose: bool = False,
) -> Result:
    """Solve the edited model to its optimum. It is left as it was, to be edited and solved again.

    Args:
        model: From `build_sequencing`.
        independent, time_limit, threads, seed, verbose: As for `solve`.
    """
    options = {"independent": independent, "time_limit": time_limit, "threads": threads, "seed": seed}
    plan = _resume(model, SequencingModel, **options)
    return Result.of(
        run_phases(plan, Clock(plan.settings.time_limit), Extras(verbose, model.batching, built=model))
    )


def export(model: Model, path: FilePath) -> None:
    """Write a model for another solver, edits included.

    Args:
        model: From `build_batching` or `build_sequencing`.
        path: .lp or .mps for a Pyomo model; .pb, .pbtxt or .txt for a CP-SAT one.
    """
    with atomic_write(check_output(path, model.suffixes)) as scratch:
        model.write(scratch)
