"""The flags that say where the instance is and how to read it."""

import argparse
import runpy
from pathlib import Path

from prvp import plots, reports
from prvp.arguments import parsing
from prvp.cli.options import add_option, flag_of
from prvp.data.basics.errors import InputError
from prvp.data.basics.files import FilePath, check_output
from prvp.data.examples import example
from prvp.data.instances.instance import Instance
from prvp.data.readers.reading import read, read_changeovers, read_parts

_READER_FLAGS = ("format", "sheet", "columns", "decimal", "encoding", "time_unit", "sum_duplicates")


def add_instance_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    group = parser.add_argument_group("input")
    source = group.add_mutually_exclusive_group(required=required)
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="a table, a car-sequencing instance, or - for stdin"
    )
    source.add_argument(
        "--example", metavar="NAME", help="a bundled instance: tiny, pumps, classic or presses"
    )
    add_option(group, "horizon")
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
    group.add_argument(
        "--rule-types", metavar="FILE.py", help="a Python file that defines your own rule and cost types"
    )


def input_files(args: argparse.Namespace) -> list[FilePath]:
    return parsing.input_files(args.file, vars(args))


def check_front_paths(args: argparse.Namespace) -> None:
    """Raise InputError now if `--out` or `--plot` of a front could not be written later."""
    if args.out is not None:
        check_output(args.out, reports.FRONT_SUFFIXES, input_files(args))
    if args.plot is not None:
        check_output(args.plot, plots.PLOT_SUFFIXES, input_files(args))


def load_rule_types(args: argparse.Namespace) -> None:
    """Running the file defines its classes, which registers their types."""
    if args.rule_types:
        try:
            runpy.run_path(args.rule_types, run_name=Path(args.rule_types).stem)
        # The user's own code can raise anything.
        except Exception as error:
            raise InputError(f"{args.rule_types}: {type(error).__name__}: {error}") from None


def load_instance(args: argparse.Namespace) -> Instance:
    load_rule_types(args)
    reader_options = {name: getattr(args, name) for name in _READER_FLAGS if getattr(args, name) is not None}
    if args.example is not None:
        if reader_options:
            raise InputError(f"{flag_of(next(iter(reader_options)))} applies to a file, not to --example")
        instance = example(args.example, args.horizon)
    else:
        if "columns" in reader_options:
            reader_options["columns"] = _column_names(reader_options["columns"])
        instance = read(args.file, args.horizon, **reader_options)
    _read_side_tables(args, instance)
    if args.soft and not instance.rules:
        raise InputError('--soft applies to a car-sequencing instance; in a rules file write "soft": true')
    return instance.softened() if args.soft else instance


def _read_side_tables(args: argparse.Namespace, instance: Instance) -> None:
    """`--decimal` and `--encoding` hold for the parts and the changeovers too, so with either they are read
    here.
    """
    if not (args.decimal or args.encoding):
        return
    if args.parts not in (None, "options"):
        args.parts = read_parts(args.parts, instance, decimal=args.decimal, encoding=args.encoding)
    if getattr(args, "changeovers", None):
        args.changeovers = read_changeovers(args.changeovers, decimal=args.decimal, encoding=args.encoding)


def _column_names(flags: list[str]) -> dict[str, str]:
    """One flag may name several columns, with commas between. A lone header may hold a comma itself."""
    pairs = []
    for flag in flags:
        pairs += flag.split(",") if flag.count("=") > 1 else [flag]
    if not all("=" in pair for pair in pairs):
        raise InputError("--columns takes COLUMN=HEADER, such as demand=Orders")
    return {column.strip(): header.strip() for column, _, header in (pair.partition("=") for pair in pairs)}
