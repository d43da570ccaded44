"""A user's functions and rule types. Their source goes into a run's key, and travels to a cluster."""

import ast
import os
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.user_code import load_code
from prvp.data.rules.costs import MaxCost
from prvp.data.rules.declared import Declared

Code = dict[str, bytes]
"""Source files, by their paths below the folder that they are imported from."""


@dataclass(frozen=True)
class Function:
    """A function or class, by the name that another process imports it under."""

    name: str
    code: Code

    @classmethod
    def of(cls, value: object) -> "Function":
        """Take a function, a class or the text 'module:function', if a worker can import it."""
        name = value
        if callable(value):
            # Python puts angle brackets in the name of a lambda or a local function, and this does likewise
            # for a callable that has no name.
            name = f"{value.__module__}:{getattr(value, '__qualname__', '<>')}"
        if not isinstance(name, str) or ":" not in name:
            raise InputError(f"expected 'module:function', not {quoted(value)}")
        module = name.partition(":")[0]
        if module == "__main__" or "<" in name:
            raise InputError(f"a worker cannot import {name}: define it at the top of a module of its own")
        load_code(name)  # A name that cannot be imported should fail now, and not in every run.
        return cls(name, code_of(module))

    def load(self) -> Callable[..., Any]:
        function: Callable[..., Any] = load_code(self.name)
        return function


def types_of(rules_and_costs: Sequence[Declared | None]) -> set[type]:
    """Their classes, and those of the costs that any of them limits."""
    limited_costs = [rule.cost for rule in rules_and_costs if isinstance(rule, MaxCost)]
    return {type(declared) for declared in (*rules_and_costs, *limited_costs) if declared is not None}


def check_importable(rules_and_costs: Sequence[Declared]) -> None:
    """Refuse a rule or a cost whose class a worker process could not import by its name."""
    for declared_type in types_of(rules_and_costs):
        Function.of(declared_type)


def code_of(module: str) -> Code:
    """The module's file, and the files that it imports, directly or not, from the same folder.

    An installed module shares its folder with every other library, so only its package is followed.
    """
    package = _top_level_name(module)
    root = None if package == "prvp" else _import_root(package)
    if root is None:
        return {}
    is_installed = _is_library_folder(root)
    code: Code = {}
    pending = [module]
    while pending:
        imported = pending.pop()
        imported_package = _top_level_name(imported)
        if imported_package == "prvp" or (is_installed and imported_package != package):
            continue
        for file in _possible_files(imported):
            if file not in code and os.path.isfile(root / file):
                code[file] = (root / file).read_bytes()
                folders = file.split("/")[:-1]
                pending += _imported_names(code[file], ".".join(folders))
    return code


def is_importable_here(code: Code) -> bool:
    """Whether importing these modules on this machine gives just this source."""
    for file, content in code.items():
        root = _import_root(file.partition("/")[0].removesuffix(".py"))
        if root is None or not os.path.isfile(root / file) or (root / file).read_bytes() != content:
            return False
    return True


def unpack(code: Code, folder: Path) -> None:
    """Write the source files, so that they can be imported from `folder`."""
    for file, content in code.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content)


def _top_level_name(module: str) -> str:
    return module.partition(".")[0]


def _is_library_folder(folder: Path) -> bool:
    return folder.name in ("site-packages", "dist-packages") or folder == Path(sysconfig.get_path("stdlib"))


def _possible_files(module: str) -> Iterator[str]:
    """Importing a.b may run a.py, a/__init__.py, a/b.py and a/b/__init__.py."""
    names = module.split(".")
    for depth in range(1, len(names) + 1):
        stem = "/".join(names[:depth])
        yield f"{stem}.py"
        yield f"{stem}/__init__.py"


def _import_root(top_level_name: str) -> Path | None:
    """The folder that a new process would import this top-level module from."""
    try:
        spec = PathFinder.find_spec(top_level_name) or find_spec(top_level_name)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).parent
    if spec.origin and spec.has_location:
        return Path(spec.origin).parent
    return None


@cache
def _imported_names(source: bytes, package: str) -> tuple[str, ...]:
    """Every name that may be a module which `source` imports, also inside a function."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # A run that imports the file reports the error.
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
