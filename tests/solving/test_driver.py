"""Methods side by side, and what an answer may prove."""

import threading
from fractions import Fraction

import pytest

import prvp
import solving_oracle as oracle
from known_cases import CARS
from prvp.solvers.core.answer import Answer
from prvp.solvers.methods import policy
from prvp.solvers.methods.model import ModelMethod
from prvp.solvers.methods.search import Search


def stalls(self, question, clock):
    while True:
        clock.check()
        threading.Event().wait(0.005)


def test_the_solver_calls_off_a_search_that_runs_beside_it(monkeypatch):
    def search(self, question, clock):
        on_main_thread = threading.current_thread() is threading.main_thread()
        return Answer() if on_main_thread else stalls(self, question, clock)

    monkeypatch.setattr(Search, "ask", search)
    monkeypatch.setattr(policy, "DELAY_FOR_MODEL", 1e-9)
    result = prvp.solve(CARS, threads=2)
    assert (result.objective, result.found_by, result.proved_by) == (1, "cpsat", "cpsat")


def test_the_search_calls_off_a_solver_that_runs_beside_it(monkeypatch):
    monkeypatch.setattr(ModelMethod, "ask", stalls)
    monkeypatch.setattr(policy, "DELAY_FOR_MODEL", 1e-9)
    result = prvp.solve(CARS, threads=2)
    assert (result.objective, result.found_by, result.proved_by) == (1, "search", "search")


def test_an_error_in_one_thread_ends_the_other(monkeypatch):
    def search(self, question, clock):
        if threading.current_thread() is threading.main_thread():
            return Answer()
        raise prvp.CheckError("from the side")

    monkeypatch.setattr(Search, "ask", search)
    monkeypatch.setattr(ModelMethod, "ask", stalls)
    monkeypatch.setattr(policy, "DELAY_FOR_MODEL", 1e-9)
    with pytest.raises(prvp.CheckError, match="from the side"):
        prvp.solve(CARS, threads=2)


def test_failing_near_the_matchings_sequence_proves_nothing(monkeypatch):
    true_ask, asked = ModelMethod.ask, []

    def ask(self, question, clock):
        asked.append(question.around)
        return Answer(proven=True) if question.around else true_ask(self, question, clock)

    monkeypatch.setattr(ModelMethod, "ask", ask)
    monkeypatch.setattr(Search, "bottleneck_questions", lambda self, ledger: (question for question in ()))
    counts, rules = {"A": 3, "B": 3, "C": 2}, [prvp.Fixed("C", 1), prvp.NoTransition("A", "B")]
    result = prvp.solve(prvp.Instance.from_demands(counts), rules=rules)
    assert oracle.outcome(result) == oracle.optimum(counts, dict.fromkeys(counts, Fraction(1)), rules)
    assert asked[0] is not None
