"""From instances and lists of options to the runs they stand for."""

import importlib
import itertools
import math
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from prvp.arguments.parsing import read_inputs
from prvp.arguments.reading import Tables
from prvp.data.basics.errors import InputError, TooLargeError, located, quoted
from prvp.data.basics.files import FilePath, read_bytes, unicode_text
from prvp.data.plans.option import options_of
from prvp.data.plans.settings import Inputs
from prvp.data.plans.table_options import TABLE_OPTIONS
from prvp.experiments.choices import DEFAULTS, Choice, default_choice, read_choices
from prvp.experiments.sources import Source, alternatives, check_keys, sources
from prvp.experiments.task import Outcome, RunRecord, Task
from prvp.experiments.user_code import Code, Function, check_importable, code_of, types_of
from prvp.solvers.methods.table import EXACT

MAX_RUNS = 1_000_000
"""All runs of a grid are held in memory before the first one starts."""
COLUMN_OF = {"objective": "objective_kind", "cost": "cost_kind"}
"""The columns `objective` and `cost` hold the values."""
_READING_OPTIONS = {*options_of(Inputs), *TABLE_OPTIONS, "cost", "start", "shifts"}
"""Runs that agree in these share what was read from the tables."""


@dataclass(frozen=True)
class Run:
    labels: RunRecord
    """The cells that name it in the results: its instance, and its value for each key of the grid."""
    work: Task | Outcome
    """It is an outcome already if the instance cannot be read or the options do not go together."""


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
            importlib.import_module(module.removesuffix(".py"))
        except Exception as error:
            raise InputError(f"cannot import {quoted(module)}: {type(error).__name__}: {error}") from None


def expand(instances: Any, grid: Any, folder: Path) -> list[Run]:
    """Every instance crossed with every combination of `grid`, or of each grid in a list of them."""
    tables = alternatives({} if grid is None else grid, "grid")
    grids = [read_choices(table, folder) for table in tables]
    found = sources(instances, folder)
    size = len(found) * sum(math.prod(map(len, choices.values())) for choices in grids)
    if size > MAX_RUNS:
        raise TooLargeError(f"the grid has {size:,} runs, above the limit of {MAX_RUNS:,}")
    combinations = [
        dict(zip(choices, chosen, strict=True))
        for choices in grids
        for chosen in itertools.product(*choices.values())
    ]
    # An option that only some of the grids name has a column too, which shows its default for the others.
    defaults = {name: default_choice(name) for choices in grids for name in choices}
    read_code = cache(code_of)
    runs: list[Run] = []
    for source in found:
        runs += _runs_of_source(source, combinations, defaults, read_code)
    return runs


def _runs_of_source(
    source: Source,
    combinations: list[dict[str, Choice]],
    defaults: dict[str, Choice],
    read_code: Callable[[str], Code],
) -> Iterator[Run]:
    tables_by_reading: dict[tuple[int, ...], Tables | Outcome] = {}
    for combination in combinations:
        options = {name: choice.value for name, choice in combination.items() if choice.value is not None}
        # A choice may hold a DataFrame, which has no hash, so its identity stands for it.
        reading = tuple(id(choice) for name, choice in combination.items() if name in _READING_OPTIONS)
        if reading not in tables_by_reading:
            tables_by_reading[reading] = _read(source, options)
        labels = {"instance": source.label}
        for name, choice in (defaults | combination).items():
            labels[COLUMN_OF.get(name, name)] = choice.label
        yield Run(labels, _work(tables_by_reading[reading], options, read_code))


def _read(source: Source, options: dict[str, Any]) -> Tables | Outcome:
    try:
        tables = source.read(options)
    except InputError as error:
        return Outcome.failure("bad_input", str(error))
    check_importable(tables.instance.rules)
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
    user_types = types_of((*instance.rules, *rules, settings.cost))
    rule_code = {user_type: read_code(user_type.__module__) for user_type in user_types}
    # Runs that were stored while `bands` was the default formulation still count.
    former = None if "formulation" in options else replace(settings, formulation="bands")
    verbose = options.get("verbose", False)
    return Task(instance, rules, rule_code, settings, functions, verbose=verbose, former_settings=former)
