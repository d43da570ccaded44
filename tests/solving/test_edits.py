"""Whatever an edit puts on a model is enforced, or refused by name."""

import random
from dataclasses import dataclass
from fractions import Fraction

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import prvp
import solving_oracle as oracle
from known_cases import FORMULATIONS, MODEL_SOLVERS
from prvp.models.pyomo.native_rows import NativeRow

COUNTS = {"A": 3, "B": 2, "C": 2, "D": 1}
LINE = prvp.Instance.from_demands(COUNTS)
each_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)


def least(holds, counts=COUNTS):
    allowed = [sequence for sequence in oracle.sequences(counts) if holds(sequence)]
    values = (max(oracle.deviations(sequence, dict.fromkeys(counts, 1))) for sequence in allowed)
    return min(((0, value) for value in values), default=None)


def disjunction(model):
    model.native.ends = Disjunction(expr=[[model.at["D", 1] == 1], [model.at["D", 8] == 1]])


def logic(model):
    native = model.native
    native.end = pyo.BooleanVar([1, 8])
    native.binary = pyo.Var([1, 8], domain=pyo.Binary)
    for k in (1, 8):
        native.end[k].associate_binary_var(native.binary[k])
        model.add(model.at["D", k] == native.binary[k])
    model.add(pyo.lor(native.end[1], native.end[8]))


def big_m(model):
    model.native.last = last = pyo.Var(domain=pyo.Binary)
    model.add(model.at["D", 1] >= 1 - 1e9 * last)
    model.add(model.at["D", 8] >= 1 - 1e9 * (1 - last))


def tiny_row(model):
    model.add(1e-8 * model.at["D", 1] + 1e-8 * model.at["D", 8] >= 1e-8)


@each_formulation
@pytest.mark.parametrize("edit", [disjunction, logic, big_m, tiny_row])
def test_pyomos_ways_to_say_either_or_are_enforced(edit, formulation):
    expected = least(lambda sequence: "D" in (sequence[0], sequence[-1]))
    result = prvp.solve(LINE, solver="highs", formulation=formulation, edit_sequencing=edit)
    assert oracle.outcome(result) == expected
    assert "D" in (result.sequence[0], result.sequence[-1])


