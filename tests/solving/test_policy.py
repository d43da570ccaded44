"""Who gets a turn when, as `solvers/methods/policy.py` tells it."""

import pytest

import prvp
from prvp.solvers.core.answer import Answer
from prvp.solvers.methods import policy
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.model import ModelMethod
from prvp.solvers.methods.search import Search
from prvp.solvers.methods.table import SOLVERS


def first_turns(monkeypatch, products, seconds_for_first_pass):
    """The methods in the order of their first turns, if the three that search each give up after 10 s."""
    asked = []

    def ask(method, question, clock):
        if asked.count(method.name) > 10:
            raise prvp.TooLargeError("given up")
        return Answer()

    for method_type in (Annealing, Search, ModelMethod):
        monkeypatch.setattr(method_type, "ask", ask)
        monkeypatch.setattr(method_type, "work_for", lambda *_: 1)
    monkeypatch.setattr(Search, "seconds_for_first_pass", seconds_for_first_pass)
    monkeypatch.setattr(Annealing, "efforts", lambda _: [0])
    plant = prvp.Instance.from_demands({f"P{number}": 1 + number % 3 for number in range(products)})
    rules = [prvp.Ratio(["P1", "P2"], 1, 3, soft=True), prvp.Ratio(["P0", "P2"], 1, 2, soft=True)]
    rules.append(prvp.MinRun(["P2"], 3, soft=True))
    prvp.solve(plant, rules=rules, threads=1, progress=lambda line: asked.append(line.partition(":")[0]))
    return list(dict.fromkeys(asked))


@pytest.mark.parametrize(
    ("products", "seconds_for_first_pass", "expected"),
    [
        (12, 0.01, ["search", "annealing", "cpsat"]),
        (12, 1.6, ["annealing", "search", "cpsat"]),
        (12, 100, ["annealing", "search", "cpsat"]),
        (6, 1.6, ["search", "cpsat", "annealing"]),
    ],
    ids=["quick search", "slow search", "very slow search", "tiny"],
)
def test_who_starts_when_under_soft_ratios(products, seconds_for_first_pass, expected, monkeypatch):
    assert first_turns(monkeypatch, products, seconds_for_first_pass) == ["edd", "counting", *expected]


def test_every_method_of_a_solver_is_in_the_line_up():
    listed = {method_type for solver in SOLVERS.values() for method_type in solver.support}
    assert listed <= set(policy.LINE_UP)


def test_each_method_has_a_name_of_its_own():
    names = [method_type.name for method_type in policy.LINE_UP if "name" in vars(method_type)]
    assert len(set(names)) == len(names) >= 8


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("edd", {}),
        ("matching", {"rules": [prvp.Fixed("P1", 1)]}),
        ("best-first", {"parts": {"bolt": {"P1": 3, "P2": 1}}}),
        ("part-totals", {"parts": {"bolt": {"P1": 3, "P2": 1}}, "objective": "sum"}),
    ],
)
def test_a_plan_still_credits_the_exact_algorithms_to_their_solver(method, options):
    reports = []
    result = prvp.solve(
        prvp.Instance.from_demands([2, 3, 5]), solver="exact", progress=reports.append, **options
    )
    assert reports[-1].startswith(f"{method}: ")
    assert (result.found_by, result.proved_by) == ("exact", "exact")
