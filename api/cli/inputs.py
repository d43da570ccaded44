"""The flags that say where the instance is and how to read it."""

import argparse
import os
import runpy
from pathlib import Path

from prvp import plots, reports
from prvp.arguments import parsing
from prvp.arguments.reading import read_tables
from prvp.cli.options import INSTANCE_FLAGS, add_option
from prvp.data.basics.errors import InputError
from prvp.data.basics.files import FilePath, check_output
from prvp.data.instances.instance import Instance


def add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="a table, a car-sequencing instance, or - for stdin"
    )
    source.add_argument(
        "--example", metavar="NAME", help="a bundled instance: tiny, pumps, classic, presses or week"
    )
    for name in INSTANCE_FLAGS:
        add_option(group, name)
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
    if not args.rule_types:
        return
    if not os.path.exists(args.rule_types):
        raise InputError(f"{args.rule_types}: no such file; --rule-types takes one such as my_rules.py")
    try:
        runpy.run_path(args.rule_types, run_name=Path(args.rule_types).stem)
    # The user's own code can raise anything.
    except Exception as error:
        raise InputError(f"{args.rule_types}: {type(error).__name__}: {error}") from None


def load_instance(args: argparse.Namespace, *, shows_clock: bool = False) -> Instance:
    """Read all the tables. In `args`, the contents of each take the place of its name."""
    if args.file is None and args.example is None and args.orders is None:
        raise InputError("give a FILE, --example NAME or --orders FILE")
    load_rule_types(args)
    instance, contents = read_tables(args.file, args.example, vars(args), shows_clock=shows_clock)
    vars(args).update(contents)
    return instance
