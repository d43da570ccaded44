"""Rule types, edits and methods in modules beside the grid file."""

import socket
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from types import ModuleType

import pytest

import prvp
import solving_oracle as oracle
from prvp import InputError, Instance, run_experiment
from prvp.cli import main
from prvp.experiments import processes
from prvp.experiments.user_code import Function

COUNTS = {"A": 4, "B": 2, "C": 1}
STUDY = {
    "line.csv": "product,demand\nA,4\nB,2\nC,1\n",
    "study_rules.py": """
from dataclasses import dataclass
import prvp

@dataclass(frozen=True)
class Opens(prvp.Rule):
    product: str

    def constraints(self, line):
        yield line.at(self.product, 1) >= 1
""",
    "study/methods.py": """
def fixed_order(problem, rules, settings):
    from .orders import ORDER
    return list(ORDER)

def b_last(model):
    model.add(model.at["B", 7] == 1)
""",
    "study/orders.py": "ORDER = 'AAAABBC'",
    "grid.toml": """
imports = ["study_rules"]
instances = ["line.csv"]
[[grid]]
solver = "search"
rules = {opening = [{type = "opens", product = "C"}]}
[[grid]]
edit_sequencing = "study.methods:b_last"
[[grid]]
solver = "study.methods:fixed_order"
""",
}


@pytest.fixture
def grid(tmp_path):
    for name, text in STUDY.items():
        (tmp_path / "own" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "own" / name).write_text(text)
    yield tmp_path / "own" / "grid.toml"
    for module in ("study_rules", "study", "study.methods"):
        sys.modules.pop(module, None)


def expected():
    weights = dict.fromkeys(COUNTS, 1)
    optima = [oracle.optimum(COUNTS, weights, [prvp.Fixed(*place)])[1] for place in (("C", 1), ("B", 7))]
    return [*optima, Fraction(12, 7)]


def test_editing_a_helper_repeats_just_the_runs_that_can_import_it(grid, tmp_path):
    before = prvp.run_experiment(grid, out=tmp_path)
    assert list(before["objective"]) == expected()
    (grid.parent / "study/orders.py").write_text("ORDER = list('ABACABA')")
    after = prvp.run_experiment(grid, out=tmp_path)
    assert after["objective"][2] == Fraction(3, 7)
    assert list(after["run"] == before["run"]) == [True, False, False]


@pytest.mark.long
def test_the_code_reaches_a_cluster_that_cannot_import_it(grid, local_cluster):
    with local_cluster(1) as cluster, cluster.get_client() as client:
        results = prvp.run_experiment(grid, scheduler=client)
        assert not any(client.run(lambda: any(path.endswith("own") for path in sys.path)).values())
    assert list(results["objective"]) == expected()


def test_a_scheduler_that_does_not_answer_is_named(grid, tmp_path, capsys):
    dask = pytest.importorskip("dask")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["experiment", str(grid), "--out", str(tmp_path), "--scheduler", address]) == 2
    assert f"cannot reach the Dask scheduler {address}" in capsys.readouterr().err


def test_an_error_of_a_dask_workers_machine_is_not_a_lost_scheduler(monkeypatch):
    distributed = pytest.importorskip("distributed")

    def no_space(pool, job):
        raise OSError("No space left on device")

    monkeypatch.setattr(processes.Pool, "run", no_space)
    with (
        distributed.Client(
            processes=False, n_workers=1, protocol="tcp://", host="127.0.0.1", dashboard_address=None
        ) as client,
        pytest.raises(InputError, match=r"cannot start a run \(OSError: No space"),
    ):
        run_experiment([Instance.from_demands([1, 2])], {"solver": "exact"}, scheduler=client)


def test_memory_is_that_of_the_worker_where_a_launcher_starts_it(tmp_path, monkeypatch):
    """As a virtual environment's python.exe does on Windows, which has its own flag against Ctrl-C too."""
    true_popen, launcher, asked = subprocess.Popen, "import subprocess, sys; subprocess.run(sys.argv[1:])", []

    def launched(command, creationflags, **options):
        asked.append(creationflags)
        return true_popen([sys.executable, "-c", launcher, *command], **options)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", launched)
    watched = []
    monkeypatch.setattr(processes.memory, "peak", lambda process: watched.append(process.cmdline()) or 0)
    run_experiment([Instance.from_demands([1, 2])], {"solver": "exact"})
    assert asked == [512]
    assert {launcher in command for command in watched} == {False}


def test_a_numbered_label_does_not_collide_with_a_given_one():
    names = ["a", "a", "a #2"]
    instances = [replace(prvp.Instance.from_demands([1, n]), name=name) for n, name in enumerate(names, 1)]
    results = prvp.run_experiment(instances, {"solver": "exact"}, progress=False)
    assert results["instance"].nunique() == len(names)


def test_a_function_travels_with_a_file_that_it_imports_late_even_if_that_is_broken(tmp_path, monkeypatch):
    files = {"late_import.py": b"def method():\n    import unfinished\n", "unfinished.py": b"def ("}
    for name, source in files.items():
        (tmp_path / name).write_bytes(source)
    monkeypatch.syspath_prepend(tmp_path)
    function = Function.of("late_import:method")
    assert function.code == files
    with pytest.raises(SyntaxError):
        function.load()()


def test_a_module_that_was_made_in_memory_has_no_source_to_send(monkeypatch):
    module = ModuleType("in_memory")
    module.method = print
    monkeypatch.setitem(sys.modules, "in_memory", module)
    assert Function.of("in_memory:method").code == {}
