import json
import os
import signal
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import prvp
from known_cases import MODEL_SOLVERS
from prvp.cli import main, progress
from prvp.cli.export import SOLVER_BY_SUFFIX

PLANT = "product,demand,setup_time,processing_time\nA,15,8,1\nB,10,3,2\n"


@pytest.fixture(autouse=True)
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.csv").write_text(PLANT)
    return tmp_path / "plant.csv"


def test_the_plan_and_the_front_as_json(capsys):
    assert main(["solve", "plant.csv", "--horizon", "180", "--buckets", "13", "--power", "2", "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert (plan["status"], plan["objective"], plan["takt"]) == ("optimal", "900/169", "180/13")
    assert (plan["sequence"].count(None), sum(plan["quantities"])) == (plan["idle_buckets"], 25)
    assert main(["front", "plant.csv", "--horizon", "180", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["front"][0]["objective"] == "45/7"


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("solve plant.csv --horizon 180", 0),
        ("solve plant.csv --horizon 30", 1),
        ("front plant.csv --horizon 30", 1),
        ("solve plant.csv", 2),
        ("solve missing.csv --horizon 180", 2),
        ("solve plant.csv --horizon 1e999999", 2),
        ("solve plant.csv --horizon 180 --power 0", 2),
        ("solve plant.csv --horizon 180 --time-limit nan", 2),
        ("solve plant.csv --horizon 180 --out plant.csv", 2),
        ("solve plant.csv --horizon 180 --out nowhere/plan.csv", 2),
        ("solve plant.csv --horizon 180 --independent --time-limit 1e-9", 3),
    ],
)
def test_exit_status(command, status, plant, capsys):
    assert main(command.split()) == status
    assert bool(capsys.readouterr().out) == (status != 2)
    assert plant.read_text() == PLANT


def test_help_loads_no_solver():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "prvp", "--help"], capture_output=True, text=True
    )
    assert "solve" in run.stdout
    assert not [name for name in ("pyomo", "highspy", "ortools", "numba", "pandas") if name in run.stderr]


@pytest.mark.long
@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_ctrl_c_returns_the_best_plan_so_far(solver, plant):
    plant.write_text(
        "product,demand,weight\n" + "".join(f"P{i},{90 + 7 * i},{1 + i % 5}\n" for i in range(50))
    )
    command = [sys.executable, "-m", "prvp", "solve", "plant.csv", "--json", "--formulation", "textbook"]
    command += ["--solver", solver, "--buckets", "14000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while solver not in (line := process.stderr.readline()):  # progress says that the solver is at work
            assert line
        process.send_signal(signal.SIGINT)
        plan = json.loads(process.communicate()[0])
    assert (process.returncode, plan["stop_reason"], len(plan["sequence"])) == (0, "interrupted", 14000)


def test_a_chosen_plan_of_no_buckets_is_refused(capsys):
    assert main(["front", "--example", "tiny", "--plot", "front.svg", "--chosen", "0"]) == 2
    assert "no plan on the front has 0 buckets" in capsys.readouterr().err


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_export_takes_the_suffixes_that_the_models_write(solver):
    model = prvp.build_batching(prvp.example("tiny"), solver=solver)
    assert {suffix for suffix, name in SOLVER_BY_SUFFIX.items() if name == solver} == set(model.suffixes)


def test_export_loads_only_the_library_that_writes_the_file():
    command = [sys.executable, "-X", "importtime", "-m", "prvp", "export", "--example", "tiny"]
    run = subprocess.run([*command, "--out", "model.lp"], capture_output=True, text=True, check=True)
    assert "ortools" not in run.stderr


def test_a_score_shows_which_figures_are_raised_to_the_power():
    text = str(prvp.score(prvp.Instance.from_demands({"A": 1, "B": 1}), ["A", "B"], power=2))
    assert text.startswith(
        "Bottleneck: 0.5 units (exactly 1/2)\nOptimum without rules: 0.25 units^2 (exactly 1/4)\n"
    )


def test_the_batching_model_is_exported_with_its_flags(plant):
    command = "export plant.csv --horizon 180 --phase batching --buckets 13 --out model.pbtxt"
    assert main(command.split()) == 0
    for buckets in (13, 12):
        prvp.export(prvp.build_batching(prvp.read(plant, horizon=180), buckets=buckets), "built.pbtxt")
        assert (Path("model.pbtxt").read_text() == Path("built.pbtxt").read_text()) == (buckets == 13)


def test_an_exported_model_allows_only_the_fewest_violations(plant):
    plant.write_text("product,demand\nA,2\nB,1\n")
    one_must_give_way = [prvp.Fixed("A", 1, soft=True), prvp.Fixed("B", 1, soft=True)]
    prvp.write_rules(one_must_give_way, "rules.json")
    assert main(["export", "plant.csv", "--rules", "rules.json", "--out", "model.pbtxt"]) == 0
    options = {"rules": one_must_give_way, "formulation": "textbook"}
    for violations in (1, None):
        prvp.export(prvp.build_sequencing(prvp.read(plant), violations=violations, **options), "built.pbtxt")
        assert (Path("model.pbtxt").read_text() == Path("built.pbtxt").read_text()) == (violations == 1)


def test_without_a_plan_only_json_is_written(capsys):
    command = "solve plant.csv --horizon 30 --solver exact --out plan.csv --out plan.json"
    assert main(command.split()) == 1
    assert "notice: plan.csv is not written: there is no plan" in capsys.readouterr().err
    assert [path.name for path in Path().glob("plan.*")] == ["plan.json"]


def run_out_of_memory(*_, **__):
    raise MemoryError


def press_ctrl_c_twice(*_, stop, **__):
    signal.raise_signal(signal.SIGINT)
    assert stop.is_set()
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("mishap", "words"), [(run_out_of_memory, "error: out of memory"), (press_ctrl_c_twice, "interrupted")]
)
def test_a_solve_that_is_aborted_ends_with_one_line(mishap, words, monkeypatch, capsys):
    monkeypatch.setattr("prvp.cli.solve.solve", mishap)
    assert main(["solve", "--example", "tiny"]) == 3
    assert capsys.readouterr().err.startswith(f"prvp: {words}")


def test_a_reader_that_leaves_early_is_no_error(capsys):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe, redirect_stdout(pipe):
        assert main(["front", "--example", "tiny"]) == 0
    assert not capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_on_one_line_and_erases_it(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "TERMINAL_PAUSE_SECONDS", 0.01)
    screen, terminal = os.openpty()
    standard_error = os.dup(2)
    os.dup2(terminal, 2)
    shown = b""
    try:
        with progress.progress_line() as set_status:
            set_status("sizing")
            while b"sizing" not in shown:
                shown += os.read(screen, 1000)
        os.write(terminal, b"$")
        while not shown.endswith(b"$"):
            shown += os.read(screen, 1000)
    finally:
        os.dup2(standard_error, 2)
        for descriptor in (screen, terminal, standard_error):
            os.close(descriptor)
    assert shown.endswith(b" s] sizing\r\x1b[K$")
    assert b"\n" not in shown
