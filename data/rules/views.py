"""The types from which the two views, `Line` and `BatchingView`, are built."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from prvp.data.products.problem import Name, Problem
from prvp.data.products.product import Product
from prvp.data.products.setup_times import SetupTimes
from prvp.data.products.timing import Timing

Products = Name | Iterable[Name] | Mapping[str, Any]
"""How a rule names products: one name, None for idle, several of them, `"all"`, or values of attributes."""
Group = frozenset[int]
"""A set of products, as indices into `Problem.names`."""
Cumulative = tuple[Group, int]
"""The variable of phase 2, (group, k): the batches of the group in buckets 1..k."""


class Plant(Protocol):
    """What rules need of an `Instance`. That class holds rules, so they cannot import it."""

    @property
    def products(self) -> tuple[Product, ...]: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def horizon(self) -> Fraction | None: ...
    @property
    def time_unit(self) -> str | None: ...
    @property
    def setup_times(self) -> SetupTimes: ...


class BatchedPlant(Protocol):
    """What rules need of a `Batching`."""

    @property
    def instance(self) -> Plant: ...
    @property
    def buckets(self) -> int: ...
    @property
    def batches(self) -> tuple[int, ...]: ...
    @property
    def timing(self) -> Timing: ...
    def problem(self) -> Problem: ...


@dataclass(frozen=True)
class Seams:
    """What lies beyond the ends of the plan."""

    cyclic: bool = False
    """Whether the plan repeats, so that its first bucket follows its last."""
    previous: tuple[Name, ...] = ()
    """The sequence that ran just before the plan."""

    @property
    def last_product(self) -> str | None:
        """The product that the line is set up for when the plan starts."""
        return next((name for name in reversed(self.previous) if name is not None), None)


NO_SEAMS = Seams()
