import json
import pickle
import shutil
import sys
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import prvp
from prvp import InputError, Instance, PrvpWarning, run_experiment
from prvp.cli import main
from prvp.experiments import disagreements, read_results, runner
from prvp.experiments.task import Outcome

DOUBLING = Instance.from_demands([1, 2, 4])
VERSION_1 = Path(__file__).parent / "version-1"


def methods(*names):
    return [f"experiment_methods:{name}" for name in names]


@pytest.mark.long
def test_loading_a_kernel_counts_neither_in_the_seconds_nor_against_kill_after():
    with pytest.warns(PrvpWarning, match="1 of 2 runs failed"):
        results = run_experiment(
            [DOUBLING], {"solver": methods("loads_slowly"), "seed": [0, 1]}, kill_after=1
        )
    assert list(results["stop_reason"]) == ["completed", "overstay"]
    assert results["seconds"][0] < 1


@pytest.mark.long
def test_failures_become_rows_and_the_others_go_on(tmp_path):
    (tmp_path / "bad.csv").write_text("product,demand\nA,-1\n")
    solvers = [*methods("crashes", "hangs", "raises", "short", "gives_up", "blocks"), "exact"]
    with pytest.warns(PrvpWarning, match="11 of 14 runs failed"):
        results = run_experiment(
            [DOUBLING, tmp_path / "bad.csv"], {"solver": solvers}, out=tmp_path, kill_after=2
        )
    good, bad = results[:7], results[7:]
    assert list(good["stop_reason"][:4]) == ["crash", "overstay", "exception", "check_failed"]
    assert list(good["status"]) == ["error"] * 4 + ["unknown", "feasible", "optimal"]
    assert "signal 9" in good["cause"][0]
    assert "ZeroDivisionError" in good["cause"][2]
    # In blocks, none of the last product is made by bucket 3, where 12/7 are due.
    assert list(good["objective"][5:]) == [Fraction(12, 7), Fraction(3, 7)]
    assert (good["lower_bound"][5], good["gap"][5]) == (Fraction(3, 7), 0.75)
    assert prvp.load_plan(tmp_path / good["plan"][5]).objective == Fraction(12, 7)
    assert (good["peak_mb"][1:] > 10).all()
    assert not results["disagrees"].any()
    assert set(bad["stop_reason"]) == {"bad_input"}
    assert bad["cause"].str.contains("bad.csv").all()

    def seconds_of_failure(**options):
        with pytest.warns(PrvpWarning, match="failed"):
            return run_experiment(DOUBLING, {"solver": methods("raises")}, out=tmp_path, **options)[
                "seconds"
            ][0]

    assert seconds_of_failure() == good["seconds"][2] != seconds_of_failure(retry_failed=True)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the peak is sampled")
def test_memory_is_counted_for_each_run_alone():
    results = run_experiment(DOUBLING, {"solver": methods("hoards"), "seed": [2, 0, 1]})
    assert list((results["added_mb"] / 100).round()) == [2, 0, 1]
    assert results["peak_mb"][0] - results["peak_mb"][1] > 150


def test_results_read_back_as_they_were_returned(tmp_path):
    instances = {"NA": DOUBLING, "007": prvp.example("tiny", horizon=20)}
    results = run_experiment(instances, {"solver": "exact", "power": [1, 100]}, out=tmp_path)
    stored = read_results(tmp_path)
    assert list(stored["objective"]) == [Fraction(3, 7), Fraction(3, 7) ** 100, None, None]
    pd.testing.assert_frame_equal(*(frame.astype(object).fillna(0) for frame in (stored, results)))
    for text, message in [
        ("", "not a table"),
        ("product,demand\nA,1\n", "instance is missing"),
        ((tmp_path / "results.csv").read_text().replace("3/7", "x"), "row 2, column objective"),
        ((tmp_path / "results.csv").read_text() + "Total\n", "row 6, column status"),
    ]:
        (tmp_path / "other.csv").write_text(text)
        with pytest.raises(InputError, match=message):
            read_results(tmp_path / "other.csv")


