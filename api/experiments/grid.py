"""From instances and lists of options to the runs they stand for."""

import importlib
import itertools
import math
import os
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from prvp.arguments.previous import as_previous
from prvp.arguments.tables import with_parts, with_tables
from prvp.data.basics.errors import InputError, TooLargeError, quoted
from prvp.data.basics.files import FilePath, read_bytes, unicode_text
from prvp.data.basics.numbers import exact
from prvp.data.instances.instance import Instance
from prvp.data.plans.settings import Settings, has_model
from prvp.data.rules import AnyRule, Changeovers, as_rules
from prvp.data.rules.costs import MaxCost, as_cost
from prvp.data.rules.declared import Declared
from prvp.experiments.sources import Source, alternatives, check_keys, sources
from prvp.experiments.task import Outcome, Row, Task
from prvp.experiments.user_code import Code, Function, code_of

MAX_RUNS = 1_000_000
SETTINGS = tuple(field.name for field in fields(Settings))
EDITS = ("edit_batching", "edit_sequencing")
KEYWORDS = (*SETTINGS, "horizon", "rules", "parts", "changeovers", "by", "verbose", *EDITS)
FILES = ("previous", "parts", "changeovers")
COLUMN_OF = {"objective": "objective_kind", "cost": "cost_kind"}
"""The columns `objective` and `cost` hold the values."""
MISPLACED = {
    "example": 'write instances = [{example = "tiny"}]',
    "instances": "it stands above [grid]",
    "method": 'write solver = ["module:function"]',
    "out": "every run's plan is kept in the experiment's folder",
    "plot": "draw a kept plan with prvp.load_plan(...).plot()",
}

Choice = tuple[Any, Any]
"""What the table shows, and what the run gets."""


@dataclass(frozen=True)
class Run:
    labels: Row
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
        try:
            check_keys(document, ("instances", "grid", "imports"), "the file (options go under [grid])")
            if "instances" not in document:
                raise InputError('instances is missing: start the file with instances = ["plants/*.csv"]')
            _import_all(document.get("imports", []))
            runs = expand(document["instances"], document.get("grid"), folder)
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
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
    parts = [_choices(part, folder) for part in alternatives({} if grid is None else grid, "grid")]
    found = sources(instances, folder)
    size = len(found) * sum(math.prod(map(len, part.values())) for part in parts)
    if size > MAX_RUNS:
        raise TooLargeError(f"the grid has {size:,} runs, above the limit of {MAX_RUNS:,}")
    keys = list(dict.fromkeys(key for part in parts for key in part))
    defaults = {"rules": "none", **vars(Settings(threads=1)), **dict.fromkeys(FILES, "none")}
    runs, read_code = [], cache(code_of)
    for source in found:
        loaded: dict[Any, Instance | Outcome] = {}
        for part in parts:
            for choices in itertools.product(*part.values()):
                shown = {key: choice[0] for key, choice in zip(part, choices, strict=True)}
                options = {key: choice[1] for key, choice in zip(part, choices, strict=True)}
                horizon = options.get("horizon")
                if horizon not in loaded:
                    loaded[horizon] = _load(source, horizon)
                labels = {COLUMN_OF.get(key, key): shown.get(key, defaults.get(key)) for key in keys}
                work = _work(loaded[horizon], options, read_code)
                runs.append(Run({"instance": source.label, **labels}, work))
    return runs


def _load(source: Source, horizon: Any) -> Instance | Outcome:
    try:
        instance = source.load(horizon)
    except InputError as error:
        return Outcome.failure("bad_input", str(error))
    _check_importable(instance.rules)
    return instance


def _work(
    instance: Instance | Outcome, options: dict[str, Any], read_code: Callable[[str], Code]
) -> Task | Outcome:
    if isinstance(instance, Outcome):
        return instance
    chosen: dict[str, Any] = {"threads": 1} | {
        key: options[key] for key in SETTINGS if options.get(key) is not None
    }
    solver = options.get("solver")
    method = solver if isinstance(solver, Function) else None
    edits = {key: options[key] for key in EDITS if options.get(key)}
    try:
        if method and edits:
            raise InputError(f"{method.name} has no model to edit")
        chosen["previous"], instance = as_previous(
            options.get("previous"), with_parts(instance, options.get("parts"))
        )
        rules, chosen["cost"] = with_tables(
            instance, options.get("rules", ()), *map(options.get, ("cost", "changeovers", "by"))
        )
        settings = Settings(**(chosen | {"solver": "exact"} if method else chosen))
    except InputError as error:
        return Outcome.failure("bad_input", str(error))
    rule_code = {
        kind: read_code(kind.__module__) for kind in _types((*instance.rules, *rules, settings.cost))
    }
    former = None if "formulation" in chosen else replace(settings, formulation="bands")
    return Task(instance, rules, rule_code, settings, method, edits, options.get("verbose", False), former)


def _choices(grid: Any, folder: Path) -> dict[str, list[Choice]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a table of options and their values, not {quoted(grid)}")
    for key in grid:
        if key in MISPLACED:
            raise InputError(f"{key} is no key of a grid: {MISPLACED[key]}")
    check_keys(grid, KEYWORDS, "the grid")
    choices = {}
    for key, values in grid.items():
        try:
            if key == "rules":
                choices[key] = _rule_sets(values, folder)
            else:
                choices[key] = [_choice(key, value, folder) for value in alternatives(values, "it")]
        except InputError as error:
            raise InputError(f"grid key {key}: {error}") from None
    return choices


def _choice(key: str, value: Any, folder: Path) -> Choice:
    """Checks each value alone, so that a slip of the pen stops the grid before its first run."""
    if value is None or (isinstance(value, str) and not value):  # TOML has no null
        return "none" if key in FILES else vars(Settings(threads=1)).get(key), None
    if key in EDITS or (
        key == "solver" and (callable(value) or (":" in str(value) and not has_model(value)))
    ):
        function = Function.of(value)
        return function.name, function
    if key in FILES and isinstance(value, str | os.PathLike):
        return str(value), value if (key, value) == ("parts", "options") else folder / value
    if key in FILES:
        return f"{len(value)} {'buckets' if key == 'previous' else 'rows'}", value
    if key == "cost":
        _check_importable([cost := as_cost(value)])
        return cost.label, cost
    if key == "horizon":
        if not isinstance(value, str):  # text may carry a unit, which is the reader's to judge
            exact(value, key)
    elif key == "by":
        Changeovers(by=value)
    elif key == "verbose":
        if not isinstance(value, bool):
            raise InputError(f"must be true or false, not {quoted(value)}")
    else:
        Settings(**{key: value})
    return value, value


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
        choices.append((label or "; ".join(rule.label for rule in rules) or "none", rules))
    return choices


def _types(declared: Sequence[Declared | None]) -> set[type]:
    limited = [own.cost for own in declared if isinstance(own, MaxCost)]
    return {type(own) for own in (*declared, *limited) if own is not None}


def _check_importable(declared: Sequence[Declared]) -> None:
    for kind in _types(declared):
        Function.of(kind)
