"""A faulty grid is refused before any run. A fault of one instance becomes a row instead."""

import sys

import pytest

import prvp
from prvp.experiments import performance_profile, runner

LINE = prvp.Instance.from_demands({"A": 2, "B": 1})
TWO_RULES = [prvp.Fixed("A", 1), prvp.Fixed("B", 2)]

EXPERIMENTS = [
    (LINE, {"grid": {"method": "mine:solve"}}, "method is no key of a grid: write solver = "),
    (LINE, {"grid": {"solver": "exact", "solver_options": {"a": 1}}}, "exact has no options, such as a"),
    (LINE, {"grid": {"rules": TWO_RULES}}, r"write \[\[a, b\]\] for one set of two rules"),
    (LINE, {"grid": {"edit_sequencing": "mine"}}, "expected 'module:function', not 'mine'"),
    ([LINE] * 101, {"grid": {"seed": range(100), "power": range(1, 101)}}, "the grid has 1,010,000 runs"),
    ("grid.toml", {"grid": {}}, "grid.toml holds the grid: drop the argument grid"),
    ([{"horizon": 8}], {}, "entry 1 of instances needs one of the keys file, example and generator"),
    ([{"file": 3}], {}, "file must be a path in quotes, not 3"),
    ([{"generator": "random_demands", "ratios": 3}], {}, "ratios in entry 1 of instances must be a table"),
    (LINE, {"out": __file__}, "test_experiments.py: cannot hold an experiment: "),
    (LINE, {"jobs": 2, "scheduler": object()}, "give either jobs or a scheduler"),
]


@pytest.mark.parametrize(
    ("instances", "options", "words"), EXPERIMENTS, ids=[words for *_, words in EXPERIMENTS]
)
def test_a_faulty_experiment_is_refused(instances, options, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.run_experiment(instances, progress=False, **options)


def test_a_run_gets_no_more_threads_than_there_are_cores(monkeypatch):
    monkeypatch.setattr(runner, "usable_cores", lambda: 2)
    with pytest.raises(prvp.InputError, match="asks for 3 threads a run, and this machine has 2 cores"):
        prvp.run_experiment(LINE, {"threads": 3}, progress=False)


def test_a_scheduler_of_the_wrong_type_is_refused():
    pytest.importorskip("distributed")
    with pytest.raises(prvp.InputError, match="must be an address, a cluster or a client, not True"):
        prvp.run_experiment(LINE, scheduler=True, progress=False)


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(prvp.InputError, match=r"needs Dask: pip install 'prvp\[cluster\]'"):
        prvp.run_experiment(LINE, scheduler=object(), progress=False)


@pytest.mark.parametrize(
    ("instances", "grid", "cause"),
    [
        ({"file": "a.csv", "horizon": 8}, {"horizon": 9}, "a horizon of its own and one from the grid"),
        (LINE, {"parts": "options"}, "--parts options needs a car-sequencing file"),
    ],
)
def test_options_that_do_not_suit_an_instance_give_a_row_and_no_profile(instances, grid, cause):
    with pytest.warns(prvp.PrvpWarning, match="1 of 1 runs failed"):
        results = prvp.run_experiment(instances, grid, progress=False)
    assert list(results["stop_reason"]) == ["bad_input"]
    assert cause in results["cause"][0]
    with pytest.raises(prvp.InputError, match="no profile to make: no run could take its instance"):
        performance_profile(results)
