"""A plan that states what is not so fails its check, and what cannot be checked is not confirmed."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import prvp
from prvp.data.checks import checker

LINE = prvp.Instance.from_demands({"A": 2, "B": 1})
PAIR = prvp.Instance([prvp.Product("A", 2, 5, 10), prvp.Product("B", 1, 5, 10)], 100)
VISITS = json.loads((Path(__file__).parents[1] / "proofs/plan-version-5-visits.json").read_text())
"""A count of visits proves its bottleneck optimal under a limit of 3 changeovers, which is its cost."""
SOLVES = {
    "plain": (LINE, {}),
    "one product": (prvp.Instance.from_demands({"A": 2}), {}),
    "infeasible": (LINE, {"rules": [prvp.Forbidden("A", 1, 2)]}),
    "setups": (PAIR, {"setups": {("A", "B"): 1, ("B", "A"): 2}}),
    "packed": (PAIR, {"timing": "packed"}),
    "clock": (prvp.Instance([prvp.Product("A", 2, 4, 2)], 40), {"timing": "clock"}),
}


@cache
def solved(name):
    plant, options = SOLVES[name]
    return prvp.solve(plant, solver="exact", **options)


def changed(plan, changes):
    """A dictionary among the changes goes into the plan's own, as that of the settings."""
    merged = {key: plan[key] | changes[key] for key in changes.keys() & {"settings", "instance"}}
    return plan | changes | merged


def window(product, batch):
    return {"certificate": {"type": "empty_window", "product": product, "batch": batch}}


def interval(first, last):
    return {"certificate": {"type": "overfull_interval", "first": first, "last": last}}


DOCTORINGS = [
    ("plain", interval(2, 4), "optimality: the certificate's buckets 2 to 4 are not in the plan"),
    ("plain", window("B", 2), "optimality: the certificate names a batch that is not made"),
    ("plain", window("Z", 1), "optimality: the certificate names a batch that is not made"),
    ("plain", {"violation_bound": 0}, "violation_bound is stated, but there is no plan under soft rules"),
    ("plain", {"settings": {"timing": "packed"}}, "the timing is packed, which needs times"),
    ("infeasible", interval(1, 1), "infeasibility: a certificate that knows no rules cannot prove"),
    (
        "infeasible",
        {"certificate": VISITS["certificate"]},
        "the certificate rules out only bottlenecks below 2",
    ),
    ("setups", {"settings": {"previous": ["B"]}}, "the setups do not start from the last product"),
    ("packed", {"instance": {"horizon": "44"}}, "the batches take 45, more than the horizon"),
    ("clock", {"without_rules": "1"}, "a plan by the clock has no parts, no total deviation and no optimum"),
    ("clock", {"starts": ["0"]}, "there are 1 starts for 2 batches"),
]


@pytest.mark.parametrize(("name", "changes", "words"), DOCTORINGS, ids=[words for *_, words in DOCTORINGS])
def test_a_false_statement_fails(name, changes, words):
    (failure,) = prvp.verify(changed(solved(name).to_dict(), changes)).failed
    assert words in failure


def test_a_window_with_room_does_not_prove_a_poor_sequence_optimal():
    """A, A, B is off by 2/3. Below that, B still fits in the middle."""
    plan = prvp.solve(LINE, solver="exact", rules=[prvp.Fixed("B", 3)]).to_dict()
    (failure,) = prvp.verify(plan | window("B", 1) | {"rules": []}).failed
    assert failure == "optimality: the certificate's window is not empty: the batch fits in bucket 2"


def test_a_bottleneck_of_0_is_optimal_whatever_the_certificate():
    report = prvp.verify(solved("one product").to_dict() | interval(1, 1))
    assert report.ok
    assert "optimality" in report.confirmed


def test_an_order_whose_due_time_is_no_text_is_refused():
    orders = [{"name": "first", "product": "A", "due": 2}]
    with pytest.raises(prvp.InputError, match="not a valid plan: order 'first': due must be text"):
        prvp.verify(changed(solved("plain").to_dict(), {"instance": {"orders": orders}}))


def test_no_schedule_begins_before_the_horizon():
    early = replace(solved("clock"), chosen_starts=(Fraction(-1), Fraction(5)))
    with pytest.raises(prvp.CheckError, match="the first batch starts before the horizon"):
        early.to_frame()


@pytest.mark.parametrize("index", [-1, 2])
def test_no_index_outside_the_products_is_measured(index):
    with pytest.raises(prvp.CheckError, match="the sequence holds a product that is not made"):
        checker.bottleneck(solved("plain").problem, np.array([0, index, 0]))


def loaded(plan, folder):
    (folder / "plan.json").write_text(json.dumps(plan))
    return prvp.load_plan(folder / "plan.json")


def test_a_count_of_visits_may_rest_on_the_cost_only_if_that_comes_first(tmp_path):
    unlimited = VISITS | {"rules": [], "status": "feasible", "cost_bound": "1"}
    cost_first = changed(unlimited, {"settings": {"objective": "cost-then-max"}})
    assert loaded(cost_first, tmp_path).lower_bound == 2
    with pytest.raises(prvp.InputError, match="fails its check: the lower bound: "):
        loaded(changed(unlimited, {"settings": {"objective": "max-then-cost"}}), tmp_path)


def test_a_count_of_visits_that_may_rest_on_an_unknown_cost_is_neither_refuted_nor_confirmed():
    settings = {"objective": "cost-then-max", "cost": {"type": "from_elsewhere"}}
    report = prvp.verify(changed(VISITS, {"rules": [], "cost_bound": "3", "settings": settings}))
    assert report.ok
    assert "optimality" not in report.confirmed
    assert "the cost, as its type is not imported" in report.unconfirmed


def test_a_rule_and_a_cost_whose_types_are_not_imported_load_but_cannot_be_used(tmp_path):
    changes = {
        "format_version": 4,
        "rules": [{"type": "from_elsewhere", "soft": True, "weight": 3}],
        "settings": {"cost": {"type": "from_elsewhere"}},
        "cost": "1",
        "cost_bound": None,
    }
    plan = loaded(changed(solved("plain").to_dict(), changes), tmp_path)
    for rule in (*plan.rules, plan.settings.cost.at_most(1)):
        with pytest.raises(prvp.InputError, match=r"from_elsewhere.*: import the class that defines its"):
            rule.violations(plan.sequence, plan.batching)
