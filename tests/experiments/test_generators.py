from dataclasses import replace
from fractions import Fraction

import pytest

from prvp import InputError, random_demands, random_plant, random_ratios


def has_plan(plant):
    for buckets in range(1, sum(p.demand for p in plant.products) + 1):
        sizes = [(plant.horizon / buckets - p.setup_time) // p.processing_time for p in plant.products]
        pairs = zip(plant.products, sizes, strict=True)
        if min(sizes) >= 1 and sum(-(-p.demand // size) for p, size in pairs) <= buckets:
            return True
    return False


@pytest.mark.parametrize("seed", range(25))
def test_tightness_one_is_the_shortest_horizon_with_a_plan(seed):
    options = {"mean_demand": 15, "setup_ratio": seed % 4, "seed": seed}
    plant = random_plant(4, tightness=1, **options)
    assert has_plan(plant)
    assert not has_plan(replace(plant, horizon=plant.horizon - 1))
    assert random_plant(4, tightness=0.5, **options).horizon == 2 * plant.horizon
    assert sum(p.demand for p in plant.products) == 60


def test_families():
    def demands(*args, **options):
        return sorted(p.demand for p in random_demands(*args, **options).products)

    assert demands(5, family="powers-of-two") == [1, 2, 4, 8, 16]
    assert demands(7, 7) == [1] * 7
    even, tailed = demands(50, 5000), demands(50, 5000, family="long-tailed")
    assert sum(even) == sum(tailed) == 5000
    assert sum(even[-5:]) < 1250 < 2000 < sum(tailed[-5:])


@pytest.mark.parametrize("load", ["1/2", "9/10", "1"])
def test_ratios_come_close_to_the_load_from_below(load):
    instance = random_demands(20, 400, seed=3)
    for rule in random_ratios(instance, 6, load=load):
        used = sum(p.demand for p in instance.products if p.name in rule.products)
        assert 0 <= Fraction(load) - Fraction(used * rule.window, 400 * rule.at_most) < 0.05


def test_a_seed_keeps_its_instance():
    """Published studies name seeds, so these values must never change."""
    plant, mix = random_plant(3, seed=1), random_demands(4, 30, family="long-tailed", max_weight=9, seed=1)
    drawn = (
        int(plant.horizon),
        [(p.demand, int(p.setup_time), int(p.processing_time)) for p in plant.products],
        [(p.demand, int(p.weight)) for p in mix.products],
        [p.demand for p in random_demands(4, seed=1).products],
        [(r.products, r.at_most, r.window) for r in random_ratios(mix, 2, seed=1)],
    )
    assert drawn == (
        14690,
        [(36, 100, 20), (138, 161, 28), (126, 125, 42)],
        [(13, 1), (4, 1), (5, 8), (8, 4)],
        [3, 16, 15, 6],
        [(("P2", "P4"), 1, 2), (("P4",), 1, 3)],
    )
    assert random_plant(3, seed=2) != plant


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random_plant(0), "products must be at least 1"),
        (lambda: random_plant(tightness=2), "at most 1"),
        (lambda: random_plant(spread=0.5), "spread"),
        (lambda: random_demands(5, 4), "total must be at least 5"),
        (lambda: random_demands(family="uniforn"), "did you mean 'uniform'"),
        (lambda: random_demands(3, 9, family="powers-of-two"), "drop total"),
        (lambda: random_ratios(random_demands(1)), "rare enough"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
