"""The batching enumeration, its sweep and its diagnosis, against known fronts and exhaustive search."""

import random
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import pytest

from known_cases import cases, plant_of
from prvp.data.basics.errors import CheckError, InputError, TooLargeError
from prvp.data.checks.checker import check_batching
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.products.product import Product
from prvp.data.rules import BatchingRule, BatchSize, MinIdle
from prvp.solvers.exact import find_optimum, sweep
from prvp.solvers.exact.batching import batching_at, can_enumerate, feasible_batchings, pareto_front
from prvp.solvers.exact.diagnosis import why_no_batching

CASES = cases("batching")


@dataclass(frozen=True)
class OftenMade(BatchingRule):
    def constraints(self, plan):
        yield 4 * plan.batches("A") >= plan.buckets


@dataclass(frozen=True)
class ManyTogether(BatchingRule):
    def constraints(self, plan):
        yield plan.batches("A") + plan.batches("B") >= 9


def plant(rows, horizon):
    return Instance((Product(chr(65 + i), *row) for i, row in enumerate(rows)), horizon)


def random_plant(rng, horizon):
    demands = [rng.randint(1, 5), rng.randint(0, 4), rng.randint(0, 3)]
    return plant(
        [(d, Fraction(rng.randint(0, 20), 10), Fraction(rng.randint(3, 6), 3)) for d in demands], horizon
    )


def exhaustive(instance, rules):
    """The most idle buckets for each number of buckets, over every choice of counts."""
    best = {}
    for batches in product(*(range(min(1, p.demand), p.demand + 1) for p in instance.products)):
        for buckets in range(sum(batches), int(instance.horizon) + 1):
            try:
                check_batching(Batching(instance, buckets, batches), rules)
            except CheckError:
                continue
            best[buckets] = max(best.get(buckets, 0), buckets - sum(batches))
    return sorted(best.items(), reverse=True)


@pytest.mark.parametrize("use_compiler", [False, True, None])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_fronts(case, use_compiler):
    instance = plant_of(case)
    assert len(list(feasible_batchings(instance, use_compiler=use_compiler))) == case["feasible_count"]
    front = pareto_front(instance, use_compiler=use_compiler)
    assert [[p.buckets, p.idle_buckets, str(find_optimum(p.problem()).value)] for p in front] == case["front"]


def test_exhaustive_search_agrees_with_and_without_rules(monkeypatch):
    monkeypatch.setattr(sweep, "CHUNK_BUCKETS", 4)
    rng = random.Random(1)
    pool = [BatchSize("A", max=2), BatchSize("A", min=2), BatchSize("B", 1, 1), MinIdle("0.25"), OftenMade()]
    for _ in range(120):
        instance, rules = random_plant(rng, rng.randint(8, 36)), rng.sample(pool, rng.randint(0, 2))
        expected = exhaustive(instance, rules)
        merits = [(buckets, idle, Fraction(idle, buckets)) for buckets, idle in reversed(expected)]
        unbeaten = [
            merit[:2]
            for merit in merits
            if not any(other != merit and all(map(lambda a, b: a >= b, other, merit)) for other in merits)
        ]
        for use_compiler in (False, True):
            assert list(feasible_batchings(instance, rules, use_compiler=use_compiler)) == expected
            front = pareto_front(instance, rules, use_compiler=use_compiler)
            assert [(point.buckets, point.idle_buckets) for point in front] == unbeaten


def test_times_past_64_bits_stay_exact():
    instance = plant([(15, 8 + Fraction(1, 10**30), 1), (10, 3, 2)], 180)
    swept = list(feasible_batchings(instance, use_compiler=True))
    assert swept == list(feasible_batchings(instance, use_compiler=False))
    assert swept[0][0] == 19


def test_without_times_there_is_one_batching():
    instance = Instance.from_demands([3, 0, 2])
    assert list(feasible_batchings(instance)) == [(5, 0)]
    assert batching_at(instance, 7) == Batching(instance, 7, (3, 0, 2))
    assert batching_at(instance, 4) is None
    assert "at least 5" in why_no_batching(instance, 4)


def test_what_the_enumeration_cannot_do_is_refused_at_once():
    instance = plant([(15, 8, 1), (10, 3, 2)], 180)
    assert not can_enumerate(instance, [ManyTogether()])
    with pytest.raises(InputError, match="highs or cpsat"):
        feasible_batchings(instance, [ManyTogether()])
    with pytest.raises(TooLargeError, match="--buckets"):
        feasible_batchings(replace(instance, horizon=10**12))


@pytest.mark.parametrize(
    ("horizon", "buckets", "words"),
    [
        (8, None, "one unit of 'A' take 9, more than the horizon of 8"),
        (45, None, "take 46, more than"),
        (180, 21, "take 9; the nearest feasible number of buckets is 20"),
        (180, 1, "needs 2 batches; the nearest feasible number of buckets is 2"),
    ],
)
def test_reasons(horizon, buckets, words):
    assert words in why_no_batching(plant([(15, 8, 1), (10, 3, 2)], horizon), buckets)


def test_unequal_products_and_gaps_between_feasible_numbers_are_explained():
    assert "equal buckets" in why_no_batching(plant([(1, 9, 1), (1, 0, 1)], 15))
    assert "are 2 and 4" in why_no_batching(plant([(2, 0, 1), (2, 0, 1)], 4), 3)


def test_the_suggested_horizon_fits():
    rng, tried = random.Random(2), 0
    for _ in range(300):
        instance, buckets = random_plant(rng, rng.randint(1, 12)), rng.choice([None, rng.randint(3, 12)])
        if not (pareto_front(instance) if buckets is None else batching_at(instance, buckets)):
            advice = re.search(
                r"a horizon of ([\d.]{1,6}) fits, with (\d+)", why_no_batching(instance, buckets)
            )
            assert buckets in (None, int(advice[2]))
            check_batching(batching_at(replace(instance, horizon=advice[1]), int(advice[2])))
            tried += 1
    assert tried > 100


@pytest.mark.parametrize("rules", [[], [BatchSize("A", max=1)]], ids=["no rule", "batch below a pack"])
def test_a_sweep_that_is_chosen_by_size_agrees_with_exhaustive_search(monkeypatch, rules):
    monkeypatch.setattr("prvp.solvers.exact.batching.SWEEP_FROM_STEPS", 0)
    instance = Instance([Product("A", 6, 1, 1, pack=2), Product("B", 3, 2, 1)], 30)
    assert list(feasible_batchings(instance, rules)) == exhaustive(instance, rules)


def test_a_suggested_horizon_keeps_to_the_limit_on_buckets(monkeypatch):
    instance = plant([(9, 0, 1), (1, 0, 1)], 5)
    assert why_no_batching(instance).endswith("a horizon of 10 fits, with 10 buckets")
    monkeypatch.setattr("prvp.solvers.exact.diagnosis.MAX_BUCKETS", 5)
    assert why_no_batching(instance).endswith("a horizon of 12 fits, with 4 buckets")
