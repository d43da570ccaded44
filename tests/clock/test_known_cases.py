"""Tiny plants by the clock, whose optima are known from trying every sequence with starts at any moment."""

from functools import cache

import pytest

import prvp
from known_cases import ALONE, cases, long_after
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan_check import known_constraints
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.methods.visits import Visits

CASES = cases("clock")
ROUNDING, TICKS = 1e-4, 0.01
"""The known values have four decimals, and starts in whole seconds may add a little."""


def problem_of(case):
    names = "ABCD"[: len(case["demand"])]
    products = map(prvp.Product, names, case["demand"], case["first"], case["unit"])
    orders = [
        CustomerOrder(str(number), names[product], units, f"{due} min", case["soft"])
        for number, (product, units, due) in enumerate(case["orders"])
    ]
    return {
        "instance": prvp.Instance(products, case["horizon"], time_unit="min", orders=orders),
        "setups": {
            (before, after): case["setups"][i][j]
            for i, before in enumerate(names)
            for j, after in enumerate(names)
            if i != j
        },
        "rules": [
            prvp.Forbidden([names[product]], start=start, end=end)
            for product, start, end in case["forbidden"]
        ],
        "max_setup_share": f"{case['share']}%",
        "timing": "clock",
    }


def assert_is_known_optimum(result, case):
    if case["bottleneck"] is None:
        assert result.status == "infeasible"
        return
    assert (result.status, result.violation_count) == ("optimal", case["lateness"])
    assert -ROUNDING < result.bottleneck - case["bottleneck"] < TICKS
    assert result.objective == result.bottleneck == result.time_deviation


@cache
def solved(number, solver):
    return prvp.solve(**problem_of(CASES[number]), solver=solver)


@pytest.mark.parametrize("number", range(len(CASES)))
@pytest.mark.parametrize("solver", ["cpsat", "exact"])
def test_the_default_and_the_exact_solver(solver, number):
    assert_is_known_optimum(solved(number, solver), CASES[number])


def test_the_count_of_visits_is_never_above_the_optimum():
    shares = []
    for number, case in enumerate(CASES):
        if case["bottleneck"] is not None:
            constrained = known_constraints(solved(number, "exact"))
            ledger = Ledger(constrained, [Aim.BOTTLENECK])
            Driver(constrained, lambda problem: [Visits(problem)]).settle(ledger, Clock())
            assert ledger.infeasibility is None
            assert ledger.lower < case["bottleneck"] + TICKS
            shares.append(ledger.lower / case["bottleneck"])
    assert max(shares) > 0.8


@pytest.mark.parametrize("case", long_after(5, CASES))
@pytest.mark.parametrize("way", ALONE, ids=lambda way: way["solver"])
def test_each_solver_alone(way, case):
    result = prvp.solve(**problem_of(case), **way)
    assert_is_known_optimum(result, case)
    assert result.proved_by == way["solver"]
