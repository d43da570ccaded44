"""Every option of a solve, each declared once.

To add one, declare it here, use it, and put it in the signatures of the public functions that take it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from prvp.data.basics.clock_times import Calendar, Moment, start_text
from prvp.data.basics.errors import InputError, one_of, quoted
from prvp.data.basics.limits import MAX_BUCKETS, MAX_POWER
from prvp.data.basics.numbers import Number, exact, non_negative, positive, whole
from prvp.data.basics.shifts import Shifts
from prvp.data.basics.user_code import name_or_code
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import OBJECTIVES, Aim
from prvp.data.plans.option import Role, option, options_of
from prvp.data.plans.solver_options import SolverValue, parse_solver_options
from prvp.data.plans.table_options import TABLE_OPTIONS
from prvp.data.products.problem import Name, Problem
from prvp.data.products.timing import EQUAL, TIMINGS, Timing, timing_named
from prvp.data.rules import Changeovers, RuleSource
from prvp.data.rules.costs import Cost, as_cost
from prvp.data.rules.views import Seams

FORMULATIONS = ("auto", "bands", "counters", "textbook")
LEVELS = ("both", "parts", "products")
PICKS = ("buckets", "idle-share", "idle", "deviation", "feasible")
MOST_THREADS = 1024
LARGEST_SEED = 2**31 - 1
"""The solvers take no larger one."""
SECONDS_BY_THE_CLOCK = 60.0
"""The time limit unless one is given. A real plant is never proven optimal, so its solve would not end."""


def names_own_code(name: str) -> bool:
    """Whether the name has the form `module:name`.

    `pyomo:NAME` is no module's, but a solver that Pyomo reaches.
    """
    return ":" in name and not name.startswith("pyomo:")


def has_bottleneck_variable(formulation: object, timing: Timing) -> bool:
    """Whether the model minimises the bottleneck itself. All others are asked about one bound at a time."""
    return formulation == "textbook" and not timing.by_the_clock


def _parse_formulation(value: object, name: str) -> str:
    formulation = name_or_code(value, name)
    if not names_own_code(formulation):
        one_of(formulation, FORMULATIONS, name)
    return formulation


def _parse_product_names(value: object, name: str) -> tuple[Name, ...]:
    if not isinstance(value, list | tuple) or not all(isinstance(product, str | None) for product in value):
        raise InputError(f"{name} must hold product names, and None for idle, not {quoted(value)}")
    return tuple(value)


def _parse_seconds(value: object, name: str) -> float:
    return math.inf if value in (math.inf, "inf") else float(positive(value, name))


def _parse_number_or_text(value: object, name: str) -> object:
    """Text may carry a unit, which only the reader can judge."""
    if not isinstance(value, str):
        exact(value, name)
    return value


@dataclass(frozen=True)
class Settings:
    """The options that are saved with a plan."""

    solver: str = option(
        "cpsat",
        Role.METHOD,
        "how the batches are put in order; or your own MODULE:FUNCTION",
        parse=name_or_code,
        may_be_code=True,
        since_format=1,
    )
    formulation: str = option(
        "auto",
        Role.METHOD,
        "the model of phase 2; auto goes by the rules' shapes; or your own MODULE:CLASS",
        metavar="{" + ",".join(FORMULATIONS) + "}",
        parse=_parse_formulation,
        may_be_code=True,
        since_format=1,
    )
    independent: bool = option(
        False,
        Role.METHOD,
        "give the solver no bound or sequence from prvp's own algorithms",
        since_format=1,
    )
    objective: str = option(
        "max", Role.PROBLEM, "what is minimised; max is the bottleneck", choices=OBJECTIVES, since_format=1
    )
    power: int = option(
        1,
        Role.PROBLEM,
        "raise each deviation to this power",
        metavar="M",
        flag_type=int,
        parse=partial(whole, least=1, most=MAX_POWER),
        since_format=1,
    )
    idle_weight: Fraction = option(
        Fraction(0),
        Role.PROBLEM,
        "level idle buckets too, with this weight",
        metavar="W",
        parse=non_negative,
        since_format=1,
    )
    buckets: int | None = option(
        None,
        Role.PROBLEM,
        "this number of buckets",
        metavar="Q",
        flag_type=int,
        parse=partial(whole, least=1, most=MAX_BUCKETS),
        since_format=1,
    )
    pick: str | None = option(
        None,
        Role.PROBLEM,
        "the point of the front that is best in this (default: buckets)",
        choices=PICKS,
        since_format=1,
    )
    time_limit: float | None = option(
        None,
        Role.METHOD,
        "seconds, model building included (default: none, or 60 by the clock; inf lifts it)",
        metavar="S",
        flag_type=float,
        parse=_parse_seconds,
        since_format=1,
    )
    threads: int | None = option(
        None,
        Role.METHOD,
        "the solver's threads (default: the cores, at most 8)",
        metavar="N",
        flag_type=int,
        parse=partial(whole, least=1, most=MOST_THREADS),
        since_format=1,
    )
    seed: int = option(
        0,
        Role.METHOD,
        "the random seed of the solver and the annealing",
        metavar="N",
        flag_type=int,
        parse=partial(whole, least=0, most=LARGEST_SEED),
        since_format=1,
    )
    cyclic: bool = option(False, Role.PROBLEM, "the plan repeats: rules hold across its end", since_format=2)
    previous: tuple[Name, ...] = option(
        (),
        Role.PROBLEM,
        "the product, sequence, saved plan or Renault folder that ran just before",
        metavar="FILE",
        parse=_parse_product_names,
        since_format=2,
        may_be_file=True,
    )
    timing: Timing = option(
        EQUAL,
        Role.PROBLEM,
        "equal buckets, batches packed back to back, or runs levelled by the clock",
        choices=TIMINGS,
        parse=lambda timing, _: timing_named(timing),
        since_format=2,
    )
    start: str | None = option(
        None,
        Role.DISPLAY,
        "show clock times from 06:00, or from 2026-03-02T06:00",
        metavar="TIME",
        parse=lambda start, _: start_text(start),
        since_format=2,
    )
    shifts: str | None = option(
        None,
        Role.DISPLAY,
        'when the line works, as "Mo-Fr 06:00-10:00,10:30-14:00; Dec 25 off"',
        metavar="TEXT",
        parse=lambda shifts, _: Shifts(shifts).text,
    )
    level: str = option(
        "both", Role.PROBLEM, "what is levelled where there are parts", choices=LEVELS, since_format=3
    )
    cost: Cost | None = option(
        None,
        Role.PROBLEM,
        "changeovers, setups, or a type from --rule-types",
        metavar="TYPE",
        parse=lambda cost, _: as_cost(cost, keep_unknown=True),
        since_format=3,
    )
    initial: tuple[Name, ...] = option(
        (),
        Role.METHOD,
        "a sequence or a saved plan to start from",
        metavar="FILE",
        parse=_parse_product_names,
        may_be_file=True,
    )
    solver_options: Mapping[str, SolverValue] | None = option(
        None,
        Role.METHOD,
        "an option of the solver itself; may be repeated",
        flag="--solver-option",
        metavar="KEY=VALUE",
        repeats=True,
        parse=parse_solver_options,
    )

    def __post_init__(self) -> None:
        for name, declared in SAVED_OPTIONS.items():
            vars(self)[name] = declared.check(name, getattr(self, name))
        if self.timing.by_the_clock:
            vars(self)["time_limit"] = self.time_limit or SECONDS_BY_THE_CLOCK
        elif self.time_limit == math.inf:
            vars(self)["time_limit"] = None
        if self.pick is not None and self.buckets is not None:
            raise InputError("give either buckets or pick: each chooses the batching plan")

    @property
    def seams(self) -> Seams:
        return Seams(self.cyclic, self.previous)

    @property
    def calendar(self) -> Calendar | None:
        return Calendar.of(self.start, self.shifts)

    @property
    def aims(self) -> tuple[Aim, ...]:
        return OBJECTIVES[self.objective]

    @property
    def levelling_aim(self) -> Aim:
        """The aim whose value is a plan's `objective`."""
        return Aim.BOTTLENECK if Aim.BOTTLENECK in self.aims else Aim.TOTAL

    @property
    def has_own_method(self) -> bool:
        return names_own_code(self.solver)

    @property
    def has_own_formulation(self) -> bool:
        return self.formulation not in FORMULATIONS

    def problem(self, batching: Batching) -> Problem:
        return batching.problem(self.idle_weight, self.level)

    def levels_parts_of(self, instance: Instance) -> bool:
        return bool(instance.parts) and self.level != "products"

    def to_record(self, role: Role | None = None) -> dict[str, Any]:
        """The options as plans and run keys hold them: all of them, or those of one role."""
        record = {}
        for name, declared in SAVED_OPTIONS.items():
            value = getattr(self, name)
            if role in (None, declared.role) and (declared.since_format == 1 or value != declared.default):
                record[name] = _as_saved(value)
        return record


