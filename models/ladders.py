"""Phase 1 as a ladder: each rung that is taken makes the plan finer, and adds batches."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from prvp.data.basics.errors import TooLargeError
from prvp.data.instances.instance import Instance
from prvp.data.products.product import Product

MAX_MODEL_BUCKETS = 10_000_000
MAX_CHOICES = 300_000


@dataclass(frozen=True)
class Ladder:
    """Rung t is taken if the fineness is above `caps[t]`. No plan is finer than the last cap.

    With equal buckets the fineness is their number; with packed timing, it is the number of rungs. All
    products share the rungs, so the LP alone finds the best plan in any linear aim.
    """

    caps: list[int]
    fewest: list[int]
    """Each product's batches below the first rung."""
    added: list[dict[int, int]]
    """By product, then by rung: the batches that it adds."""
    most_buckets: int

    @property
    def rungs(self) -> range:
        return range(len(self.caps) - 1)


def _check_size(buckets: int, choices: int) -> None:
    if buckets > MAX_MODEL_BUCKETS or choices > MAX_CHOICES:
        raise TooLargeError(f"a batching model for {buckets:,} buckets is too large: use --solver exact")


def equal_ladder(instance: Instance, buckets: int | None, check_time: Callable[[], None]) -> Ladder:
    most, choices, total = max(1, buckets or _most_buckets(instance)), [], 0
    for product in instance.products:
        check_time()
        _check_size(most, total)
        choices.append(_choices(product, instance.horizon, most))
        total += len(choices[-1])
    top = min(own[-1][1] for own in choices)
    caps = sorted({cap for own in choices for _, cap in own if cap <= top})
    rung = {cap: t for t, cap in enumerate(caps[:-1])}
    added = [{rung[cap]: more - v for (v, cap), (more, _) in pairwise(own) if cap in rung} for own in choices]
    return Ladder(caps, [own[0][0] for own in choices], added, most)


def _choices(product: Product, horizon: Fraction | None, most: int) -> list[tuple[int, int]]:
    """(v, cap): v batches suffice for up to cap = floor(T / (s + p ceil(d / v))) buckets, in packs."""
    if horizon is None or not product.has_times or product.demand == 0:
        return [(product.demand, most)]
    choices, batches = [(1, 0)], 1
    while batches <= most and choices[-1][1] < most:
        size = -(-product.packs // batches)
        cap = min(most, horizon // (product.setup_time + size * product.pack_time))
        if cap > choices[-1][1]:
            choices.append((batches, cap))
        if size == 1:
            break
        batches = -(-product.packs // (size - 1))
    return choices[1:] or choices


def _most_buckets(instance: Instance) -> int:
    """(6): a bucket holds at least a setup and one pack of every product."""
    if instance.horizon is None or not instance.has_times:
        return sum(product.demand for product in instance.products)
    return instance.horizon // max(p.setup_time + p.pack_time for p in instance.products if p.demand)


def spare_time(instance: Instance) -> Fraction:
    """What the runs leave of the horizon."""
    return (instance.horizon or Fraction(0)) - sum(p.demand * p.processing_time for p in instance.products)


def packed_ladder(instance: Instance, check_time: Callable[[], None]) -> Ladder:
    """A rung for each value d_i / v that the largest mean batch can pass below, from the largest down."""
    products, spare = instance.products, spare_time(instance)
    finest = Fraction(max(product.pack for product in products if product.demand))
    # Even fractions of batches would need sum s_i d_i / g of setups.
    if setups := sum(product.setup_time * product.demand for product in products):
        finest = max(finest, setups / spare) if spare > 0 else Fraction(max(p.demand for p in products))
    most = [math.ceil(product.demand / finest) for product in products]
    _check_size(sum(most), sum(most))
    sizes = []
    for product, count in zip(products, most, strict=True):
        check_time()
        sizes.append([Fraction(product.demand, v) for v in range(1, count)])
    rung = {size: t for t, size in enumerate(sorted({size for own in sizes for size in own}, reverse=True))}
    added = [{rung[size]: 1 for size in own} for own in sizes]
    at_most = min(MAX_MODEL_BUCKETS, sum(product.packs for product in products))
    return Ladder(
        list(range(len(rung) + 1)), [min(1, product.demand) for product in products], added, at_most
    )
