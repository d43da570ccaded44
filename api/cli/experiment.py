"""`prvp experiment`: run a grid, or finish one that was cut short.

The experiments need pandas, so they are imported only once this command runs.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from prvp.data.basics.errors import CheckError, InputError
from prvp.data.basics.files import check_output, write_text
from prvp.plots.saving import PLOT_SUFFIXES, save_figure

if TYPE_CHECKING:
    import pandas as pd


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
    summary = parser.add_argument_group("summary")
    summary.add_argument(
        "--by", nargs="+", metavar="COLUMN", help="what makes a method (default: the grid's keys that vary)"
    )
    summary.add_argument("--table", metavar="FILE", help="write the summary: .tex or .csv")
    summary.add_argument("--plot", metavar="FILE", help="draw the performance profile: .png, .svg or .pdf")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from prvp.experiments import run_experiment, summarize
    from prvp.experiments.table import RESULTS_FILE

    if not args.grid.lower().endswith(".toml"):
        raise InputError(f"{args.grid}: the grid must be a .toml file")
    results_file = Path(args.out) / RESULTS_FILE
    if args.table is not None:
        _check_summary_path(args.table, (".tex", ".csv"), results_file)
    if args.plot is not None:
        _check_summary_path(args.plot, PLOT_SUFFIXES, results_file)
    try:
        results = run_experiment(
            args.grid,
            out=args.out,
            jobs=args.jobs,
            scheduler=args.scheduler,
            kill_after=args.kill_after,
            retry_failed=args.retry_failed,
            progress=sys.stderr.isatty(),
        )
    except KeyboardInterrupt:
        print(f"The finished runs are kept in {args.out}; the same command resumes.", file=sys.stderr)
        raise
    print(summarize(results, args.by).to_string(float_format="{:.3f}".format, na_rep="-"))
    print(f"\n{len(results)} runs in {results_file}")
    if args.table:
        _write_table(results, args.by, Path(args.table))
    if args.plot:
        _draw_profile(results, args.by, Path(args.plot))
    if results["disagrees"].any():
        raise CheckError(f"results contradict each other: see the column disagrees of {results_file}")
    return 0


def _check_summary_path(path: str, suffixes: tuple[str, ...], results_file: Path) -> None:
    from prvp.experiments.store import Store

    if Path(path).resolve() == results_file.resolve():
        raise InputError(f"{path}: holds the runs; give the summary another name")
    if Path(path).resolve().parent == results_file.resolve().parent:
        # The summary may go into the experiment's folder, which a store makes if it is not there yet.
        Store(results_file.parent)
    check_output(path, suffixes)


def _write_table(results: pd.DataFrame, by: list[str] | None, path: Path) -> None:
    from prvp.experiments import latex_table, summarize

    if path.suffix.lower() == ".tex":
        write_text(path, latex_table(results, by) + "\n")
    else:
        write_text(path, summarize(results, by).to_csv(lineterminator="\n"))


def _draw_profile(results: pd.DataFrame, by: list[str] | None, path: Path) -> None:
    from matplotlib.figure import Figure

    from prvp.experiments.summaries import PROFILE_SIZE, plot_profile

    figure = Figure(figsize=PROFILE_SIZE, layout="constrained")
    plot_profile(results, by, figure.add_subplot())
    save_figure(figure, path)
