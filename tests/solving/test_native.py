from fractions import Fraction

import highspy
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model

import prvp
import solving_oracle as oracle
from known_cases import FORMULATIONS, MODEL_SOLVERS
from prvp.cli import main

COUNTS = {"A": 4, "B": 2, "C": 1}
LINE = prvp.Instance.from_demands(COUNTS)
WEIGHTS = dict.fromkeys(COUNTS, 1)
each_model_solver = pytest.mark.parametrize("solver", MODEL_SOLVERS)
each_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)


def c_first_through_an_auxiliary(model):
    if model.solver == "highs":
        model.native.flag = flag = pyo.Var(domain=pyo.Binary)
        model.add(flag == 1)
        model.add(model.at["C", 1] >= flag)
    else:
        flag = model.native.new_bool_var("flag")
        model.add(flag == 0)
        model.native.add(flag == 1).only_enforce_if(~model.at["C", 1])


@each_model_solver
@each_formulation
@pytest.mark.parametrize("objective", ["max", "sum", "max-then-sum"])
def test_a_callback_and_the_split_agree_with_the_same_rule(solver, formulation, objective):
    rules = [prvp.MaxRun("A", 2)]
    options = {"solver": solver, "formulation": formulation, "objective": objective, "rules": rules}
    expected = oracle.optimum(COUNTS, WEIGHTS, [*rules, prvp.Fixed("C", 1)], objective)
    result = prvp.solve(LINE, edit_sequencing=c_first_through_an_auxiliary, **options)
    assert oracle.outcome(result) == expected
    assert result.edited

    model = prvp.build_sequencing(LINE, **options)
    assert oracle.outcome(prvp.solve_sequencing(model)) == oracle.optimum(COUNTS, WEIGHTS, rules, objective)
    c_first_through_an_auxiliary(model)
    assert oracle.outcome(prvp.solve_sequencing(model)) == expected


@each_model_solver
@each_formulation
@pytest.mark.parametrize("fix", [False, True])
def test_an_edit_of_a_variables_bounds_is_honoured(solver, formulation, fix):
    def no_a_in_three_buckets(model):
        made = model.cumulative["A", 3]
        if solver == "cpsat":
            made.domain = cp_model.Domain(0, 0)
        elif fix:
            made.fix(0)
        else:
            made.bounds = (0, 0)

    result = prvp.solve(LINE, solver=solver, formulation=formulation, edit_sequencing=no_a_in_three_buckets)
    assert oracle.outcome(result) == oracle.optimum(COUNTS, WEIGHTS, [prvp.Forbidden("A", 1, 3)])


@each_model_solver
def test_no_sequence_slips_past_a_native_constraint(solver):
    def impossible(model):
        model.add(model.cumulative["B", 7] <= 1)

    assert prvp.solve(LINE, solver=solver, edit_sequencing=impossible).status == "infeasible"
    assert not prvp.solve(LINE, solver=solver, edit_sequencing=impossible, time_limit=1e-9).has_plan


@each_model_solver
def test_the_batching_model_takes_edits(solver):
    def few_buckets(model):
        model.add(model.buckets <= 14)
        model.add(model.batches["A"] == 7)

    result = prvp.solve(example="tiny", solver=solver, edit_batching=few_buckets)
    assert (result.buckets, result.batching.batches) == (14, (7, 3))
    model = prvp.build_batching(prvp.example("tiny"), solver=solver)
    few_buckets(model)
    assert prvp.solve_batching(model) == result.batching


@each_model_solver
def test_a_changed_objective_is_refused(solver):
    with pytest.raises(prvp.InputError, match="objective"):
        prvp.solve(LINE, solver=solver, edit_sequencing=lambda model: model.minimise(model.at["A", 3]))


def test_a_coefficient_that_makes_highs_drop_rows_is_refused():
    with pytest.raises(prvp.InputError, match="1e15"):
        prvp.solve(LINE, solver="highs", edit_sequencing=lambda m: m.add(1e16 * m.cumulative["A", 3] <= 1e16))


@pytest.mark.parametrize("suffix", ["lp", "mps", "pbtxt"])
def test_an_exported_model_holds_the_rules(tmp_path, suffix):
    rules, path = [prvp.Fixed("E", 1)], tmp_path / f"model.{suffix}"
    prvp.write_rules(rules, tmp_path / "rules.json")
    assert (
        main(["export", "--example", "classic", "--rules", str(tmp_path / "rules.json"), "--out", str(path)])
        == 0
    )
    if suffix == "pbtxt":
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        model.proto.parse_text_format(path.read_text())
        solver.solve(model)
        value = solver.objective_value / 20
    else:
        solver = highspy.Highs()
        solver.readModel(str(path))
        solver.run()
        value = solver.getObjectiveValue()
    assert value == pytest.approx(Fraction(19, 20))


def test_the_pyomo_model_suits_another_interface():
    model = prvp.build_sequencing(prvp.example("classic"), solver="highs", formulation="textbook")
    pyo.SolverFactory("appsi_highs").solve(model.native)
    assert model.native.bottleneck.value == pytest.approx(13 / 20)


def test_a_table_without_times_has_a_batching_model_with_one_plan():
    batching = prvp.solve_batching(prvp.build_batching(LINE), threads=1)
    assert (batching.buckets, batching.batches) == (7, (4, 2, 1))
    assert [point.batching for point in prvp.front(LINE, with_deviation=True)] == [batching]
