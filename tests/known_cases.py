"""The instances of `cases/`, and the ways of solving that many tests run through."""

import json
from pathlib import Path

import pytest

import prvp

MODEL_SOLVERS = ["highs", "cpsat"]
FORMULATIONS = ["bands", "counters", "textbook"]
ALONE = [{"solver": solver, "independent": True, "threads": 1} for solver in MODEL_SOLVERS]
CLASSES = {"0": 1, "1": 1, "2": 2, "3": 2, "4": 2, "5": 2}
OPTIONS = [("045", 1, 2), ("235", 2, 3), ("04", 1, 3), ("013", 2, 5), ("2", 1, 5)]
# Dincbas, Simonis and Van Hentenryck's ten cars. The least bottleneck is 1, against 4/5 without rules.
CARS = prvp.Instance.from_demands(CLASSES).with_rules(
    prvp.Ratio(list(names), *ratio) for names, *ratio in OPTIONS
)


def long_after(count, values):
    """Parameters of a test, of which `make test` takes the first few and `make test-long` the rest."""
    values = list(values)
    return [*values[:count], *(pytest.param(value, marks=pytest.mark.long) for value in values[count:])]


def cases(name):
    return json.loads((Path(__file__).parent / "cases" / f"{name}.json").read_text())


def plant_of(case):
    columns = zip(case["demand"], case["setup_time"], case["processing_time"], strict=True)
    return prvp.Instance([prvp.Product(f"P{i}", *row) for i, row in enumerate(columns)], case["horizon"])
