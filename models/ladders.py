"""Phase 1 as a ladder: each rung that is taken makes the plan finer, and adds batches.

`pyomo/batching.py` says how (4) becomes the rungs. This file works out their numbers.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from prvp.data.basics.errors import TooLargeError
from prvp.data.instances.grain import fewest_batches, least_mean_batch
from prvp.data.instances.instance import Instance
from prvp.data.products.product import Product
from prvp.data.products.timing import EQUAL, Timing
from prvp.data.rules import AnyRule
from prvp.data.rules.horizon import spare_time

MAX_MODEL_BUCKETS = 10_000_000
"""The most buckets that a batching model is built for."""
MAX_CHOICES = 300_000
"""The most pairs of a product and a number of batches that a batching model is built with."""


@dataclass(frozen=True)
class Ladder:
    """Rung t is taken if the fineness is above `caps[t]`. No plan is finer than the last cap.

    With equal buckets the fineness is their number; with packed timing, it is the number of rungs taken. All
    products share the rungs, so the LP alone finds the best plan in any linear aim.
    """

    caps: list[int]
    fewest: list[int]
    """Each product's batches below the first rung."""
    added: list[dict[int, int]]
    """`added[i][t]` is the number of batches that rung t adds to product i, if it adds any."""
    most_buckets: int

    @property
    def rungs(self) -> range:
        return range(len(self.caps) - 1)


class _Choice(NamedTuple):
    """So many batches of a product suffice for up to `cap` buckets."""

    batches: int
    cap: int


def equal_ladder(instance: Instance, buckets: int | None, check_time: Callable[[], None]) -> Ladder:
    """The ladder for equal buckets, up to `buckets` of them if that is given."""
    most_buckets = max(1, buckets or _most_buckets(instance))
    choices_by_product = []
    choice_count = 0
    for product, setup in zip(instance.products, instance.setup_times.reserved(EQUAL), strict=True):
        check_time()
        _check_size(most_buckets, choice_count)
        choices = _choices(product, setup, instance.horizon, most_buckets)
        choices_by_product.append(choices)
        choice_count += len(choices)

    last_cap = min(choices[-1].cap for choices in choices_by_product)
    caps = sorted({cap for choices in choices_by_product for _, cap in choices if cap <= last_cap})
    rung_above = {cap: t for t, cap in enumerate(caps[:-1])}
    fewest = [choices[0].batches for choices in choices_by_product]
    added = [_batches_by_rung(choices, rung_above) for choices in choices_by_product]
    return Ladder(caps, fewest, added, most_buckets)


def _most_buckets(instance: Instance) -> int:
    """(6): a bucket has time for a setup and one pack of any product."""
    if instance.horizon is None or not instance.has_times:
        return sum(product.demand for product in instance.products)
    setups = instance.setup_times.reserved(EQUAL)
    shortest_takt = max(
        setup + product.pack_time
        for product, setup in zip(instance.products, setups, strict=True)
        if product.demand
    )
    return instance.horizon // shortest_takt


def _choices(product: Product, setup: Fraction, horizon: Fraction | None, most_buckets: int) -> list[_Choice]:
    """(4): v batches suffice for up to floor(T / (s + p ceil(d / v))) buckets, with d and p in packs.

    A number of batches is a choice only if it allows more buckets than any smaller number.
    """
    if horizon is None or not product.has_times or product.demand == 0:
        return [_Choice(product.demand, most_buckets)]
    choices = []
    batches = 1
    best_cap = 0
    while batches <= most_buckets and best_cap < most_buckets:
        size = -(-product.packs // batches)
        cap = min(most_buckets, horizon // (setup + size * product.pack_time))
        if cap > best_cap:
            choices.append(_Choice(batches, cap))
            best_cap = cap
        if size == 1:
            break
        batches = -(-product.packs // (size - 1))  # the fewest batches of a smaller size
    return choices or [_Choice(batches=1, cap=0)]


def _batches_by_rung(choices: list[_Choice], rung_above: dict[int, int]) -> dict[int, int]:
    """To pass the cap of one choice, a product needs the batches of the next."""
    return {
        rung_above[choice.cap]: finer.batches - choice.batches
        for choice, finer in pairwise(choices)
        if choice.cap in rung_above
    }


def packed_ladder(
    instance: Instance,
    rules: Sequence[AnyRule],
    buckets: int | None,
    timing: Timing,
    check_time: Callable[[], None],
) -> Ladder:
    """The ladder for packed timing, where q_i = ceil(d_i / g) for a largest mean batch g.

    There is a rung for each size d_i / v, from the largest down. When g passes below it, product i needs one
    batch more than v.
    """
    products = instance.products
    finest = _finest_mean_batch(instance, buckets, timing)
    fewest = fewest_batches(instance, rules, buckets, timing)
    most_batches = [math.ceil(product.demand / finest) for product in products]
    _check_size(buckets=sum(most_batches), choices=sum(most_batches))
    sizes_by_product = []
    for product, least, most in zip(products, fewest, most_batches, strict=True):
        check_time()
        sizes_by_product.append([Fraction(product.demand, v) for v in range(least, most)])

    falling_sizes = sorted({size for sizes in sizes_by_product for size in sizes}, reverse=True)
    rung_below = {size: t for t, size in enumerate(falling_sizes)}
    return Ladder(
        caps=list(range(len(falling_sizes) + 1)),
        fewest=fewest,
        added=[{rung_below[size]: 1 for size in sizes} for sizes in sizes_by_product],
        most_buckets=min(MAX_MODEL_BUCKETS, sum(product.packs for product in products)),
    )


def _finest_mean_batch(instance: Instance, buckets: int | None, timing: Timing) -> Fraction:
    """A lower bound on g. Even with fractions of batches, the setups would take the sum of s_i d_i / g."""
    products = instance.products
    least = least_mean_batch(instance, buckets, timing)
    setups = instance.setup_times.reserved(timing)
    setups_for_single_units = sum(
        setup * product.demand for product, setup in zip(products, setups, strict=True)
    )
    if not setups_for_single_units:
        return least
    spare = spare_time(instance)
    if spare <= 0:
        return Fraction(max(product.demand for product in products))
    return max(least, setups_for_single_units / spare)


def _check_size(buckets: int, choices: int) -> None:
    if buckets > MAX_MODEL_BUCKETS or choices > MAX_CHOICES:
        raise TooLargeError(f"a batching model for {buckets:,} buckets is too large: use --solver exact")