def test_the_command_writes_a_table_and_a_profile(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.toml").write_text(TINY + '[grid]\nsolver = ["exact", "assignment"]\npower = [1, 2]')
    command = ["experiment", "grid.toml", "--out", "out", "--by", "solver"]
    assert main([*command, "--table", "out/summary.csv", "--plot", "profile.svg"]) == 0
    assert pd.read_csv("out/summary.csv")[["solver", "solved"]].values.tolist() == [
        ["exact", 2],
        ["assignment", 2],
    ]
    assert ">assignment<" in Path("profile.svg").read_text()
    assert main([*command, "--table", "summary.tex"]) == 0
    assert Path("summary.tex").read_text().startswith(r"\begin{tabular}")
    for flags in (["--table", "out/results.csv"], ["--plot", "profile.gif"], ["--by", "solvr"]):
        assert main([*command, *flags]) == 2
    assert len(read_results("out")) == 4


def test_generated_ratios_are_in_force(tmp_path):
    entry = '{generator = "random_demands", products = 6, total = 30, ratios = {count = 2, load = [0.6, 1]}}'
    (tmp_path / "grid.toml").write_text(f'instances = [{entry}]\n[grid]\nsolver = "search"')
    results = run_experiment(tmp_path / "grid.toml", out=tmp_path)
    mix = prvp.random_demands(6, 30)
    for load, plan in zip([0.6, 1], results["plan"], strict=True):
        assert list(prvp.load_plan(tmp_path / plan).rules) == prvp.random_ratios(mix, 2, load=load)


def test_a_method_is_held_to_the_rules():
    rules = {"hard": [prvp.MaxRun(["P3"], 2)], "soft": [prvp.MaxRun(["P3"], 2, soft=True)]}
    with pytest.warns(PrvpWarning, match="breaks max_run"):
        results = run_experiment(DOUBLING, {"solver": methods("blocks"), "rules": rules})
    assert list(results["status"]) == ["error", "feasible"]
    assert results["violations"][1] == 2


def test_two_optima_are_flagged(tmp_path, capsys):
    (tmp_path / "grid.toml").write_text(
        'instances = [{example = "classic"}, {generator = "random_demands", products = 1}]\n'
        '[grid]\nsolver = ["exact", "experiment_methods:boastful"]\n'
    )
    assert main(["experiment", str(tmp_path / "grid.toml"), "--out", str(tmp_path)]) == 1
    notices = capsys.readouterr().err
    assert "contradict each other on classic" in notices
    assert "boastful calls 91/20 (4.55) optimal, but the exact reference reaches 13/20" in notices
    results = pd.read_csv(tmp_path / "results.csv")
    assert list(results["disagrees"]) == [True, True, False, False]
    assert list(disagreements(results).index) == [0, 1]


def test_paths_are_relative_to_the_grid_file(tmp_path):
    study = tmp_path / "study [1]"
    (study / "plants").mkdir(parents=True)
    (study / "plants/a.csv").write_text("product,demand,setup_time,processing_time\nA,15,8,1\nB,10,3,2\n")
    (study / "idle.json").write_text('[{"type": "min_idle", "share": 0.3}]')
    grid = 'instances = ["plants/*.csv"]\n[grid]\nsolver = "exact"\nhorizon = [20, 180]\n'
    grid += 'rules = ["", "idle.json"]\n'
    (study / "grid.toml").write_text(grid + 'objective = "sum"\n', "utf-8-sig")
    results = run_experiment(study / "grid.toml")
    assert set(results["instance"]) == {"plants/a.csv"}
    assert list(results["status"]) == ["infeasible"] * 2 + ["optimal"] * 2
    for row in results[2:].itertuples():
        rules = None if row.rules == "none" else study / row.rules
        direct = prvp.solve(study / "plants/a.csv", horizon=180, solver="exact", objective="sum", rules=rules)
        assert (row.objective_kind, row.objective, row.used_buckets) == (
            "sum",
            direct.objective,
            direct.buckets,
        )


TINY = 'instances = [{example = "tiny"}]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instances = [\n[grid]\nx", "not valid TOML"),
        ("[grid]\nseed = 1", "instances is missing"),
        ("instances = []", "empty list"),
        ("instances = [3]", "expected an Instance"),
        ('instances = ["*.csv"]', "no file matches"),
        ('instances = [{generator = "random_plant", product = 3}]', "did you mean 'products'"),
        (
            'instances = [{generator = "random_demands", products = 1, ratios = {}}]',
            "=1): no product",
        ),
        (TINY + 'imports = ["no_such_module"]', "cannot import 'no_such_module'"),
        (TINY + "seed = 1", "options go under [grid]"),
        (TINY + "grid = 3", "must be a table"),
        (TINY + "[grid]\ntime-limit = 1", "did you mean 'time_limit'"),
        (TINY + '[grid]\nsolver = ["exact", "higs"]', "did you mean 'highs'"),
        (TINY + '[grid]\nsolver = "no_such_module:f"', "cannot import no_such_module:f"),
        (TINY + '[grid]\nrules = "gone.json"', "gone.json: cannot be read"),
        (TINY + "[grid]\nseed = []", "grid key seed"),
        (TINY + "[grid]\nparts = 3", "grid key parts: it must be a file"),
        (TINY + "[grid]\nprevious = true", "grid key previous: it must be a file"),
    ],
)
def test_a_faulty_grid_is_refused_before_any_run(text, message, tmp_path, capsys):
    (tmp_path / "grid.toml").write_text(text)
    assert main(["experiment", str(tmp_path / "grid.toml"), "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert "grid.toml" in error
    assert message in error
    assert not (tmp_path / "out").exists()


def test_a_function_that_workers_cannot_import_is_refused():
    with pytest.raises(InputError, match="module of its own"):
        run_experiment(DOUBLING, {"solver": [lambda *_: None]})


def test_a_run_stored_in_version_1_is_reused_under_any_name(tmp_path):
    shutil.copytree(VERSION_1, tmp_path, dirs_exist_ok=True)
    (record,) = (tmp_path / "runs").iterdir()
    stored = json.loads(record.read_text())

    def rerun():
        return run_experiment({"renamed": DOUBLING}, {"solver": "exact"}, out=tmp_path).iloc[0]

    row = rerun()
    assert (row["seconds"], row["objective"]) == (stored["row"]["seconds"], Fraction(3, 7))
    assert prvp.load_plan(tmp_path / row["plan"]).objective == Fraction(3, 7)
    record.write_text(json.dumps(stored | {"format_version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        rerun()
    record.write_text("{")
    with pytest.warns(PrvpWarning, match="damaged"):
        assert rerun()["objective"] == Fraction(3, 7)


def test_a_new_run_on_bands_does_not_stand_in_for_the_default(tmp_path):
    grids = [{"formulation": "bands"}, {}]
    named, default = (run_experiment([DOUBLING], grid, out=tmp_path).iloc[0] for grid in grids)
    assert named["run"] != default["run"]
    assert prvp.load_plan(tmp_path / default["plan"]).settings.formulation == "auto"


@pytest.fixture
def started(monkeypatch):
    """The tasks and the number of runs at a time that the workers would get. Every run then fails."""
    seen = {}

    def note(jobs, at_once):
        seen.update(tasks=[pickle.loads(job.payload) for job in jobs.values()], at_once=at_once)
        return ((key, Outcome.failure("crash", "a stand-in")) for key in jobs)

    monkeypatch.setattr(runner, "run_locally", note)
    return seen


@pytest.mark.filterwarnings("ignore:1 of 1 runs failed")
def test_jobs_are_cut_to_what_the_cores_hold(started, monkeypatch):
    monkeypatch.setattr(runner, "usable_cores", lambda: 5)
    with pytest.warns(PrvpWarning, match="jobs is cut from 4 to 2: there are 5 cores, 2 for each run"):
        run_experiment(DOUBLING, {"threads": 2}, jobs=4, progress=False)
    assert started["at_once"] == 2


@pytest.mark.filterwarnings("ignore:1 of 1 runs failed")
def test_the_orders_of_an_entry_are_found_beside_the_grid_file(started, tmp_path):
    (tmp_path / "line.csv").write_text("product,demand\nA,2\nB,1\n")
    (tmp_path / "orders.csv").write_text("order,product,quantity,due\nrush,B,1,1\n")
    (tmp_path / "grid.toml").write_text('instances = [{file = "line.csv", orders = "orders.csv"}]')
    run_experiment(tmp_path / "grid.toml", progress=False)
    assert [order.name for order in started["tasks"][0].instance.orders] == ["rush"]


@pytest.mark.filterwarnings("ignore:1 of 1 runs failed")
def test_an_external_solver_need_not_be_installed_where_the_grid_is_read(started):
    run_experiment(DOUBLING, {"solver": "pyomo:elsewhere", "solver_options": {"cuts": 2}}, progress=False)
    assert started["tasks"][0].settings.solver_options == {"cuts": 2}
