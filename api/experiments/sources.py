"""The instances of a grid: files, patterns, examples, generators and ready values."""

import glob
import inspect
import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from prvp.arguments.reading import Tables, read_tables
from prvp.data.basics.errors import InputError, located, one_of, quoted, suggestion
from prvp.data.basics.files import split_sheet
from prvp.data.examples import EXAMPLES
from prvp.data.instances.generators import random_demands, random_plant, random_ratios
from prvp.data.instances.instance import Instance
from prvp.data.readers.reading import read

GENERATORS: dict[str, Callable[..., Instance]] = {
    "random_plant": random_plant,
    "random_demands": random_demands,
}


@dataclass(frozen=True)
class Source:
    """One instance of a grid, which may not have been read yet."""

    label: str
    origin: Instance | Path | None = None
    example: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """The keywords of `read` that its entry has."""

    def read(self, grid_options: Mapping[str, Any]) -> Tables:
        """Read the instance, and the further tables that the grid names."""
        for name in self.options:
            if name in grid_options:
                raise InputError(f"{self.label} has a {name} of its own and one from the grid: drop one")
        return read_tables(self.origin, self.example, {**self.options, **grid_options})


def alternatives(value: Any, what: str) -> list[Any]:
    """The values that a grid crosses. A single value stands for a list of one."""
    is_frame = hasattr(value, "columns")
    if isinstance(value, str | Mapping) or is_frame or not isinstance(value, Iterable):
        return [value]
    values = list(value)
    if not values:
        raise InputError(f"{what} is an empty list, which leaves nothing to run")
    return values


def check_keys(given: Iterable[object], known: Iterable[str], place: str) -> None:
    choices = list(known)
    for key in given:
        if key not in choices:
            raise InputError(f"unknown key {quoted(key)} in {place}: {suggestion(key, choices)}")


def sources(instances: Any, folder: Path) -> list[Source]:
    """The sources that `run_experiment`'s argument `instances` stands for. Paths start from `folder`."""
    is_by_label = isinstance(instances, Mapping) and not {"file", "example", "generator"} & set(instances)
    if is_by_label:
        found = [_instance_source(instance, str(label)) for label, instance in instances.items()]
    else:
        found = []
        for number, entry in enumerate(alternatives(instances, "instances"), 1):
            found += _entry_sources(entry, number, folder)
    return list(_number_repeated_labels(found))


def _number_repeated_labels(found: Iterable[Source]) -> Iterator[Source]:
    """The second source with the label "a" becomes "a #2", and so on."""
    uses: Counter[str] = Counter()
    for source in found:
        label = source.label
        while uses[label]:
            uses[source.label] += 1
            label = f"{source.label} #{uses[source.label]}"
        uses[label] = 1
        yield replace(source, label=label)


def _entry_sources(entry: Any, number: int, folder: Path) -> Iterable[Source]:
    """An entry is a path, an instance, or a table that names a file, an example or a generator."""
    if isinstance(entry, str | os.PathLike):
        return _file_sources(entry, folder, {})
    if not isinstance(entry, Mapping):
        return [_instance_source(entry, getattr(entry, "name", None) or f"instance {number}")]
    options = dict(entry)
    place = f"entry {number} of instances"
    if "file" in options:
        check_keys(options, ["file", *_parameter_names(read, skip=1)], place)
        pattern = options.pop("file")
        return _file_sources(pattern, folder, options)
    if "example" in options:
        return _example_sources(options, place)
    if "generator" in options:
        return _generator_sources(options, place)
    raise InputError(f"{place} needs one of the keys file, example and generator")


def _instance_source(instance: Any, label: str) -> Source:
    if not isinstance(instance, Instance):
        raise InputError(f"{label}: expected an Instance, not {quoted(instance)}")
    return Source(label, instance)


def _file_sources(pattern: object, folder: Path, options: dict[str, Any]) -> list[Source]:
    """`options` are keywords of `read`."""
    if not isinstance(pattern, str | os.PathLike):
        raise InputError(f"file must be a path in quotes, not {quoted(pattern)}")

    if isinstance(options.get("orders"), str | os.PathLike):
        options = options | {"orders": (folder / options["orders"]).absolute()}
    names = _match_files(os.fspath(pattern), folder)
    return [Source(Path(name).as_posix(), (folder / name).absolute(), options=options) for name in names]


def _match_files(pattern: str, folder: Path) -> list[str]:
    """A file that has just this name is taken, even if the name looks like a pattern."""
    has_wildcards = glob.escape(pattern) != pattern
    if not has_wildcards or os.path.exists(split_sheet(folder / pattern)[0]):
        return [pattern]
    names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
    if not names and "#" in pattern:
        file_pattern, _, sheet = pattern.rpartition("#")
        names = [f"{name}#{sheet}" for name in _match_files(file_pattern, folder)]
    if not names:
        raise InputError(f"no file matches {pattern!r} in {folder}")
    return names


def _example_sources(options: dict[str, Any], place: str) -> list[Source]:
    check_keys(options, ["example"], place)
    names = alternatives(options["example"], "example")
    for name in names:
        one_of(name, EXAMPLES, "example")
    return [Source(name, example=name) for name in names]


def _generator_sources(options: dict[str, Any], place: str) -> Iterator[Source]:
    """Generate an instance for each combination of the options' values."""
    name = options.pop("generator")
    one_of(name, tuple(GENERATORS), "generator")
    generate = GENERATORS[name]
    check_keys(options, [*_parameter_names(generate), "ratios"], place)
    ratios = options.pop("ratios", None)
    if ratios is not None:
        if not isinstance(ratios, Mapping):
            raise InputError(f"ratios in {place} must be a table such as {{count = 3, load = 0.8}}")
        check_keys(ratios, _parameter_names(random_ratios, skip=1), f"ratios of {place}")
    for keywords in _combinations(options):
        instance = generate(**keywords)
        label = _call_text(name, keywords)
        if ratios is None:
            yield _instance_source(instance, label)
        else:
            yield from _sources_with_ratios(instance, label, ratios, keywords.get("seed", 0))


def _sources_with_ratios(
    instance: Instance, label: str, ratios: Mapping[str, Any], default_seed: int
) -> Iterator[Source]:
    """Add random ratio rules to the instance, once for each combination of the values in `ratios`."""
    for keywords in _combinations(ratios):
        with located(f"ratios of {label}"):
            rules = random_ratios(instance, **{"seed": default_seed, **keywords})
        yield _instance_source(instance.with_rules(rules), f"{label} + {_call_text('ratios', keywords)}")


def _combinations(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    value_lists = [alternatives(value, key) for key, value in options.items()]
    return [dict(zip(options, values, strict=True)) for values in itertools.product(*value_lists)]


def _parameter_names(function: Callable[..., Any], skip: int = 0) -> list[str]:
    return list(inspect.signature(function).parameters)[skip:]


def _call_text(name: str, keywords: Mapping[str, Any]) -> str:
    arguments = ", ".join(f"{key}={value}" for key, value in keywords.items())
    return f"{name}({arguments})"
