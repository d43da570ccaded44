"""A user's own functions and rule types: their source is part of a run's key, and travels to a cluster."""

import ast
import os
import pkgutil
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from prvp.data.basics.errors import InputError, quoted

Code = dict[str, bytes]
"""Source files, by their paths below the folder that they are imported from."""


@dataclass(frozen=True)
class Function:
    """A function or class, by the name that another process imports it under."""

    name: str
    code: Code

    @classmethod
    def of(cls, value: object) -> "Function":
        name = f"{value.__module__}:{getattr(value, '__qualname__', '<>')}" if callable(value) else value
        if not isinstance(name, str) or ":" not in name:
            raise InputError(f"expected 'module:function', not {quoted(value)}")
        module = name.partition(":")[0]
        if module == "__main__" or "<" in name:
            raise InputError(f"a worker cannot import {name}: define it at the top of a module of its own")
        cls(name, {}).load()
        return cls(name, code_of(module))

    def load(self) -> Callable[..., Any]:
        try:
            function: Callable[..., Any] = pkgutil.resolve_name(self.name)
        except Exception as error:
            raise InputError(f"cannot import {self.name}: {type(error).__name__}: {error}") from None
        if not callable(function):
            raise InputError(f"{self.name} is not a function")
        return function


def code_of(module: str) -> Code:
    """The module's file and those it imports from the same folder or, if installed, the same package."""
    top = module.partition(".")[0]
    root = None if top == "prvp" else _root(top)
    if root is None:
        return {}
    installed = root.name in ("site-packages", "dist-packages") or root == Path(sysconfig.get_path("stdlib"))
    code: Code = {}
    pending = [module]
    while pending:
        parts = pending.pop().split(".")
        if parts[0] == "prvp" or (installed and parts[0] != top):
            continue
        for depth in range(1, len(parts) + 1):
            stem = "/".join(parts[:depth])
            for name in (f"{stem}.py", f"{stem}/__init__.py"):
                if name not in code and os.path.isfile(root / name):
                    code[name] = (root / name).read_bytes()
                    pending += _imports(code[name], ".".join(name.split("/")[:-1]))
    return code


def is_here(code: Code) -> bool:
    """Whether importing these modules on this machine gives just this source."""
    for name, content in code.items():
        root = _root(name.partition("/")[0].removesuffix(".py"))
        if root is None or not os.path.isfile(root / name) or (root / name).read_bytes() != content:
            return False
    return True


def unpack(code: Code, folder: Path) -> None:
    for name, content in code.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _root(top: str) -> Path | None:
    """The folder that a new process would import this top-level module from."""
    with suppress(ImportError, ValueError):
        if spec := PathFinder.find_spec(top) or find_spec(top):
            if spec.submodule_search_locations:
                return Path(next(iter(spec.submodule_search_locations))).parent
            if spec.origin and spec.has_location:
                return Path(spec.origin).parent
    return None


@cache
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    """Every name that may be a module which `source` imports, also inside a function."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # a run that imports it reports this
        return ()
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{base}.{alias.name}" for alias in node.names]
    return tuple(names)
