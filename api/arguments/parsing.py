"""From the keywords of a solve to a request. What does not go together is refused here."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from prvp.arguments.changeovers import with_changeovers
from prvp.arguments.parts import with_parts
from prvp.arguments.previous import read_initial, read_previous, with_products_of
from prvp.arguments.reading import read_tables
from prvp.arguments.setups import check_setups_go_with, with_setups
from prvp.data.basics.errors import InputError, give_notice, located
from prvp.data.basics.files import FilePath, split_sheet
from prvp.data.instances.batching import Batching
from prvp.data.instances.calendars import in_working_time
from prvp.data.instances.instance import Instance
from prvp.data.instances.orders import due_rules, notes_on_overdue_orders
from prvp.data.plans.aims import Aim
from prvp.data.plans.option import options_of
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.settings import OPTIONS, Inputs, Settings, Unsaved
from prvp.data.rules import AnyRule, MaxSetupShare, Rule, as_rules
from prvp.data.rules.files import check_rule_count
from prvp.data.rules.views import Seams
from prvp.models.formulation import load_formulation
from prvp.models.sequencing import SequencingModel
from prvp.solvers.backends.backend import Backend, usable_cores
from prvp.solvers.methods.model import Modelling
from prvp.solvers.methods.refusals import check_options_have_effect, check_solver_takes_plan
from prvp.solvers.methods.table import solver_of

MOST_THREADS_BY_DEFAULT = 8
"""CP-SAT has all of its main searches by then."""


@dataclass(frozen=True)
class Request:
    """Everything that a solve is given."""

    plan: Plan
    """It has the instance, the rules and the settings, and nothing solved."""
    batching: Batching | None = None
    """The caller's own batches, which take the place of phase 1."""
    unsaved: Unsaved = field(default_factory=Unsaved)
    built: SequencingModel | None = None
    """The caller's own model of phase 2."""
    reading_seconds: float = 0.0

    @property
    def time_left(self) -> float | None:
        """What the reading of the tables has left of the time limit."""
        limit = self.plan.settings.time_limit
        return None if limit is None else max(0.0, limit - self.reading_seconds)

    @property
    def backend(self) -> Backend | None:
        """None for a solver that has no model."""
        settings = self.plan.settings
        library = solver_of(settings).library
        if library is None:
            return None
        return Backend(
            settings.solver,
            library,
            settings.threads or 1,
            settings.seed,
            self.unsaved.verbose,
            settings.solver_options or {},
        )

    @property
    def modelling(self) -> Modelling | None:
        backend = self.backend
        if backend is None:
            return None
        return Modelling(backend, self.plan.settings.formulation, self.unsaved.edit_sequencing, self.built)

    def check_backend(self) -> None:
        """Refuse what the solver cannot take, whether or not it will get a model."""
        if self.backend is not None:
            self.backend.check(has_time_limit=self.plan.settings.time_limit not in (None, math.inf))


def parse_options(
    source: object,
    *,
    example: str | None = None,
    will_be_edited: bool = False,
    shows_clock: bool = True,
    **options: Any,
) -> Request:
    """`source` is an instance, a table or a batching. `options` are any of those in `OPTIONS`."""
    unsaved = Unsaved(**_declared_by(Unsaved, options))
    batching = source if isinstance(source, Batching) else None
    started = time.perf_counter()
    tables = read_tables(batching.instance if batching else source, example, options, shows_clock=shows_clock)
    instance, rules, settings = read_inputs(tables.instance, options | tables.options)
    reading_seconds = time.perf_counter() - started
    if batching is not None:
        _check_batching_is_not_overridden(batching, settings, options)
        settings = replace(settings, timing=batching.timing)
        batching = with_products_of(instance, batching)
    solver = solver_of(settings)
    if "threads" in solver.options:
        settings = replace(settings, threads=settings.threads or default_threads())
    edited = bool(will_be_edited or unsaved.edit_batching or unsaved.edit_sequencing)
    buckets = settings.buckets if batching is None else batching.buckets
    in_force = (*instance.rules, *due_rules(instance.orders, instance, instance.clock, buckets), *rules)
    check_rule_count(len(in_force))
    notes = (*instance.caveats, *notes_on_overdue_orders(instance.orders, instance, instance.clock))
    plan = Plan(
        instance=instance,
        rules=in_force,
        settings=settings,
        status=Status.UNKNOWN,
        edited=edited,
        notes=notes,
    )
    check_options_go_together(plan)
    check_solver_takes_plan(solver, plan)
    request = Request(plan, batching, unsaved, reading_seconds=reading_seconds)
    request.check_backend()
    if settings.has_own_formulation:
        load_formulation(settings.formulation)
    check_options_have_effect(solver, plan, verbose=unsaved.verbose)
    return request


