"""A grid of 200 runs gives the same table unbroken, killed and resumed, and on Dask with a worker lost."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from prvp import run_experiment

GRID = """
instances = [{generator = "random_demands", products = 4, total = [10, 12, 14, 16, 18], seed = [0, 1, 2, 3]}]
[[grid]]
solver = ["exact", "assignment"]
power = [1, 2, 3]
[[grid]]
solver = "experiment_methods:gated"
seed = [0, 1, 2, 3]
"""
COMPARED = ["instance", "solver", "power", "seed", "run", "status", "objective", "lower_bound"]


def table(folder):
    return pd.read_csv(folder / "results.csv")[COMPARED]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def waiting_worker(gate):
    return psutil.Process(int(wait_for(lambda: list(gate.glob("*.waiting")))[0].stem))


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "grid.toml").write_text(GRID)
    (folder / "open").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PRVP_TEST_GATE", str(folder))
        results = run_experiment(folder / "grid.toml", out=folder, progress=False)
    assert results["status"].value_counts().to_dict() == {"optimal": 172, "feasible": 28}
    assert results["status"].eq("optimal").equals(results["objective"] == results["lower_bound"])
    assert results["run"].nunique() == 200
    return table(folder)


@pytest.fixture
def grid(tmp_path, monkeypatch):
    monkeypatch.setenv("PRVP_TEST_GATE", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    (tmp_path / "grid.toml").write_text(GRID)
    return tmp_path / "grid.toml"


@pytest.mark.long
def test_killed_and_resumed(unbroken, grid, tmp_path):
    command = [sys.executable, "-m", "prvp", "experiment", grid, "--out", tmp_path / "out"]
    with subprocess.Popen(command) as runner:
        try:
            worker = waiting_worker(tmp_path)
            wait_for(lambda: len(list(tmp_path.glob("out/runs/[!.]*"))) == 88)
        finally:
            runner.kill()
    try:
        wait_for(lambda: is_gone(worker))
    finally:
        (tmp_path / "open").touch()
    kept = {path: path.read_bytes() for path in tmp_path.glob("out/runs/[!.]*")}
    subprocess.run([*command, "--jobs", "2"], check=True)
    pd.testing.assert_frame_equal(table(tmp_path / "out"), unbroken)
    assert all(path.read_bytes() == content for path, content in kept.items())


@pytest.mark.long
def test_on_dask_with_a_worker_lost(unbroken, grid, tmp_path, local_cluster):
    with ThreadPoolExecutor(1) as thread, local_cluster(2) as cluster:
        address = cluster.scheduler_address
        running = thread.submit(run_experiment, grid, out=tmp_path / "out", scheduler=address, progress=False)
        try:
            worker = waiting_worker(tmp_path)
            dask_worker = worker.parent()
            assert dask_worker.pid in {nanny.pid for nanny in cluster.workers.values()}
            dask_worker.kill()
            wait_for(lambda: is_gone(worker))
        finally:
            (tmp_path / "open").touch()
        running.result(timeout=120)
    pd.testing.assert_frame_equal(table(tmp_path / "out"), unbroken)
