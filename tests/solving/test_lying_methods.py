"""A method or a solver that says something false is caught, and one that says too little proves nothing."""

from fractions import Fraction

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults

import prvp
import solving_oracle as oracle
from prvp.solvers.backends import pyomo
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.backends.pyomo_plugins import Plugin
from prvp.solvers.core.answer import Answer
from prvp.solvers.exact import batching, diagnosis, optimum
from prvp.solvers.methods.counting import Counting
from prvp.solvers.methods.model import ModelMethod
from prvp.solvers.methods.search import Search
from prvp.solvers.phases.model_front import ModelFront

COUNTS = {"A": 3, "B": 2, "C": 2}
LINE = prvp.Instance.from_demands(COUNTS)
_, LEAST_TOTAL = oracle.optimum(COUNTS, dict.fromkeys(COUNTS, 1), objective="sum")
ALONE = {"independent": True, "threads": 1}


# Phase 2


@pytest.mark.parametrize("sequence", ["ABCABCA", "CCAAABB"], ids=["breaks the rule", "passes the bound"])
@pytest.mark.parametrize(
    ("solver", "method_type", "formulation", "liar"),
    [("search", Search, None, "search"), ("cpsat", ModelMethod, "bands", "cpsat on formulation bands")],
)
def test_a_sequence_that_misses_its_question_is_caught(
    monkeypatch, sequence, solver, method_type, formulation, liar
):
    def ask(method, question, clock):
        return Answer(method.constrained.problem.sequence_of(sequence), formulation=formulation)

    monkeypatch.setattr(method_type, "ask", ask)
    with pytest.raises(prvp.CheckError, match=f"{liar} returned a sequence that fails the exact check"):
        prvp.solve(LINE, solver=solver, rules=[prvp.Fixed("C", 1)], **ALONE)


def test_a_plan_refutes_a_claim_that_there_is_none(monkeypatch):
    monkeypatch.setattr(Counting, "ask", lambda *_: Answer(proven=True))
    with pytest.raises(
        prvp.CheckError, match=r"counting calls the problem infeasible, but .* has a sequence"
    ):
        prvp.solve(LINE, solver="exact", rules=[prvp.MinRun("A", 3)], initial=list("BBAAACC"))


def test_a_solver_that_denies_the_optimum_of_the_reference_is_caught(monkeypatch):
    monkeypatch.setattr(Backend, "run", lambda *_: Outcome(proven=True))
    with pytest.raises(prvp.CheckError, match="cpsat on formulation bands calls a bound infeasible that edd"):
        prvp.solve(LINE, threads=1)


def test_counters_that_never_rise_are_no_sequence(monkeypatch):
    monkeypatch.setattr(Backend, "run", lambda *_: Outcome(lambda _: 0, proven=True))
    with pytest.raises(prvp.CheckError, match="cpsat returned values that are not a sequence"):
        prvp.solve(LINE, formulation="counters", **ALONE)


@pytest.mark.parametrize(
    ("jumps", "mended_bound", "words"),
    [
        (False, None, "finds no sequence at its upper bound"),
        (True, None, "the matching fails at .* with no overfull interval"),
        (True, Fraction(0), "derives a bound of 0, outside"),
        (True, Fraction(9), "derives a bound of 9, outside"),
    ],
)
def test_a_matching_that_always_fails_proves_no_optimum(monkeypatch, jumps, mended_bound, words):
    problem = prvp.solve(LINE, solver="exact").problem
    monkeypatch.setattr(optimum, "choose_matcher", lambda *_: lambda *_: prvp.OverfullInterval(1, 7))
    monkeypatch.setattr(optimum, "mending_bound", lambda *_: mended_bound)
    with pytest.raises(prvp.CheckError, match=words):
        optimum.find_optimum(problem, use_compiler=jumps)


# Phase 1


def test_a_batching_model_that_misses_the_plan_of_the_enumeration_is_caught(monkeypatch):
    monkeypatch.setattr(ModelFront, "points_towards", lambda *_: iter(()))
    with pytest.raises(prvp.CheckError, match="cpsat finds no plan, but the exact reference 20 buckets"):
        prvp.solve(example="tiny", threads=1)


@pytest.mark.parametrize(("buckets", "idle"), [(20, 5), (1, 0)])
def test_a_sweep_that_invents_a_plan_is_caught(monkeypatch, buckets, idle):
    monkeypatch.setattr(batching, "SWEEP_FROM_STEPS", 0)
    monkeypatch.setattr(batching, "sweep", lambda *_: iter([(buckets, idle)]))
    with pytest.raises(prvp.CheckError, match=f"the sweep and the enumeration disagree at {buckets} buckets"):
        prvp.solve(example="tiny", solver="exact")


def test_a_horizon_that_does_not_fit_is_never_suggested(monkeypatch):
    monkeypatch.setattr(diagnosis, "_suggest_short_horizon", lambda *_: diagnosis._Suggestion(2, takt=21))
    with pytest.raises(prvp.CheckError, match="the suggested horizon of 42 does not fit"):
        prvp.solve(example="tiny", horizon=40, solver="exact")


# Solvers that Pyomo reaches


def least_total_when_the_first_optimum_is_the_worst(monkeypatch, *, ignores_later_rows):
    true_solve, rows_at_first = pyomo.solve_once, {}

    def solve_once(model, backend, clock):
        is_first = model not in rows_at_first
        rows = rows_at_first.setdefault(model, len(model.rows))
        model.cost.sense = pyo.maximize if is_first or ignores_later_rows else pyo.minimize
        if ignores_later_rows:
            for row in list(model.rows.values())[rows:]:
                row.deactivate()
        return true_solve(model, backend, clock)

    monkeypatch.setattr(pyomo, "solve_once", solve_once)
    return prvp.solve(LINE, solver="pyomo:highs", objective="sum", **ALONE)


def test_a_false_optimum_is_improved_until_nothing_is_cheaper(monkeypatch):
    result = least_total_when_the_first_optimum_is_the_worst(monkeypatch, ignores_later_rows=False)
    assert oracle.outcome(result) == (0, LEAST_TOTAL)


def test_a_solver_that_calls_the_same_solution_cheaper_proves_nothing(monkeypatch):
    result = least_total_when_the_first_optimum_is_the_worst(monkeypatch, ignores_later_rows=True)
    assert result.status == "feasible"
    assert result.lower_bound <= LEAST_TOTAL <= result.objective


def test_a_solver_that_gives_fractions_is_refused(monkeypatch):
    true_solve = Plugin.solve

    def solve(*arguments):
        results = true_solve(*arguments)
        for solution in results.solution:
            for entry in solution.variable.values():
                entry["Value"] = 0.5
        return results

    monkeypatch.setattr(Plugin, "solve", solve)
    with pytest.raises(prvp.InputError, match="pyomo:highs gave fractions for whole variables"):
        prvp.solve(LINE, solver="pyomo:highs", **ALONE)


def test_a_failure_without_a_message_is_told_by_the_end_of_the_log(monkeypatch):
    results = SolverResults()
    results.solver.termination_condition = pyo.TerminationCondition.error
    monkeypatch.setattr(Plugin, "solve", lambda *_: results)
    monkeypatch.setattr(Plugin, "_log_lines", ["welcome", "reading", "solving", "the disk is full"])
    with pytest.raises(prvp.InputError, match="it ended with error: reading / solving / the disk is full"):
        prvp.solve(LINE, solver="pyomo:highs", **ALONE)
