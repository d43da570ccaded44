"""`prvp crosscheck`: every solver on one instance, or on many random ones."""

import argparse
import json
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from prvp.cli import inputs, options
from prvp.cli.progress import progress_line
from prvp.data.basics.errors import InputError
from prvp.data.basics.files import write_text
from prvp.data.basics.numbers import readable
from prvp.data.instances.instance import Instance
from prvp.data.plans.option import Role
from prvp.data.plans.plan import Status
from prvp.data.plans.saved_instance import instance_to_dict
from prvp.data.plans.settings import OPTIONS
from prvp.data.plans.table_options import TABLE_OPTIONS
from prvp.data.products.timing import timing_named
from prvp.data.rules import write_rules
from prvp.reports.terminal import table
from prvp.solvers.methods.table import EXACT
from prvp.solving.pipeline import solve
from prvp.verification.crosschecking import METHODS, Crosscheck, crosscheck
from prvp.verification.random_cases import random_case, random_rules

RANDOM_INSTANCES = 20
"""So many are checked if neither a file nor `--random` is given."""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("crosscheck", help="run every method on its own, and compare")
    inputs.add_instance_arguments(parser)
    problem_options = [name for name, option in OPTIONS.items() if option.role is Role.PROBLEM]
    options.add_options(
        parser,
        [*problem_options, "time_limit"],
        time_limit={"default": 30, "help": "seconds for each method"},
    )
    parser.add_argument(
        "--solver",
        "--methods",
        dest="methods",
        action="append",
        default=[],
        metavar="MODULE:FUNCTION",
        help="your own method too; may be repeated",
    )
    parser.add_argument(
        "--formulation", metavar="MODULE:CLASS", help="your own formulation too, on both solvers"
    )
    parser.add_argument(
        "--random",
        type=int,
        metavar="N",
        help=f"N random instances (default without FILE: {RANDOM_INSTANCES})",
    )
    parser.add_argument(
        "--random-rules", choices=["placement", "all"], help="give each random instance rules of these types"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the random instances")
    parser.add_argument(
        "--out", default="disagreements", metavar="DIR", help="where instances that show one are saved"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.file or args.example or args.orders:
        return _check_given_instance(args)
    return _check_random_instances(args)


def _check_given_instance(args: argparse.Namespace) -> int:
    if args.random is not None or args.seed or args.random_rules:
        raise InputError("--random, --random-rules and --seed make instances: give them or a file, not both")
    (check,), failures = _run_checks(args, 1, lambda _: inputs.load_instance(args))
    _print_results(check)
    return _print_verdict(failures, 1)


def _check_random_instances(args: argparse.Namespace) -> int:
    for name in (*TABLE_OPTIONS, "start", "shifts", "end", "soft"):
        if getattr(args, name):
            raise InputError(f"{options.flag_of(name)} applies to a file, not to --random")
    count = RANDOM_INSTANCES if args.random is None else args.random
    if count < 1 or args.horizon or args.by or inputs.input_files(args):
        raise InputError("--random takes a count of 1 or more, and no --horizon, --by or input file")
    inputs.load_rule_types(args)
    checks, failures = _run_checks(args, count, lambda number: _random_instance(args, number))
    _print_tally(checks)
    return _print_verdict(failures, count)


def _run_checks(
    args: argparse.Namespace, count: int, make_instance: Callable[[int], Instance]
) -> tuple[list[Crosscheck], list[str]]:
    """Save each instance that shows a disagreement. Returns the checks, and a line for each saved one."""
    checks = []
    failures = []
    with progress_line() as progress:
        for number in range(count):
            progress(f"instance {number + 1} of {count}")
            instance = make_instance(number)
            check = crosscheck(
                instance, methods=args.methods, formulation=args.formulation, **options.given_options(args)
            )
            checks.append(check)
            if not check.agree:
                path = Path(args.out) / f"instance-{args.seed}-{number}.json"
                _save(instance, path)
                failures.append(f"{path}: {'; '.join(check.disagreements)}")
    return checks, failures


def _print_verdict(failures: list[str], count: int) -> int:
    """Returns the exit status."""
    print(*failures, f"{len(failures)} of {count} instances show a disagreement", sep="\n")
    return 1 if failures else 0


def _print_results(check: Crosscheck) -> None:
    def text(value: Fraction | None) -> str:
        return "" if value is None else readable(value)

    columns = ["objective", "lower_bound"]
    if any(result.cost is not None for result in check.results.values()):
        columns.append("cost")
    rows = [
        (name, result.status, *(text(getattr(result, column)) for column in columns), result.seconds)
        for name, result in check.results.items()
    ]
    print(table(rows, ["method", "status", *(column.replace("_", " ") for column in columns), "seconds"]))
    for name, why in check.skipped.items():
        print(f"{name} is skipped: {why}")


def _print_tally(checks: list[Crosscheck]) -> None:
    statuses = [Status.OPTIMAL, Status.INFEASIBLE, Status.FEASIBLE, Status.UNKNOWN]
    tally = Counter((name, result.status) for check in checks for name, result in check.results.items())
    names = dict.fromkeys([*METHODS, *(name for name, _ in tally)])
    rows = [(name, *(tally[name, status] for status in statuses)) for name in names]
    print(table(rows, ["method", *statuses]))


def _random_instance(args: argparse.Namespace, number: int) -> Instance:
    seed = args.seed, number
    instance = random_case(seed, timed=not timing_named(args.timing).has_takt)
    if not args.random_rules:
        return instance
    # The rules name buckets, so the batches are sized first.
    batching = solve(
        instance,
        solver=EXACT.name,
        buckets=args.buckets,
        pick=args.pick,
        idle_weight=args.idle_weight,
        timing=args.timing,
    ).batching
    if batching is None:
        return instance
    return instance.with_rules(random_rules(batching, args.random_rules, seed))


def _save(instance: Instance, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: {error.strerror}") from None
    write_text(path, json.dumps(instance_to_dict(instance.with_rules(())), indent=1))
    if instance.rules:
        write_rules(instance.rules, path.with_suffix(".rules.json"))
