"""Large bills of materials and from-to tables cost no more than their entries, and watch the clock."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import pytest

import prvp
from prvp.arguments.parsing import parse_options
from prvp.data.basics import cells
from prvp.data.basics.errors import OutOfTime
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.rules import costs
from prvp.models.parts import first_bucket_bound
from prvp.solvers.driver.yardstick import steps_by_position
from prvp.solvers.exact.steps import Steps
from prvp.solvers.search.parts import PartDeviations


def count_calls(monkeypatch, owner, name):
    """Return a list that gains an entry with each call."""
    calls, function = [], getattr(owner, name)

    def counting(*arguments, **keywords):
        calls.append(arguments)
        return function(*arguments, **keywords)

    monkeypatch.setattr(owner, name, counting)
    return calls


def time_is_up():
    raise OutOfTime


def batching_with_parts(products, parts, has_times):
    rng = random.Random(0)
    times = (1, 1) if has_times else ()
    line = [prvp.Product(f"P{i}", 2 + i % 3, *times) for i in range(products)]
    bill = [
        prvp.Part(f"c{m}", {product.name: rng.randint(1, 9) for product in rng.sample(line, 2)}, 1 + m % 2)
        for m in range(parts)
    ]
    batches = tuple(2 if has_times else product.demand for product in line)
    return prvp.Batching(prvp.Instance(line, 10**4 if has_times else None, parts=bill), sum(batches), batches)


@pytest.mark.parametrize("has_times", [False, True])
def test_preparing_parts_makes_no_fraction_for_each_pair_of_product_and_part(has_times, monkeypatch):
    batching = batching_with_parts(200, 300, has_times)
    fractions = count_calls(monkeypatch, Fraction, "__new__")
    problem = batching.problem(level="both")
    steps_by_position(problem), first_bucket_bound(problem), PartDeviations(problem)
    steps = Steps(problem)
    steps.table(steps.common_denominator, object)
    order = [name for name, count in zip(problem.names, problem.counts, strict=True) for _ in range(count)]
    checker.peaks(problem, problem.sequence_of(order))
    assert len(fractions) < 200 * 300 // 4


@pytest.mark.parametrize("has_times", [False, True])
def test_the_sparse_arithmetic_is_that_of_the_definition(has_times):
    problem = batching_with_parts(5, 7, has_times).problem(level="parts")
    by_part = []
    for part in problem.parts:
        total = sum(use * count for use, count in zip(part.per_batch, problem.counts, strict=True))
        by_part.append([part.weight * (use - total / problem.buckets) for use in part.per_batch])
    steps = Steps(problem)
    assert (
        steps.table(steps.common_denominator, object).T * Fraction(1, steps.common_denominator)
    ).tolist() == by_part
    assert steps.peak([1, 0, 2, 0, 0]) == max(abs(row[0] + 2 * row[2]) for row in by_part)
    assert first_bucket_bound(problem) == min(max(map(abs, column)) for column in zip(*by_part, strict=True))


def test_preparing_parts_and_changeovers_watches_the_clock():
    batching = batching_with_parts(3, 2, has_times=False)
    with pytest.raises(OutOfTime):
        batching.part_uses(time_is_up)
    constrained = ConstrainedProblem(batching, batching.problem())
    with pytest.raises(OutOfTime):
        constrained.with_cost(prvp.Changeovers({"P0": {"P1": 2}}), is_minimised=True, check_time=time_is_up)


def test_reading_counts_against_the_time_limit():
    request = parse_options(prvp.example("tiny"), solver="exact", time_limit=5)
    assert request.reading_seconds > 0
    assert [replace(request, reading_seconds=seconds).time_left for seconds in (2, 9)] == [3, 0]


def test_the_number_of_parts_is_limited():
    parts = {f"c{number}": {"P1": 1} for number in range(10_001)}
    with pytest.raises(prvp.TooLargeError, match="10,001 parts are above the limit of 10,000"):
        prvp.solve(prvp.Instance.from_demands([1]), parts=parts)


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize("form", ["list", "matrix", "dictionary"])
def test_a_from_to_table_is_parsed_once(form, tmp_path, monkeypatch):
    line = prvp.Instance.from_demands([1] * 5)
    table = dict.fromkeys(permutations(line.names, 2), 3)
    rows = {
        "list": ["from,to,cost", *(f"{before},{after},3" for before, after in table)],
        "matrix": [",".join(["from", *line.names]), *(f"{name},3,3,3,3,3" for name in line.names)],
    }
    if form in rows:
        table = tmp_path / "costs.csv"
        table.write_text("\n".join(rows[form]))
    cells_parsed = count_calls(monkeypatch, cells, "parse_number")
    tables_parsed = count_calls(monkeypatch, costs, "_parse_table")
    rules = [prvp.MaxChangeovers(12)]
    assert (
        prvp.solve(line, changeovers=table, rules=rules, objective="max-then-cost", solver="exact").cost == 12
    )
    assert len(cells_parsed) + len(tables_parsed) == 1
