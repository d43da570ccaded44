import json
from fractions import Fraction
from pathlib import Path

import pytest

import prvp

CASES = Path(__file__).parents[1] / "cases"
SEQUENCING = json.loads((CASES / "sequencing.json").read_text())
BATCHING = json.loads((CASES / "batching.json").read_text())


@pytest.mark.parametrize("formulation", ["bands", "counters", "textbook"])
@pytest.mark.parametrize("solver", ["highs", "cpsat"])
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


@pytest.mark.parametrize(("key", "power"), [("sum", 1), ("sum_of_squares", 2)])
@pytest.mark.parametrize("solver", ["exact", "highs", "cpsat"])
def test_every_total(solver, key, power):
    for case in SEQUENCING:
        instance = prvp.Instance.from_demands(case["batches"], case["weights"])
        result = prvp.solve(instance, solver=solver, objective="sum", power=power, independent=True)
        assert (result.status, result.objective) == ("optimal", Fraction(case[key])), case


@pytest.mark.parametrize("solver", ["exact", "highs", "cpsat"])
@pytest.mark.parametrize("case", BATCHING, ids=lambda case: case["name"])
def test_every_front(case, solver):
    columns = zip(case["demand"], case["setup_time"], case["processing_time"], strict=True)
    plant = prvp.Instance([prvp.Product(f"P{i}", *row) for i, row in enumerate(columns)], case["horizon"])
    # The solver sequences the points of the short fronts too; for the long ones that takes minutes.
    front = prvp.front(plant, solver=solver, independent=len(case["front"]) < 10, threads=1)
    assert [[p.buckets, p.idle_buckets, str(p.objective)] for p in front] == case["front"]
