"""From instances and lists of options to the runs they stand for."""

import importlib
import itertools
import math
import os
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from prvp.arguments.parsing import read_inputs
from prvp.arguments.reading import Tables
from prvp.data.basics.errors import InputError, TooLargeError, located, quoted
from prvp.data.basics.files import FilePath, read_bytes, unicode_text
from prvp.data.plans.option import options_of
from prvp.data.plans.plan import Plan
from prvp.data.plans.settings import OPTIONS, Inputs, Settings, names_own_code
from prvp.data.plans.solver_options import solver_options_text
from prvp.data.plans.table_options import TABLE_OPTIONS
from prvp.data.rules import AnyRule, as_rules
from prvp.data.rules.costs import MaxCost, as_cost
from prvp.data.rules.declared import Declared
from prvp.experiments.sources import Source, alternatives, check_keys, sources
from prvp.experiments.task import Outcome, RunRecord, Task
from prvp.experiments.user_code import Code, Function, code_of
from prvp.solvers.backends.backend import Backend
from prvp.solvers.methods.table import EXACT, solver_named

MAX_RUNS = 1_000_000
DEFAULTS = {"threads": 1}
"""Where a grid differs from `solve`: each run has one thread, so that the times of parallel runs mean
something.
"""
COLUMN_OF = {"objective": "objective_kind", "cost": "cost_kind"}
"""The columns `objective` and `cost` hold the values."""
_READING_OPTIONS = {*options_of(Inputs), *TABLE_OPTIONS, "cost", "start", "shifts"}
"""Runs that agree in these share what was read from the tables."""
MISPLACED = {
    "example": 'write instances = [{example = "tiny"}]',
    "instances": "it stands above [grid]",
    "method": 'write solver = ["module:function"]',
    "out": "every run's plan is kept in the experiment's folder",
    "plot": "draw a kept plan with prvp.load_plan(...).plot()",
}


class Choice(NamedTuple):
    """One value of an option in a grid."""

    label: Any
    """What the table of results shows."""
    value: Any
    """What the run gets. None leaves the option at its default."""


@dataclass(frozen=True)
class Run:
    labels: RunRecord
    work: Task | Outcome
    """An outcome already, if the instance cannot be read or the options do not go together."""


