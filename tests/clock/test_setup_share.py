"""The limit on setups, setups as a cost, and the notes that lead to `--timing clock`."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import prvp
from known_cases import ALONE
from prvp.data.instances.orders import CustomerOrder

PAIR = prvp.Instance([prvp.Product("A", 3, 7, 4), prvp.Product("B", 2, 7, 4)], 100)
SWITCHING = [("1", "A", 1, "11"), ("2", "B", 1, "22"), ("3", "A", 1, "33")]
"""Only A, B, A meets these orders, and with the last of B that takes 28 in setups."""


def share_of(result):
    (share,) = (rule.share for rule in result.rules if isinstance(rule, prvp.MaxSetupShare))
    return share


def with_orders(orders, *, soft=False):
    return replace(PAIR, orders=[CustomerOrder(*order, soft=soft) for order in orders])


def test_the_default_is_saved_and_has_no_note():
    result = prvp.solve(PAIR, timing="clock")
    assert (share_of(result), result.notes) == (Fraction(15, 100), ())
    assert {"type": "max_setup_share", "share": "3/20"} in result.to_dict()["rules"]
    assert result.bottleneck > prvp.solve(PAIR, timing="clock", max_setup_share=1).bottleneck


@pytest.mark.parametrize(
    ("plant", "rules", "percent"),
    [
        (replace(PAIR, horizon=80), [], 20),
        (with_orders(SWITCHING), [], 30),
        (with_orders(SWITCHING, soft=True), [], 30),
        (PAIR, [prvp.MaxRun("all", 1, each=True)], 35),
    ],
    ids=["products", "orders", "soft orders", "a rule"],
)
@pytest.mark.parametrize("way", [{}, ALONE[1]])
def test_the_default_rises_rather_than_cost_a_plan(plant, rules, percent, way):
    result = prvp.solve(plant, timing="clock", rules=rules, **way)
    assert (result.status, result.violation_count, share_of(result)) == ("optimal", 0, Fraction(percent, 100))
    assert f"setups may take {percent}% of the horizon" in result.notes[0]
    given = prvp.solve(plant, timing="clock", rules=rules, max_setup_share="15%")
    assert given.status == "infeasible" or given.violation_count > 0


def test_an_order_that_is_late_whatever_the_setups_does_not_raise_the_default():
    result = prvp.solve(with_orders([("1", "A", 1, "5")], soft=True), timing="clock")
    assert (result.violation_count, share_of(result)) == (6, Fraction(15, 100))


def test_a_conflict_does_not_blame_the_default():
    result = prvp.solve(with_orders([("1", "A", 1, "11"), ("2", "B", 1, "11")]), timing="clock")
    assert result.conflict.rules == ("order 1", "order 2")
    assert "share" not in result.reason


@pytest.mark.parametrize("timing", ["equal", "packed", "clock"])
def test_the_flag_is_the_rule(timing):
    results = [
        prvp.solve(PAIR, timing=timing, solver="exact", **way)
        for way in (
            {"max_setup_share": "25%"},
            {"max_setup_share": 0.25},
            {"rules": [prvp.MaxSetupShare("1/4")]},
        )
    ]
    assert len({(result.rules, result.bottleneck) for result in results}) == 1
    assert results[0].timeline.shares[0] == Fraction(21, 100)


@pytest.mark.parametrize("way", [{"solver": "exact"}, *ALONE], ids=lambda way: way["solver"])
@pytest.mark.parametrize(
    ("timing", "least"), [("equal", 7 + 7 + 1 + 9 + 1), ("packed", 7 + 1), ("clock", 7 + 1)]
)
def test_as_few_setups_as_possible(timing, least, way):
    """In equal buckets a product that goes on has its own setup again, and idle buckets have none."""
    setups = {("A", "B"): 1, ("B", "A"): 9}
    result = prvp.solve(PAIR, timing=timing, setups=setups, cost="setups", objective="cost-then-max", **way)
    assert (result.status, result.cost) == ("optimal", least)
    assert result.to_frame()["setup"].sum() == least
    assert result.to_dict()["format_version"] == 5


def test_the_trade_off_between_setups_and_levelling():
    front = prvp.tradeoff(PAIR, timing="clock", cost="setups", max_setup_share=1)
    assert (front.status, [point.cost for point in front]) == ("optimal", [14, 21, 28, 35])
    for point in front:
        alone = prvp.solve(PAIR, timing="clock", max_setup_share=point.cost / PAIR.horizon, solver="exact")
        assert point.bottleneck == alone.bottleneck


def test_setups_are_no_cost_without_times():
    with pytest.raises(
        prvp.InputError, match="no setup times; to count the changes, use the cost changeovers"
    ):
        prvp.solve(example="classic", cost="setups")


def test_a_users_own_cost_named_setups_still_works():
    """The stored plan is of a release in which no such cost was built in."""
    stored = Path(__file__).parents[1] / "proofs/plan-version-3-own-setups.json"
    report = prvp.verify(stored)
    assert report.ok
    assert "the cost, as its type is not imported" in report.unconfirmed
    script = f"""
import prvp
class Setups(prvp.Cost):
    def expression(self, line):
        return 2 * line.at("A", 1) + 3 * line.at("B", 1)
line = prvp.Instance.from_demands({{"A": 2, "B": 2}})
assert prvp.solve(line, cost="setups", objective="max-then-cost", solver="exact").cost == 2
assert not prvp.verify({str(stored)!r}).unconfirmed
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def leads_to_the_clock(result):
    return any("--timing clock" in note for note in result.notes)


@pytest.mark.parametrize("soft", [False, True])
def test_orders_that_equal_buckets_miss_lead_to_the_clock(soft):
    plant = replace(PAIR, orders=[CustomerOrder("1", "A", 3, "19", soft)])
    assert "equal buckets miss orders that fit" in prvp.solve(plant, solver="exact").notes[-1]
    followed = prvp.solve(plant, solver="exact", timing="clock")
    assert (followed.status, followed.violation_count) == ("optimal", 0)
    hopeless = replace(PAIR, orders=[CustomerOrder("1", "A", 3, "11", soft)])
    assert not any("miss orders" in note for note in prvp.solve(hopeless, solver="exact").notes)


@pytest.mark.parametrize("timing", ["equal", "packed"])
def test_long_setups_lead_to_the_clock(timing):
    assert leads_to_the_clock(prvp.solve(PAIR, solver="exact", timing=timing))
    assert prvp.solve(PAIR, solver="exact", timing="clock").timeline.shares[0] < Fraction(1, 3)
    assert not leads_to_the_clock(prvp.solve(PAIR, solver="exact", timing=timing, objective="sum"))


def test_two_figures_far_apart_lead_to_the_clock():
    uneven = prvp.Instance([prvp.Product("A", 6, 0, 1), prvp.Product("B", 2, 0, 20)], 50)
    packed = prvp.solve(uneven, solver="exact", timing="packed")
    assert leads_to_the_clock(packed)
    assert prvp.solve(uneven, solver="exact", timing="clock").time_deviation < packed.time_deviation
    even = prvp.Instance([prvp.Product(name, 4, 0, 1) for name in "AB"], 8)
    assert not leads_to_the_clock(prvp.solve(even, solver="exact", timing="packed"))
