"""Small random instances and rules for `prvp crosscheck --random`."""

import random
from dataclasses import replace
from fractions import Fraction

from prvp.data import rules as types
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.products.product import Product
from prvp.data.rules import Rule

SOFT_SHARE = 0.25
"""This fraction of the random rules is soft, so that about half of the cases have a soft one."""
SOFT_WEIGHTS = (1, 1, 2, 5)
"""They are close enough for several light violations to outweigh a heavy one."""


def random_case(seed: object, *, timed: bool = False) -> Instance:
    """A small instance: unweighted, weighted, or a plant with times, which has idle buckets."""
    rng = random.Random(str(seed))
    family = rng.choice(["plant"] if timed else ["plain", "weighted", "plant"])
    names = "ABCDE"[: rng.randint(1, 5)]
    most_demand = 30 if family == "plant" else 6
    # The first product has a demand, so that there is something to make.
    demands = {name: rng.randint(1 if name == "A" else 0, most_demand) for name in names}
    if family == "plain":
        return Instance.from_demands(demands)
    if family == "weighted":
        return Instance.from_demands(
            demands, [Fraction(rng.randint(0, 40), rng.randint(1, 7)) for _ in names]
        )
    products = [
        Product(name, demand, Fraction(rng.randint(20, 60), 10), Fraction(rng.randint(1, 9), 10))
        for name, demand in demands.items()
    ]
    return Instance(products, rng.randint(12, 30) * len(names))


def random_rules(batching: Batching, which: str, seed: object) -> list[Rule]:
    """One to three rules that fit the batching.

    `which` is `placement` for hard placement rules, or `all` for rules of all types, some of them soft.
    """
    rng = random.Random(str(seed))
    problem = batching.problem()
    names = problem.names
    made = [product for product in batching.instance.products if product.demand]

    def draw() -> Rule:
        some = rng.sample(names, min(len(names), rng.randint(1, 2)))
        bucket = rng.randint(1, problem.buckets)
        product = rng.choice(made)
        gap = rng.randint(1, 3)
        choices: list[Rule] = [
            types.Due(product.name, rng.randint(0, product.demand), bucket),
            types.Fixed(some[0], bucket),
            types.Forbidden(some, bucket, min(problem.buckets, bucket + gap)),
            types.Prefix(rng.choices(names, problem.counts, k=min(gap, problem.buckets))),
        ]
        if len(names) > 1:
            choices.append(types.Precedence(*rng.sample(names, 2)))
        if which == "placement":
            return rng.choice(choices)
        choices += [
            types.Ratio(some, gap, gap + rng.randint(1, 2)),
            types.MinGap(some[:1], gap),
            types.MaxGap(some, 2 * gap),
            types.MaxRun(some, gap),
            types.NoTransition(some[0], rng.choice(names)),
        ]
        rule = rng.choice(choices)
        if rng.random() < SOFT_SHARE:
            return replace(rule, soft=True, weight=rng.choice(SOFT_WEIGHTS))
        return rule

    return [draw() for _ in range(rng.randint(1, 3))]
