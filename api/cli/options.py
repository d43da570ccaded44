"""The flags for the options of a solve.

Each follows from the option's declaration in `data/plans/settings.py`.
"""

import argparse
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from prvp.data.plans.settings import OPTIONS
from prvp.data.plans.table_options import TABLE_OPTIONS
from prvp.solvers.methods.table import THROUGH_PYOMO, Solver, solver_names

INSTANCE_FLAGS = ("horizon", "start", "shifts", "end", "orders", "soft", *TABLE_OPTIONS)
EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 1, "unknown": 3}


def add_options(parser: argparse.ArgumentParser, names: Iterable[str], **overrides: dict[str, Any]) -> None:
    """Add a flag for each of the names that is an option. `overrides` changes what argparse gets for one.

    `given_options` later reads the same flags back. The flags of the instance are added with its file.
    """
    flags = [name for name in names if name in OPTIONS and OPTIONS[name].help and name not in INSTANCE_FLAGS]
    parser.set_defaults(option_names=flags)
    for name in flags:
        add_option(parser, name, **overrides.get(name, {}))


def add_option(parser: Any, name: str, **overrides: Any) -> None:
    option = OPTIONS[name]
    keywords: dict[str, Any] = {"help": option.help and option.help.replace("%", "%%")}
    if option.is_switch:
        keywords["action"] = "store_true"
    else:
        keywords |= {"type": option.flag_type, "metavar": option.metavar, "choices": option.choices}
        keywords["default"] = None if option.may_be_file else option.default
    if option.repeats:
        keywords["action"] = "append"
    keywords |= overrides
    if keywords.get("default"):
        keywords["help"] += " (default: %(default)s)"
    parser.add_argument(flag_of(name), dest=name, **keywords)


def flag_of(name: str) -> str:
    declared = OPTIONS[name].flag if name in OPTIONS else None
    return declared or "--" + name.replace("_", "-")


def keywords_of(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The values of the flags that `add_options` made, as keywords for the function behind the command."""
    return {name: getattr(args, name) for name in args.option_names}


def solver_choices(allows: Callable[[Solver], bool] = lambda _: True) -> dict[str, Any]:
    """How `--solver` shows its values. The function behind the command checks them."""
    return {"metavar": "{" + ",".join([*solver_names(allows), THROUGH_PYOMO.name]) + "}"}