@dataclass(frozen=True)
class Inputs:
    """The options that become a piece of the instance, the rules or the cost, and are saved as that."""

    horizon: Number | None = option(
        None,
        Role.PROBLEM,
        "the time available: 480, or 8h if the headers have units",
        metavar="T",
        parse=_parse_number_or_text,
    )
    end: Moment | None = option(
        None, Role.PROBLEM, "with --start, in place of --horizon: 2026-03-06T22:00", metavar="TIME"
    )
    orders: Any = option(
        None,
        Role.PROBLEM,
        "a table with order, product, and optionally quantity and due",
        metavar="FILE",
        may_be_file=True,
    )
    soft: bool = option(False, Role.PROBLEM, "make the orders' due dates and a car file's ratios soft")
    rules: RuleSource = option(
        None, Role.PROBLEM, "side constraints, as JSON", metavar="FILE", may_be_file=True
    )
    max_setup_share: Number | None = option(
        None, Role.PROBLEM, "setups take at most this share of the horizon: 15% or 0.15", metavar="SHARE"
    )
    parts: Any = option(
        None,
        Role.PROBLEM,
        "a bill of materials, or 'options' for a car file's",
        metavar="FILE",
        may_be_file=True,
    )
    changeovers: Any = option(
        None,
        Role.PROBLEM,
        "a from-to table; without it each change costs 1",
        metavar="FILE",
        may_be_file=True,
    )
    setups: Any = option(
        None,
        Role.PROBLEM,
        "from-to setup times, as a list or a matrix",
        metavar="FILE",
        may_be_file=True,
    )
    by: str | None = option(
        None,
        Role.PROBLEM,
        "changeovers and setups are between values of this attribute, such as colour",
        metavar="COLUMN",
        parse=lambda column, _: Changeovers(by=column).by,
    )


@dataclass(frozen=True)
class Unsaved:
    """The options that no plan can hold, or needs to."""

    verbose: bool = option(False, Role.DISPLAY, "show the solver's log on standard error")
    edit_batching: Callable[[Any], object] | None = option(None, Role.PROBLEM, None, may_be_code=True)
    edit_sequencing: Callable[[Any], object] | None = option(None, Role.PROBLEM, None, may_be_code=True)


SAVED_OPTIONS = options_of(Settings)
OPTIONS = SAVED_OPTIONS | options_of(Inputs) | TABLE_OPTIONS | options_of(Unsaved)


def _as_saved(value: Any) -> Any:
    if isinstance(value, Cost):
        return value.to_dict()
    if isinstance(value, str) or value == math.inf:
        return str(value)  # A `Timing` becomes plain text, and JSON has no infinity.
    return list(value) if isinstance(value, tuple) else value
