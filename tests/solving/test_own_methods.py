"""A user's own method, formulation and start."""

from fractions import Fraction

import pytest
from manual_examples import Assignment, example, goal_chasing

import prvp
from known_cases import MODEL_SOLVERS
from prvp.cli import main

LINE = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 2})
HARD_FOR_GOAL_CHASING = prvp.Instance.from_demands([6, 6, 1, 1])


def returning(value):
    def method(problem, rules, settings):
        return value

    return method


@pytest.mark.parametrize("definition", ["def goal_chasing(", "class Assignment(", "prvp.run_experiment("])
def test_the_tutorial_needs_under_40_lines(definition):
    assert len(example("tutorial-researcher.md", definition).splitlines()) < 40


def test_a_method_is_optimal_only_where_the_exact_bound_meets_it(tmp_path):
    assert prvp.solve(LINE, solver=goal_chasing).status == "optimal"
    result = prvp.solve(HARD_FOR_GOAL_CHASING, solver=goal_chasing)
    optimum = prvp.solve(HARD_FOR_GOAL_CHASING, solver="exact").objective
    assert (result.status, result.lower_bound, result.proved_by) == ("feasible", optimum, "exact")
    assert result.objective > optimum
    result.save(tmp_path / "plan.json")
    assert prvp.verify(tmp_path / "plan.json").ok
    assert prvp.load_plan(tmp_path / "plan.json").to_dict() == result.to_dict()


def test_a_claim_of_optimality_is_not_believed():
    result = prvp.solve(LINE, solver=returning({"sequence": list("AAABBCC"), "optimal": True}))
    assert (result.status, result.lower_bound) == ("feasible", Fraction(4, 7))


@pytest.mark.parametrize("objective", ["sum", "max-then-sum", "max-then-cost", "cost-then-max"])
def test_a_method_takes_every_objective(objective):
    options = {"objective": objective, "cost": "changeovers"}
    best = prvp.solve(LINE, solver="exact", **options)
    assert prvp.solve(LINE, solver=returning(best.sequence), **options).status == "optimal"
    assert prvp.solve(LINE, solver=returning(list("BBAACCA")), **options).status == "feasible"


def test_a_method_that_finds_nothing_proves_nothing():
    result = prvp.solve(LINE, solver=returning(None))
    assert result.status == "unknown"
    assert "found no sequence" in result.reason


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (list("AAAABCC"), "A"),
        (list("ABC"), "7"),
        (list("AAABBCZ"), "Z"),
        (7, "7"),
        (list("BAAABCC"), "fixed"),
    ],
)
def test_a_wrong_sequence_names_the_function_and_the_cause(value, cause):
    with pytest.raises(prvp.CheckError, match=f"method .*returning.*: .*{cause}"):
        prvp.solve(LINE, solver=returning(value), rules=[prvp.Fixed("A", 1)])


def test_an_error_in_a_method_names_its_line():
    def faulty(problem, rules, settings):
        return problem.names[99]

    with pytest.raises(prvp.PrvpError, match=r"faulty \(test_own_methods.py, line \d+\): IndexError"):
        prvp.solve(LINE, solver=faulty)


def test_own_code_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "nothing")
    (tmp_path / "beside_me.py").write_text(
        "from manual_examples import Assignment, goal_chasing\ndef faulty(*_): return 1 / 0\n"
    )
    tiny = ["--example", "tiny", "--buckets", "7"]
    assert main(["solve", *tiny, "--solver", "beside_me:goal_chasing", "--out", "plan.json"]) == 0
    assert main(["solve", *tiny, "--initial", "plan.json", "--solver", "exact"]) == 0
    assert main(["export", *tiny, "--formulation", "beside_me:Assignment", "--out", "model.lp"]) == 0
    assert "one_bucket_per_batch" in (tmp_path / "model.lp").read_text()
    own_code = ["--solver", "beside_me:goal_chasing", "--formulation", "beside_me:Assignment"]
    assert main(["crosscheck", *tiny, *own_code]) == 0
    assert "highs beside_me:Assignment" in capsys.readouterr().out
    assert main(["solve", *tiny, "--solver", "beside_me:faulty"]) == 2
    assert "beside_me:faulty (beside_me.py, line 2): ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "sum"},
        {"rules": [prvp.Fixed("C", 1), prvp.NoTransition("C", "A")]},
        {"cost": "changeovers", "objective": "cost-then-max"},
        {"parts": {"bolt": {"A": 3, "B": 1}, "nut": {"B": 2}}},
    ],
    ids=str,
)
def test_a_formulation_comes_with_rules_parts_and_costs(solver, options):
    expected = prvp.solve(LINE, **options)
    result = prvp.solve(LINE, solver=solver, formulation=Assignment, independent=True, **options)
    assert (result.status, result.objective, result.cost) == ("optimal", expected.objective, expected.cost)
    assert min(result.model_size) > 0
    assert "the proof rests on the formulation manual_examples:Assignment" in result.notes
    assert prvp.verify(result).ok


