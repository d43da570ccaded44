"""The sequencing problem that phase 1 hands to phase 2."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import CheckError, quoted

Name: TypeAlias = str | None
"""A product's name, or None for idle."""

IndexSequence: TypeAlias = NDArray[np.int32]
"""A sequence as indices into `Problem.names`, one for each bucket."""

Count = TypeVar("Count", int, NDArray[np.int64])


def units_in_batches(made: Count, demand: Count, batches: Count) -> Count:
    """The whole units in a product's first `made` batches: made * demand / batches, rounded half up.

    Rounding this running total, and not each batch, spreads the larger batches evenly.
    """
    return (2 * made * demand + batches) // (2 * batches)


class WholeUse(NamedTuple):
    """A part's use in multiples of the largest unit that makes them all whole."""

    unit: Fraction
    multiples: dict[int, int]
    """By the index of each product that uses the part."""


@dataclass(frozen=True)
class Use:
    """How much of one part a batch of each of `Problem.names` uses.

    Most products use few of the parts, so only the amounts above 0 are held.
    """

    name: str
    amounts: Mapping[int, Fraction] = field(hash=False)
    """By the index of each product that uses the part."""
    weight: Fraction
    products: int
    """The length of `Problem.names`."""

    @property
    def per_batch(self) -> tuple[Fraction, ...]:
        """The amount for every product, zeros included."""
        amounts = [Fraction(0)] * self.products
        for product, amount in self.amounts.items():
            amounts[product] = amount
        return tuple(amounts)

    @property
    def largest_amount(self) -> Fraction:
        return self.whole.unit * max(self.whole.multiples.values(), default=0)

    @cached_property
    def whole(self) -> WholeUse:
        scale = math.lcm(*(amount.denominator for amount in self.amounts.values()))
        scaled = {i: amount.numerator * (scale // amount.denominator) for i, amount in self.amounts.items()}
        divisor = math.gcd(*scaled.values()) or 1
        return WholeUse(Fraction(divisor, scale), {i: amount // divisor for i, amount in scaled.items()})


@dataclass(frozen=True)
class Problem:
    """The batches to sequence: the products that are made, then idle if any bucket is."""

    names: tuple[Name, ...]
    counts: tuple[int, ...]
    """The number of batches q_i of each product, at least 1."""
    weights: tuple[Fraction, ...]
    """The weight g_i of each product's deviation. A weight of 0 leaves it unbounded."""
    parts: tuple[Use, ...] = ()
    """The parts whose use is levelled. Each has a deviation, as a product has."""

    @cached_property
    def buckets(self) -> int:
        return sum(self.counts)

    @cached_property
    def all_products(self) -> frozenset[int]:
        """The indices of all products, idle included."""
        return frozenset(range(len(self.counts)))

    def batches_of(self, products: Iterable[int]) -> int:
        """The batches of these products together."""
        return sum(self.counts[product] for product in products)

    @cached_property
    def repeats(self) -> int:
        """How many equal cycles the problem splits into."""
        return math.gcd(*self.counts)

    @property
    def without_parts(self) -> Problem:
        """The products alone. This is a relaxation, and the problem that the paper's theorems are about."""
        return replace(self, parts=()) if self.parts else self

    def sequence_of(self, names: Iterable[object]) -> IndexSequence:
        """The sequence with these names. Raises CheckError for a name that has no batches."""
        index_by_name = {name: index for index, name in enumerate(self.names)}
        sequence = []
        for bucket, name in enumerate(names, 1):
            if not isinstance(name, str | None) or name not in index_by_name:
                raise CheckError(f"bucket {bucket} holds {quoted(name)}, which has no batches")
            sequence.append(index_by_name[name])
        return np.array(sequence, dtype=np.int32)

    def cycle(self) -> Problem:
        """One of the equal cycles. Without rules, repeating its optimal sequence is optimal for the whole."""
        return replace(self, counts=tuple(count // self.repeats for count in self.counts))
