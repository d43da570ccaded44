"""Seeded instances. A seed gives the same instance on every platform and in every version.

Python promises a stable stream for `random.random` alone, so every draw is made from it, in exact arithmetic.
The order of the draws is part of that promise: adding, dropping or swapping one changes the instances.
"""

import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import InputError, TooLargeError, one_of
from prvp.data.basics.limits import MAX_BUCKETS, MAX_DEMAND, MAX_PRODUCTS
from prvp.data.basics.numbers import Number, exact, non_negative, positive, whole
from prvp.data.instances.instance import Instance
from prvp.data.products.product import Product
from prvp.data.rules import Ratio

FAMILIES = ("uniform", "long-tailed", "powers-of-two")
MAX_BATCH_SIZES = 2_000_000
"""The search for a horizon sorts about 2 sqrt(demand) batch sizes for each product. This caps them."""
BENCHMARK_RATIOS = ((1, 2), (2, 3), (1, 3), (2, 5), (1, 5))
"""The ratios of the car sequencing benchmarks, each as (at most, window)."""
FILLINGS_PER_RATIO = 20
"""So many random sets of products are tried for a ratio rule, to come close to the load that is asked for."""


class _Draws:
    """The random numbers of one seed."""

    def __init__(self, seed: int) -> None:
        self._stream = random.Random(whole(seed, "seed"))

    def share(self) -> Fraction:
        """A number from 0 up to, but not including, 1."""
        return Fraction(self._stream.random())

    def between(self, least: int, most: int) -> int:
        """A whole number; both ends are included."""
        return least + math.floor(self.share() * (most - least + 1))

    def permutation(self, size: int) -> list[int]:
        return sorted(range(size), key=lambda _: self._stream.random())


def _apportion(total: int, shares: list[int]) -> list[int]:
    """Split `total` into whole amounts of at least 1, and otherwise in proportion to `shares`.

    What rounding down leaves over goes to the largest remainders.
    """
    spare = total - len(shares)
    all_shares = sum(shares)
    amounts = [1 + spare * share // all_shares for share in shares]
    by_remainder = sorted(range(len(shares)), key=lambda index: -(spare * shares[index] % all_shares))
    for index in by_remainder[: total - sum(amounts)]:
        amounts[index] += 1
    return amounts


def _parse_share(value: Number, what: str) -> Fraction:
    share = positive(value, what)
    if share > 1:
        raise InputError(f"{what} must be at most 1, not {value}")
    return share


def _takts_and_batches(product: Product) -> Iterator[tuple[int, int]]:
    """Each takt at which the product needs fewer batches than at any shorter one, with that number."""
    batch_size = 1
    while True:
        batches = -(-product.demand // batch_size)
        yield int(product.setup_time + batch_size * product.processing_time), batches
        if batches == 1:
            return
        batch_size = -(-product.demand // (batches - 1))


def _shortest_horizon(products: list[Product]) -> Fraction:
    """The shortest horizon that has a plan: the least product of a takt and the batches that it needs.

    A longer takt only pays where some product needs fewer batches, so only those takts are tried.
    """
    steps = sorted(
        (takt, index, batches)
        for index, product in enumerate(products)
        for takt, batches in _takts_and_batches(product)
    )
    batches_by_product: dict[int, int] = {}
    all_batches = 0
    horizons = []
    for takt, index, batches in steps:
        all_batches += batches - batches_by_product.get(index, 0)
        batches_by_product[index] = batches
        every_product_fits = len(batches_by_product) == len(products)
        if every_product_fits:
            horizons.append(takt * all_batches)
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
    product_count = whole(products, "products", 1, MAX_PRODUCTS)
    mean = whole(mean_demand, "mean_demand", 1, MAX_DEMAND // 2)
    exact_spread = exact(spread, "spread")
    exact_setup_ratio = non_negative(setup_ratio, "setup_ratio")
    if exact_spread < 1:
        raise InputError(f"spread must be at least 1, not {spread}")
    if 2 * product_count * math.isqrt(mean) > MAX_BATCH_SIZES:
        raise TooLargeError(
            f"{product_count:,} products of mean demand {mean:,} are too many to find a horizon for"
        )
    exact_tightness = _parse_share(tightness, "tightness")
    draws = _Draws(seed)

    shares = [int(1000 * (1 + draws.share() * (exact_spread - 1))) for _ in range(product_count)]
    plant_products = []
    for number, demand in enumerate(_apportion(product_count * mean, shares), 1):
        unit_time = draws.between(10, 50)
        setup_time = round(unit_time * exact_setup_ratio * (Fraction(1, 2) + draws.share()))
        plant_products.append(Product(f"P{number}", demand, setup_time, unit_time))
    horizon = math.ceil(_shortest_horizon(plant_products) / exact_tightness)
    return Instance(plant_products, horizon, name=f"plant-{product_count}-seed{seed}")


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
    product_count = whole(products, "products", 1, MAX_PRODUCTS)
    draws = _Draws(seed)
    heaviest = whole(max_weight, "max_weight", 1)
    if family == "powers-of-two":
        if total is not None:
            raise InputError("drop total: powers-of-two always has 2^products - 1 batches")
        whole(product_count, "products", 1, MAX_BUCKETS.bit_length() - 1)
        demands = [2**rank for rank in draws.permutation(product_count)]
    else:
        batches = whole(10 * product_count if total is None else total, "total", product_count, MAX_BUCKETS)
        if family == "uniform":
            shares = [draws.between(1, 10**9) for _ in range(product_count)]
        else:
            ranks = draws.permutation(product_count)
            shares = [draws.between(3 * 10**9, 5 * 10**9) // (rank + 1) for rank in ranks]
        demands = _apportion(batches, shares)
    weights = [draws.between(1, heaviest) for _ in demands]
    name = f"{family}-{product_count}x{sum(demands)}-seed{seed}"
    return Instance(Instance.from_demands(demands, weights).products, name=name)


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
    rule_count = whole(count, "count", 0, 1000)
    exact_load = _parse_share(load, "load")
    draws = _Draws(seed)
    products = [product for product in instance.products if product.demand]
    total_demand = sum(product.demand for product in products)
    least_demand = min(product.demand for product in products)

    def room_under(at_most: int, window: int) -> int:
        """The most demand that a rule with this ratio may cover."""
        return math.floor(exact_load * total_demand * at_most / window)

    ratios = [ratio for ratio in BENCHMARK_RATIOS if least_demand <= room_under(*ratio)]
    if rule_count and not ratios:
        raise InputError(f"no product is rare enough for a ratio rule at load {load}")
    rules = []
    for number in range(1, rule_count + 1):
        at_most, window = ratios[draws.between(0, len(ratios) - 1)]
        room = room_under(at_most, window)
        fillings = [
            _first_fit(products, draws.permutation(len(products)), room) for _ in range(FILLINGS_PER_RATIO)
        ]
        fullest = min(fillings, key=lambda filling: filling.room_left)
        names = [products[index].name for index in sorted(fullest.chosen)]
        rules.append(Ratio(names, at_most, window, name=f"option {number}"))
    return rules


class _Filling(NamedTuple):
    chosen: list[int]
    room_left: int


def _first_fit(products: list[Product], candidates: list[int], room: int) -> _Filling:
    """Go through the candidates, which are indices of products, and take each whose demand still fits."""
    chosen = []
    for index in candidates:
        if products[index].demand <= room:
            room -= products[index].demand
            chosen.append(index)
    return _Filling(chosen, room)
