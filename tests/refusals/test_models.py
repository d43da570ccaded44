"""What a model, an edit, a formulation or a solver cannot take is refused in words that name the cause."""

import pyomo.environ as pyo
import pytest
from manual_examples import Assignment, goal_chasing
from ortools.sat.python import cp_model
from pyomo.gdp import Disjunction

import prvp

LINE = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 2})
PLANT = prvp.example("tiny")
ELSEWHERE = pyo.ConcreteModel()
ELSEWHERE.stranger = pyo.Var(bounds=(0, 1))


def own_variable(model, **keywords):
    model.native.mine = pyo.Var(**keywords)
    return model.native.mine


def disjunction_without_bounds(model):
    mine = own_variable(model)
    model.native.either = Disjunction(expr=[[mine <= 0], [mine >= 1]])


def range_between_variables(model):
    model.add(pyo.inequality(own_variable(model), model.cumulative["A", 3], model.cumulative["A", 4]))


EDITS = [
    ("cpsat", lambda model: model.at["Z", 1], "unknown product 'Z'"),
    ("cpsat", lambda model: model.at["A", 0], "bucket 0 is out of range: the plan has buckets 1 to 7"),
    ("cpsat", lambda model: model.cumulative["A", 8], "bucket 8 is out of range"),
    ("cpsat", lambda model: model.native.minimize(0.5 * model.at["A", 3]), "not change the objective"),
    ("cpsat", lambda model: model.native.new_int_var(1, 0, "mine"), "CP-SAT refuses the model: .*mine"),
    ("highs", disjunction_without_bounds, "Pyomo cannot turn the edit's logic into rows"),
    ("highs", lambda model: own_variable(model).fix(), "the variable mine is fixed without a value"),
    ("highs", range_between_variables, r"the constraint user\[1\] cannot be handed to HiGHS"),
    ("highs", lambda model: model.add(ELSEWHERE.stranger <= 0), "stranger, which is not on the model"),
    ("highs", lambda model: model.add(model.at["A", 3] <= 1e10 * own_variable(model)), "over 1e9 apart"),
]


@pytest.mark.parametrize(("solver", "edit", "words"), EDITS, ids=[words for *_, words in EDITS])
def test_a_faulty_edit_is_refused(solver, edit, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.solve(LINE, solver=solver, formulation="textbook", edit_sequencing=edit, threads=1)


class WithoutState(prvp.Formulation):
    pass


class WithoutCounts(prvp.Formulation):
    def state(self):
        pass


class RowIsASum(Assignment):
    def state(self):
        self.require("row", [sum(self.variables("y", [1, 2]).values())])


class CountIsARow(Assignment):
    def made(self, i, k):
        return super().made(i, k) <= 1


class HugeCoefficient(Assignment):
    def state(self):
        super().state()
        self.require("huge", [10**16 * self.made(0, 3) <= 10**17])


@pytest.mark.parametrize(
    ("solver", "formulation", "words"),
    [
        ("cpsat", WithoutState, r"WithoutState: it must define state\(self\)"),
        ("cpsat", WithoutCounts, r"WithoutCounts: it must define made\(self, i, k\)"),
        ("cpsat", RowIsASum, r"RowIsASum \(test_models.py, line \d+\): a row must be a comparison"),
        ("cpsat", CountIsARow, r"made\(0, 1\) must return a linear expression"),
        ("cpsat", goal_chasing, "goal_chasing must be a subclass of prvp.Formulation"),
        ("highs", HugeCoefficient, "HiGHS dropped constraints: a coefficient is above 1e15"),
        ("exact", Assignment, "solver exact has no model to state in .*Assignment: use --solver cpsat"),
    ],
)
def test_a_faulty_formulation_is_refused(solver, formulation, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.solve(LINE, solver=solver, formulation=formulation, independent=True, threads=1)


def test_setup_times_with_too_many_digits_fit_no_batching_model():
    plant = prvp.Instance([prvp.Product("A", 15, "8.000000001", 1), prvp.Product("B", 10, 3, 2)], 180)
    with pytest.raises(prvp.TooLargeError, match="too many digits for a model: round them"):
        prvp.build_batching(plant, timing="packed")
    assert prvp.solve(plant, timing="packed", solver="exact").status == "optimal"


def test_an_export_that_cpsat_fails_to_write_leaves_no_file(monkeypatch, tmp_path):
    monkeypatch.setattr(cp_model.CpModel, "export_to_file", lambda *_: False)
    with pytest.raises(prvp.InputError, match="CP-SAT could not export the model"):
        prvp.export(prvp.build_sequencing(LINE), tmp_path / "model.pbtxt")
    assert not list(tmp_path.iterdir())


def test_a_method_of_ones_own_makes_no_front():
    with pytest.raises(prvp.InputError, match="a method of your own is no solver for a front: use --solver"):
        prvp.front(PLANT, solver=goal_chasing)


@pytest.mark.parametrize("value", [{"optimal": True}, {"sequence": list("ABCABCA"), "bound": 1}])
def test_a_method_that_returns_other_keys_is_told_the_right_ones(value):
    with pytest.raises(prvp.CheckError, match="must return the keys sequence and optimal"):
        prvp.solve(LINE, solver=lambda *_: value)


def test_a_given_batching_that_breaks_a_rule_is_refused():
    batching = prvp.solve(PLANT, solver="exact").batching
    with pytest.raises(prvp.InputError, match="the given batching is no plan"):
        prvp.solve(batching, solver="exact", rules=[prvp.BatchSize("A", min=5)])


def test_pick_feasible_refuses_a_bucket_that_even_the_longest_plan_lacks():
    with pytest.raises(prvp.InputError, match=r"21.*20"):
        prvp.solve(PLANT, solver="exact", pick="feasible", rules=[prvp.Fixed("A", 21)])
