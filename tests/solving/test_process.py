"""What a solve leaves of the caller's process, and whose time it spends."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import prvp
from known_cases import MODEL_SOLVERS
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core import clock
from prvp.solvers.methods import reference
from prvp.solvers.phases import batching

each_model_solver = pytest.mark.parametrize("solver", MODEL_SOLVERS)


def test_the_callers_own_highs_keeps_its_threads():
    def own_model(threads):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", threads)
        solver.addConstr(2 * solver.addIntegral(0, 5) <= 7)
        return solver.run()

    def caller():
        prvp.solve(example="classic", solver="highs", threads=1)
        first = own_model(3)
        prvp.solve(example="classic", solver="highs", threads=2)
        return first, own_model(3)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(caller).result() == (highspy.HighsStatus.kOk,) * 2


def test_a_highs_solve_does_not_wait_for_one_in_another_thread(monkeypatch):
    together = threading.Barrier(2, timeout=60)
    true_run = highspy.Highs.run

    def run_together(solver):
        together.wait()
        return true_run(solver)

    monkeypatch.setattr(highspy.Highs, "run", run_together)
    with ThreadPoolExecutor(2) as pool:
        solves = [pool.submit(prvp.solve, example="classic", solver="highs") for _ in range(2)]
        assert [solve.result().found_by for solve in solves] == ["highs"] * 2


@pytest.mark.long
def test_a_damaged_numba_cache_costs_one_recompile(tmp_path):
    code = (
        "import numpy as np; from prvp.data.checks import checker\n"
        "from prvp.data.products import problem\n"
        "one = problem.Problem(('A', 'B'), (1, 1), (1, 1))\n"
        "print(checker.peak_gaps(one, np.array([0, 1], dtype=np.int32), use_compiler=True))"
    )

    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        run = subprocess.run([sys.executable, "-c", code], env=environment, text=True, capture_output=True)
        assert run.stdout == "[1, 1]\n"
        return "compiling" in run.stderr

    assert compiles()
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert compiles()
    assert not compiles()


def test_work_that_does_not_stop_is_left_behind():
    release = threading.Event()
    with pytest.raises(clock.OutOfTime):
        clock.Clock(1e-9).wait_for(release.wait)
    release.set()


def record_calls(monkeypatch, events, holder, name):
    true_call = getattr(holder, name)

    def call(*args, **keywords):
        events.append(name)
        return true_call(*args, **keywords)

    monkeypatch.setattr(holder, name, call)


@each_model_solver
@pytest.mark.parametrize("options", [{"objective": "sum"}, {"pick": "deviation"}, {"pick": "idle"}], ids=str)
def test_an_independent_solver_is_done_before_the_reference_starts(monkeypatch, solver, options):
    events = []
    steps = [
        (Backend, "run"),
        (reference, "find_optimum"),
        (reference, "assign_for_total"),
        (batching, "find_optimum"),
    ]
    for holder, name in [*steps, (batching.enumeration, "falling_front")]:
        record_calls(monkeypatch, events, holder, name)
    result = prvp.solve(example="tiny", solver=solver, independent=True, **options)
    assert result.status == "optimal"
    assert 0 < events.count("run") < len(events)
    assert set(events[: events.count("run")]) == {"run"}


@each_model_solver
@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("pick", ["idle", "idle-share"])
def test_a_pick_does_not_prove_the_whole_front(monkeypatch, solver, pick, independent):
    plant, events = prvp.random_plant(4, mean_demand=200, tightness=0.3, seed=1), []
    record_calls(monkeypatch, events, batching.ModelFront, "_maximise")
    result = prvp.solve(plant, solver=solver, pick=pick, independent=independent)
    assert result.batching == prvp.solve(plant, solver="exact", pick=pick).batching
    assert len(events) <= 8 < len(prvp.front(plant))


@pytest.mark.parametrize("in_time", [0, 2])
def test_pick_deviation_keeps_its_best_plan_at_the_limit(monkeypatch, in_time):
    true_level, calls = batching.find_optimum, []

    def slow_level(problem, expired):
        if len(calls) == in_time:
            raise clock.OutOfTime
        calls.append(problem.buckets)
        return true_level(problem)

    monkeypatch.setattr(batching, "find_optimum", slow_level)
    result = prvp.solve(example="tiny", solver="exact", pick="deviation", time_limit=600)
    assert (result.status, result.stop_reason, result.buckets) == ("feasible", "time_limit", 20)
    assert "--pick deviation" in result.notes[0]