def test_a_disjunction_on_a_built_model_is_exported_and_can_be_taken_back(tmp_path):
    model = prvp.build_sequencing(LINE, solver="highs", formulation="textbook")
    disjunction(model)
    assert prvp.solve_sequencing(model).objective == Fraction(7, 8)
    prvp.export(model, tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(7 / 8)
    model.native.ends.deactivate()
    model.native.ends_disjuncts.deactivate()
    assert oracle.outcome(prvp.solve_sequencing(model)) == least(lambda _: True)


def test_a_disjunction_shapes_the_batches():
    def edit(model):
        model.native.few = Disjunction(expr=[[model.buckets <= 11], [model.buckets == 13]])

    assert prvp.solve(example="tiny", solver="highs", edit_batching=edit).buckets == 13


@pytest.mark.parametrize(
    "make",
    [
        lambda m: pyo.SOSConstraint(var=m.native.x, index=[(0, 1), (1, 1)], sos=1),
        lambda m: Complementarity(expr=complements(m.at["A", 1] >= 0, m.at["B", 1] >= 0)),
        lambda m: Disjunct(rule=lambda part: setattr(part, "row", pyo.Constraint(expr=m.at["D", 1] >= 1))),
        lambda m: pyo.Constraint(expr=m.native.x[0, 3] ** 0.5 + m.native.x[0, 4] ** 0.5 <= 5),
        lambda m: pyo.Var(domain=pyo.Set(initialize=[0, 2, 5])),
    ],
)
def test_what_the_solver_cannot_see_is_refused_by_name(make):
    with pytest.raises(prvp.InputError, match="mine"):
        prvp.solve(
            LINE,
            solver="highs",
            formulation="textbook",
            edit_sequencing=lambda m: m.native.add_component("mine", make(m)),
        )


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_constraint_that_is_returned_and_not_added_is_refused(solver):
    with pytest.raises(prvp.InputError, match=r"model\.add"):
        prvp.solve(LINE, solver=solver, edit_sequencing=lambda model: model.at["D", 1] == 1)


@each_formulation
@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_false_row_holds_in_no_model_however_small(solver, formulation):
    for edit in (lambda model: model.add(False), lambda model: model.add(model.cumulative["A", 2] <= 1)):
        options = {"solver": solver, "formulation": formulation, "edit_sequencing": edit}
        assert prvp.solve(prvp.Instance.from_demands({"A": 2}), **options).status == "infeasible"


def test_a_solution_that_breaks_a_native_row_is_no_plan(monkeypatch):
    monkeypatch.setattr(NativeRow, "safe_rows", lambda *_: [])
    with pytest.raises(prvp.InputError, match="cannot enforce the constraint user"):
        prvp.solve(LINE, solver="highs", edit_sequencing=tiny_row)


class EarlyBatches(prvp.Cost):
    def expression(self, line):
        return 5 * line.made("A", 4) + line.made("B", 2)


@pytest.mark.parametrize("solver", ["highs", "pyomo:highs"])
@pytest.mark.parametrize("two", [2, 2.0, np.int64(2)], ids=repr)
def test_a_count_fixed_at_any_type_of_whole_number_leaves_the_cost_provable(solver, two):
    result = prvp.solve(
        LINE,
        solver=solver,
        cost=EarlyBatches(),
        objective="cost-then-max",
        independent=True,
        edit_sequencing=lambda model: model.cumulative["A", 4].fix(two),
    )
    assert (result.status, result.cost, result.cost_bound) == ("optimal", 10, 10)


@dataclass(frozen=True)
class Awkward(prvp.Rule):
    terms: list
    limit: int

    def constraints(self, line):
        yield sum(factor * line.at(name, k) for name, k, factor in self.terms) <= self.limit


@pytest.mark.parametrize("seed", range(40))
def test_awkward_coefficients_agree_with_trying_every_sequence(seed):
    rng, counts = random.Random(seed), {"A": 3, "B": 2, "C": 1}
    large = rng.choice([7, 10**4, 10**7, 10**8 - 5])
    sizes = [1, 2, 3, large, large - 1, large + 1]
    cells = rng.sample([(name, k) for name in counts for k in range(1, 7)], rng.randint(1, 5))
    terms = [(name, k, rng.choice(sizes) * rng.choice([1, -1])) for name, k in cells]
    limit = sum(factor for _, _, factor in terms if rng.random() < 0.5) - rng.randint(0, 1)
    expected = least(lambda s: sum(factor for name, k, factor in terms if s[k - 1] == name) <= limit, counts)

    def edit(model):
        power = rng.choice([0, 4, -6, -12]) if model.solver == "highs" else 0
        scaled = (lambda number: float(f"{number}e{power}")) if power else int
        model.add(sum(scaled(factor) * model.at[name, k] for name, k, factor in terms) <= scaled(limit))

    line, formulation = prvp.Instance.from_demands(counts), rng.choice(FORMULATIONS)
    for solver in ("highs", "cpsat"):
        for how in ({"edit_sequencing": edit}, {"rules": [Awkward(terms, limit)], "independent": True}):
            result = prvp.solve(line, solver=solver, formulation=formulation, threads=1, **how)
            assert oracle.outcome(result) == expected, (solver, how, terms, limit)
    assert oracle.outcome(prvp.solve(line, solver="search", rules=[Awkward(terms, limit)])) == expected


def test_a_continuous_variable_without_bounds_carries_a_constraint():
    def edit(model):
        model.native.level = level = pyo.Var()
        model.add(level >= 0.25)
        model.add(model.at["D", 1] + model.at["D", 8] >= level)

    result = prvp.solve(LINE, solver="highs", edit_sequencing=edit, threads=1)
    assert oracle.outcome(result) == least(lambda sequence: "D" in (sequence[0], sequence[-1]))


def test_a_whole_variable_without_a_whole_value_leaves_no_plan():
    def edit(model):
        model.native.mine = pyo.Var(domain=pyo.Integers, bounds=(0.25, 0.75))

    assert prvp.solve(LINE, solver="highs", edit_sequencing=edit, threads=1).status == "infeasible"


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_product_that_is_not_made_and_idle_count_as_zero(solver):
    def edit(model):
        model.add(model.at["D", 1] + model.cumulative["Z", 8] + model.at[None, 1] >= 1)

    line = prvp.Instance.from_demands(COUNTS | {"Z": 0})
    result = prvp.solve(line, solver=solver, edit_sequencing=edit, threads=1)
    assert oracle.outcome(result) == least(lambda sequence: sequence[0] == "D")


@pytest.mark.parametrize("bounds", [(2, 2), (2, 5), (None, -3), (None, None)], ids=str)
def test_pyomos_solvers_take_a_model_without_rows(bounds):
    def edit(model):
        model.native.mine = pyo.Var(bounds=bounds)

    line = prvp.Instance.from_demands({"A": 2})
    result = prvp.solve(line, solver="pyomo:highs", edit_sequencing=edit, independent=True)
    assert (result.status, result.sequence) == ("optimal", ["A", "A"])
