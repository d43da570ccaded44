"""Flags that several commands share."""

from __future__ import annotations

import argparse
import runpy
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError
from prvp.data.basics.files import check_output
from prvp.data.plans.aims import OBJECTIVES
from prvp.data.plans.settings import FORMULATIONS, LEVELS, PICKS, SOLVERS, has_model
from prvp.data.products.timing import TIMINGS

if TYPE_CHECKING:
    from prvp.data.instances.instance import Instance

EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 1, "unknown": 3}
PARTS_AND_COST = "parts level cost changeovers by"
SOLVING = (
    "buckets pick solver formulation independent rules power idle_weight "
    "time_limit threads seed verbose cyclic previous timing " + PARTS_AND_COST
)
_READER_FLAGS = ("format", "sheet", "columns", "decimal", "encoding", "time_unit", "sum_duplicates")


def add_instance_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    group = parser.add_argument_group("input")
    source = group.add_mutually_exclusive_group(required=required)
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="a table, a car-sequencing instance, or - for stdin"
    )
    source.add_argument(
        "--example", metavar="NAME", help="a bundled instance: tiny, pumps, classic or presses"
    )
    group.add_argument(
        "--horizon", metavar="T", help="the time available: 480, or 8h if the headers have units"
    )
    group.add_argument("--format", help="csv, tsv, xlsx, json, csplib or renault (default: from the content)")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--columns",
        action="append",
        metavar="demand=HEADER",
        help="name a column; demand=Mon+Tue adds columns up; may be repeated",
    )
    group.add_argument(
        "--sum-duplicates", action="store_true", default=None, help="add up the lines of each product"
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    group.add_argument("--time-unit", metavar="UNIT", help="the unit of times that name none")
    group.add_argument(
        "--soft", action="store_true", help="make the ratios of a car-sequencing instance soft"
    )


def add_rules_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rules", metavar="FILE", help="side constraints, as JSON")
    parser.add_argument(
        "--rule-types", metavar="FILE.py", help="a Python file that defines your own rule and cost types"
    )
    parser.add_argument("--cyclic", action="store_true", help="the plan repeats: rules hold across its end")
    parser.add_argument(
        "--previous", metavar="FILE", help="the sequence, saved plan or Renault folder that ran just before"
    )


def add_parts_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parts", metavar="FILE", help="a bill of materials, or 'options' for a car file's")
    parser.add_argument("--level", choices=LEVELS, default="both", help="what is levelled; default: both")


def add_cost_arguments(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    parser.add_argument(
        "--cost", metavar="TYPE", default=default, help="changeovers, or a type from --rule-types"
    )
    parser.add_argument(
        "--changeovers", metavar="FILE", help="a from-to table; without it each change costs 1"
    )
    parser.add_argument("--by", metavar="COLUMN", help="count only changes in this attribute, such as colour")


def solver_name(choices: Sequence[str]) -> dict[str, Any]:
    """The keywords of a --solver that also takes pyomo:NAME."""

    def checked(name: str) -> str:
        if name not in choices and not has_model(name):
            raise argparse.ArgumentTypeError(
                f"invalid choice: {name!r} (choose from {', '.join(choices)}, pyomo:NAME)"
            )
        return name

    return {"type": checked, "metavar": f"{{{','.join(choices)},pyomo:NAME}}"}


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    add_batching_arguments(parser)
    parser.add_argument("--objective", choices=OBJECTIVES, default="max", help="default: max, the bottleneck")


def add_batching_arguments(parser: argparse.ArgumentParser) -> None:
    point = parser.add_mutually_exclusive_group()
    point.add_argument("--buckets", type=int, metavar="Q", help="this number of buckets")
    point.add_argument(
        "--pick", choices=PICKS, help="the point of the front that is best in this (default: buckets)"
    )
    add_deviation_arguments(parser)


def add_deviation_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timing",
        choices=TIMINGS,
        default="equal",
        help="equal buckets (the default), or batches back to back",
    )
    parser.add_argument(
        "--power", type=int, default=1, metavar="M", help="raise each deviation to this power"
    )
    parser.add_argument(
        "--idle-weight", default="0", metavar="W", help="level idle buckets too, with this weight"
    )


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--solver", **solver_name(SOLVERS), default="cpsat", help="default: cpsat")
    parser.add_argument(
        "--formulation", choices=FORMULATIONS, default="auto", help="default: auto, by the rules' shapes"
    )
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds, model building included")
    add_solver_arguments(parser)


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--independent",
        action="store_true",
        help="give the solver no bound or sequence from prvp's own algorithms",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: the cores, at most 8")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the solver's random seed")
    parser.add_argument("--verbose", action="store_true", help="show the solver's log on standard error")


def keywords(args: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names.split()}


def input_files(args: argparse.Namespace) -> list[str]:
    flags = ("file", "rules", "previous", "parts", "changeovers")
    return [path for flag in flags if (path := getattr(args, flag, None))]


def check_front_paths(args: argparse.Namespace) -> None:
    from prvp import plots, reports

    for path, suffixes in ((args.out, reports.FRONT_SUFFIXES), (args.plot, plots.PLOT_SUFFIXES)):
        if path is not None:
            check_output(path, suffixes, input_files(args))


def load_rule_types(args: argparse.Namespace) -> None:
    if path := getattr(args, "rule_types", None):
        try:
            runpy.run_path(path, run_name=Path(path).stem)
        except Exception as error:  # the user's own code can raise anything
            raise InputError(f"{path}: {type(error).__name__}: {error}") from None


def load_instance(args: argparse.Namespace) -> Instance:
    from prvp.data.examples import example
    from prvp.data.readers.reading import read

    load_rule_types(args)
    options = {flag: getattr(args, flag) for flag in _READER_FLAGS if getattr(args, flag) is not None}
    if args.example is not None:
        if options:
            raise InputError(f"--{next(iter(options)).replace('_', '-')} applies to a file, not to --example")
        instance = example(args.example, args.horizon)
    else:
        if "columns" in options:
            options["columns"] = _column_names(options["columns"])
        instance = read(args.file, args.horizon, **options)
    _read_side_tables(args, instance)
    if args.soft and not instance.rules:
        raise InputError('--soft applies to a car-sequencing instance; in a rules file write "soft": true')
    return instance.softened() if args.soft else instance


def _read_side_tables(args: argparse.Namespace, instance: Instance) -> None:
    """--decimal and --encoding hold for them too."""
    from prvp.data.readers.reading import read_changeovers, read_parts

    if args.decimal or args.encoding:
        flags = keywords(args, "decimal encoding")
        if args.parts not in (None, "options"):
            args.parts = read_parts(args.parts, instance, **flags)
        if getattr(args, "changeovers", None):
            args.changeovers = read_changeovers(args.changeovers, **flags)


def _column_names(flags: list[str]) -> dict[str, str]:
    pairs = [pair for flag in flags for pair in (flag.split(",") if flag.count("=") > 1 else [flag])]
    if not all("=" in pair for pair in pairs):
        raise InputError("--columns takes COLUMN=HEADER, such as demand=Orders")
    return {column.strip(): header.strip() for column, _, header in (pair.partition("=") for pair in pairs)}
