"""Finding the runs of an experiment whose results cannot all be true."""

from collections import defaultdict
from fractions import Fraction
from typing import Any

import pandas as pd

from prvp.data.basics.numbers import from_exact_text
from prvp.data.plans.aims import OBJECTIVES, Aim, puts_cost_first
from prvp.experiments.task import ERROR

Record = dict[Any, Any]
"""One run of the results, by column."""


def disagreements(results: pd.DataFrame) -> pd.DataFrame:
    """The runs of each problem whose results cannot all be true, judged in exact numbers.

    Args:
        results: Runs, also those of several experiments joined.
    """
    runs_by_problem = defaultdict(list)
    for run in results.to_dict("records"):
        if run["status"] != ERROR:
            runs_by_problem[run["problem"]].append(run)
    disputed = [problem for problem, runs in runs_by_problem.items() if _runs_contradict(runs)]
    makes_a_claim = ~results["status"].isin([ERROR, "unknown"])
    return results[results["problem"].isin(disputed) & makes_a_claim]


def _runs_contradict(runs: list[Record]) -> bool:
    """Whether these runs of one problem cannot all be right."""
    with_plan = [run for run in runs if pd.notna(run["objective"])]
    if with_plan and any(run["status"] == "infeasible" for run in runs):
        return True
    optimal = [run for run in with_plan if run["status"] == "optimal"]
    completed = [run for run in optimal if run["stop_reason"] == "completed"]
    if _values_differ(completed, "total_deviation"):
        return True
    # Under `max` or `sum` a cost is only reported, and equally good plans may differ in it.
    cost_is_an_aim = any(Aim.COST in _aims_of(run) for run in runs)
    if cost_is_an_aim and _values_differ(completed, "cost"):
        return True
    optima = {(run["violations"], _exact_value(run, "objective")) for run in optimal}
    return len(optima) > 1 or _a_plan_beats_a_bound(with_plan)


def _aims_of(run: Record) -> tuple[Aim, ...]:
    """A study has a column for the objective only if its grid names one."""
    return OBJECTIVES.get(str(run.get("objective_kind")), ())


def _values_differ(runs: list[Record], column: str) -> bool:
    return len({_exact_value(run, column) for run in runs if pd.notna(run[column])}) > 1


def _a_plan_beats_a_bound(runs: list[Record]) -> bool:
    """A run's bound holds only for plans with the same batches that are as good in the earlier aims."""
    comparable_runs = defaultdict(list)
    for run in runs:
        cost = run["cost"] if puts_cost_first(_aims_of(run)) else None
        comparable_runs[run["used_buckets"], run["violations"], cost].append(run)
    for group in comparable_runs.values():
        best = min(_exact_value(run, "objective") for run in group)
        if any(_exact_value(run, "lower_bound") > best for run in group if pd.notna(run["lower_bound"])):
            return True
    return False


def _exact_value(run: Record, column: str) -> Fraction:
    value = run[column]
    return from_exact_text(value, column) if isinstance(value, str) else Fraction(value)
