"""The least bottleneck, plain and compiled, against known cases and exhaustive search."""

import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import prvp
import solving_oracle as oracle
from known_cases import cases
from prvp.data.checks import checker
from prvp.data.checks.certificate import OverfullInterval, check_certificate
from prvp.data.products.problem import Problem
from prvp.solvers.exact import find_optimum, optimum
from prvp.solvers.exact.compiled_edd import choose_matcher, compiled_match
from prvp.solvers.exact.edd import match
from solving_oracle import deviations, sequences

CASES = cases("sequencing")
both_paths = pytest.mark.parametrize("use_compiler", [False, True], ids=["plain", "compiled"])


def problem_of(counts, weights):
    return Problem(tuple(f"P{i}" for i in range(len(counts))), tuple(counts), tuple(map(Fraction, weights)))


def random_problem(rng, products, most):
    counts = [rng.randint(1, rng.choice([most, max(2, most // 10)])) for _ in range(rng.randint(1, products))]
    choices = rng.choice(
        [[1], [0, 1, 1, 2], [Fraction(rng.randint(0, 99), rng.randint(1, 9)) for _ in range(9)]]
    )
    return problem_of(counts, rng.choices(choices, k=len(counts)))


def cap_of(problem, order):
    """The least of Q - 1, 2Q - 1, 4Q - 1, ... that bounds every gap."""
    largest_gap, cap = max(checker.peak_gaps(problem, order)), problem.buckets - 1
    while cap < largest_gap:
        cap = 2 * cap + 1
    return cap


def proven(problem, use_compiler):
    found = find_optimum(problem, use_compiler=use_compiler)
    assert found.lower == found.value == checker.bottleneck(problem, found.sequence)
    assert (found.certificate is None) == (found.value == 0)
    if found.value:
        check_certificate(problem, found.certificate, found.value)
    return found


@both_paths
def test_known_optima(use_compiler):
    for case in CASES:
        assert proven(problem_of(case["batches"], case["weights"]), use_compiler).value == Fraction(
            case["max"]
        )


def test_exhaustive_search_agrees_on_value_and_cap():
    rng = random.Random(1)
    for problem in (random_problem(rng, 4, 4) for _ in range(150)):
        if (size := problem.buckets) > 7:
            continue
        weights, ones = (
            dict(zip(problem.names, problem.weights, strict=True)),
            dict.fromkeys(problem.names, 1),
        )
        value, gap = min(
            (max(deviations(sequence, weights)), max(deviations(sequence, ones)))
            for sequence in sequences(dict(zip(problem.names, problem.counts, strict=True)))
        )
        cap = next(batches * size - 1 for batches in (1, 2, 4, 8) if gap < batches)
        for use_compiler in (False, True):
            found = proven(problem, use_compiler)
            assert (found.value, cap_of(problem, found.sequence)) == (value, cap)


@pytest.mark.parametrize("jumps", [0, optimum.JUMPS_BEFORE_HALVING])
def test_jumps_agree_with_bisection(jumps, monkeypatch):
    monkeypatch.setattr(optimum, "JUMPS_BEFORE_HALVING", jumps)
    rng, intervals, loose_caps = random.Random(2), 0, 0
    for problem in (random_problem(rng, 12, 40) for _ in range(1000)):
        plain, fast = proven(problem, False), proven(problem, True)
        assert (plain.value, plain.sequence.tolist()) == (fast.value, fast.sequence.tolist())
        intervals += isinstance(fast.certificate, OverfullInterval)
        loose_caps += cap_of(problem, fast.sequence) >= problem.buckets
    assert intervals > 100
    assert loose_caps > 0


def test_the_compiled_pass_gives_the_plain_answer():
    rng = random.Random(3)
    for counts in (random_problem(rng, 9, 200).counts for _ in range(300)):
        limits = [rng.randint(sum(counts) // 2, sum(counts)) for _ in counts]
        assert np.array_equal(match(counts, limits), compiled_match(counts, limits))


@both_paths
def test_a_cycle_and_its_certificate_serve_the_whole(use_compiler):
    rng = random.Random(4)
    for cycle in (random_problem(rng, 6, 9).cycle() for _ in range(200)):
        found = proven(problem_of([3 * count for count in cycle.counts], cycle.weights), use_compiler)
        assert found.sequence.tolist() == 3 * found.sequence[: cycle.buckets].tolist()


@both_paths
def test_weights_closer_than_floats_can_tell(use_compiler):
    heavier = 10**35 + Fraction(1, 10**39)
    assert proven(problem_of([1, 1, 1], [10**35, heavier, heavier]), use_compiler).value == heavier * 2 / 3
    assert proven(problem_of([1, 1, 1], [10**35, 10**35, heavier]), use_compiler).value == Fraction(
        2 * 10**35, 3
    )


@both_paths
def test_out_of_time_still_gives_a_sequence_and_a_true_bound(use_compiler):
    problem = problem_of([7, 6, 4, 2, 1], [3, 3, 3, 3, 3])
    found = find_optimum(problem, expired=lambda: True, use_compiler=use_compiler)
    assert (
        found.lower
        < find_optimum(problem).value
        <= found.value
        == checker.bottleneck(problem, found.sequence)
    )
    assert found.certificate is None


def test_small_problems_never_load_the_compiler():
    code = "import sys, prvp; prvp.front(prvp.example('pumps')); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("objective", ["sum", "max-then-sum"])
@pytest.mark.parametrize("seed", range(10))
def test_totals_are_exact_where_doubles_are_not(seed, objective):
    rng = random.Random(seed)
    counts = {name: rng.randint(1, 2) for name in "ABCD"}
    weights = {name: rng.choice([1, 10**20]) + Fraction(rng.randint(0, 9), 10**18) for name in counts}
    instance = prvp.Instance.from_demands(counts, list(weights.values()))
    result = prvp.solve(instance, solver="exact", objective=objective, power=3)
    assert oracle.outcome(result) == oracle.optimum(counts, weights, (), objective, 3)


def test_many_middling_problems_repay_the_compiler_but_small_ones_never(monkeypatch):
    monkeypatch.setattr("prvp.solvers.exact.compiled_edd._buckets_seen", 0)
    assert [choose_matcher(20_000, None) for _ in range(3)] == [match, match, compiled_match]
    assert choose_matcher(999, None) is match
