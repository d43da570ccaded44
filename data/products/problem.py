"""What phase 1 hands to phase 2."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import CheckError, quoted

Name: TypeAlias = str | None
"""A product's name, or None for idle."""

Order: TypeAlias = NDArray[np.int32]
"""A sequence as indices into `Problem.names`, one for each bucket."""

Count = TypeVar("Count", int, NDArray[np.int64])


def units_in_batches(made: Count, demand: Count, batches: Count) -> Count:
    """Whole units in the first `made` batches. Rounding the running total spreads the larger ones."""
    return (2 * made * demand + batches) // (2 * batches)


class Use(NamedTuple):
    """How much of one part a batch of each of `Problem.names` uses."""

    name: str
    per_batch: tuple[Fraction, ...]
    weight: Fraction


@dataclass(frozen=True)
class Problem:
    """The batches to put in order: the products that are made, then idle if any bucket is."""

    names: tuple[Name, ...]
    counts: tuple[int, ...]
    """q_i, each at least 1."""
    weights: tuple[Fraction, ...]
    """g_i; 0 leaves a product's deviation unbounded."""
    parts: tuple[Use, ...] = ()
    """Each is one more row of deviation."""

    @cached_property
    def buckets(self) -> int:
        return sum(self.counts)

    @cached_property
    def repeats(self) -> int:
        """How many equal cycles the problem splits into."""
        return math.gcd(*self.counts)

    @property
    def without_parts(self) -> Problem:
        """A relaxation, and the problem that the paper's theorems are about."""
        return replace(self, parts=()) if self.parts else self

    def order_of(self, sequence: Iterable[object]) -> Order:
        """Raises CheckError for a name that has no batches."""
        index, order = {name: position for position, name in enumerate(self.names)}, []
        for bucket, name in enumerate(sequence, 1):
            if not isinstance(name, str | None) or name not in index:
                raise CheckError(f"bucket {bucket} holds {quoted(name)}, which has no batches")
            order.append(index[name])
        return np.array(order, dtype=np.int32)

    def cycle(self) -> Problem:
        """One cycle. Without rules, repeating its optimal sequence is optimal for the whole."""
        return replace(self, counts=tuple(count // self.repeats for count in self.counts))
