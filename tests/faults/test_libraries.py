"""What the outside libraries report is never taken for something else."""

import importlib
import shutil
import sys
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model
from pyomo.opt import SolverResults, TerminationCondition

import prvp
import solving_oracle as oracle
from prvp.data.basics.compiling import compile_kernel
from prvp.models.cpsat.base import CpSatModel
from prvp.solvers.backends import cpsat, highs, pyomo_call
from prvp.solvers.backends.backend import Backend
from prvp.solvers.backends.pyomo_plugins import Plugin
from prvp.solvers.core.clock import Clock
from prvp.solvers.methods.table import CPSAT

DEMANDS = {"A": 3, "B": 2, "C": 2}
LINE = prvp.Instance.from_demands(DEMANDS)
ALONE = {"independent": True, "threads": 1}


def test_every_status_of_every_library_has_its_meaning():
    assert set(cpsat.ENDINGS) == set(cp_model.CpSolverStatus.__members__.values())
    assert set(highs.ENDINGS) >= set(highspy.HighsModelStatus.__members__)
    assert set(pyomo_call.ENDINGS) == {str(condition) for condition in TerminationCondition}


# Solvers that Pyomo reaches


@pytest.fixture
def register(monkeypatch):
    """Registers a solver with Pyomo.

    `answer` gets a function that truly solves the model, and gives results.
    """

    def register_solver(name, answer):
        calls = []

        class Mock:
            def __init__(self, **_):
                pass

            def available(self, exception_flag=True):
                return True

            def solve(self, model, **keywords):
                calls.append(keywords)
                return answer(lambda: pyo.SolverFactory("highs").solve(model, load_solutions=False))

        monkeypatch.setitem(pyo.SolverFactory._cls, name, Mock)
        return calls

    return register_solver


def ending_with(condition, message=None):
    def answer(_):
        results = SolverResults()
        results.solver.termination_condition = TerminationCondition(condition)
        results.solver.message = message
        return results

    return answer


@pytest.mark.parametrize("time_limit", [None, 600])
@pytest.mark.parametrize(
    "condition",
    ["error", "licensingProblems", "solverFailure", "maxEvaluations", "unbounded", "unknown", "noSolution"],
)
def test_an_error_is_shown_with_the_solvers_message_and_not_retried(register, condition, time_limit):
    calls = register("gurobi", ending_with(condition, "licence 42 has expired"))
    with pytest.raises(prvp.InputError, match=f"pyomo:gurobi failed.*{condition}.*licence 42 has expired"):
        prvp.solve(LINE, solver="pyomo:gurobi", rules=[prvp.MaxRun("A", 1)], time_limit=time_limit, **ALONE)
    assert len(calls) == 1


def test_an_error_in_phase_1_is_not_passed_over(register):
    register("gurobi", ending_with("licensingProblems", "no token"))
    with pytest.raises(prvp.InputError, match="no token"):
        prvp.solve(example="tiny", solver="pyomo:gurobi", time_limit=600)


def stopped_at_time_limit(solve):
    results = solve()
    results.solver.termination_condition = TerminationCondition.maxTimeLimit
    results.solver.status = pyo.SolverStatus.aborted
    return results


@pytest.mark.parametrize("time_limit", [None, 600])
@pytest.mark.parametrize("objective", ["max", "sum"])
def test_the_incumbent_at_a_time_limit_is_kept_and_proves_nothing(register, objective, time_limit):
    register("gurobi", stopped_at_time_limit)
    rule = prvp.MinRun("A", 3)
    result = prvp.solve(
        LINE, solver="pyomo:gurobi", rules=[rule], objective=objective, time_limit=time_limit, **ALONE
    )
    assert (result.status, result.stop_reason, result.found_by) == ("feasible", "time_limit", "pyomo:gurobi")
    assert "AAA" in "".join(result.sequence)


@pytest.mark.parametrize("value", [0, 0.5])
def test_values_at_a_time_limit_that_are_no_solution_are_dropped(register, value):
    def offer_nonsense(solve):
        results = stopped_at_time_limit(solve)
        for solution in results.solution:
            for entry in solution.variable.values():
                entry["Value"] = value
        return results

    register("gurobi", offer_nonsense)
    result = prvp.solve(LINE, solver="pyomo:gurobi", rules=[prvp.MinRun("A", 3)], **ALONE)
    assert result.status == "unknown"


def test_a_solver_that_is_interrupted_does_not_prove_infeasibility(register):
    stop = Event()

    def interrupt(solve):
        stop.set()
        return ending_with("infeasible")(solve)

    register("gurobi", interrupt)
    attempt = pyomo_call.solve_once(None, Backend("pyomo:gurobi", CPSAT.library), Clock(stop=stop))
    assert (stop.is_set(), attempt.finished) == (True, False)


