"""The bands in 0/1 variables: y_kj says that a count has reached j by bucket k, z_k that it rises there.

A literal is a variable's number, negative if negated. What the band decides is TRUE or FALSE instead.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import CheckError
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order
from prvp.data.rules.views import Group
from prvp.models.bands import Band, band_of
from prvp.models.base import Structure
from prvp.models.groups import edges_of, group_band
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel

TRUE = 2**62
FALSE = -TRUE


class Holding(Enum):
    AT_LEAST_ONE = auto()
    AT_MOST_ONE = auto()
    EXACTLY_ONE = auto()


def counter_variables(constrained: ConstrainedProblem, question: Question) -> int:
    """About how many the model would have."""
    limits = band_of(constrained, question)
    groups = [own.group for own in constrained.strict.differences]
    bands = (limits.balanced(), group_band(limits, groups, [[]] * len(groups)))
    return 0 if limits.empty else sum(int((own.greatest - own.least + 1).clip(min=0).sum()) for own in bands)


@dataclass(frozen=True, eq=False)
class Counter:
    """Of one product or one group. The arrays run over k = 0..Q."""

    least: Integers
    greatest: Integers
    first: Integers
    """The number of y_k,least+1."""
    z: Integers

    def y(self, k: Integers, j: Integers) -> Integers:
        open_ = self.first[k] + j - self.least[k] - 1
        return np.where(j <= self.least[k], TRUE, np.where(j > self.greatest[k], FALSE, open_))


def _spans(lows: Integers, highs: Integers) -> tuple[Integers, Integers]:
    """Every (t, j) with lows[t] <= j <= highs[t]."""
    sizes = (highs - lows + 1).clip(min=0)
    t = np.repeat(np.arange(len(sizes)), sizes)
    return t, np.arange(len(t)) - (np.cumsum(sizes) - sizes - lows)[t]


class CounterModel(SequencingModel):
    formulation = "counters"
    bytes_per_variable: ClassVar[int]

    @abstractmethod
    def add_booleans(self, name: str, count: int) -> None:
        """They are numbered on from 1, and are the model's first variables."""

    @abstractmethod
    def boolean(self, number: int) -> Any: ...

    @abstractmethod
    def require_holding(self, name: str, holding: Holding, table: Integers) -> None:
        """So many literals of each row hold."""

    def formulate(self, constraints: ConstraintsByShape) -> None:
        self.structure = Structure.CLAUSES
        self._booleans = 0
        buckets, groups = len(self.buckets), [own.group for own in self.constrained.strict.differences]
        limits = self.band.balanced()
        grouped = group_band(
            limits, groups, [edges_of(group, constraints, buckets) for group in groups], self.check_time
        )
        if limits.empty or grouped.empty:
            self.require("band_not_empty", [False])
            limits, grouped = Band(limits.least, limits.least), Band(grouped.least, grouped.least)
        self._products = [
            self._counter(f"product{i}", least, greatest, constraints.open_buckets(i, buckets))
            for i, (least, greatest) in enumerate(zip(limits.least, limits.greatest, strict=True))
        ]
        self._groups = {frozenset([i]): counter for i, counter in enumerate(self._products)}
        # (9)
        self._one_of("one_batch_per_bucket", self._z(range(len(self._products)))[1:], Holding.EXACTLY_ONE)
        for number, group in enumerate(groups):
            if group not in self._groups:
                self._add_group(f"group{number}", group, grouped.least[number], grouped.greatest[number])
        self._require_shapes(constraints)

    def _counter(self, name: str, least: Integers, greatest: Integers, is_open: NDArray[np.bool_]) -> Counter:
        """(10) to (12), and (8) as the band."""
        widths = greatest - least
        first = self._new(f"{name}_reached", int(widths.sum())) + np.cumsum(widths) - widths
        undecided = is_open & np.append(False, greatest[1:] > least[:-1])
        z = np.where(
            undecided, self._new(f"{name}_rises", int(undecided.sum())) + np.cumsum(undecided) - 1, FALSE
        )
        counter = Counter(least, greatest, first, z)
        before, j = _spans(np.minimum(least[:-1], least[1:]) + 1, np.maximum(greatest[:-1], greatest[1:]) + 1)
        now, was, was_near = counter.y(before + 1, j), counter.y(before, j), counter.y(before, j - 1)
        self._clauses("never_decreasing", -was, now)
        self._clauses("one_at_a_time", -now, was_near)
        self._clauses("rise_needs_batch", -now, was, z[before + 1])
        self._clauses("batch_makes_rise", -z[before + 1], -was_near, now)
        return counter

    def _add_group(self, name: str, group: Group, least: Integers, greatest: Integers) -> None:
        counter = self._groups[group] = self._counter(name, least, greatest, np.ones(len(least), dtype=bool))
        others = [i for i in range(len(self._products)) if i not in group]
        # Either row follows from the other, but only after search.
        self._one_of(
            "group_or_member", np.column_stack([-counter.z, self._z(group)])[1:], Holding.EXACTLY_ONE
        )
        self._one_of("group_or_other", np.column_stack([counter.z, self._z(others)])[1:], Holding.EXACTLY_ONE)

    def _require_shapes(self, constraints: ConstraintsByShape) -> None:
        """Count bounds are part of the band, and a closed cell has no variable."""
        for own in constraints.differences:
            counter = self._groups[own.group]
            t, j = _spans(counter.least[own.heads], counter.greatest[own.heads])
            self._clauses("difference", -counter.y(own.heads[t], j), counter.y(own.tails[t], j - own.most[t]))
        for lead in constraints.leads:
            leader, follower, k = self._products[lead.leader], self._products[lead.follower], lead.buckets
            last = self.problem.counts[lead.leader] + lead.slack
            t, j = _spans(np.minimum(follower.least[k], last), np.minimum(follower.greatest[k], last))
            self._clauses("lead", -follower.y(k[t], j), leader.y(k[t] - lead.lag, j - lead.slack))
        for pairs in constraints.pairs:
            cells = [self._z(pairs.before)[pairs.buckets], self._z(pairs.after)[pairs.buckets + 1]]
            self._one_of("pair", np.hstack(cells), Holding.AT_MOST_ONE)

    def _new(self, name: str, count: int) -> int:
        """Make so many variables, and return the number of the first."""
        self.add_booleans(name, count)
        self._booleans += count
        return self._booleans - count + 1

    def _z(self, products: Iterable[int]) -> Integers:
        """By bucket, then by product."""
        return np.column_stack([self._products[i].z for i in sorted(products)])

    def _clauses(self, name: str, *columns: Integers) -> None:
        table = np.column_stack(columns)
        self._require_open(name, Holding.AT_LEAST_ONE, table[(table != TRUE).all(1)])

    def _one_of(self, name: str, table: Integers, holding: Holding) -> None:
        given = (table == TRUE).any(1)  # only a group's negated z can be
        self._clauses(name, -table[given][table[given] != TRUE])
        self._require_open(name, holding, table[~given])

    def _require_open(self, name: str, holding: Holding, table: Integers) -> None:
        """Without the literals that are FALSE, in tables of equal rows."""
        lengths = (table != FALSE).sum(1)
        for length in np.unique(lengths).tolist():
            rows = table[lengths == length]
            self.require_holding(name, holding, rows[rows != FALSE].reshape(len(rows), length))

    def _value(self, literal: int) -> Any:
        return 0 if literal == FALSE else self.boolean(literal)

    def _count(self, counter: Counter, bucket: int) -> Any:
        least, first = int(counter.least[bucket]), int(counter.first[bucket])
        return self.sum([least, *map(self.boolean, range(first, first + counter.greatest[bucket] - least))])

    @cached_property
    def x(self) -> list[list[Any]]:  # type: ignore[override]
        rows = []
        for counter in self._products:
            self.check_time()
            rows.append([self._count(counter, k) for k in range(len(self.buckets) + 1)])
        return rows

    def made(self, group: Group, bucket: int) -> Any:
        return (
            self._count(self._groups[group], bucket) if group in self._groups else super().made(group, bucket)
        )

    def order(self, value_of: Any) -> Order:
        table = self._z(range(len(self._products)))[1:].tolist()
        held = np.array([[z != FALSE and value_of(self.boolean(z)) for z in row] for row in table])
        if (held.sum(1) != 1).any():
            raise CheckError(f"{self.solver} returned values that are not a sequence")
        order: Order = held.argmax(axis=1).astype(np.int32)
        return order

    def hint_order(self, order: Sequence[int]) -> None:
        rises = (
            (counter.z[k], i == held)
            for k, held in enumerate(order, 1)
            for i, counter in enumerate(self._products)
        )
        self.hint((self.boolean(z), int(value)) for z, value in rises if z != FALSE)

    @cached_property
    def _copies(self) -> dict[str, Any]:
        return {}

    def _copy(self, name: str, most: int, value: Any) -> Any:
        """An edit gets a variable of its own, so that fixing it cannot overwrite the band."""
        if name not in self._copies:
            (self._copies[name],) = self.integers(name, [(0, most)])
            self.require("copy_for_edit", [self._copies[name] == value])
        return self._copies[name]

    def _variable(self, product: int, bucket: int) -> Any:
        count = self._count(self._products[product], bucket)
        return self._copy(f"cumulative_{product}_{bucket}", self.problem.counts[product], count)

    def _indicator(self, product: int, bucket: int) -> Any:
        return self._copy(f"at_{product}_{bucket}", 1, self._value(int(self._products[product].z[bucket])))

    def _rebounded(self, product: int, bucket: int) -> bool:
        return False
