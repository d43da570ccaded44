"""What a rule sees of each phase: a few numbers, and the variables as linear expressions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from prvp.data.products.problem import Name, Problem
from prvp.data.products.product import Product
from prvp.data.products.timing import Timing

Products = Name | Iterable[Name] | Mapping[str, Any]
Group = frozenset[int]
"""Indices into `Problem.names`."""
Cumulative = tuple[Group, int]
"""The variable of phase 2: the batches of a group in buckets 1..k."""


class Plant(Protocol):
    """What rules need of an `Instance`, which holds rules itself."""

    @property
    def products(self) -> tuple[Product, ...]: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def horizon(self) -> Fraction | None: ...
    @property
    def time_unit(self) -> str | None: ...


class Batched(Protocol):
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
    """The plan itself follows it."""
    previous: tuple[Name, ...] = ()
    """What ran just before it."""


NO_SEAMS = Seams()
