"""`prvp experiment`: run a grid, or finish one that was cut short."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from prvp.data.errors import CheckError


def add_parser(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = commands.add_parser(
        "experiment",
        help="run a grid of instances and options",
        description="Run what DIR still lacks of a grid, write DIR/results.csv, and print a summary. "
        "A run that fails becomes a row. The exit status is 1 if results contradict each other.",
    )
    parser.add_argument("grid", metavar="GRID.toml")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder that keeps the runs")
    parser.add_argument("--jobs", metavar="N", type=int, help="local runs at a time (default 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--kill-after",
        metavar="S",
        type=float,
        help="kill a run after S seconds (default: 1.5 times its time_limit, plus 10)",
    )
    parser.add_argument("--retry-failed", action="store_true", help="repeat the stored runs that failed")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from prvp.experiments import run_experiment, summarize

    results = run_experiment(
        args.grid,
        out=args.out,
        jobs=args.jobs,
        scheduler=args.scheduler,
        kill_after=args.kill_after,
        retry_failed=args.retry_failed,
        progress=sys.stderr.isatty(),
    )
    table = Path(args.out) / "results.csv"
    print(summarize(results).to_string(float_format="{:.3f}".format, na_rep="-"))
    print(f"\n{len(results)} runs in {table}")
    if results["disagrees"].any():
        raise CheckError(f"results contradict each other: see the column disagrees of {table}")
    return 0
