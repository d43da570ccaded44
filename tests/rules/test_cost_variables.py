"""A cost with variables of its own, by the example of work overload."""

import itertools
import json
import random
from fractions import Fraction

import pytest
from manual_examples import Overload

import prvp

DEMANDS = {"A": 3, "B": 2, "C": 1}
LINE = prvp.Instance.from_demands(DEMANDS)
STATION = Overload({"A": 3, "B": 7, "C": 8}, cycle=5, length=8)


def overload_of(sequence, station):
    start = overload = 0
    for product in sequence:
        end = start + station.times[product]
        overload += max(0, end - station.length)
        start = max(0, min(end, station.length) - station.cycle)
    return overload


def every_outcome(station):
    """The overload and the bottleneck of every sequence."""
    units = [name for name, demand in DEMANDS.items() for _ in range(demand)]
    for sequence in set(itertools.permutations(units)):
        bottleneck = max(
            abs(sequence[:k].count(name) - Fraction(k * demand, len(units)))
            for name, demand in DEMANDS.items()
            for k in range(len(units))
        )
        yield overload_of(sequence, station), bottleneck


def random_station(seed):
    draw = random.Random(seed)
    return Overload({name: draw.randint(2, 11) for name in DEMANDS}, cycle=5, length=draw.randint(6, 9))


@pytest.mark.parametrize("solver", ["cpsat", "highs"])
def test_a_level_sequence_without_overload(solver):
    result = prvp.solve(LINE, solver=solver, cost=STATION, objective="cost-then-max")
    assert (result.status, result.cost, result.bottleneck) == ("optimal", 0, Fraction(2, 3))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("solver", "independent"), [("cpsat", False), ("cpsat", True), ("highs", True)])
def test_overload_agrees_with_trying_every_sequence(solver, independent, seed):
    station = random_station(seed)
    outcomes = list(every_outcome(station))
    best = {"cost-then-max": min(outcomes), "max-then-cost": min(outcomes, key=lambda pair: pair[::-1])}
    for objective, expected in best.items():
        result = prvp.solve(LINE, solver=solver, independent=independent, cost=station, objective=objective)
        assert (result.status, result.cost, result.bottleneck) == ("optimal", *expected)
        assert result.cost == overload_of(result.sequence, station)


def test_a_cost_that_is_only_shown_is_the_least_for_the_sequence():
    station = random_station(0)
    result = prvp.solve(LINE, cost=station)
    assert result.cost == overload_of(result.sequence, station)


def test_the_trade_off_and_a_limit_agree_with_trying_every_sequence():
    station = Overload({"A": 2, "B": 9, "C": 7}, cycle=5, length=8)
    outcomes = set(every_outcome(station))
    front = [
        point
        for point in sorted(outcomes)
        if not any(other != point and other[0] <= point[0] and other[1] <= point[1] for other in outcomes)
    ]
    assert [(point.cost, point.bottleneck) for point in prvp.tradeoff(LINE, cost=station)] == front
    assert prvp.solve(LINE, rules=[station.at_most(front[0][0])]).bottleneck == front[0][1]
    assert prvp.solve(LINE, rules=[station.at_most(front[0][0] - 1)]).status == "infeasible"


def test_a_saved_plan_cannot_understate_its_cost(tmp_path):
    result = prvp.solve(LINE, cost=Overload({"A": 6, "B": 9, "C": 9}, 5, 8), objective="max-then-cost")
    path = tmp_path / "plan.json"
    result.save(path)
    assert prvp.verify(path).ok
    assert prvp.load_plan(path).cost == result.cost > 0
    plan = result.to_dict()
    plan["helpers"] = {position: [0] * len(values) for position, values in plan["helpers"].items()}
    plan["cost"] = plan["cost_bound"] = "0"
    path.write_text(json.dumps(plan))
    assert not prvp.verify(path).ok


@pytest.mark.parametrize("solver", ["exact", "search"])
def test_a_solver_without_a_model_refuses_it(solver):
    with pytest.raises(prvp.InputError, match=r"overload.*cpsat"):
        prvp.solve(LINE, solver=solver, cost=STATION, objective="cost-then-max")
