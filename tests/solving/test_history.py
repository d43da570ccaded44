"""A result's history, its nodes, and their ways into files, pictures and experiments."""

import json
from fractions import Fraction

import pytest
from matplotlib import pyplot

import prvp
from known_cases import MODEL_SOLVERS
from prvp.cli import main
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import OBJECTIVES, Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.history import history_of
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence

LINE = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 2})
APART = [prvp.Ratio(["B", "C"], 1, 2, soft=True), prvp.MinRun(["A"], 2, soft=True)]


def test_each_gain_has_its_time_and_its_method():
    batching = prvp.solve(prvp.Instance.from_demands({"A": 2, "B": 2}), solver="exact").batching
    constrained = ConstrainedProblem.of(batching, batching.problem(), [])
    ledger, seconds = Ledger(constrained, OBJECTIVES["max"]), iter(range(1, 99))
    ledger.elapsed = lambda: next(seconds)

    def find(sequence, by):
        ledger.record_sequence(
            MeasuredSequence.measure(constrained, 1, constrained.problem.sequence_of(sequence), by)
        )

    find("AABB", "poor")
    ledger.record_answer(Question(Aim.BOTTLENECK), Answer(least=Fraction(1, 2)), "prover")
    ledger.record_answer(Question(Aim.BOTTLENECK), Answer(least=Fraction(1, 2)), "too late")
    find("ABAB", "good")
    find("BABA", "as good")
    half = Fraction(1, 2)
    assert list(history_of(ledger, lambda _, value: value)) == [
        (1, "poor", "bottleneck", 1, 0),
        (2, "prover", "bottleneck", 1, half),
        (3, "good", "bottleneck", half, half),
    ]


def test_values_are_in_the_results_units_for_the_whole_plan():
    result = prvp.solve(prvp.Instance.from_demands([2, 2]), objective="max-then-sum", power=2, solver="exact")
    assert result.cycle_length == 2
    # In ABAB, both products are half a unit off after the first and the third bucket.
    last = result.history_frame().groupby("aim").last()
    assert last[["best", "bound"]].to_dict("split")["data"] == [[0.25, 0.25], [1, 1]]


def test_the_frame_names_the_start_and_the_time_to_the_best():
    result = prvp.solve(LINE, initial=list("AAABBCC"), solver="exact")
    frame = result.history_frame()
    assert list(frame.columns) == ["seconds", "method", "aim", "best", "bound"]
    assert list(frame["method"]) == ["initial", "edd", "edd"]
    assert list(frame["best"]) == [12 / 7, 4 / 7, 4 / 7]  # No sequence beats 1 - 3/7 in its first bucket.
    assert frame["seconds"][0] < result.seconds_to_best == frame["seconds"][1] < frame["seconds"][2]


def test_a_saved_plan_keeps_its_history_and_a_spoilt_one_is_refused(tmp_path):
    path = tmp_path / "plan.json"
    result = prvp.solve(LINE, rules=APART, independent=True, out=path)
    loaded = prvp.load_plan(path)
    assert (loaded.history, loaded.nodes) == (result.history, result.nodes)
    assert "history" in prvp.verify(path).unchecked
    document = json.loads(path.read_text())
    for spoilt in (
        7,
        [7],
        [{}],
        [document["history"][0] | {"aim": "speed"}],
        [document["history"][0] | {"best": []}],
    ):
        path.write_text(json.dumps(document | {"history": spoilt}))
        with pytest.raises(prvp.InputError, match=r"plan\.json"):
            prvp.load_plan(path)


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_the_nodes_are_the_solvers_own_summed_over_its_runs(solver, monkeypatch):
    import highspy
    from ortools.sat.python import cp_model

    counts = []
    holder, name, read = {
        "cpsat": (cp_model.CpSolver, "solve", lambda run: run.num_branches),
        "highs": (highspy.Highs, "run", lambda run: max(0, run.getInfo().mip_node_count)),
    }[solver]
    true_run = getattr(holder, name)

    def counted(run, *arguments):
        status = true_run(run, *arguments)
        counts.append(read(run))
        return status

    batching = prvp.solve(prvp.Instance.from_demands({"A": 7, "B": 5, "C": 4}), solver="exact").batching
    monkeypatch.setattr(holder, name, counted)
    result = prvp.solve(
        batching, rules=APART, solver=solver, independent=True, threads=1, formulation="textbook"
    )
    assert len(counts) > 1
    assert result.nodes == sum(counts) > 0


def test_an_experiment_has_the_time_to_the_best_and_the_nodes(tmp_path):
    prvp.run_experiment(
        [LINE], [{"solver": "exact"}, {"independent": True}], out=tmp_path, jobs=1, progress=False
    )
    results = prvp.experiments.read_results(tmp_path)
    plans = [prvp.load_plan(tmp_path / path) for path in results["plan"]]
    assert list(results["seconds_to_best"]) == pytest.approx([plan.seconds_to_best for plan in plans])
    assert list(results["nodes"].isna()) == [True, False]
    assert results["nodes"][1] == plans[1].nodes


def test_the_picture_has_a_panel_for_each_aim_and_ends_at_the_result():
    result = prvp.solve(LINE, rules=APART, solver="search", objective="max-then-cost", cost="changeovers")
    figure = result.plot("history").figure
    assert [ax.get_ylabel() for ax in figure.axes] == ["violations", "bottleneck", "changeovers"]
    ends = [[line.get_ydata()[-1] for line in ax.lines] for ax in figure.axes]
    assert ends == [[float(value)] * 2 for value in (result.violation_count, result.objective, result.cost)]
    with pytest.raises(prvp.InputError, match="total"):
        prvp.plots.plot_history(result, aim="total")
    pyplot.close(figure)


def test_the_command_draws_a_history_even_without_a_plan(tmp_path):
    (tmp_path / "rules.json").write_text('[{"type": "min_run", "products": ["A"], "buckets": 2}]')
    (tmp_path / "line.csv").write_text("product,demand\nA,4\nB,4\n")
    files = [
        str(tmp_path / "line.csv"),
        "--rules",
        str(tmp_path / "rules.json"),
        "--plot",
        str(tmp_path / "h.svg"),
    ]
    assert main(["solve", *files, "--solver", "exact", "--plot-kind", "history"]) == 3
    assert "bottleneck: no plan, bound 0.5" in (tmp_path / "h.svg").read_text()