def test_a_front_names_a_limit_of_the_solvers_own(register):
    register("gurobi", ending_with("maxTimeLimit"))
    with pytest.raises(prvp.InputError, match="at a limit of its own"):
        prvp.front(example="tiny", solver="pyomo:gurobi")


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("gurobi", "TimeLimit"),
        ("gurobi_persistent", "TimeLimit"),
        ("cplex_direct", "timelimit"),
        ("mosek", "dparam.optimizer_max_time"),
    ],
)
def test_the_time_limit_goes_into_the_solvers_own_option(register, name, option):
    calls = register(name, lambda solve: solve())
    assert prvp.solve(LINE, solver=f"pyomo:{name}", time_limit=600, **ALONE).status == "optimal"
    assert calls
    assert all(1 <= call["options"][option] <= 600 for call in calls)


def test_a_time_limit_that_cannot_be_passed_on_is_refused(register):
    calls = register("homemade", lambda solve: solve())
    with pytest.raises(prvp.InputError, match="pyomo:homemade takes no time_limit"):
        prvp.solve(LINE, solver="pyomo:homemade", time_limit=600)
    model = prvp.build_sequencing(LINE, solver="pyomo:homemade")
    with pytest.raises(prvp.InputError, match="takes no time_limit"):
        prvp.solve_sequencing(model, time_limit=600)
    assert prvp.solve_sequencing(model, independent=True).status == "optimal"
    assert calls
    assert not any("timelimit" in call for call in calls)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs glpsol")
def test_a_program_that_fails_is_quoted(monkeypatch):
    monkeypatch.setattr(Plugin, "native_options", lambda *_: {"nonsense": ""})
    with pytest.raises(prvp.InputError, match="Invalid option '--nonsense'"):
        prvp.solve(LINE, solver="pyomo:glpk", independent=True)


# HiGHS and CP-SAT


@pytest.mark.parametrize("status", ["kSolveError", "kMemoryLimit", "kUnknown"])
def test_a_failure_of_highs_is_no_time_out(monkeypatch, status):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: getattr(highspy.HighsModelStatus, status))
    with pytest.raises(prvp.InputError, match="HiGHS failed"):
        prvp.solve(LINE, solver="highs", time_limit=600, **ALONE)


def test_cpsat_giving_up_early_is_no_time_out(monkeypatch):
    monkeypatch.setattr(cp_model.CpSolver, "solve", lambda *_: cp_model.UNKNOWN)
    monkeypatch.setattr(cp_model.CpSolver, "wall_time", 0.0)
    monkeypatch.setattr(cp_model.CpSolver, "deterministic_time", 0.0)
    with pytest.raises(prvp.InputError, match="CP-SAT gave up with the status UNKNOWN"):
        prvp.solve(LINE, rules=[prvp.MinRun("A", 3)], **ALONE)


