"""One run as a value that needs no file, and what comes back from it."""

import hashlib
import json
import pkgutil
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from prvp.data.errors import InputError, quoted
from prvp.data.instance import Instance
from prvp.data.rules import AnyRule
from prvp.data.settings import Settings

Row = dict[str, Any]
ERROR = "error"
"""The status of a run that gave no result."""


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def source_digest(module: str) -> str | None:
    """Changes when a user edits the module, so that the runs that use it are done again."""
    file = getattr(sys.modules[module], "__file__", None)
    if module.startswith("prvp.") or not file or not Path(file).is_file():
        return None
    return digest(Path(file).read_bytes().splitlines())


@dataclass(frozen=True)
class Function:
    """A user's function, by the name that another process imports it under."""

    name: str
    source: str | None

    @classmethod
    def of(cls, value: object) -> "Function":
        name = f"{value.__module__}:{getattr(value, '__qualname__', '<>')}" if callable(value) else value
        if not isinstance(name, str) or ":" not in name:
            raise InputError(f"expected 'module:function', not {quoted(value)}")
        module = name.partition(":")[0]
        if module == "__main__" or "<" in name:
            raise InputError(f"a worker cannot import {name}: define it at the top of a module of its own")
        cls(name, None).load()
        return cls(name, source_digest(module))

    def load(self) -> Callable[..., Any]:
        try:
            function: Callable[..., Any] = pkgutil.resolve_name(self.name)
        except Exception as error:
            raise InputError(f"cannot import {self.name}: {type(error).__name__}: {error}") from None
        if not callable(function):
            raise InputError(f"{self.name} is not a function")
        return function


@dataclass(frozen=True)
class Task:
    instance: Instance
    rules: tuple[AnyRule, ...]
    settings: Settings
    method: Function | None
    """Takes the solver's place in phase 2."""
    edits: dict[str, Function]
    verbose: bool = False

    @cached_property
    def problem_key(self) -> str:
        """The same for all runs that must have the same optimum. Names of files play no part."""
        rules = (*self.instance.rules, *self.rules)
        asked = ("objective", "power", "idle_weight", "buckets", "pick")
        return digest(
            {
                "products": self.instance.to_records(),
                "horizon": self.instance.horizon,
                "time_unit": self.instance.time_unit,
                "rules": [(rule.to_dict(), source_digest(type(rule).__module__)) for rule in rules],
                "edits": {key: asdict(function) for key, function in self.edits.items()},
                **{key: getattr(self.settings, key) for key in asked},
            }
        )

    @cached_property
    def key(self) -> str:
        return digest([self.problem_key, asdict(self.settings), self.method and asdict(self.method)])


@dataclass(frozen=True)
class Outcome:
    row: Row
    """JSON values, with exact numbers as text."""
    plan: str | None = None
    """The text of a plan file."""

    @classmethod
    def failure(cls, kind: str, cause: str) -> "Outcome":
        return cls({"status": ERROR, "stop_reason": kind, "cause": cause})
