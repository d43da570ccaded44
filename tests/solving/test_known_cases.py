import random
from fractions import Fraction

import pytest

import prvp
from known_cases import ALONE, FORMULATIONS, MODEL_SOLVERS, cases, plant_of

SEQUENCING = cases("sequencing")
BATCHING = cases("batching")


@pytest.mark.long
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_every_bottleneck_from_the_solver_alone(solver, formulation):
    for case in SEQUENCING:
        instance = prvp.Instance.from_demands(case["batches"], case["weights"])
        result = prvp.solve(instance, solver=solver, formulation=formulation, independent=True, threads=1)
        assert (result.status, result.objective) == ("optimal", Fraction(case["max"])), case
        assert result.found_by == result.proved_by == solver


def test_every_bottleneck_by_assignment():
    for case in SEQUENCING:
        result = prvp.solve(prvp.Instance.from_demands(case["batches"], case["weights"]), solver="assignment")
        assert (result.objective, result.proved_by) == (Fraction(case["max"]), "assignment")


def test_assignment_agrees_with_edd_on_long_sequences():
    for seed in range(3):
        line = prvp.random_demands(20, 1500, max_weight=5, seed=seed)
        assert prvp.solve(line, solver="assignment").objective == prvp.solve(line, solver="exact").objective


@pytest.mark.long
@pytest.mark.parametrize(("key", "power"), [("sum", 1), ("sum_of_squares", 2)])
@pytest.mark.parametrize("solver", ["exact", "highs", "cpsat"])
def test_every_total(solver, key, power):
    for case in SEQUENCING:
        instance = prvp.Instance.from_demands(case["batches"], case["weights"])
        result = prvp.solve(instance, solver=solver, objective="sum", power=power, independent=True)
        assert (result.status, result.objective) == ("optimal", Fraction(case[key])), case


# The two longest fronts would take the models most of a minute.
LONGEST = sorted(BATCHING, key=lambda case: len(case["front"]))[-2:]
FRONTS = [
    pytest.param(
        case,
        solver,
        id=f"{case['name']}-{solver}",
        marks=pytest.mark.long if solver != "exact" and len(case["front"]) >= 10 else (),
    )
    for case in BATCHING
    for solver in ["exact", *MODEL_SOLVERS * (case not in LONGEST)]
]


@pytest.mark.parametrize(("case", "solver"), FRONTS)
def test_every_front(case, solver):
    plant = plant_of(case)
    # The solver sequences the points of the short fronts too; for the long ones that takes minutes.
    front = prvp.front(plant, solver=solver, independent=len(case["front"]) < 10, threads=1)
    assert [[p.buckets, p.idle_buckets, str(p.objective)] for p in front] == case["front"]


def with_parts(demands, rows):
    plant = prvp.Instance.from_demands(demands)
    parts = [prvp.Part(f"p{m}", dict(zip(plant.names, row, strict=True))) for m, row in enumerate(rows)]
    return prvp.Instance(plant.products, parts=parts)


@pytest.mark.parametrize("case", cases("parts")[:-1], ids=lambda case: sum(case["demand"]))
def test_the_least_bottleneck_of_products_and_parts(case):
    for method in [{}, {"solver": "exact"}, *ALONE * (sum(case["demand"]) <= 30)]:
        result = prvp.solve(with_parts(case["demand"], case["parts"]), **method)
        assert (result.status, str(result.objective)) == ("optimal", case["max"])


def test_a_search_over_counts_that_gives_up_under_a_rule_does_not_blame_the_memory(monkeypatch):
    monkeypatch.setattr("prvp.solvers.methods.best_first.FIRST_STATES", 1)
    rng = random.Random(1)
    plant = prvp.Instance([prvp.Product(name, rng.randint(3, 9)) for name in "ABCDEFGH"])
    parts = {f"p{number}": {name: rng.randint(0, 9) for name in plant.names} for number in range(5)}
    result = prvp.solve(plant, parts=parts, rules=[prvp.MaxRun("all", 1, each=True)], solver="exact")
    assert (result.status, result.stop_reason) == ("feasible", "method_limit")


def test_a_search_over_counts_that_fills_its_memory_has_a_plan_and_a_true_bound(monkeypatch):
    monkeypatch.setattr("prvp.solvers.exact.best_first.MOST_BYTES", 500_000)
    case = cases("parts")[-2]
    result = prvp.solve(with_parts(case["demand"], case["parts"]), solver="exact")
    assert (result.status, result.stop_reason) == ("feasible", "memory_limit")
    assert (
        2 < result.lower_bound <= Fraction(case["max"]) <= result.objective < Fraction(case["goal_chasing"])
    )


@pytest.mark.parametrize("case", cases("changeovers"), ids=lambda case: str(case["demand"]))
def test_changeovers_against_the_bottleneck(case):
    plant = prvp.Instance.from_demands(case["demand"])
    for method in [{}, *ALONE * (sum(case["demand"]) <= 13)] if "front" in case else ():
        front = prvp.tradeoff(plant, **method)
        assert (front.status, [[plan.cost, str(plan.objective)] for plan in front]) == (
            "optimal",
            case["front"],
        )
    for limit, least in case.get("some", case.get("front", [])[::3]):
        result = prvp.solve(plant, rules=[{"type": "changeovers", "at_most": limit}])
        assert (result.status, str(result.objective)) == ("optimal", least)
        assert result.cost <= limit


@pytest.mark.parametrize("method", [{"solver": "exact"}, *ALONE], ids=lambda method: method["solver"])
def test_the_example_of_the_roar_net_problem_statements(method):
    plant = with_parts([2, 2, 2, 4], [[1, 1, 0, 0], [0, 0, 0, 1], [1, 0, 0, 0], [2, 1, 0, 0], [1, 1, 1, 0]])
    squares = {"level": "parts", "objective": "sum", "power": 2}
    scored = prvp.score(plant, [f"P{number}" for number in "3241432414"], **squares)
    assert (scored.objective, scored.optimum) == (Fraction("9.6"), Fraction("7.2"))
    result = prvp.solve(plant, **squares, **method)
    assert (result.status, result.objective) == ("optimal", Fraction("7.2"))
