"""From the keywords of a solve to a plan with nothing solved. What does not go together is refused here."""

import os
import warnings
from dataclasses import fields, replace
from typing import Any

from prvp.arguments.previous import Previous, as_previous, widened
from prvp.arguments.tables import CostSource, PartSource, TableSource, with_parts, with_tables
from prvp.data.basics.clock_times import WallClock
from prvp.data.basics.errors import InputError, PrvpWarning, UnsupportedError, quoted
from prvp.data.basics.files import FilePath, is_table
from prvp.data.basics.numbers import Number
from prvp.data.examples import example as bundled
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.settings import MODEL_SOLVERS, Settings, has_model
from prvp.data.readers.reading import read
from prvp.data.rules import Rule, RuleSource, as_rules
from prvp.data.rules.files import check_rule_count
from prvp.solvers.backends.backend import Backend, usable_cores

MOST_THREADS = 8
"""By default. CP-SAT has all of its main searches by then."""
PROBLEM_KEYWORDS = (
    *(own.name for own in fields(Settings)),
    "example",
    "horizon",
    "rules",
    "parts",
    "changeovers",
    "by",
)


def parse_options(
    source: object,
    *,
    example: str | None = None,
    horizon: Number | None = None,
    rules: RuleSource = None,
    previous: Previous = None,
    parts: PartSource = None,
    cost: CostSource = None,
    changeovers: TableSource = None,
    by: str | None = None,
    edited: bool = False,
    verbose: bool = False,
    **options: Any,
) -> tuple[Plan, Batching | None]:
    """The plan, and the batching if `source` is one. `options` are the other settings."""
    settings, given = Settings(**options), source if isinstance(source, Batching) else None
    if given is not None:
        if (
            settings.buckets
            or settings.pick
            or horizon
            or settings.timing not in (Settings.timing, given.timing)
        ):
            raise InputError("a Batching settles phase 1: drop buckets, pick, horizon and timing")
        settings = replace(settings, timing=given.timing)
    plant = with_parts(_as_instance(given.instance if given else source, example, horizon), parts)
    before, plant = as_previous(previous, plant)
    own_rules, own_cost = with_tables(plant, as_rules(rules), cost, changeovers, by)
    settings, in_force = replace(settings, previous=before, cost=own_cost), (*plant.rules, *own_rules)
    check_rule_count(len(in_force))
    if settings.solver in MODEL_SOLVERS:
        settings = replace(settings, threads=settings.threads or min(MOST_THREADS, usable_cores()))
    plan = Plan(instance=plant, rules=in_force, settings=settings, status=Status.UNKNOWN, edited=edited)
    check_problem(plan)
    if not has_model(settings.solver):
        _check_own_solver(plan, verbose)
    elif settings.solver not in MODEL_SOLVERS:
        _check_pyomo_solver(settings)
    return plan, given and widened(given, plant)


def files_among(*sources: object) -> list[FilePath]:
    return [source for source in sources if isinstance(source, str | os.PathLike)]


def _as_instance(source: object, example: str | None = None, horizon: Number | None = None) -> Instance:
    if (source is None) == (example is None):
        raise InputError("give either an instance or the name of an example")
    if example is not None:
        return bundled(example, horizon)
    if isinstance(source, Instance):
        return source if horizon is None else replace(source, horizon=horizon)  # type: ignore[arg-type]
    if is_table(source):
        return read(source, horizon)  # type: ignore[arg-type]
    raise InputError(f"expected an Instance, a file or a DataFrame, not {quoted(source)}")


def levels_parts(plan: Plan) -> bool:
    return bool(plan.instance.parts) and plan.settings.level != "products"


def check_problem(plan: Plan) -> None:
    instance, settings = plan.instance, plan.settings
    if not settings.timing.has_idle_buckets and (
        settings.pick in ("idle", "idle-share") or settings.idle_weight
    ):
        flag = "--idle-weight" if settings.idle_weight else f"--pick {settings.pick}"
        raise InputError(f"--timing {settings.timing} has no idle buckets: drop {flag}")
    if settings.start is not None:
        if instance.horizon is None or instance.time_unit is None:
            raise InputError("--start needs a horizon with a unit, such as --horizon 8h, or --time-unit")
        WallClock(settings.start, instance.time_unit).moment(float(instance.horizon))
    if settings.level == "parts" and not instance.parts:
        raise InputError("--level parts needs --parts FILE")
    if settings.pick == "deviation" and levels_parts(plan):
        raise InputError(
            "--pick deviation does not see parts: see each point with prvp front --parts --time-limit"
        )
    if Aim.COST in settings.aims and settings.cost is None:
        raise InputError(f"the objective {settings.objective} needs a cost, such as --cost changeovers")
    if (settings.cyclic or settings.previous) and not (
        settings.cost or any(isinstance(own, Rule) for own in plan.rules)
    ):
        warnings.warn(
            "cyclic and previous have no effect without sequencing rules", PrvpWarning, stacklevel=4
        )


def _check_pyomo_solver(settings: Settings) -> None:
    from prvp.solvers.backends.pyomo import solver_named

    solver_named(Backend(settings.solver))
    if (settings.threads or 1) > 1 or settings.seed:
        option = "seed" if settings.seed else "threads"
        raise InputError(f"solver {settings.solver} takes no {option}: Pyomo cannot set it")


def _check_own_solver(plan: Plan, verbose: bool) -> None:
    settings, solver = plan.settings, plan.settings.solver
    if plan.edited:
        raise InputError(f"solver {solver} has no model to edit: use --solver cpsat or highs")
    beyond_assignment = [
        *(f"sequencing rules, such as {rule.label}" for rule in plan.rules if isinstance(rule, Rule)),
        *["parts"] * levels_parts(plan),
        *["cost to minimise"] * (Aim.COST in settings.aims),
    ]
    if solver == "assignment" and beyond_assignment:
        raise UnsupportedError(
            f"solver {solver} takes no {beyond_assignment[0]}: use --solver exact, cpsat, highs or search"
        )
    if solver == "search" and Aim.TOTAL in settings.aims:
        raise UnsupportedError("solver search takes no total deviation: use --solver cpsat, highs or exact")
    unused = {
        "formulation": settings.formulation not in ("auto", "bands"),
        "threads": (settings.threads or 1) > 1,
        "seed": settings.seed != 0,
        "verbose": verbose,
    }
    for option in filter(unused.__getitem__, unused):
        warnings.warn(f"{option} has no effect on solver {solver}", PrvpWarning, stacklevel=4)
