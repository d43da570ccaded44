"""Tables and figures for a paper, from the rows of an experiment or from its results.csv."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.numbers import from_exact_text, positive
from prvp.experiments.task import ERROR
from prvp.plots.lanes import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

By = str | Sequence[str] | None
PROVEN = ("optimal", "infeasible")
PROFILE_SIZE = (7.0, 4.0)
SHORTEST_SECONDS = 1e-3
"""Times below this are noise, and count as equal in a profile."""


def _options(results: pd.DataFrame) -> list[str]:
    """The grid's keys, which stand between `instance` and `status`."""
    columns = list(results.columns)
    return columns[columns.index("instance") + 1 : columns.index("status")]


def _method_columns(results: pd.DataFrame, by: By) -> list[str]:
    if by is None:
        return [key for key in _options(results) if key != "seed" and results[key].nunique(dropna=False) > 1]
    columns = [by] if isinstance(by, str) else list(by)
    for column in columns:
        one_of(column, list(results.columns), "column")
    return columns


def _solved(results: pd.DataFrame) -> pd.Series[bool]:
    return results["status"].isin(PROVEN) & (results["stop_reason"] == "completed")


def _usable(results: pd.DataFrame) -> pd.Series[bool]:
    """An instance that no run could take says nothing about any method's speed."""
    return (results["stop_reason"] != "bad_input").groupby(results["instance"]).transform("any")


def _keys(results: pd.DataFrame, columns: list[str]) -> list[Any]:
    if not columns:
        return [pd.Series("all", index=results.index, name="method")]
    return [results[column].astype(object).where(results[column].notna(), "-") for column in columns]


def summarize(results: pd.DataFrame, by: By = None, *, shift: float = 1) -> pd.DataFrame:
    """A row per method, with solved counts, mean seconds, and the gaps of runs with a plan and a bound.

    An unsolved run counts with at least its time limit, and a failed one with at least the longest time in
    `results`, so failing never pays.

    Args:
        results: What `run_experiment` returned.
        by: The columns that make a method; by default the grid's keys that vary, `seed` apart.
        shift: Of the geometric mean `sgm_seconds`.
    """
    offset = float(positive(shift, "shift"))
    solved, failed = _solved(results), results["status"] == ERROR
    seconds = results["seconds"].fillna(0)
    if "time_limit" in results:
        seconds = seconds.where(solved, np.fmax(seconds, results["time_limit"].map(_seconds)))
    seconds = seconds.mask(failed, seconds.max()).where(_usable(results))
    parts = results[["gap", "disagrees"]].assign(
        solved=solved, failed=failed, planned=results["objective"].notna(), log=np.log(seconds + offset)
    )
    summary = parts.groupby(_keys(results, _method_columns(results, by)), sort=False).agg(
        runs=("solved", "size"),
        solved=("solved", "sum"),
        with_plan=("planned", "sum"),
        failed=("failed", "sum"),
        sgm_seconds=("log", "mean"),
        mean_gap=("gap", "mean"),
        max_gap=("gap", "max"),
        disagree=("disagrees", "sum"),
    )
    return summary.assign(sgm_seconds=np.exp(summary["sgm_seconds"]) - offset)


def _seconds(limit: Any) -> float:
    return 0.0 if pd.isna(limit) else float(positive(limit, "time_limit"))


def latex_table(results: pd.DataFrame, by: By = None, *, shift: float = 1) -> str:
    """`summarize` as a tabular for the booktabs package.

    Args:
        results, by, shift: As for `summarize`.
    """
    summary = summarize(results, by, shift=shift).reset_index()
    cells = summary.astype(object).where(summary.notna(), None).to_numpy().tolist()
    headers = [str(column).replace("_", " ") for column in summary.columns]
    return tabulate(cells, headers, tablefmt="latex_booktabs", floatfmt=".3f", missingval="--")