def read_inputs(
    instance: Instance, options: Mapping[str, Any]
) -> tuple[Instance, tuple[AnyRule, ...], Settings]:
    """The instance with its parts, the further rules, and the settings. Tables have been read already."""
    inputs = Inputs(**_declared_by(Inputs, options))
    saved = _declared_by(Settings, options)
    instance = with_parts(instance, inputs.parts)
    clock = instance.clock
    if clock is not None:
        saved |= vars(clock.calendar)
    instance = instance.with_rules(in_working_time(rule, clock) for rule in instance.rules)
    further_rules = [in_working_time(rule, clock) for rule in as_rules(inputs.rules)]
    if inputs.max_setup_share is not None:
        with located("--max-setup-share"):
            further_rules.append(MaxSetupShare(inputs.max_setup_share))
    saved["previous"], instance = read_previous(saved.get("previous"), instance)
    saved["initial"] = read_initial(saved.get("initial"), instance)
    instance = with_setups(instance, inputs.setups, inputs.by, Seams(previous=saved["previous"]).last_product)
    instance, rules, saved["cost"] = with_changeovers(
        instance,
        further_rules,
        saved.get("cost"),
        inputs.changeovers,
        inputs.by,
        by_has_other_use=inputs.setups is not None,
    )
    return instance, rules, Settings(**saved)


def default_threads() -> int:
    return min(MOST_THREADS_BY_DEFAULT, usable_cores())


def input_files(source: object, options: Mapping[str, Any]) -> list[FilePath]:
    """The paths among the instance and the options. No output may overwrite them."""
    given = [source, *(options.get(name) for name, option in OPTIONS.items() if option.may_be_file)]
    return [split_sheet(path)[0] for path in given if isinstance(path, str | os.PathLike)]


def _declared_by(holder: type, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in options_of(holder) if name in options}


def _check_batching_is_not_overridden(
    batching: Batching, settings: Settings, options: Mapping[str, Any]
) -> None:
    has_horizon = options.get("horizon") or options.get("end")
    has_other_timing = settings.timing not in (Settings.timing, batching.timing)
    if settings.buckets or settings.pick or has_horizon or has_other_timing:
        raise InputError("a Batching settles phase 1: drop buckets, pick, horizon and timing")
    if options.get("edit_batching"):
        raise InputError("a Batching settles phase 1: drop edit_batching")


def check_timing_has_idle_buckets(settings: Settings) -> None:
    needs_idle_buckets = settings.pick in ("idle", "idle-share") or settings.idle_weight
    if needs_idle_buckets and not settings.timing.has_idle_buckets:
        flag = "--idle-weight" if settings.idle_weight else f"--pick {settings.pick}"
        raise InputError(f"--timing {settings.timing} has no idle buckets: drop {flag}")


def check_options_go_together(plan: Plan) -> None:
    instance, settings = plan.instance, plan.settings
    check_timing_has_idle_buckets(settings)
    if settings.timing.by_the_clock and (refused := options_by_position(instance, settings)):
        raise InputError(f"--timing clock takes no {refused[0]}, which goes by position: use --timing packed")
    if settings.level == "parts" and not instance.parts:
        raise InputError("--level parts needs --parts FILE")
    if settings.pick == "deviation" and settings.levels_parts_of(instance):
        raise InputError(
            "--pick deviation does not see parts: see each point with prvp front --parts --time-limit"
        )
    if Aim.COST in settings.aims and settings.cost is None:
        raise InputError(f"the objective {settings.objective} needs a cost, such as --cost changeovers")
    check_setups_go_with(instance, settings)
    sees_seams = settings.cost or instance.setups or any(isinstance(rule, Rule) for rule in plan.rules)
    if (settings.cyclic or settings.previous) and not sees_seams:
        give_notice("cyclic and previous have no effect without sequencing rules")


def options_by_position(instance: Instance, settings: Settings) -> list[str]:
    """The given options that `--timing clock` refuses."""
    options = {
        "--parts": bool(instance.parts),
        f"--objective {settings.objective}": Aim.TOTAL in settings.aims,
        "--pick deviation": settings.pick == "deviation",
    }
    return [option for option, is_given in options.items() if is_given]
