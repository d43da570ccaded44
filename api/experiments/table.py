"""Stored runs as one tidy table."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction

import pandas as pd

from prvp.data.numbers import exact_text, from_exact_text
from prvp.experiments.grid import Run
from prvp.experiments.summaries import disagreements
from prvp.experiments.task import Row, Task

EXACT = ("objective", "lower_bound", "total_deviation")
COUNTS = ("violations", "used_buckets", "idle_buckets")
MEASURES = ("seconds", "build_seconds", "solve_seconds", "peak_mb")
RESULTS = (
    *("status", "objective", "lower_bound", "objective_float", "gap", *MEASURES, "stop_reason", "cause"),
    *("disagrees", "total_deviation", *COUNTS, "seed", "threads", "found_by", "proved_by", "notices"),
    *("versions", "problem", "run", "plan"),
)


def results_frame(runs: list[Run], stored: Mapping[str, Row]) -> pd.DataFrame:
    labels = list(runs[0].labels)
    columns = [*labels, *(column for column in RESULTS if column not in labels)]
    frame = pd.DataFrame([dict.fromkeys(columns) | _row(run, stored) for run in runs], columns=columns)
    frame = frame.astype(dict.fromkeys(COUNTS, "Int64") | dict.fromkeys(MEASURES, "float64"))
    frame = frame.astype({"objective_float": "float64", "gap": "float64"})
    frame["disagrees"] = frame.index.isin(disagreements(frame).index)
    return frame


def _row(run: Run, stored: Mapping[str, Row]) -> Row:
    task = run.work
    if not isinstance(task, Task):
        return task.row | run.labels
    row = stored[task.key] | {"seed": task.settings.seed, "threads": task.settings.threads}
    row |= {key: from_exact_text(row[key], key) for key in EXACT if row.get(key) is not None}
    value, bound = row.get("objective"), row.get("lower_bound")
    if value is not None:
        row["objective_float"] = float(value) if value <= sys.float_info.max else math.inf
        if bound is not None:
            row["gap"] = float((value - bound) / value) if value else 0.0
    return row | {"problem": task.problem_key, "run": task.key} | run.labels


def results_text(frame: pd.DataFrame) -> str:
    texts = {key: [exact_text(v) if isinstance(v, Fraction) else "" for v in frame[key]] for key in EXACT}
    return frame.assign(**texts).to_csv(index=False, lineterminator="\n")
