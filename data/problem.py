"""What phase 1 hands to phase 2."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from prvp.data.instance import Instance

Name: TypeAlias = str | None
"""A product's name, or None for idle."""

Order: TypeAlias = NDArray[np.int32]
"""A sequence as indices into `Problem.names`, one for each bucket."""

Count = TypeVar("Count", int, NDArray[np.int64])


def units_in_batches(made: Count, demand: Count, batches: Count) -> Count:
    """Whole units in the first `made` batches. Rounding the running total spreads the larger ones."""
    return (2 * made * demand + batches) // (2 * batches)


@dataclass(frozen=True)
class Problem:
    """The batches to put in order: the products that are made, then idle if any bucket is."""

    names: tuple[Name, ...]
    counts: tuple[int, ...]
    """q_i, each at least 1."""
    weights: tuple[Fraction, ...]
    """g_i; 0 leaves a product's deviation unbounded."""

    @cached_property
    def buckets(self) -> int:
        return sum(self.counts)

    @cached_property
    def repeats(self) -> int:
        """How many equal cycles the problem splits into."""
        return math.gcd(*self.counts)

    def cycle(self) -> Problem:
        """One cycle. Without rules, repeating its optimal sequence is optimal for the whole."""
        return replace(self, counts=tuple(count // self.repeats for count in self.counts))


@dataclass(frozen=True)
class Batching:
    """A solution of phase 1: the number of buckets, and each product's number of batches."""

    instance: Instance
    buckets: int
    batches: tuple[int, ...]
    """In the order of `instance.products`; 0 for a product without demand."""

    @property
    def idle_buckets(self) -> int:
        return self.buckets - sum(self.batches)

    @property
    def idle_share(self) -> Fraction:
        return Fraction(self.idle_buckets, self.buckets)

    @property
    def takt(self) -> Fraction:
        """The length of a bucket; 1 without a horizon."""
        horizon = self.instance.horizon
        return Fraction(1) if horizon is None else horizon / self.buckets

    @property
    def time_lost(self) -> Fraction:
        """Time in working buckets that makes nothing: setups and slack."""
        if not self.instance.has_times:
            return Fraction(0)
        running = sum(product.demand * product.processing_time for product in self.instance.products)
        return sum(self.batches) * self.takt - running

    @property
    def batch_sizes(self) -> dict[str, tuple[int, int]]:
        """The smallest and the largest batch of each product that is made."""
        return {
            product.name: (product.demand // count, -(-product.demand // count))
            for product, count in zip(self.instance.products, self.batches, strict=True)
            if count
        }

    def problem(self, idle_weight: Fraction = Fraction(0)) -> Problem:
        rows: list[tuple[Name, int, Fraction]] = [
            (product.name, count, Fraction(product.demand, count) if product.has_times else product.weight)
            for product, count in zip(self.instance.products, self.batches, strict=True)
            if count
        ]
        if self.idle_buckets:
            rows.append((None, self.idle_buckets, idle_weight))
        return Problem(*zip(*rows, strict=True))
