"""prvp crosscheck"""

import argparse
import json
from collections import Counter
from pathlib import Path
from typing import Any

from prvp.cli import options
from prvp.cli.progress import progress_line
from prvp.data.basics.errors import InputError
from prvp.data.basics.files import atomic_write
from prvp.data.products.timing import timing_named


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("crosscheck", help="run every method on its own, and compare")
    options.add_instance_arguments(parser, required=False)
    options.add_problem_arguments(parser)
    options.add_rules_argument(parser)
    options.add_parts_arguments(parser)
    options.add_cost_arguments(parser)
    parser.add_argument(
        "--random", type=int, metavar="N", help="N random instances (default without FILE: 20)"
    )
    parser.add_argument(
        "--random-rules", choices=["placement", "all"], help="give each random instance rules of these kinds"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random instances")
    parser.add_argument(
        "--time-limit", type=float, default=30, metavar="S", help="for each method; default 30"
    )
    parser.add_argument(
        "--out", default="disagreements", metavar="DIR", help="where such instances are saved"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from prvp.data.basics.numbers import readable
    from prvp.reports.terminal import table
    from prvp.verification.crosschecking import METHODS, crosscheck

    given = args.file or args.example
    if given and (args.random is not None or args.seed or args.random_rules):
        raise InputError("--random, --random-rules and --seed make instances: give them or a file, not both")
    if not given and (
        args.horizon or args.by or options.input_files(args) or (args.random is not None and args.random < 1)
    ):
        raise InputError("--random takes a count of 1 or more, and no --horizon, --by or input file")
    keywords = options.keywords(
        args,
        "rules time_limit buckets pick objective power idle_weight cyclic previous timing "
        + options.PARTS_AND_COST,
    )
    if not given:
        options.load_rule_types(args)
    count, failures = 1 if given else args.random or 20, []
    tally: dict[str, Counter[str]] = {name: Counter() for name in METHODS}
    with progress_line() as progress:
        for number in range(count):
            progress(f"instance {number + 1} of {count}")
            instance = options.load_instance(args) if given else _random_instance(args, number)
            check = crosscheck(instance, **keywords)
            for name, result in check.results.items():
                tally[name][result.status] += 1
            if not check.agree:
                saved = _save(instance, Path(args.out) / f"instance-{args.seed}-{number}.json")
                failures.append(f"{saved}: {'; '.join(check.disagreements)}")
    if given:
        costed = any(own.cost is not None for own in check.results.values())
        rows = [
            (
                name,
                r.status,
                *("" if v is None else readable(v) for v in (r.objective, r.lower_bound, *[r.cost] * costed)),
                r.seconds,
            )
            for name, r in check.results.items()
        ]
        print(table(rows, ["method", "status", "objective", "lower bound", *["cost"] * costed, "seconds"]))
        print(*(f"{name} is skipped: {why}\n" for name, why in check.skipped.items()), sep="", end="")
    else:
        statuses = ["optimal", "infeasible", "feasible", "unknown"]
        print(table([(name, *(tally[name][s] for s in statuses)) for name in tally], ["method", *statuses]))
    print(*failures, f"{len(failures)} of {count} instances show a disagreement", sep="\n")
    return 1 if failures else 0


def _random_instance(args: argparse.Namespace, number: int) -> Any:
    from prvp.solving.pipeline import solve
    from prvp.verification.crosschecking import random_case, random_rules

    instance = random_case((args.seed, number), timed=not timing_named(args.timing).has_takt)
    if args.random_rules:
        batching = solve(
            instance, solver="exact", **options.keywords(args, "buckets pick idle_weight timing")
        ).batching
        if batching is not None:
            return instance.with_rules(random_rules(batching, args.random_rules, (args.seed, number)))
    return instance


def _save(instance: Any, path: Path) -> Path:
    from prvp.data.plans.plan_file import instance_to_dict
    from prvp.data.rules import write_rules

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: {error.strerror}") from None
    with atomic_write(path) as scratch:
        scratch.write_text(json.dumps(instance_to_dict(instance.with_rules(())), indent=1))
    if instance.rules:
        write_rules(instance.rules, path.with_suffix(".rules.json"))
    return path
