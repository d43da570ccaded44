"""What a rule sees of each phase: a few numbers, and the variables as linear expressions."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import Any, Protocol

from prvp.data.errors import InputError, one_of
from prvp.data.limits import MAX_BUCKETS
from prvp.data.problem import Name, Problem, units_in_batches
from prvp.data.product import Product
from prvp.data.rules.linear import Linear

Products = Name | Iterable[Name]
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


class Batched(Protocol):
    """What rules need of a `Batching`."""

    @property
    def instance(self) -> Plant: ...
    @property
    def buckets(self) -> int: ...
    @property
    def batches(self) -> tuple[int, ...]: ...
    def problem(self) -> Problem: ...


class Line:
    """Phase 2. `products` is a name, None for idle, or several of them; buckets count from 1."""

    def __init__(self, batching: Batched) -> None:
        self._instance = batching.instance
        self._problem = batching.problem()
        self._index = {name: index for index, name in enumerate(self._problem.names)}
        self._demand: dict[Name, int] = {p.name: p.demand for p in self._instance.products} | {None: 0}
        self._groups: dict[tuple[Name, ...], Group] = {}
        self._cells: dict[tuple[str, int], Linear] = {}
        self.buckets = batching.buckets
        self.products = self._instance.names

    def made(self, products: Products, by: int) -> Linear:
        """The batches of these products in buckets 1..by."""
        return Linear({(self._group(products), self._bucket(by, least=0)): 1})

    def count(self, products: Products, first: int, last: int) -> Linear:
        """The batches of these products in buckets first..last."""
        group = self._group(products)
        if self._bucket(first) > self._bucket(last):
            raise InputError(f"the first bucket, {first}, is after the last, {last}")
        return Linear({(group, last): 1, (group, first - 1): -1})

    def at(self, products: Products, bucket: int) -> Linear:
        """1 if the bucket holds one of these products, else 0."""
        if not (isinstance(products, str) and type(bucket) is int):
            return self.count(products, bucket, bucket)
        if (cell := self._cells.get((products, bucket))) is None:  # transition rules ask for each many times
            cell = self._cells[products, bucket] = self.count(products, bucket, bucket)
        return cell

    def windows(self, length: int) -> list[tuple[int, int]]:
        """First and last bucket of every run of `length` buckets."""
        return [(first, first + length - 1) for first in range(1, self.buckets - length + 2)]

    def batches(self, products: Products) -> int:
        """The batches of these products in the whole plan."""
        return sum(self._problem.counts[index] for index in self._group(products))

    def batches_for(self, product: str, units: int) -> int:
        """The fewest batches that hold this many units; one more than there are, if all don't."""
        total = self.batches(product)
        if total == 0:
            return min(units, 1)
        demand = self._demand[product]
        return bisect_left(range(total + 1), units, key=lambda made: units_in_batches(made, demand, total))

    def evaluator(self, sequence: Sequence[Name]) -> Callable[[Cumulative], int]:
        """The value of each variable in `sequence`."""
        order = [self._index.get(name) for name in sequence]

        @cache
        def running(group: Group) -> list[int]:
            return list(accumulate((int(index in group) for index in order), initial=0))

        return lambda variable: running(variable[0])[variable[1]]

    def _group(self, products: Products) -> Group:
        single = isinstance(products, str) or not isinstance(products, Iterable)
        names: tuple[Any, ...] = (products,) if single else tuple(products)  # type: ignore[arg-type]
        if names not in self._groups:
            for name in names:
                if name not in self._demand:
                    one_of(name, self.products, "product")
            self._groups[names] = frozenset(self._index[name] for name in names if name in self._index)
        return self._groups[names]

    def _bucket(self, bucket: int, least: int = 1) -> int:
        if not hasattr(bucket, "__index__") or not least <= bucket <= self.buckets:
            raise InputError(f"bucket {bucket} is out of range: the plan has buckets 1 to {self.buckets}")
        return bucket


class BatchingView:
    """Phase 1. A variable is a product's index, for its batches, or None, for the buckets."""

    def __init__(self, instance: Plant) -> None:
        self._instance = instance
        self.products = instance.names
        slowest = max(p.setup_time + p.processing_time for p in instance.products if p.demand)
        fitting = instance.horizon // slowest if instance.horizon and slowest else MAX_BUCKETS
        self.most_buckets = min(max(1, fitting), MAX_BUCKETS)
        """No plan has more buckets."""
        self.buckets = Linear({None: 1})
        self.idle = Linear({None: 1} | dict.fromkeys(range(len(instance.products)), -1))

    def batches(self, product: str) -> Linear:
        return Linear({self._position(product): 1})

    def demand(self, product: str) -> int:
        return self._instance.products[self._position(product)].demand

    def _position(self, product: str) -> int:
        one_of(product, self.products, "product")
        return self.products.index(product)
