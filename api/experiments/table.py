"""Stored runs as one tidy table."""

import io
import math
import os
import sys
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

import pandas as pd

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.files import FilePath, read_bytes, unicode_text
from prvp.data.basics.limits import MAX_PLAN_BYTES
from prvp.data.basics.numbers import exact_text, from_exact_text
from prvp.data.plans.plan import Status
from prvp.experiments.grid import Run
from prvp.experiments.summaries import disagreements
from prvp.experiments.task import ERROR, Row, Task

RESULTS_FILE = "results.csv"
EXACT = ("objective", "lower_bound", "total_deviation", "cost")
COUNTS = ("violations", "used_buckets", "idle_buckets")
MEASURES = ("seconds", "build_seconds", "solve_seconds", "peak_mb", "added_mb")
RESULTS = (
    *("status", "objective", "lower_bound", "objective_float", "gap", *MEASURES, "stop_reason", "cause"),
    *("disagrees", "total_deviation", "cost", *COUNTS, "seed", "threads", "found_by", "proved_by"),
    *("used_formulation", "notices", "versions", "problem", "run", "plan"),
)
_TYPES = dict.fromkeys(COUNTS, "Int64") | dict.fromkeys((*MEASURES, "objective_float", "gap"), "float64")
_TEXTS = ("instance", "rules", "problem", "run")


def results_frame(runs: list[Run], stored: Mapping[str, Row]) -> pd.DataFrame:
    labels = list(runs[0].labels)
    columns = [*labels, *(column for column in RESULTS if column not in labels)]
    frame = pd.DataFrame([dict.fromkeys(columns) | _row(run, stored) for run in runs], columns=columns)
    frame = frame.astype(_TYPES)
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
    return {"problem": task.problem_key, "run": task.key} | row | run.labels


def results_text(frame: pd.DataFrame) -> str:
    texts = {key: [exact_text(v) if isinstance(v, Fraction) else "" for v in frame[key]] for key in EXACT}
    return frame.assign(**texts).to_csv(index=False, lineterminator="\n")


def read_results(path: FilePath) -> pd.DataFrame:
    """The table of a stored experiment, with its exact numbers as fractions.

    Args:
        path: Its folder, or its results.csv.
    """
    file = Path(path) / RESULTS_FILE if os.path.isdir(path) else path
    text = io.StringIO(unicode_text(read_bytes(file, MAX_PLAN_BYTES), file))
    not_ours = f"{file}: not a table as prvp experiment writes it"
    try:
        texts = dict.fromkeys((*_TEXTS, *EXACT, *_TYPES), str)
        frame = pd.read_csv(text, dtype=texts, keep_default_na=False, na_values=[""]).dropna(how="all")
    except ValueError as error:
        raise InputError(f"{not_ours}: {error}") from None
    if "cost" not in frame:  # as the first release wrote it
        frame["cost"] = None
    for column in ("instance", "status", *EXACT):
        if column not in frame:
            raise InputError(f"{not_ours}: the column {column} is missing")
    for column in frame.columns.intersection(["status", *EXACT, *_TYPES]):
        values = []
        for index, cell in zip(frame.index, frame[column], strict=True):
            try:
                values.append(_parsed(column, "" if pd.isna(cell) else cell))
            except ValueError as error:
                raise InputError(f"{file}, row {index + 2}, column {column}: {error}") from None
        frame[column] = pd.Series(values, frame.index, dtype=_TYPES.get(column))
    return frame


def _parsed(column: str, cell: str) -> object:
    if column == "status":
        one_of(cell, (*Status, ERROR), "status")
        return cell
    if not cell:
        return None
    return from_exact_text(cell, "it") if column in EXACT else int(cell) if column in COUNTS else float(cell)
