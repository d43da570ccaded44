"""Each theorem in the form that holds, and a counterexample to each statement that does not."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

import pytest

import prvp
from prvp.data.checks.certificate import EmptyWindow
from solving_oracle import deviations, sequences

HALF = Fraction(1, 2)


def instance_of(counts, weights=None):
    return prvp.Instance.from_demands(counts, weights)


@cache
def scores(counts, weights=None):
    """The bottleneck of every sequence, from the definition."""
    names = instance_of(counts).names
    by_name = dict(zip(names, weights or [1] * len(counts), strict=True))
    return {s: max(deviations(s, by_name)) for s in sequences(dict(zip(names, counts, strict=True)))}


def best(counts, weights=None):
    return min(scores(counts, weights).values())


def small_cases():
    rng = random.Random(1)
    while True:
        counts = tuple(rng.randint(1, 3) for _ in range(rng.randint(1, 4)))
        if sum(counts) <= 6:
            yield counts, tuple(Fraction(rng.randint(0, 9), rng.randint(1, 3)) for _ in counts)


SMALL = [case for case, _ in zip(small_cases(), range(60), strict=False)]


def telling_bounds(counts, weights):
    value = best(counts, weights)
    return [value / 2, value * Fraction(999, 1000), value, value * Fraction(3, 2)]


def test_theorem_1_a_sequence_meets_the_bound_exactly_when_its_batches_are_in_their_windows():
    for case in SMALL:
        for bound in telling_bounds(*case):
            windows = prvp.windows(instance_of(*case), bound)
            for sequence, value in scores(*case).items():
                in_order = (windows[name][sequence[:k].count(name)] for k, name in enumerate(sequence))
                assert all(w.earliest <= k <= w.latest for k, w in enumerate(in_order, 1)) == (value <= bound)


def test_theorems_2_and_3_a_sequence_or_a_certificate():
    kinds = set()
    for case in SMALL:
        instance = instance_of(*case)
        for bound in telling_bounds(*case):
            answer, windows = prvp.feasible(instance, bound), prvp.windows(instance, bound)
            assert bool(answer) == (best(*case) <= bound)
            proof = answer.certificate
            kinds.add(type(proof))
            if answer:
                assert scores(*case)[tuple(answer.sequence)] <= bound
            elif isinstance(proof, EmptyWindow):
                window = windows[proof.product][proof.batch - 1]
                assert window.earliest > window.latest
            else:
                inside = [
                    w
                    for of_product in windows.values()
                    for w in of_product
                    if proof.first <= w[0] <= w[1] <= proof.last
                ]
                assert len(inside) > proof.last - proof.first + 1
    assert len(kinds) == 3


def test_theorem_4_the_optimum_is_a_weight_times_a_whole_number_over_q():
    for counts, weights in SMALL:
        scaled = best(counts, weights) * sum(counts)
        assert scaled == 0 or any((scaled / weight).denominator == 1 for weight in weights if weight)


def test_theorem_4_as_printed_fails_for_fractional_weights():
    assert best((1, 1), (HALF, HALF)) * 2 == HALF


def test_theorem_5_and_the_other_bounds_hold():
    for counts, weights in SMALL:
        size, (lower, upper) = sum(counts), prvp.bounds(instance_of(counts, weights))
        assert lower <= best(counts, weights) <= upper <= max(weights) * (1 - Fraction(1, size))
        assert lower >= min(g * (1 - Fraction(q, size)) for q, g in zip(counts, weights, strict=True))
        for count, weight in zip(counts, weights, strict=True):
            period = size // math.gcd(count, size)
            assert lower >= weight * (period // 2) / period >= (weight / 3 if count < size else 0)
    assert prvp.bounds(instance_of((100, 37, 10))).upper == Fraction(3, 4)


def test_the_printed_bisection_interval_misses_the_optimum_at_both_ends():
    assert best((1, 1, 1)) == Fraction(2, 3) > 1 - HALF
    assert best((1, 1, 1), (1, 1, 3)) == 1 < 3 * (1 - Fraction(1, 3))


def test_theorem_5_as_printed_fails():
    assert best((1, 2)) == Fraction(1, 3)


def test_below_one_half_takes_powers_of_two_or_an_odd_and_an_even_count():
    for products in (2, 3, 4):
        for counts in combinations_with_replacement(range(1, 10), products):
            if math.gcd(*counts) == 1:
                expected = sum(counts) % 2 == 1 if products == 2 else counts == (1, 2, 4, 8)[:products]
                assert bool(prvp.feasible(instance_of(counts), "0.499")) == expected


def test_powers_of_two_are_not_needed_with_weights():
    assert best((1, 1, 1), (HALF, HALF, 1)) == Fraction(1, 3)


def meeting(case, bound, power):
    return {sequence for sequence, value in scores(*case).items() if value**power <= bound}


def test_theorem_6_holds_up_to_a_bound_of_one_and_reverses_above():
    for case in SMALL:
        assert meeting(case, Fraction(3, 4), 1) <= meeting(case, Fraction(3, 4), 2)
        assert meeting(case, 3, 2) <= meeting(case, 3, 1)


def test_theorem_6_as_printed_fails():
    assert meeting(((1, 1), (4, 4)), 2, 1)
    assert not meeting(((1, 1), (4, 4)), 2, 2)


def test_theorem_7_only_the_feasible_set_depends_on_the_power():
    assert meeting(((1, 1),), Fraction(1, 4), 2) != meeting(((1, 1),), Fraction(1, 4), 1)
    for case in SMALL[:20]:
        result = prvp.solve(instance_of(*case), solver="exact", power=3)
        assert result.objective == min(value**3 for value in scores(*case).values())
        assert scores(*case)[tuple(result.sequence)] == best(*case)


def test_repeating_a_cycle_is_optimal():
    for counts, weights in SMALL:
        if sum(counts) <= 4:
            assert best(tuple(2 * count for count in counts), weights) == best(counts, weights)


def test_the_gcd_must_include_the_idle_buckets():
    assert best((2, 2, 1), (1, 1, 0)) == Fraction(3, 5) != best((1, 1))


def test_a_plant_stands_for_the_plan_that_solve_takes():
    plant = prvp.example("tiny")
    for options in ({}, {"buckets": 13, "idle_weight": 9}):
        result = prvp.solve(plant, solver="exact", **options)
        assert len(prvp.feasible(plant, result.objective, **options).sequence) == result.batching.buckets
        assert not prvp.feasible(plant, result.objective - Fraction(1, 10**9), **options)
    assert prvp.windows(result.batching, 3) == prvp.windows(plant, 3, buckets=13)


def test_bad_input_is_named():
    plant = prvp.example("tiny")
    with pytest.raises(prvp.InputError, match="must not be negative"):
        prvp.windows(plant, -1)
    with pytest.raises(prvp.InputError, match="nearest feasible"):
        prvp.bounds(plant, buckets=999)
    with pytest.raises(prvp.InputError, match="batching rules"):
        prvp.bounds(plant.with_rules([prvp.MinIdle(1)]))
    with pytest.raises(prvp.InputError, match="Instance"):
        prvp.feasible([1, 2], 1)
    with pytest.warns(prvp.PrvpWarning, match="left out"):
        prvp.bounds(plant.with_rules([prvp.Fixed(None, 1)]))
