"""The values that a grid gives its options: checked, and each with a label for the table of results."""

import itertools
import os
from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, NamedTuple

from prvp.data.basics.errors import InputError, located, quoted
from prvp.data.plans.plan import Plan
from prvp.data.plans.settings import OPTIONS, Settings, names_own_code
from prvp.data.plans.solver_options import solver_options_text
from prvp.data.rules import AnyRule, as_rules
from prvp.data.rules.costs import as_cost
from prvp.experiments.sources import alternatives, check_keys
from prvp.experiments.user_code import Function, check_importable
from prvp.solvers.backends.backend import Backend
from prvp.solvers.methods.table import solver_named

DEFAULTS = {"threads": 1}
"""Unlike `solve`, a grid gives each run one thread, so that the times of parallel runs can be compared."""
MISPLACED = {
    "example": 'write instances = [{example = "tiny"}]',
    "instances": "it stands above [grid]",
    "method": 'write solver = ["module:function"]',
    "out": "every run's plan is kept in the experiment's folder",
    "plot": "draw a kept plan with prvp.load_plan(...).plot()",
}
"""The keys that people try in a grid, each with the advice that it gets."""


class Choice(NamedTuple):
    """One value of an option in a grid."""

    label: Any
    """What the table of results shows."""
    value: Any
    """What the run gets. None leaves the option at its default."""


def default_choice(name: str) -> Choice:
    option = OPTIONS[name]
    if option.may_be_file or option.repeats:
        return Choice("none", None)
    return Choice(DEFAULTS.get(name, option.default), None)


def read_choices(grid: Any, folder: Path) -> dict[str, list[Choice]]:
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
        return default_choice(name)
    if option.may_be_code and (option.default is None or callable(value) or names_own_code(str(value))):
        function = Function.of(value)
        return Choice(function.name, function)
    if option.may_be_file:
        return _table_choice(name, value, folder)
    if option.repeats:
        return Choice(_assignments_text(option.check(name, value) or {}) or "none", value)
    if name == "cost":
        cost = as_cost(value)
        check_importable([cost])
        return Choice(cost.label, cost)
    if name == "solver":
        solver_named(value)
    option.check(name, value)
    return Choice(value, value)


def _assignments_text(assignments: Mapping[str, Any]) -> str:
    """Write the value of `columns` or `where` as "key=value, key=value". A key may have a list of values."""
    pairs = []
    for key, assigned in assignments.items():
        values = assigned if isinstance(assigned, list) else [assigned]
        pairs += [f"{key}={value}" for value in values]
    return ", ".join(pairs)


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
    """The value of the key `rules` is a list of sets of rules, or a table that gives each set a label."""
    named: list[tuple[Any, Any]]
    if isinstance(values, Mapping) and values and not _is_rule(values):
        named = list(values.items())
    else:
        named = [(None, value) for value in alternatives(values, "it")]
        if len(named) > 1 and all(_is_rule(value) for _, value in named):
            raise InputError("write [[a, b]] for one set of two rules, or [[a], [b]] for two sets")
    choices = []
    for label, value in named:
        if value and isinstance(value, str | os.PathLike):
            rules = as_rules(folder / value)
            label = label or Path(value).as_posix()
        else:
            rules = as_rules(value or None)
        check_importable(rules)
        choices.append(Choice(label or "; ".join(rule.label for rule in rules) or "none", rules))
    return choices