@contextmanager
def grid_file(path: FilePath) -> Iterator[list[Run]]:
    """The runs of a TOML file. Modules beside the file can be imported while the block lasts."""
    try:
        document = tomllib.loads(unicode_text(read_bytes(path), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    folder = Path(path).absolute().parent
    sys.path.append(str(folder))
    try:
        with located(str(path)):
            check_keys(document, ("instances", "grid", "imports"), "the file (options go under [grid])")
            if "instances" not in document:
                raise InputError('instances is missing: start the file with instances = ["plants/*.csv"]')
            _import_all(document.get("imports", []))
            runs = expand(document["instances"], document.get("grid"), folder)
        yield runs
    finally:
        sys.path.remove(str(folder))


def _import_all(modules: Any) -> None:
    for module in modules if isinstance(modules, list) else [modules]:
        try:
            importlib.import_module(module)
        except Exception as error:
            raise InputError(f"cannot import {quoted(module)}: {type(error).__name__}: {error}") from None


def expand(instances: Any, grid: Any, folder: Path) -> list[Run]:
    """Every instance crossed with every combination of `grid`, or of each grid in a list of them."""
    grids = [_choices(one_grid, folder) for one_grid in alternatives({} if grid is None else grid, "grid")]
    found = sources(instances, folder)
    size = len(found) * sum(math.prod(map(len, choices.values())) for choices in grids)
    if size > MAX_RUNS:
        raise TooLargeError(f"the grid has {size:,} runs, above the limit of {MAX_RUNS:,}")
    names = list(dict.fromkeys(name for choices in grids for name in choices))
    combinations = [
        dict(zip(choices, chosen, strict=True))
        for choices in grids
        for chosen in itertools.product(*choices.values())
    ]
    runs, read_code = [], cache(code_of)
    for source in found:
        tables_by_choices: dict[tuple[int, ...], Tables | Outcome] = {}
        for combination in combinations:
            options = {name: choice.value for name, choice in combination.items() if choice.value is not None}
            chosen = tuple(id(choice) for name, choice in combination.items() if name in _READING_OPTIONS)
            if chosen not in tables_by_choices:
                tables_by_choices[chosen] = _read(source, options)
            labels = {
                COLUMN_OF.get(name, name): combination.get(name, _default_choice(name)).label
                for name in names
            }
            runs.append(
                Run(
                    {"instance": source.label, **labels}, _work(tables_by_choices[chosen], options, read_code)
                )
            )
    return runs


def _default_choice(name: str) -> Choice:
    option = OPTIONS[name]
    return Choice(
        "none" if option.may_be_file or option.repeats else DEFAULTS.get(name, option.default), None
    )


def _read(source: Source, options: dict[str, Any]) -> Tables | Outcome:
    try:
        tables = source.read(options)
    except InputError as error:
        return Outcome.failure("bad_input", str(error))
    _check_importable(tables.instance.rules)
    return tables


def _work(
    tables: Tables | Outcome, options: dict[str, Any], read_code: Callable[[str], Code]
) -> Task | Outcome:
    if isinstance(tables, Outcome):
        return tables
    functions = {name: function for name, function in options.items() if isinstance(function, Function)}
    # In the key of a run, a user's method has always stood beside the settings of the solver `exact`.
    names = {name: EXACT.name if name == "solver" else function.name for name, function in functions.items()}
    try:
        instance, rules, settings = read_inputs(tables.instance, DEFAULTS | options | tables.options | names)
    except InputError as error:
        return Outcome.failure("bad_input", str(error))
    user_types = _types((*instance.rules, *rules, settings.cost))
    rule_code = {user_type: read_code(user_type.__module__) for user_type in user_types}
    former = None if "formulation" in options else replace(settings, formulation="bands")
    return Task(instance, rules, rule_code, settings, functions, options.get("verbose", False), former)


def _choices(grid: Any, folder: Path) -> dict[str, list[Choice]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a table of options and their values, not {quoted(grid)}")
    for key in grid:
        if key in MISPLACED:
            raise InputError(f"{key} is no key of a grid: {MISPLACED[key]}")
    check_keys(grid, OPTIONS, "the grid")
    choices = {}
    for key, values in grid.items():
        with located(f"grid key {key}"):
            if key == "rules":
                choices[key] = _rule_sets(values, folder)
            elif key == "solver_options":
                choices[key] = _option_sets(values)
            else:
                choices[key] = [_choice(key, value, folder) for value in alternatives(values, "it")]
    solvers = [choice.value or Settings.solver for choice in choices.get("solver", [])] or [Settings.solver]
    with located("grid key solver_options"):
        for choice in choices.get("solver_options", []):
            _check_some_solver_takes(choice.value, solvers)
    return choices


def _option_sets(values: Any) -> list[Choice]:
    """Each value is a set of solver options. Lists within a set are crossed."""
    sets: list[Any] = []
    for value in alternatives(values, "it"):
        if isinstance(value, Mapping):
            combinations = itertools.product(*(alternatives(value[key], str(key)) for key in value))
            sets += [dict(zip(value, combination, strict=True)) for combination in combinations]
        else:
            sets.append(value or None)
    checked = [OPTIONS["solver_options"].check("it", options) for options in sets]
    return [Choice(solver_options_text(options or {}) or "none", options) for options in checked]


def _check_some_solver_takes(options: Mapping[str, Any] | None, solvers: Sequence[Any]) -> None:
    """Options that suit only some of a grid's solvers give the others a row that says so."""
    if not options or any(isinstance(solver, Function) for solver in solvers):
        return
    refusals = []
    for solver in map(solver_named, solvers):
        if solver.library is None:
            refusals.append(f"solver {solver.name} has no options, such as {', '.join(options)}")
        elif solver.library.is_external:
            return  # It may be installed only where the runs take place.
        else:
            try:
                Backend(solver.name, solver.library, options=options).check()
                return
            except InputError as error:
                refusals.append(str(error))
    raise InputError("; ".join(refusals))


def _choice(name: str, value: Any, folder: Path) -> Choice:
    """Checks each value alone, so that a slip of the pen stops the grid before its first run."""
    option = OPTIONS[name]
    # TOML has no null, so empty text stands for it.
    if value is None or (isinstance(value, str) and not value):
        return _default_choice(name)
    if option.may_be_code and (option.default is None or callable(value) or names_own_code(str(value))):
        function = Function.of(value)
        return Choice(function.name, function)
    if option.may_be_file:
        return _table_choice(name, value, folder)
    if option.repeats:
        pairs = []
        for key, settings in (option.check(name, value) or {}).items():
            pairs += [
                f"{key}={setting}" for setting in (settings if isinstance(settings, list) else [settings])
            ]
        return Choice(", ".join(pairs) or "none", value)
    if name == "cost":
        cost = as_cost(value)
        _check_importable([cost])
        return Choice(cost.label, cost)
    if name == "solver":
        solver_named(value)
    option.check(name, value)
    return Choice(value, value)


def _table_choice(name: str, value: Any, folder: Path) -> Choice:
    """A file is labelled by its name, and a table or a sequence that is given as a value by its length."""
    if isinstance(value, str | os.PathLike):
        is_file = (name, value) != ("parts", "options")
        return Choice(str(value), folder / value if is_file else value)
    is_sequence = name in ("previous", "initial")
    entries = value.sequence if is_sequence and isinstance(value, Plan) else value
    if not isinstance(entries, Sized):
        raise InputError(f"it must be a file or its contents, not {quoted(value)}")
    return Choice(f"{len(entries)} {'buckets' if is_sequence else 'rows'}", value)


def _is_rule(value: object) -> bool:
    return isinstance(value, AnyRule) or (isinstance(value, Mapping) and "type" in value)


def _rule_sets(values: Any, folder: Path) -> list[Choice]:
    named: list[tuple[Any, Any]]
    if isinstance(values, Mapping) and values and not _is_rule(values):
        named = list(values.items())
    else:
        named = [(None, value) for value in alternatives(values, "it")]
        if len(named) > 1 and all(_is_rule(value) for _, value in named):
            raise InputError("write [[a, b]] for one set of two rules, or [[a], [b]] for two sets")
    choices = []
    for label, value in named:
        if isinstance(value, str | os.PathLike):
            rules = as_rules(folder / value) if value else ()
            label = label or (Path(value).as_posix() if value else None)
        else:
            rules = as_rules(value or None)
        _check_importable(rules)
        choices.append(Choice(label or "; ".join(rule.label for rule in rules) or "none", rules))
    return choices


def _types(rules_and_costs: Sequence[Declared | None]) -> set[type]:
    limited_costs = [rule.cost for rule in rules_and_costs if isinstance(rule, MaxCost)]
    return {type(declared) for declared in (*rules_and_costs, *limited_costs) if declared is not None}


def _check_importable(rules_and_costs: Sequence[Declared]) -> None:
    """A worker process imports each type by its name."""
    for declared_type in _types(rules_and_costs):
        Function.of(declared_type)
