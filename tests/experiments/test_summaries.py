import pandas as pd
import pytest
from matplotlib.figure import Figure

from prvp import PrvpWarning
from prvp.experiments import disagreements, latex_table, performance_profile, plot_profile, summarize

COLUMNS = ["instance", "solver", "time_limit", "status", "stop_reason", "seconds", "objective", "gap"]
RESULTS = pd.DataFrame(
    [
        ("a", "my_own", 15, "optimal", "completed", 1.0, "1", 0.0),
        ("a", "other", 15, "optimal", "completed", 3.0, "1", 0.0),
        ("b", "my_own", 15, "optimal", "completed", 7.0, "1", 0.0),
        ("b", "other", 15, "feasible", "time_limit", 2.0, "2", 0.5),
    ],
    columns=COLUMNS,
).assign(disagrees=False)


def test_summary_charges_an_unsolved_run_its_limit():
    summary = summarize(RESULTS)
    assert summary["solved"].to_dict() == {"my_own": 2, "other": 1}
    assert list(summary["sgm_seconds"]) == pytest.approx([(2 * 8) ** 0.5 - 1, (4 * 16) ** 0.5 - 1])
    assert list(summary["mean_gap"]) == [0, 0.25]
    assert r"my\_own" in latex_table(RESULTS)


def test_an_unreadable_instance_is_counted_but_not_timed():
    bad = RESULTS[:2].assign(instance="c", status="error", stop_reason="bad_input", seconds=float("nan"))
    with_bad = pd.concat([RESULTS, bad], ignore_index=True)
    assert list(summarize(with_bad)["failed"]) == [1, 1]
    assert summarize(with_bad)["sgm_seconds"].equals(summarize(RESULTS)["sgm_seconds"])
    assert performance_profile(with_bad).equals(performance_profile(RESULTS))


def test_tables_of_several_experiments_can_be_joined():
    joined = pd.concat([RESULTS[:2], RESULTS[2:].reset_index(drop=True)])
    assert summarize(joined).equals(summarize(RESULTS))
    assert performance_profile(joined).equals(performance_profile(RESULTS))


def test_profile():
    assert performance_profile(RESULTS).to_dict() == {"my_own": {1: 1, 3: 1}, "other": {1: 0, 3: 0.5}}
    axes = plot_profile(RESULTS, ax=Figure().subplots())
    assert [line.get_ydata()[-1] for line in axes.lines] == [1, 0.5]
    assert axes.get_legend().get_title().get_text() == "solver"


def test_a_profile_says_when_it_lacks_runs():
    with pytest.warns(PrvpWarning, match="not run on every case"):
        assert list(performance_profile(RESULTS[:3])["other"]) == [0, 0.5]


@pytest.mark.parametrize(
    ("other", "flagged"),
    [
        (("optimal", "1/3", "1/3"), False),
        (("feasible", "1/2", "1/4"), False),
        (("unknown", None, None), False),
        (("optimal", "333333333333333333333/1000000000000000000000", None), True),
        (("feasible", "1/4", None), True),
        (("feasible", "1/2", "2/5"), True),
        (("infeasible", None, None), True),
    ],
)
def test_contradictions(other, flagged):
    rows = pd.DataFrame([("optimal", "1/3", "1/3"), other], columns=["status", "objective", "lower_bound"])
    rows = rows.assign(
        problem="p", violations=0, used_buckets=3, total_deviation=None, stop_reason="completed"
    )
    assert len(disagreements(rows)) == 2 * flagged


@pytest.mark.parametrize(
    ("objective", "column", "flagged"),
    [("max-then-sum", "total_deviation", True), ("max-then-cost", "cost", True), ("max", "cost", False)],
)
def test_two_optima_must_agree_in_a_second_aim(objective, column, flagged):
    run = {"problem": "p", "status": "optimal", "stop_reason": "completed", "objective_kind": objective}
    run |= {"objective": "1/3", "lower_bound": "1/3", "violations": 0, "used_buckets": 3}
    run |= {"total_deviation": None, "cost": None}
    assert len(disagreements(pd.DataFrame([run | {column: "4"}, run | {column: "5"}]))) == 2 * flagged


def test_runs_of_one_method_are_summed_up_in_one_row():
    assert summarize(RESULTS[RESULTS["solver"] == "my_own"])["solved"].to_dict() == {"all": 2}
