"""Stored runs as one tidy table."""

import io
import os
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import pandas as pd

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.files import FilePath, read_bytes, unicode_text
from prvp.data.basics.limits import MAX_PLAN_BYTES
from prvp.data.basics.numbers import exact_text, from_exact_text
from prvp.data.plans.history import as_float
from prvp.data.plans.plan import Status
from prvp.experiments.contradictions import disagreements
from prvp.experiments.grid import Run
from prvp.experiments.task import ERROR, RunRecord, Task

RESULTS_FILE = "results.csv"
EXACT_COLUMNS = ("objective", "lower_bound", "total_deviation", "cost")
COUNT_COLUMNS = ("violations", "used_buckets", "idle_buckets", "model_variables", "model_rows", "nodes")
MEASURE_COLUMNS = ("seconds", "build_seconds", "solve_seconds", "seconds_to_best", "peak_mb", "added_mb")
RESULT_COLUMNS = (
    "status",
    "objective",
    "lower_bound",
    "objective_float",
    "gap",
    *MEASURE_COLUMNS,
    "stop_reason",
    "cause",
    "disagrees",
    "total_deviation",
    "cost",
    *COUNT_COLUMNS,
    "seed",
    "threads",
    "found_by",
    "proved_by",
    "used_formulation",
    "notices",
    "versions",
    "problem",
    "run",
    "plan",
)
"""These follow the columns of the instance and of the grid's keys."""
_DTYPES = {
    **dict.fromkeys(COUNT_COLUMNS, "Int64"),
    **dict.fromkeys((*MEASURE_COLUMNS, "objective_float", "gap"), "float64"),
}
_TEXT_COLUMNS = ("instance", "rules", "problem", "run")
"""These stay text even if a cell looks like a number."""


def results_frame(runs: list[Run], records: Mapping[str, RunRecord]) -> pd.DataFrame:
    """The table of a grid's runs, given the stored record of each task by its key."""
    labels = list(runs[0].labels)
    columns = [*labels, *(column for column in RESULT_COLUMNS if column not in labels)]
    empty_cells = dict.fromkeys(columns)
    frame = pd.DataFrame([empty_cells | _cells_of_run(run, records) for run in runs], columns=columns)
    frame = frame.astype(_DTYPES)
    frame["disagrees"] = frame.index.isin(disagreements(frame).index)
    return frame


def _cells_of_run(run: Run, records: Mapping[str, RunRecord]) -> RunRecord:
    if not isinstance(run.work, Task):  # The run failed before it could start.
        return run.work.row | run.labels
    task = run.work
    # A record from an earlier release brings its key as `run`, which takes the place of the task's.
    cells: RunRecord = {"problem": task.problem_key, "run": task.key} | records[task.key]
    cells["seed"] = task.settings.seed
    cells["threads"] = task.settings.threads
    for column in EXACT_COLUMNS:
        if cells.get(column) is not None:
            cells[column] = from_exact_text(cells[column], column)
    objective = cells.get("objective")
    bound = cells.get("lower_bound")
    if objective is not None:
        cells["objective_float"] = as_float(objective)
        if bound is not None:
            cells["gap"] = float((objective - bound) / objective) if objective else 0.0
    return cells | run.labels


def results_text(frame: pd.DataFrame) -> str:
    """The table as CSV, with exact numbers written as fractions."""
    texts = {}
    for column in EXACT_COLUMNS:
        texts[column] = [exact_text(cell) if isinstance(cell, Fraction) else "" for cell in frame[column]]
    return frame.assign(**texts).to_csv(index=False, lineterminator="\n")


def read_results(path: FilePath) -> pd.DataFrame:
    """The table of a stored experiment, with its exact numbers as fractions.

    Args:
        path: Its folder, or its results.csv.
    """
    file = Path(path) / RESULTS_FILE if os.path.isdir(path) else path
    frame = _read_csv(file)
    for column in frame.columns.intersection(["status", *EXACT_COLUMNS, *_DTYPES]):
        frame[column] = _parse_column(frame, column, file)
    return frame


def _read_csv(file: FilePath) -> pd.DataFrame:
    """Read the table, and leave as text the columns that `_parse_cell` is to check."""
    text = io.StringIO(unicode_text(read_bytes(file, MAX_PLAN_BYTES), file))
    fault = f"{file}: not a table as prvp experiment writes it"
    dtypes = dict.fromkeys((*_TEXT_COLUMNS, *EXACT_COLUMNS, *_DTYPES), str)
    try:
        frame = pd.read_csv(text, dtype=dtypes, keep_default_na=False, na_values=[""]).dropna(how="all")
    except ValueError as error:
        raise InputError(f"{fault}: {error}") from None
    if "cost" not in frame:  # The first release did not write this column.
        frame["cost"] = None
    for column in ("instance", "status", *EXACT_COLUMNS):
        if column not in frame:
            raise InputError(f"{fault}: the column {column} is missing")
    return frame


def _parse_column(frame: pd.DataFrame, column: str, file: FilePath) -> "pd.Series[Any]":
    values = []
    for index, cell in zip(frame.index, frame[column], strict=True):
        try:
            values.append(_parse_cell(column, "" if pd.isna(cell) else cell))
        except ValueError as error:
            line = index + 2  # Lines count from 1, and the header is the first.
            raise InputError(f"{file}, row {line}, column {column}: {error}") from None
    return pd.Series(values, frame.index, dtype=_DTYPES.get(column))


def _parse_cell(column: str, cell: str) -> object:
    if column == "status":
        one_of(cell, (*Status, ERROR), "status")
        return cell
    if not cell:
        return None
    if column in EXACT_COLUMNS:
        return from_exact_text(cell, "it")
    if column in COUNT_COLUMNS:
        return int(cell)
    return float(cell)
