"""Doing those runs of a grid that are not stored yet, and returning all runs as a table."""

import math
import os
import pickle
import tempfile
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from prvp.data.basics.errors import InputError, give_notice
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import positive, whole
from prvp.experiments.cluster import run_on_cluster
from prvp.experiments.grid import Run, expand, grid_file
from prvp.experiments.processes import Job, run_locally
from prvp.experiments.store import Store
from prvp.experiments.table import RESULTS_FILE, results_frame, results_text
from prvp.experiments.task import ERROR, Outcome, RunRecord, Task
from prvp.experiments.user_code import Code
from prvp.solvers.backends.backend import usable_cores

# By default a run is killed well after its time limit, since a solver needs some time to stop.
KILL_AFTER_FACTOR = 1.5
KILL_AFTER_EXTRA_SECONDS = 10
MOST_EXAMPLES = 5
"""The warnings at the end show at most this many notices and instances. The table has them all."""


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
        jobs: How many runs are done at a time on this machine.
        scheduler: A Dask address, cluster or client, in place of local processes.
        kill_after: Seconds after which a run is killed; by default 1.5 times its time limit plus 10.
        retry_failed: Run again what is stored as failed.
        progress: Show a progress bar.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("give either jobs or a scheduler: a cluster's own size sets the runs at a time")
    at_once = whole(1 if jobs is None else jobs, "jobs", 1)
    if kill_after is not None:
        kill_after = float(positive(kill_after, "kill_after"))

    with _open_grid(instances, grid) as runs, _open_folder(out) as folder:
        store = Store(folder)
        tasks = {run.work.key: run.work for run in runs if isinstance(run.work, Task)}
        records = _load_records(store, tasks, retry_failed=retry_failed)
        missing = {key: task for key, task in tasks.items() if key not in records}
        if missing:
            outcomes = _start_runs(missing, at_once, scheduler, kill_after)
            bar = tqdm(total=len(tasks), initial=len(records), unit="run", disable=not progress)
            with closing(outcomes), bar:
                for key, outcome in outcomes:
                    records[key] = store.save(key, outcome)
                    bar.update()
        results = results_frame(runs, records)
        if out is None:
            results["plan"] = None  # The plan files go with the temporary folder.
        else:
            store.write(RESULTS_FILE, results_text(results))
    _warn_of_trouble(results)
    return results


def _open_grid(instances: Any, grid: Any) -> AbstractContextManager[list[Run]]:
    is_grid_file = isinstance(instances, str | os.PathLike) and str(instances).lower().endswith(".toml")
    if not is_grid_file:
        return nullcontext(expand(instances, grid, Path()))
    if grid is not None:
        raise InputError(f"{instances} holds the grid: drop the argument grid")
    return grid_file(instances)


def _open_folder(out: FilePath | None) -> AbstractContextManager[FilePath]:
    return tempfile.TemporaryDirectory() if out is None else nullcontext(out)


def _load_records(store: Store, tasks: Mapping[str, Task], *, retry_failed: bool) -> dict[str, RunRecord]:
    """The stored records of those tasks that need not be done again."""
    records = {}
    for key, task in tasks.items():
        record = store.load(key) or store.load_former(task.former_key)
        if record is None:
            continue
        if retry_failed and record["status"] == ERROR:
            continue
        records[key] = record
    return records


def _start_runs(
    tasks: Mapping[str, Task], at_once: int, scheduler: Any, kill_after: float | None
) -> Generator[tuple[str, Outcome], None, None]:
    # A worker serves many runs, so each job carries the user's code for all of them.
    code: Code = {}
    for task in tasks.values():
        code |= task.code
    jobs = {
        key: Job(pickle.dumps(task), _seconds_allowed(task, kill_after), code) for key, task in tasks.items()
    }
    if scheduler is not None:
        return run_on_cluster(jobs, scheduler)
    return run_locally(jobs, _fit_to_cores(at_once, tasks.values()))


def _seconds_allowed(task: Task, kill_after: float | None) -> float | None:
    if (
        kill_after is None
        and task.settings.time_limit is not None
        and math.isfinite(task.settings.time_limit)
    ):
        return KILL_AFTER_FACTOR * task.settings.time_limit + KILL_AFTER_EXTRA_SECONDS
    return kill_after


def _fit_to_cores(at_once: int, tasks: Iterable[Task]) -> int:
    """Cut the number of runs at a time to what the cores hold. Runs that compete give worthless times."""
    cores = usable_cores()
    threads = max(task.settings.threads or 1 for task in tasks)
    if threads > cores:
        raise InputError(f"the grid asks for {threads} threads a run, and this machine has {cores} cores")
    most = cores // threads
    if at_once > most:
        give_notice(f"jobs is cut from {at_once} to {most}: there are {cores} cores, {threads} for each run")
    return min(at_once, most)


def _warn_of_trouble(results: pd.DataFrame) -> None:
    """Pass on the runs' notices, and warn of runs that failed or contradict each other."""
    first_runs = results.dropna(subset="notices").drop_duplicates("notices").head(MOST_EXAMPLES)
    notices = [f"{run['instance']}: {run['notices']}" for run in first_runs.to_dict("records")]
    failed = results[results["status"] == ERROR]
    if not failed.empty:
        first = failed.iloc[0]
        notices.append(
            f"{len(failed)} of {len(results)} runs failed, first {first['instance']}: {first['cause']}"
        )
    disputed = list(results.loc[results["disagrees"], "instance"].unique())
    if disputed:
        notices.append(f"results contradict each other on {', '.join(disputed[:MOST_EXAMPLES])}")
    for notice in notices:
        give_notice(notice)
