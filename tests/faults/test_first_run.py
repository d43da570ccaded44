"""A run with no compiled code on disk, and `prvp compile`. Each test has a process and a cache of its own."""

import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import prvp
from prvp.data.basics import loading
from prvp.solvers.core.clock import Clock

ROOT = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def run_python(code, cache=None):
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, text=True, capture_output=True, timeout=600
    )


FIRST_WEEK = """
import json, multiprocessing, threading, time
import ortools.sat.python.cp_model, prvp

time.perf_counter = time.process_time  # A busy machine then takes nothing from the limit.

def week():
    stop, reports = threading.Event(), []
    def stop_at_second_annealing(line):
        reports.append(line.partition(":")[0])
        if reports.count("annealing") == 2:
            stop.set()
            raise prvp.data.basics.errors.OutOfTime
    started = time.process_time()
    result = prvp.solve(
        example="week", timing="packed", time_limit=1, threads=1, stop=stop, progress=stop_at_second_annealing
    )
    print(json.dumps({
        "plan": [result.found_by, result.sequence],
        "share_counted": result.seconds / (time.process_time() - started),
        "threads": threading.active_count(),
    }), flush=True)

def in_a_forked_child():
    child = multiprocessing.get_context("fork").Process(target=week)
    child.start()
    child.join()
    assert child.exitcode == 0
"""


@pytest.mark.long
@posix_only
def test_the_first_week_is_as_good_as_the_second_and_leaves_nothing_behind(tmp_path):
    cold = run_python(FIRST_WEEK + "week(); in_a_forked_child()", tmp_path)
    warm = run_python(FIRST_WEEK + "week()", tmp_path)
    assert (cold.returncode, warm.returncode) == (0, 0), cold.stderr + warm.stderr
    first, forked, second = map(json.loads, (cold.stdout + warm.stdout).splitlines())
    assert first["plan"] == forked["plan"] == second["plan"]
    assert first["plan"][0] == "annealing"
    assert first["share_counted"] < 0.5
    assert first["threads"] == 1
    assert cold.stderr == "compiling annealing.walk, which does not count against the time limit\n"
    assert warm.stderr == ""


@pytest.mark.long
@posix_only
@pytest.mark.parametrize(("presses", "threads"), [(1, 2), (2, 1)])
def test_ctrl_c_ends_the_compiling_without_a_traceback(presses, threads, tmp_path):
    # The signals are raised inside the compiler, where they cannot merge into one.
    code = f"""
import signal, sys, threading
from numba.core import event
from prvp.cli import main

class Presses(event.Listener):
    left = {presses}
    def on_start(self, _): pass
    def on_end(self, _):
        while self.left:
            self.left -= 1
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

event.register("numba:run_pass", Presses())
sys.exit(main("solve --example week --timing packed --threads {threads}".split()))
"""
    run = run_python(code, tmp_path)
    assert run.returncode == 3
    assert "Traceback" not in run.stderr
    assert "interrupted" in (run.stdout if presses == 1 else run.stderr)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.long
@pytest.mark.parametrize(
    "fault",
    ["tempfile.TemporaryFile = refuse", "os.replace = refuse"],
    ids=["no folder is writable", "the disk is full"],
)
def test_without_a_cache_a_run_still_gets_its_plan_and_names_the_remedy(fault, tmp_path):
    code = f"""
import os, sys, tempfile, numba, prvp
from prvp.cli import main
from prvp.data.checks import checker

def refuse(*_, **__):
    raise PermissionError

{fault}
checker.COMPILE_FROM_BUCKETS = 0
print(prvp.solve(example="tiny", solver="exact", time_limit=60).status)
sys.exit(main(["compile"]))
"""
    run = run_python(code, tmp_path)
    assert (run.returncode, run.stdout) == (2, "optimal\n")
    _, notice, *_, error = run.stderr.splitlines()
    assert "every run compiles" in notice
    assert "NUMBA_CACHE_DIR" in notice
    assert re.fullmatch("prvp: error: .*NUMBA_CACHE_DIR.*", error)


@pytest.mark.long
def test_prvp_compile_prepares_every_kernel_as_the_solves_call_it():
    """It uses the usual cache. A solve that passed other types than a rehearsal would load a kernel again."""
    code = """
import prvp
from prvp.cli import main
from prvp.data.basics import compiling, loading
from prvp.solvers.exact import best_first

assert main(["compile"]) == 0
print(*(kernel.__name__ for kernel in compiling.cache_folders))
loading.observers.append(lambda _: 1 / 0)
best_first.PLAIN_WORK = 0
prvp.solve(example="week", timing="packed", time_limit=1, threads=1)
prvp.solve(example="week", timing="clock", time_limit=1, threads=1)
parts = {"bolt": {"P1": 3, "P2": 1}, "nut": {"P3": 2, "P4": 5}}
prvp.solve(prvp.Instance.from_demands([5, 6, 7, 8, 9]), parts=parts, objective="max-then-sum", solver="exact")
prvp.solve(prvp.Instance.from_demands([100_001, 100_003]), solver="exact")
"""
    run = run_python(code)
    assert run.returncode == 0, run.stderr
    sources = [
        path.read_text("utf-8")
        for folder in ("api", "data", "models", "solvers")
        for path in (ROOT / folder).rglob("*.py")
    ]
    kernels = set(re.findall(r"(?<!def )compile_kernel\(\s*(?:\w+\.)*(\w+)", "".join(sources)))
    assert len(kernels) >= 7
    assert set(run.stdout.splitlines()[-1].split()) == kernels, "add a rehearsal to solvers/kernels.py"


def test_all_clocks_stand_still_while_a_kernel_is_loaded(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(loading, "_pauses", (0.0, None))
    monkeypatch.setattr(loading.time, "perf_counter", lambda: now[0])
    clock = Clock(10)
    share = clock.share(0.5)
    now[0] += 1
    with loading.loading():
        now[0] += 60
        assert (clock.remaining, share.remaining) == (9, 4)
    now[0] += 2
    assert (clock.elapsed, clock.remaining, share.remaining) == (3, 7, 2)


@pytest.mark.parametrize("solver", ["cpsat", "highs", "assignment"])
def test_no_thread_outlives_a_solve(solver):
    before = set(threading.enumerate())
    prvp.solve(example="classic", solver=solver, independent=True)
    assert set(threading.enumerate()) <= before


def test_with_the_compiler_switched_off_kernels_run_as_plain_python(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    run = run_python(
        "import prvp\n"
        "from prvp.solvers.exact import find_optimum\n"
        "problem = prvp.solve(example='classic', solver='exact').problem\n"
        "print(find_optimum(problem, use_compiler=True).value)\n"
        "prvp.compile_kernels()"
    )
    assert run.stdout == "13/20\n"
    assert "InputError: the kernels cannot be compiled while NUMBA_DISABLE_JIT is set" in run.stderr
