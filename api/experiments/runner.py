"""Doing what is missing of a grid, and returning all of it as a table."""

import os
import pickle
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from prvp.data.basics.errors import InputError, PrvpWarning
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import positive, whole
from prvp.experiments.cluster import run_on_cluster
from prvp.experiments.grid import expand, grid_file
from prvp.experiments.processes import Job, run_locally
from prvp.experiments.store import Store
from prvp.experiments.table import RESULTS_FILE, results_frame, results_text
from prvp.experiments.task import ERROR, Row, Task
from prvp.experiments.user_code import Code
from prvp.solvers.backends.backend import usable_cores


def run_experiment(
    instances: Any,
    grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    *,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    kill_after: float | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Cross instances with options of `solve`, and return a row per run.

    Args:
        instances: Entries as in a grid file, `Instance` objects, or a dictionary of them by label. Or a .toml
            file that holds the grid too.
        grid: For keywords of `solve`, a value or a list of them.
        out: The folder that keeps the runs. Those found there are not repeated. Without it nothing is kept.
        jobs: Local runs at a time.
        scheduler: A Dask address, cluster or client, in place of local processes.
        kill_after: Seconds after which a run is killed; by default 1.5 times its time limit plus 10.
        retry_failed: Run again what is stored as failed.
        progress: Show a progress bar.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("give either jobs or a scheduler: a cluster's own size sets the runs at a time")
    at_once = whole(1 if jobs is None else jobs, "jobs", 1)
    limit = None if kill_after is None else float(positive(kill_after, "kill_after"))
    with ExitStack() as stack:
        if isinstance(instances, str | os.PathLike) and str(instances).lower().endswith(".toml"):
            if grid is not None:
                raise InputError(f"{instances} holds the grid: drop the argument grid")
            runs = stack.enter_context(grid_file(instances))
        else:
            runs = expand(instances, grid, Path())
        store = Store(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        tasks = {run.work.key: run.work for run in runs if isinstance(run.work, Task)}
        rows: dict[str, Row] = {}
        for key, task in tasks.items():
            row = store.load(key) or store.load_former(task.former_key)
            if row and not (retry_failed and row["status"] == ERROR):
                rows[key] = row
        if missing := {key: task for key, task in tasks.items() if key not in rows}:
            code = {name: content for task in missing.values() for name, content in task.code.items()}
            work = {key: _job(task, limit, code) for key, task in missing.items()}
            if scheduler is None:
                outcomes = run_locally(work, _fitting(at_once, list(missing.values())))
            else:
                outcomes = run_on_cluster(work, scheduler)
            bar = tqdm(total=len(tasks), initial=len(rows), unit="run", disable=not progress)
            with closing(outcomes), bar:
                for key, outcome in outcomes:
                    rows[key] = store.save(key, outcome)
                    bar.update()
        results = results_frame(runs, rows)
        if out is None:
            results["plan"] = None
        else:
            store.write(RESULTS_FILE, results_text(results))
    _report(results)
    return results


def _job(task: Task, kill_after: float | None, code: Code) -> Job:
    if kill_after is None and task.settings.time_limit is not None:
        kill_after = 1.5 * task.settings.time_limit + 10
    return Job(pickle.dumps(task), kill_after, code)


def _fitting(jobs: int, tasks: list[Task]) -> int:
    """Runs that compete for cores would give worthless times."""
    cores, threads = usable_cores(), max(task.settings.threads or 1 for task in tasks)
    if threads > cores:
        raise InputError(f"the grid asks for {threads} threads a run, and this machine has {cores} cores")
    if jobs * threads > cores:
        notice = (
            f"jobs is cut from {jobs} to {cores // threads}: there are {cores} cores, {threads} for each run"
        )
        warnings.warn(notice, PrvpWarning, stacklevel=3)
    return min(jobs, cores // threads)


def _report(results: pd.DataFrame) -> None:
    notices = list(results["notices"].dropna().unique())[:5]
    failed = results[results["status"] == ERROR]
    if len(failed):
        first = failed.iloc[0]
        notices.append(
            f"{len(failed)} of {len(results)} runs failed, first {first['instance']}: {first['cause']}"
        )
    disputed = results.loc[results["disagrees"], "instance"].unique()
    if len(disputed):
        notices.append(f"results contradict each other on {', '.join(disputed[:5])}")
    for notice in notices:
        warnings.warn(notice, PrvpWarning, stacklevel=3)
