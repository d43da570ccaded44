"""Seeded instances. A seed gives the same instance on every platform and in every version.

Python promises a stable stream for `random.random` alone, so every draw is made from it, in exact arithmetic.
"""

import math
import random
from fractions import Fraction

from prvp.data.basics.errors import InputError, TooLargeError, one_of
from prvp.data.basics.limits import MAX_BUCKETS, MAX_DEMAND, MAX_PRODUCTS
from prvp.data.basics.numbers import Number, exact, non_negative, positive, whole
from prvp.data.instances.instance import Instance
from prvp.data.products.product import Product
from prvp.data.rules import Ratio

FAMILIES = ("uniform", "long-tailed", "powers-of-two")
MAX_BATCH_SIZES = 2_000_000


class _Draws:
    def __init__(self, seed: int) -> None:
        self._stream = random.Random(whole(seed, "seed"))

    def share(self) -> Fraction:
        return Fraction(self._stream.random())

    def between(self, least: int, most: int) -> int:
        return least + math.floor(self.share() * (most - least + 1))

    def shuffled(self, size: int) -> list[int]:
        return sorted(range(size), key=lambda _: self._stream.random())


def _apportion(total: int, shares: list[int]) -> list[int]:
    """Whole parts of `total`, each at least 1, and otherwise in proportion to `shares`."""
    spare, all_shares = total - len(shares), sum(shares)
    parts = [1 + spare * share // all_shares for share in shares]
    by_remainder = sorted(range(len(shares)), key=lambda i: -(spare * shares[i] % all_shares))
    for index in by_remainder[: total - sum(parts)]:
        parts[index] += 1
    return parts


def _share(value: Number, what: str) -> Fraction:
    share = positive(value, what)
    if share > 1:
        raise InputError(f"{what} must be at most 1, not {value}")
    return share


def _shortest_horizon(products: list[Product]) -> Fraction:
    """The least takt times batches, over every takt at which some product needs fewer batches."""
    steps = []
    for index, product in enumerate(products):
        size = 1
        while True:
            count = -(-product.demand // size)
            steps.append((int(product.setup_time + size * product.processing_time), index, count))
            if count == 1:
                break
            size = -(-product.demand // (count - 1))
    counts: dict[int, int] = {}
    batches, horizons = 0, []
    for takt, index, count in sorted(steps):
        batches += count - counts.get(index, 0)
        counts[index] = count
        if len(counts) == len(products):
            horizons.append(takt * batches)
    return Fraction(min(horizons))


def random_plant(
    products: int = 10,
    *,
    mean_demand: int = 100,
    spread: Number = 10,
    setup_ratio: Number = 5,
    tightness: Number = 0.8,
    seed: int = 0,
) -> Instance:
    """A plant with times that always has a plan. Unit times are 10 to 50.

    Args:
        products: How many.
        mean_demand: The middle of the range from which demands are drawn evenly.
        spread: The factor between the ends of that range.
        setup_ratio: A setup takes 0.5 to 1.5 times this many unit times.
        tightness: The horizon is the shortest one that has a plan, divided by this.
        seed: Of the draws.
    """
    size = whole(products, "products", 1, MAX_PRODUCTS)
    mean = whole(mean_demand, "mean_demand", 1, MAX_DEMAND // 2)
    factor, ratio = exact(spread, "spread"), non_negative(setup_ratio, "setup_ratio")
    if factor < 1:
        raise InputError(f"spread must be at least 1, not {spread}")
    if 2 * size * math.isqrt(mean) > MAX_BATCH_SIZES:
        raise TooLargeError(f"{size:,} products of mean demand {mean:,} are too many to find a horizon for")
    tight, draws = _share(tightness, "tightness"), _Draws(seed)
    demands = _apportion(size * mean, [int(1000 * (1 + draws.share() * (factor - 1))) for _ in range(size)])
    made = []
    for number, demand in enumerate(demands, 1):
        unit = draws.between(10, 50)
        made.append(
            Product(f"P{number}", demand, round(unit * ratio * (Fraction(1, 2) + draws.share())), unit)
        )
    return Instance(made, math.ceil(_shortest_horizon(made) / tight), name=f"plant-{size}-seed{seed}")


def random_demands(
    products: int = 10,
    total: int | None = None,
    *,
    family: str = "uniform",
    max_weight: int = 1,
    seed: int = 0,
) -> Instance:
    """A sequencing problem. A seed gives the same one on every platform and in every version.

    Args:
        products: How many.
        total: The batches in all; by default 10 a product.
        family: `uniform` draws each product's share evenly. `long-tailed` gives the product of rank r about
            1/r of the largest share. `powers-of-two` shuffles 1, 2, 4, ..., which settles the total.
        max_weight: Weights are whole, from 1 to this.
        seed: Of the draws.
    """
    one_of(family, FAMILIES, "family")
    size, draws = whole(products, "products", 1, MAX_PRODUCTS), _Draws(seed)
    heaviest = whole(max_weight, "max_weight", 1)
    if family == "powers-of-two":
        if total is not None:
            raise InputError("drop total: powers-of-two always has 2^products - 1 batches")
        whole(size, "products", 1, MAX_BUCKETS.bit_length() - 1)
        demands = [2**rank for rank in draws.shuffled(size)]
    else:
        batches = whole(10 * size if total is None else total, "total", size, MAX_BUCKETS)
        if family == "uniform":
            shares = [draws.between(1, 10**9) for _ in range(size)]
        else:
            shares = [draws.between(3 * 10**9, 5 * 10**9) // (rank + 1) for rank in draws.shuffled(size)]
        demands = _apportion(batches, shares)
    drawn = Instance.from_demands(demands, [draws.between(1, heaviest) for _ in demands])
    return Instance(drawn.products, name=f"{family}-{size}x{sum(demands)}-seed{seed}")


def random_ratios(instance: Instance, count: int = 3, *, load: Number = 0.8, seed: int = 0) -> list[Ratio]:
    """Ratio rules of 1 in 2, 2 in 3, 1 in 3, 2 in 5 or 1 in 5. They need not hold together.

    Args:
        instance: Whose products they cover.
        count: How many.
        load: Each rule's products use close to this share of its limit, and no more. With times it is rough,
            as it counts units and not batches.
        seed: Of the draws.
    """
    if not isinstance(instance, Instance):
        raise InputError("random_ratios takes an Instance first")
    wanted, target, draws = whole(count, "count", 0, 1000), _share(load, "load"), _Draws(seed)
    made = [product for product in instance.products if product.demand]
    total, least = sum(p.demand for p in made), min(p.demand for p in made)
    limits = [(1, 2), (2, 3), (1, 3), (2, 5), (1, 5)]  # those of the car sequencing benchmarks
    limits = [(at_most, window) for at_most, window in limits if least * window <= target * total * at_most]
    if wanted and not limits:
        raise InputError(f"no product is rare enough for a ratio rule at load {load}")
    rules = []
    for number in range(1, wanted + 1):
        at_most, window = limits[draws.between(0, len(limits) - 1)]
        room = math.floor(target * total * at_most / window)
        fillings = [_fill(made, draws.shuffled(len(made)), room) for _ in range(20)]
        _, chosen = min(fillings, key=lambda filling: filling[0])
        rules.append(Ratio([made[i].name for i in sorted(chosen)], at_most, window, name=f"option {number}"))
    return rules


def _fill(products: list[Product], order: list[int], room: int) -> tuple[int, list[int]]:
    """The room left, and the products taken, by first fit."""
    chosen = []
    for index in order:
        if products[index].demand <= room:
            room -= products[index].demand
            chosen.append(index)
    return room, chosen
