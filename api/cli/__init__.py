"""The command line. Results go to standard output; progress, notices and errors to standard error."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from prvp import __version__
from prvp.cli import compile, crosscheck, experiment, export, front, solve, tradeoff, verify
from prvp.data.basics.errors import CheckError, InputError, PrvpWarning


class _KeepLastValue(argparse.Action):
    """It stores a flag's value as argparse does, but says so if that drops an earlier one."""

    is_given = False

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if self.is_given:
            print(f"notice: {option_string} is given again; only {values} is used", file=sys.stderr)
        self.is_given = True
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.register("action", None, _KeepLastValue)


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="prvp",
        description="Level scheduling with batching for mixed-model lines.",
        epilog="Exit status: 0 a plan, 1 proven infeasible or a failed check, 2 bad input, "
        "3 no plan within the limit.",
    )
    parser.add_argument("--version", action="version", version=f"prvp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (solve, front, tradeoff, verify, crosscheck, export, experiment, compile):
        command.add_parser(commands)
    args = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A product's name may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    # The user's own method or formulation may be in a module of the current folder.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    with warnings.catch_warnings():
        warnings.simplefilter("default", PrvpWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"notice: {message}", file=sys.stderr)
        try:
            status: int = args.run(args)
            sys.stdout.flush()
            return status
        except InputError as error:
            return _fail(f"error: {error}", 2)
        except CheckError as error:
            return _fail(f"CHECK FAILED: {error}", 1)
        except MemoryError:
            return _fail("error: out of memory; try --solver exact or fewer --buckets", 3)
        except KeyboardInterrupt:
            return _fail("interrupted", 3)
        except BrokenPipeError:  # The reader left early, as `head` does.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0


def _fail(message: str, status: int) -> int:
    print(f"prvp: {message}", file=sys.stderr)
    return status
