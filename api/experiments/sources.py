"""The instances of a grid: files, patterns, examples, generators and ready values."""

import glob
import inspect
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from prvp.data.basics.errors import InputError, one_of, quoted, suggestion
from prvp.data.examples import EXAMPLES, example
from prvp.data.instances.generators import random_demands, random_plant, random_ratios
from prvp.data.instances.instance import Instance
from prvp.data.readers.reading import read

GENERATORS: dict[str, Callable[..., Instance]] = {
    "random_plant": random_plant,
    "random_demands": random_demands,
}


@dataclass(frozen=True)
class Source:
    label: str
    load: Callable[[Any], Instance]
    """Takes the grid's horizon, or None."""


def alternatives(value: Any, what: str) -> list[Any]:
    """The values that a grid crosses. A single value stands for a list of one."""
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable) or hasattr(value, "columns")
    values = [value] if single else list(value)
    if not values:
        raise InputError(f"{what} is an empty list, which leaves nothing to run")
    return values


def check_keys(given: Iterable[object], known: Iterable[str], place: str) -> None:
    choices = list(known)
    for key in given:
        if key not in choices:
            raise InputError(f"unknown key {quoted(key)} in {place}: {suggestion(key, choices)}")


def sources(instances: Any, folder: Path) -> list[Source]:
    if isinstance(instances, Mapping) and not {"file", "example", "generator"} & set(instances):
        found = [_ready(instance, str(label)) for label, instance in instances.items()]
    else:
        entries = enumerate(alternatives(instances, "instances"), 1)
        found = [source for number, entry in entries for source in _entry(entry, number, folder)]
    seen: dict[str, int] = {}
    for index, source in enumerate(found):
        seen[source.label] = seen.get(source.label, 0) + 1
        if seen[source.label] > 1:
            found[index] = replace(source, label=f"{source.label} #{seen[source.label]}")
    return found


def _entry(entry: Any, number: int, folder: Path) -> Iterable[Source]:
    if isinstance(entry, str | os.PathLike):
        return _files(entry, folder, {})
    if not isinstance(entry, Mapping):
        return [_ready(entry, getattr(entry, "name", None) or f"instance {number}")]
    options, place = dict(entry), f"entry {number} of instances"
    if "file" in options:
        check_keys(options, ["file", *_keywords(read, skip=1)], place)
        return _files(options.pop("file"), folder, options)
    if "example" in options:
        check_keys(options, ["example"], place)
        names = alternatives(options["example"], "example")
        for name in names:
            one_of(name, EXAMPLES, "example")
        return [Source(name, partial(example, name)) for name in names]
    if "generator" in options:
        return _generated(options, place)
    raise InputError(f"{place} needs one of the keys file, example and generator")


def _keywords(function: Callable[..., Any], skip: int = 0) -> list[str]:
    return list(inspect.signature(function).parameters)[skip:]


def _ready(instance: Any, label: str) -> Source:
    if not isinstance(instance, Instance):
        raise InputError(f"{label}: expected an Instance, not {quoted(instance)}")
    return Source(label, lambda horizon: instance if horizon is None else replace(instance, horizon=horizon))


def _files(pattern: object, folder: Path, options: dict[str, Any]) -> Iterator[Source]:
    if not isinstance(pattern, str | os.PathLike):
        raise InputError(f"file must be a path in quotes, not {quoted(pattern)}")
    text = os.fspath(pattern)
    names = [text]
    if glob.escape(text) != text and not (folder / text).exists():
        names = sorted(glob.glob(text, root_dir=folder, recursive=True))
        if not names:
            raise InputError(f"no file matches {text!r} in {folder}")

    def load(name: str, horizon: Any) -> Instance:
        if horizon is not None and "horizon" in options:
            raise InputError(f"{name} has a horizon of its own and one from the grid: drop one")
        return read((folder / name).absolute(), **{"horizon": horizon, **options})

    return (Source(Path(name).as_posix(), partial(load, name)) for name in names)


def _crossed(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    lists = [alternatives(value, key) for key, value in options.items()]
    return [dict(zip(options, values, strict=True)) for values in itertools.product(*lists)]


def _generated(options: dict[str, Any], place: str) -> Iterator[Source]:
    name = options.pop("generator")
    one_of(name, tuple(GENERATORS), "generator")
    check_keys(options, [*_keywords(GENERATORS[name]), "ratios"], place)
    ratios = options.pop("ratios", None)
    if ratios is not None:
        if not isinstance(ratios, Mapping):
            raise InputError(f"ratios in {place} must be a table such as {{count = 3, load = 0.8}}")
        check_keys(ratios, _keywords(random_ratios, skip=1), f"ratios of {place}")
    for keywords in _crossed(options):
        instance = GENERATORS[name](**keywords)
        label = _call_text(name, keywords)
        if ratios is None:
            yield _ready(instance, label)
            continue
        for chosen in _crossed(ratios):
            try:
                rules = random_ratios(instance, **{"seed": keywords.get("seed", 0), **chosen})
            except InputError as error:
                raise InputError(f"ratios of {label}: {error}") from None
            yield _ready(instance.with_rules(rules), f"{label} + {_call_text('ratios', chosen)}")


def _call_text(name: str, keywords: Mapping[str, Any]) -> str:
    return f"{name}({', '.join(f'{key}={value}' for key, value in keywords.items())})"