class TooTight(Assignment):
    def state(self):
        super().state()
        self.require("wrong", [self.made(0, 2) == 0])


class RowMissing(Assignment):
    def require(self, name, rows):
        if name != "one_batch_per_bucket":
            super().require(name, rows)


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
@pytest.mark.parametrize("formulation", [TooTight, RowMissing])
@pytest.mark.parametrize("rules", [[], [prvp.NoTransition("B", "C")]], ids=["plain", "rule"])
def test_a_wrong_formulation_is_caught(solver, formulation, rules):
    with pytest.raises(prvp.CheckError, match=formulation.__name__):
        prvp.solve(LINE, solver=solver, formulation=formulation, rules=rules, independent=True)


def test_crosscheck_shows_a_wrong_formulation():
    check = prvp.crosscheck(LINE, formulation=TooTight)
    assert len(check.disagreements) == len(MODEL_SOLVERS)
    assert all("TooTight" in disagreement for disagreement in check.disagreements)


@pytest.mark.parametrize("solver", ["cpsat", "highs", "exact", "search"])
def test_a_result_is_never_worse_than_its_start(solver):
    rules = [prvp.NoTransition("A", "B"), prvp.NoTransition("B", "C")]
    line = prvp.Instance.from_demands({"A": 9, "B": 7, "C": 5})
    start = prvp.solve(line, rules=rules, solver="search")
    result = prvp.solve(line, rules=rules, solver=solver, initial=start, independent=True, time_limit=1e-3)
    assert result.objective == start.objective


def test_a_start_that_breaks_a_rule_gets_a_notice():
    with pytest.warns(prvp.PrvpWarning, match="only as a hint: it breaks fixed"):
        result = prvp.solve(LINE, rules=[prvp.Fixed("C", 1)], initial=list("ABCABCA"))
    assert (result.status, result.sequence[0]) == ("optimal", "C")


def test_a_start_with_other_batches_is_refused():
    with pytest.raises(prvp.InputError, match="initial does not hold the batches"):
        prvp.solve(LINE, initial=list("ABC"))


def test_a_start_is_saved_with_the_plan():
    plan = prvp.solve(LINE, solver="exact", initial=list("AAABBCC")).to_dict()
    assert (plan["format_version"], plan["settings"]["initial"]) == (4, list("AAABBCC"))


class RowByRow(Assignment):
    def require(self, name, rows):
        for row in rows:
            super().require(name, row)


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_formulation_takes_single_rows_and_an_edit(solver):
    def edit(model):
        model.add(model.at["C", 1] == 1)
        model.add(model.cumulative["B", 3] == 2)

    expected = prvp.solve(LINE, solver="exact", rules=[prvp.Prefix(list("CBB"))])
    result = prvp.solve(LINE, solver=solver, formulation=RowByRow, edit_sequencing=edit, threads=1)
    assert (result.status, result.objective) == ("optimal", expected.objective)
    assert result.sequence[:3] == list("CBB")


def test_a_model_alone_descends_from_a_poor_start_under_a_placement_rule():
    options = {"rules": [prvp.Fixed("A", 1)], "initial": list("AAABBCC"), "independent": True, "threads": 1}
    result = prvp.solve(LINE, **options)
    assert (result.status, result.objective, result.proved_by) == ("optimal", Fraction(4, 7), "cpsat")