def performance_profile(results: pd.DataFrame, by: By = None) -> pd.DataFrame:
    """For each factor, the share of cases that each method solved within that factor of the fastest.

    A case is an instance with the values of the grid's other keys. Times under 1 ms count as equal.

    Args:
        results, by: As for `summarize`.
    """
    columns, results = _method_columns(results, by), results[_usable(results)]
    if results.empty:
        raise InputError("there is no profile to make: no run could take its instance")
    methods = [", ".join(map(str, values)) for values in zip(*_keys(results, columns), strict=True)]
    cases = _keys(results, [key for key in ("instance", *_options(results)) if key not in columns])
    seconds = results["seconds"].clip(lower=SHORTEST_SECONDS).where(_solved(results), np.inf)
    times = seconds.groupby([*cases, pd.Series(methods, index=results.index)], sort=False).mean().unstack()
    ratios = times.div(times.min(axis=1), axis=0).to_numpy()
    factors = np.union1d([1.0], ratios[np.isfinite(ratios)])
    shares = [np.searchsorted(np.sort(own), factors, side="right") / len(own) for own in ratios.T]
    return pd.DataFrame(dict(zip(times.columns, shares, strict=True)), index=pd.Index(factors, name="factor"))


def plot_profile(results: pd.DataFrame, by: By = None, ax: Axes | None = None) -> Axes:
    """`performance_profile` as a picture.

    Args:
        results, by: As for `summarize`.
        ax: Where to draw; by default in a new figure.
    """
    from matplotlib.ticker import LogLocator, NullFormatter

    profile = performance_profile(results, by)
    axes = axes_or_new(ax, *PROFILE_SIZE)
    factors = [*profile.index, 2 * profile.index[-1]]
    for number, (method, shares) in enumerate(profile.items()):
        style = ("-", "--", "-.", ":")[number % 4]
        axes.step(factors, [*shares, shares.iloc[-1]], where="post", linestyle=style, label=str(method))
    axes.set(xscale="log", xlim=(1, factors[-1]), ylim=(-0.03, 1.03))
    axes.set(xlabel="time, as a multiple of the fastest method's", ylabel="share solved")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if factors[-1] < 1000 else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower right")
    return axes


def disagreements(results: pd.DataFrame) -> pd.DataFrame:
    """The runs of each problem whose results cannot all be true, judged in exact numbers.

    Args:
        results: Runs, also those of several experiments joined.
    """
    problems: dict[str, list[dict[Any, Any]]] = {}
    for row in results.to_dict("records"):
        if row["status"] != ERROR:
            problems.setdefault(row["problem"], []).append(row)
    disputed = [problem for problem, rows in problems.items() if _contradict(rows)]
    return results[results["problem"].isin(disputed) & ~results["status"].isin([ERROR, "unknown"])]


def _exact(row: dict[Any, Any], key: str) -> Fraction:
    return from_exact_text(row[key], key) if isinstance(row[key], str) else Fraction(row[key])


def _contradict(rows: list[dict[Any, Any]]) -> bool:
    planned = [row for row in rows if pd.notna(row["objective"])]
    if planned and any(row["status"] == "infeasible" for row in rows):
        return True
    optimal = [row for row in planned if row["status"] == "optimal"]
    finished = [row for row in optimal if row["stop_reason"] == "completed"]
    # Under `max` or `sum` a cost is only reported, and equally good plans may differ in it.
    aims = ["total_deviation", *["cost"] * any("cost" in str(row.get("objective_kind")) for row in rows)]
    if any(len({_exact(row, key) for row in finished if pd.notna(row[key])}) > 1 for key in aims):
        return True
    if len({(row["violations"], _exact(row, "objective")) for row in optimal}) > 1:
        return True
    # A bound speaks only of plans with the same batches that break soft rules as often, and cost the same.
    alike: dict[tuple[object, ...], list[dict[Any, Any]]] = {}
    for row in planned:
        cost = row["cost"] if row.get("objective_kind") == "cost-then-max" else None
        alike.setdefault((row["used_buckets"], row["violations"], cost), []).append(row)
    for group in alike.values():
        best = min(_exact(row, "objective") for row in group)
        if any(_exact(row, "lower_bound") > best for row in group if pd.notna(row["lower_bound"])):
            return True
    return False
