"""Tables and figures for a paper, from the rows of an experiment or from its results.csv."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from prvp.data.basics.errors import InputError, give_notice, one_of
from prvp.data.basics.numbers import positive
from prvp.experiments.task import ERROR
from prvp.plots.style import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

By = str | Sequence[str] | None
"""The columns whose values tell one method from another."""

PROVEN_STATUSES = ("optimal", "infeasible")
PROFILE_SIZE = (8.5, 4.0)
SHORTEST_SECONDS = 1e-3
"""Times below this are noise, and count as equal in a profile."""


def summarize(results: pd.DataFrame, by: By = None, *, shift: float = 1) -> pd.DataFrame:
    """A row per method, with solved counts, mean seconds, and the gaps of runs with a plan and a bound.

    An unsolved run counts with at least its time limit, and a failed one with at least the longest time in
    `results`, so failing never pays.

    Args:
        results: What `run_experiment` returned.
        by: The columns that make a method; by default the grid's keys that vary, `seed` apart.
        shift: The seconds by which the geometric mean `sgm_seconds` is shifted.
    """
    shift = float(positive(shift, "shift"))
    runs = results[["gap", "disagrees"]].assign(
        solved=_is_solved(results),
        failed=results["status"] == ERROR,
        has_plan=results["objective"].notna(),
        log_seconds=np.log(_seconds_to_count(results) + shift),
    )
    summary = runs.groupby(_group_keys(results, _method_columns(results, by)), sort=False).agg(
        runs=("solved", "size"),
        solved=("solved", "sum"),
        with_plan=("has_plan", "sum"),
        failed=("failed", "sum"),
        sgm_seconds=("log_seconds", "mean"),
        mean_gap=("gap", "mean"),
        max_gap=("gap", "max"),
        disagree=("disagrees", "sum"),
    )
    return summary.assign(sgm_seconds=np.exp(summary["sgm_seconds"]) - shift)


def _seconds_to_count(results: pd.DataFrame) -> pd.Series[float]:
    """Each run's time as `summarize` counts it. It is NaN for an instance that no run could take."""
    seconds = results["seconds"].fillna(0)
    if "time_limit" in results:
        at_least_the_limit = np.fmax(seconds, results["time_limit"].map(_time_limit_or_zero))
        seconds = seconds.where(_is_solved(results), at_least_the_limit)
    seconds = seconds.mask(results["status"] == ERROR, seconds.max())
    return seconds.where(_has_usable_instance(results))


def _time_limit_or_zero(limit: Any) -> float:
    return 0.0 if pd.isna(limit) or limit in (math.inf, "inf") else float(positive(limit, "time_limit"))


def latex_table(results: pd.DataFrame, by: By = None, *, shift: float = 1) -> str:
    """The table of `summarize` as a LaTeX tabular for the booktabs package.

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
    method_columns = _method_columns(results, by)
    results = results[_has_usable_instance(results)]
    if results.empty:
        raise InputError("there is no profile to make: no run could take its instance")
    seconds = _seconds_by_case_and_method(results, method_columns)
    if seconds.isna().any(axis=None):
        give_notice(
            "some methods were not run on every case, and the profile counts those cases as unsolved; "
            "--by must name every key in which the methods differ"
        )
    factors = seconds.div(seconds.min(axis=1), axis=0).to_numpy()
    steps = np.union1d([1.0], factors[np.isfinite(factors)])
    shares = {}
    for method, method_factors in zip(seconds.columns, factors.T, strict=True):
        cases_within_step = np.searchsorted(np.sort(method_factors), steps, side="right")
        shares[method] = cases_within_step / len(method_factors)
    return pd.DataFrame(shares, index=pd.Index(steps, name="factor"))


def _seconds_by_case_and_method(results: pd.DataFrame, method_columns: list[str]) -> pd.DataFrame:
    """The mean times, with a row per case and a column per method. An unsolved run takes for ever."""
    method_keys = _group_keys(results, method_columns)
    method_names = [", ".join(map(str, values)) for values in zip(*method_keys, strict=True)]
    methods = pd.Series(method_names, index=results.index)
    case_columns = [
        column for column in ("instance", *_grid_columns(results)) if column not in method_columns
    ]
    seconds = results["seconds"].clip(lower=SHORTEST_SECONDS).where(_is_solved(results), np.inf)
    return seconds.groupby([*_group_keys(results, case_columns), methods], sort=False).mean().unstack()


def plot_profile(results: pd.DataFrame, by: By = None, ax: Axes | None = None) -> Axes:
    """Draw the curves of `performance_profile`.

    Args:
        results, by: As for `summarize`.
        ax: Where to draw; by default in a new figure.
    """
    from matplotlib.ticker import LogLocator, NullFormatter

    profile = performance_profile(results, by)
    axes = axes_or_new(ax, PROFILE_SIZE)
    # Each curve runs on past the last step, so that its final height can be seen.
    factors = [*profile.index, 2 * profile.index[-1]]
    line_styles = itertools.cycle(("-", "--", "-.", ":"))
    for method, shares in profile.items():
        heights = [*shares, shares.iloc[-1]]
        axes.step(factors, heights, where="post", linestyle=next(line_styles), label=str(method))
    axes.set(xscale="log", xlim=(1, factors[-1]), ylim=(-0.03, 1.03))
    axes.set(xlabel="time, as a multiple of the fastest method's", ylabel="share solved")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if factors[-1] < 1000 else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(title=", ".join(_method_columns(results, by)), loc="upper left", bbox_to_anchor=(1, 1))
    return axes


def _grid_columns(results: pd.DataFrame) -> list[str]:
    """The grid's keys are the columns between `instance` and `status`."""
    columns = list(results.columns)
    return columns[columns.index("instance") + 1 : columns.index("status")]


def _method_columns(results: pd.DataFrame, by: By) -> list[str]:
    """The columns of `by`, or by default the grid's keys that vary, apart from `seed`."""
    if by is None:
        columns = [column for column in _grid_columns(results) if column != "seed"]
        return [column for column in columns if results[column].nunique(dropna=False) > 1]
    columns = [by] if isinstance(by, str) else list(by)
    for column in columns:
        one_of(column, list(results.columns), "column")
    return columns


def _group_keys(results: pd.DataFrame, columns: list[str]) -> list[Any]:
    """The columns as keys for `groupby`. An empty cell becomes "-", or its run would be in no group."""
    if not columns:
        return [pd.Series("all", index=results.index, name="method")]
    return [results[column].astype(object).where(results[column].notna(), "-") for column in columns]


def _is_solved(results: pd.DataFrame) -> pd.Series[bool]:
    return results["status"].isin(PROVEN_STATUSES) & (results["stop_reason"] == "completed")


def _has_usable_instance(results: pd.DataFrame) -> pd.Series[bool]:
    """Whether any run could take this run's instance. If none could, it says nothing about speed."""
    return (results["stop_reason"] != "bad_input").groupby(results["instance"]).transform("any")