def market_split(sign):
    """A model that no short search solves, with the objective sign * (5 + the number of ones)."""
    model = CpSatModel()
    x = model.integers("x", [(0, 1)] * 30)
    for weights in np.random.default_rng(0).integers(100, size=(4, 30)).tolist():
        model.add(model.sum(w * x_j for w, x_j in zip(weights, x, strict=True)) == sum(weights) // 2)
    model.minimise(sign * (5 + model.sum(x)))
    return model


@pytest.mark.parametrize(("sign", "least", "most"), [(1, 6, 25), (-1, -35, -15)])
def test_cpsat_has_a_bound_without_a_solution(sign, least, most):
    backend = Backend("cpsat", CPSAT.library, options={"max_number_of_conflicts": 1})
    outcome = backend.run(market_split(sign), Clock(), seconds=9)
    assert (outcome.value_of, outcome.proven) == (None, False)
    assert least <= outcome.bound <= most


def test_cpsat_has_no_bound_before_its_search_begins():
    outcome = Backend("cpsat", CPSAT.library).run(market_split(-1), Clock(), seconds=0)
    assert (outcome.value_of, outcome.proven, outcome.bound) == (None, False, None)


def test_a_bound_that_a_float_has_rounded_up_is_lowered():
    true_bound = 2**60 - 1
    assert cpsat._safe_bound(SimpleNamespace(best_objective_bound=float(true_bound))) <= true_bound


# Numbers that are too large for a solver


@dataclass(frozen=True)
class EarlyAs(prvp.Rule):
    """There are at least `least` of A in the first two buckets, in one of several spellings."""

    least: int
    spelling: str

    def constraints(self, line):
        early = line.count("A", 1, 2)
        if self.spelling == "row":
            yield early >= self.least
        elif self.spelling == "helper":
            yield early + line.variable(0, 0) >= self.least
        else:
            yield line.excess(early >= self.least) <= 0


@pytest.mark.parametrize("solver", ["cpsat", "highs"])
class TestHugeNumbers:
    @pytest.mark.parametrize("at_most", [1e19, "1e30"])
    def test_a_soft_limit_on_changeovers_gives_a_plan(self, solver, at_most):
        rule = {"type": "changeovers", "at_most": at_most, "soft": True}
        result = prvp.solve(LINE, solver=solver, rules=[rule], **ALONE)
        assert (result.status, result.bottleneck, result.violations) == ("optimal", Fraction(4, 7), ())

    @pytest.mark.parametrize("spelling", ["row", "helper", "excess"])
    def test_a_limit_out_of_reach_decides_the_rule(self, solver, spelling):
        def solve(least, soft):
            return prvp.solve(LINE, solver=solver, rules=[EarlyAs(least, spelling, soft=soft)], **ALONE)

        assert solve(10**19, soft=False).status == "infeasible"
        assert solve(-(10**19), soft=True).bottleneck == Fraction(4, 7)
        result = solve(10**19, soft=True)
        with_two_as = [sequence for sequence in oracle.sequences(DEMANDS) if sequence[:2] == ("A", "A")]
        best = min(max(oracle.deviations(sequence, dict.fromkeys(DEMANDS, 1))) for sequence in with_two_as)
        assert (result.status, result.bottleneck) == ("optimal", best)
        assert [violation.count for violation in result.violations] == [10**19 - 2]

    def test_a_rule_of_phase_1_may_have_such_a_limit(self, solver):
        @dataclass(frozen=True)
        class MostBuckets(prvp.BatchingRule):
            most: int

            def constraints(self, plan):
                yield plan.buckets <= self.most

        assert prvp.solve(example="tiny", solver=solver, rules=[MostBuckets(10**19)], **ALONE).buckets == 20
        result = prvp.solve(example="tiny", solver=solver, rules=[MostBuckets(-(10**19))], **ALONE)
        assert result.status == "infeasible"


# ROADEF 2005


def test_shortened_windows_at_the_days_end_do_not_count_and_the_manual_says_so():
    rules = [prvp.Ratio("B", at_most=1, window=3, soft=True), prvp.Fixed("B", 6), prvp.Fixed("B", 7)]
    result = prvp.solve(LINE, solver="exact", rules=rules)
    assert [(violation.first, violation.last, violation.count) for violation in result.violations] == [
        (5, 7, 1)
    ]
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    assert "shortened windows" in manual


# Numba

KERNEL = """
import pieces
from pieces import STEP, double

def kernel(pair):
    return double(pair.low) + STEP + pieces.SHIFT
"""
PIECES = """
from typing import NamedTuple

STEP = 10
SHIFT = 100

class Pair(NamedTuple):
    low: int
    high: int

def double(number):
    return 2 * number
"""


def test_a_change_in_another_file_than_the_kernels_renews_the_cache(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(KERNEL)

    def run_with(source):
        (tmp_path / "pieces.py").write_text(source)
        importlib.invalidate_caches()
        pieces, kernels = map(importlib.import_module, ["pieces", "kernels"])
        try:
            return compile_kernel(kernels.kernel, pieces.double)(pieces.Pair(low=1, high=2))
        finally:
            del sys.modules["pieces"], sys.modules["kernels"]

    assert run_with(PIECES) == run_with(PIECES) == 112
    assert len(list(tmp_path.rglob("*.nbi"))) == 1
    assert run_with(PIECES.replace("2 * number", "3 * number")) == 113
    assert run_with(PIECES.replace("STEP = 10", "STEP = 20")) == 122
    assert run_with(PIECES.replace("SHIFT = 100", "SHIFT = 200")) == 212
    assert run_with(PIECES.replace("low: int\n    high: int", "high: int\n    low: int")) == 112


def count_and_fail(counts, divisor):
    counts[0] += 1
    if divisor < 0:
        raise OSError("as a broken cache might")
    return 1 // divisor


@pytest.mark.parametrize(("divisor", "error"), [(0, ZeroDivisionError), (-1, OSError)])
def test_a_kernel_that_raises_is_not_run_again(divisor, error):
    counts = np.zeros(1, dtype=np.int64)
    with pytest.raises(error):
        compile_kernel(count_and_fail)(counts, divisor)
    assert counts[0] == 1
