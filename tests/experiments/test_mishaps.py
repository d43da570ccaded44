"""What becomes of an experiment when a worker, the cluster or the user ends it. The workers are stand-ins."""

import os
import pickle
import subprocess
import sys
from unittest.mock import Mock

import pytest

import prvp
from prvp.cli import main
from prvp.experiments import processes, runner
from prvp.experiments.task import Loading, Outcome

LINE = prvp.Instance.from_demands([1, 2])


@pytest.fixture
def worker_runs(monkeypatch):
    """Has a script take the place of the worker. The pipe of its replies stays open even if it dies."""
    reading, writing = os.pipe()

    def stand_in(script, *replies):
        def start(import_folders):
            process = subprocess.Popen([sys.executable, "-S", "-c", script], stdin=subprocess.PIPE)
            process.stdout = os.fdopen(reading, "rb")
            return process

        os.write(writing, b"".join(map(pickle.dumps, replies)))
        monkeypatch.setattr(processes, "_start_process", start)

    yield stand_in
    os.close(writing)


def failure(**options):
    with pytest.warns(prvp.PrvpWarning, match="1 of 1 runs failed"):
        (run,) = prvp.run_experiment(LINE, progress=False, **options).itertuples()
    return run.stop_reason, run.cause


def test_a_crash_is_noticed_though_a_child_of_the_worker_holds_the_pipe_open(worker_runs):
    worker_runs("raise SystemExit(7)")
    assert failure() == ("crash", "the worker process ended with exit status 7")


def test_a_worker_that_never_ends_compiling_is_killed(worker_runs, monkeypatch):
    monkeypatch.setattr(processes, "START_SECONDS", 0.2)
    worker_runs("import sys; sys.stdin.buffer.read()", Loading(has_begun=True))
    assert failure() == ("overstay", "killed after 0.2 s of compiling")


def test_no_worker_is_started_once_the_experiment_has_ended():
    pool = processes.Pool()
    pool.close()
    with pytest.raises(RuntimeError, match="the experiment has ended"):
        pool.run(processes.Job(b"", None, {}))


def test_ctrl_c_keeps_the_finished_runs_and_says_how_to_resume(tmp_path, monkeypatch, capsys):
    def one_run_and_ctrl_c(jobs, at_once):
        yield next(iter(jobs)), Outcome.failure("crash", "a stand-in")
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "run_locally", one_run_and_ctrl_c)
    (tmp_path / "grid.toml").write_text('instances = [{example = "tiny"}]\n[grid]\nseed = [1, 2]')
    assert main(["experiment", str(tmp_path / "grid.toml"), "--out", str(tmp_path)]) == 3
    assert f"kept in {tmp_path}; the same command resumes.\nprvp: interrupted" in capsys.readouterr().err
    assert len(list((tmp_path / "runs").iterdir())) == 1


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed")


@pytest.fixture
def client(distributed, monkeypatch):
    """A Dask client that has no connection, and whose futures are done at once."""
    monkeypatch.setattr(distributed, "as_completed", lambda futures, loop: list(futures))
    return Mock(distributed.Client, loop=None, status="running")


def test_a_run_that_ends_every_dask_worker_becomes_a_row(distributed, client):
    client.submit.return_value.result.side_effect = distributed.KilledWorker("run", Mock(), 3)
    assert failure(scheduler=client) == ("crash", "every Dask worker that took this run was lost")


def test_a_lost_scheduler_stores_no_run(client, tmp_path):
    client.nthreads.return_value = {}
    client.submit.return_value = Mock(status="cancelled", result=Mock(side_effect=OSError))
    with (
        pytest.warns(prvp.PrvpWarning, match="the Dask cluster has no workers yet"),
        pytest.raises(prvp.InputError, match="the Dask scheduler was lost; run again to resume"),
    ):
        prvp.run_experiment(LINE, scheduler=client, out=tmp_path, progress=False)
    assert not list((tmp_path / "runs").iterdir())
