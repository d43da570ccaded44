"""The `counters` formulation: the bands in 0/1 variables, and the constraints as clauses.

Each product has a counter, and so has each group of a difference constraint. In a counter, y_kj says that
the count has reached j by bucket k, and z_k that it rises in bucket k. "At most c in a window" is then a set
of clauses with two literals each, from which a SAT solver learns what it cannot from sums.

A literal is a variable's number, which is negative if the variable is negated. Where the band decides a
value there is no variable, and the literal is TRUE or FALSE. Clauses are made a table at a time, with a
clause in each of the table's rows.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import CheckError
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape
from prvp.data.constraints.rows import Integers
from prvp.data.constraints.shapes import Differences, Lead, Pairs
from prvp.data.products.problem import IndexSequence
from prvp.data.rules.views import Group
from prvp.models.bands import Band, band_of
from prvp.models.base import Expression, Structure, Variable
from prvp.models.groups import edges_of, group_band
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel

TRUE = 2**62
"""No variable has a number this large."""
FALSE = -TRUE


class Cardinality(Enum):
    """How many of a constraint's literals hold."""

    AT_LEAST_ONE = auto()
    AT_MOST_ONE = auto()
    EXACTLY_ONE = auto()


@dataclass(frozen=True, eq=False)
class Counter:
    """The literals of one product or one group. The arrays run over k = 0..Q."""

    least: Integers
    greatest: Integers
    first_y: Integers
    """The number of the variable y_kj for j = least + 1. Those for larger j follow it."""
    z: Integers

    def y(self, k: Integers, j: Integers) -> Integers:
        """The literal y_kj for each pair of a k and a j."""
        variables = self.first_y[k] + j - self.least[k] - 1
        literals = np.where(j > self.greatest[k], FALSE, variables)
        return np.where(j <= self.least[k], TRUE, literals)


def counter_variables(constrained: ConstrainedProblem, question: Question) -> int:
    """About how many variables the model would have."""
    band = band_of(constrained, question)
    if band.empty:
        return 0
    groups = _counted_groups(constrained)
    return _values_in(band.balance()) + _values_in(group_band(band, groups, edges=[[]] * len(groups)))


def _counted_groups(constrained: ConstrainedProblem) -> list[Group]:
    return [differences.group for differences in constrained.strict.differences]


def _values_in(band: Band) -> int:
    """How many values the band leaves, over all its counts."""
    return int((band.greatest - band.least + 1).clip(min=0).sum())


def _expand_ranges(lows: Integers, highs: Integers) -> tuple[Integers, Integers]:
    """Every pair (t, j) with lows[t] <= j <= highs[t], as an array of the t and an array of the j."""
    sizes = (highs - lows + 1).clip(min=0)
    t = np.repeat(np.arange(len(sizes)), sizes)
    starts = np.cumsum(sizes) - sizes
    return t, np.arange(len(t)) + (lows - starts)[t]


class CounterModel(SequencingModel):
    formulation = "counters"
    bytes_per_variable: ClassVar[int]
    """About the memory that a variable takes with its constraints, in the model and in the solver."""

    # What a solver's subclass provides

    @abstractmethod
    def add_booleans(self, name: str, count: int) -> None:
        """Add 0/1 variables. They are the model's first variables, and are numbered on from 1."""

    @abstractmethod
    def boolean(self, number: int) -> Variable: ...

    @abstractmethod
    def require_cardinality(self, name: str, cardinality: Cardinality, table: Integers) -> None:
        """So many literals hold in each row of the table. None of them is TRUE or FALSE."""

    # The formulation

    def formulate(self, constraints: ConstraintsByShape) -> None:
        """A count bound only narrows the band, and a closed cell has no z. Other shapes have clauses."""
        self.structure = Structure.CLAUSES
        self._boolean_count = 0
        groups = _counted_groups(self.constrained)
        by_product, by_group = self._narrow_bands(groups, constraints)

        self._product_counters: list[Counter] = []
        for i, (least, greatest) in enumerate(zip(by_product.least, by_product.greatest, strict=True)):
            is_open = constraints.open_buckets(i, len(self.buckets))
            self._product_counters.append(self._add_counter(f"product{i}", least, greatest, is_open))
        self._require_one_batch_per_bucket()

        self._group_counters = {frozenset([i]): counter for i, counter in enumerate(self._product_counters)}
        for number, group in enumerate(groups):
            if group not in self._group_counters:
                self._add_group(f"group{number}", group, by_group.least[number], by_group.greatest[number])

        for differences in constraints.differences:
            self._require_differences(differences)
        for lead in constraints.leads:
            self._require_lead(lead)
        for pairs in constraints.pairs:
            self._require_pairs(pairs)

    def _narrow_bands(self, groups: list[Group], constraints: ConstraintsByShape) -> tuple[Band, Band]:
        """The bands of the products and of the groups. Each value that they exclude saves a variable."""
        by_product = self.band.balance()
        edges = [edges_of(group, constraints, len(self.buckets)) for group in groups]
        by_group = group_band(by_product, groups, edges, self.check_time)
        if by_product.empty or by_group.empty:
            self.require("band_not_empty", [False])
            return by_product.collapse(), by_group.collapse()
        return by_product, by_group

    def _add_counter(
        self, name: str, least: Integers, greatest: Integers, is_open: NDArray[np.bool_]
    ) -> Counter:
        """(8), (11) and (12): there are variables only for the values within the band."""
        widths = greatest - least
        first_y = self._add_variables(f"{name}_reached", int(widths.sum())) + np.cumsum(widths) - widths
        may_rise = is_open & np.append(False, greatest[1:] > least[:-1])
        first_z = self._add_variables(f"{name}_rises", int(may_rise.sum()))
        z = np.where(may_rise, first_z + np.cumsum(may_rise) - 1, FALSE)
        counter = Counter(least, greatest, first_y, z)
        self._require_counting(counter)
        return counter

    def _require_counting(self, counter: Counter) -> None:
        """(10): the count rises by one in a bucket where z holds, and stays as it is in any other."""
        lowest = np.minimum(counter.least[:-1], counter.least[1:])
        highest = np.maximum(counter.greatest[:-1], counter.greatest[1:])
        previous, j = _expand_ranges(lowest + 1, highest + 1)
        k = previous + 1
        reached = counter.y(k, j)
        reached_before = counter.y(previous, j)
        one_short_before = counter.y(previous, j - 1)
        rises = counter.z[k]
        self._require_clauses("never_decreasing", -reached_before, reached)
        self._require_clauses("one_at_a_time", -reached, one_short_before)
        self._require_clauses("rise_needs_batch", -reached, reached_before, rises)
        self._require_clauses("batch_makes_rise", -rises, -one_short_before, reached)

    def _require_one_batch_per_bucket(self) -> None:
        """(9): exactly one product's count rises in each bucket."""
        self._require_literals("one_batch_per_bucket", Cardinality.EXACTLY_ONE, self._z_of_all_products())

    def _add_group(self, name: str, group: Group, least: Integers, greatest: Integers) -> None:
        """The group's count rises where a member's does, and so where no other product's does."""
        counter = self._add_counter(name, least, greatest, is_open=np.ones(len(least), dtype=bool))
        self._group_counters[group] = counter
        others = [i for i in range(len(self._product_counters)) if i not in group]
        # Either constraint follows from the other, but a solver would need a search to see that.
        with_members = np.column_stack([-counter.z, self._z(group)])[1:]
        self._require_literals("group_or_member", Cardinality.EXACTLY_ONE, with_members)
        with_others = np.column_stack([counter.z, self._z(others)])[1:]
        self._require_literals("group_or_other", Cardinality.EXACTLY_ONE, with_others)

    def _require_differences(self, differences: Differences) -> None:
        """If the group has reached j by the head, it has reached j - most by the tail."""
        counter = self._group_counters[differences.group]
        t, j = _expand_ranges(counter.least[differences.heads], counter.greatest[differences.heads])
        head, tail, most = differences.heads[t], differences.tails[t], differences.most[t]
        self._require_clauses("difference", -counter.y(head, j), counter.y(tail, j - most))

    def _require_lead(self, lead: Lead) -> None:
        """If the follower has reached j by bucket k, the leader has reached j - slack by bucket k - lag."""
        leader = self._product_counters[lead.leader]
        follower = self._product_counters[lead.follower]
        last_j = self.problem.counts[lead.leader] + lead.slack  # by then the leader is used up
        lows = np.minimum(follower.least[lead.buckets], last_j)
        highs = np.minimum(follower.greatest[lead.buckets], last_j)
        t, j = _expand_ranges(lows, highs)
        k = lead.buckets[t]
        self._require_clauses("lead", -follower.y(k, j), leader.y(k - lead.lag, j - lead.slack))

    def _require_pairs(self, pairs: Pairs) -> None:
        """If bucket k holds a product of the group `before`, bucket k + 1 holds none of the group `after`."""
        k = pairs.buckets
        table = np.hstack([self._z(pairs.before)[k], self._z(pairs.after)[k + 1]])
        self._require_literals("pair", Cardinality.AT_MOST_ONE, table)

    # Tables of literals

    def _add_variables(self, name: str, count: int) -> int:
        """Add so many variables, and return the number of the first."""
        self.add_booleans(name, count)
        first = self._boolean_count + 1
        self._boolean_count += count
        return first

    def _z(self, products: Iterable[int]) -> Integers:
        """The products' literals z, by k = 0..Q and then by product."""
        return np.column_stack([self._product_counters[i].z for i in sorted(products)])

    def _z_of_all_products(self) -> Integers:
        """All literals z, by k = 1..Q and then by product."""
        return self._z(range(len(self._product_counters)))[1:]

    def _require_clauses(self, name: str, *columns: Integers) -> None:
        """Each clause has one literal from each column. A clause with a TRUE holds already."""
        table = np.column_stack(columns)
        self._require_without_false(name, Cardinality.AT_LEAST_ONE, table[(table != TRUE).all(axis=1)])

    def _require_literals(self, name: str, cardinality: Cardinality, table: Integers) -> None:
        """At most one literal of each row holds, or exactly one. Beside a TRUE, all others must fail."""
        has_true = (table == TRUE).any(axis=1)  # only a group's negated z can be TRUE, so a row has just one
        decided = table[has_true]
        self._require_clauses(name, -decided[decided != TRUE])
        self._require_without_false(name, cardinality, table[~has_true])

    def _require_without_false(self, name: str, cardinality: Cardinality, table: Integers) -> None:
        """Drop every FALSE, and hand the rows to the solver in one table for each length."""
        lengths = (table != FALSE).sum(axis=1)
        for length in np.unique(lengths).tolist():
            rows = table[lengths == length]
            self.require_cardinality(name, cardinality, rows[rows != FALSE].reshape(len(rows), length))

    # The counts, for the rows that all formulations share

    @cached_property
    def x(self) -> list[list[Expression]]:  # type: ignore[override]
        """These sums are made only if some row needs them."""
        x = []
        for counter in self._product_counters:
            self.check_time()
            x.append([self._count(counter, k) for k in range(len(self.buckets) + 1)])
        return x

    def made(self, group: Group, bucket: int) -> Expression:
        if group in self._group_counters:
            return self._count(self._group_counters[group], bucket)
        return super().made(group, bucket)

    def _count(self, counter: Counter, bucket: int) -> Expression:
        """The least count, plus y_kj for each j above it."""
        least = int(counter.least[bucket])
        first = int(counter.first_y[bucket])
        numbers = range(first, first + counter.greatest[bucket] - least)
        return self.sum([least, *map(self.boolean, numbers)])

    # Sequences

    def sequence(self, value_of: Callable[[Variable], int]) -> IndexSequence:
        table = self._z_of_all_products().tolist()
        rises = np.array([[0 if z == FALSE else value_of(self.boolean(z)) for z in row] for row in table])
        if (rises.sum(axis=1) != 1).any():
            raise CheckError(f"{self.solver} returned values that are not a sequence")
        sequence: IndexSequence = rises.argmax(axis=1).astype(np.int32)
        return sequence

    def hint_sequence(self, sequence: Sequence[int]) -> None:
        self.hint(
            (self.boolean(counter.z[k]), 1 if i == product else 0)
            for k, product in enumerate(sequence, 1)
            for i, counter in enumerate(self._product_counters)
            if counter.z[k] != FALSE
        )

    # Variables for an edit

    def _count_variable(self, product: int, bucket: int) -> Variable:
        count = self._count(self._product_counters[product], bucket)
        return self._copy_for_edit(f"cumulative_{product}_{bucket}", self.problem.counts[product], count)

    def _indicator(self, product: int, bucket: int) -> Expression:
        z = int(self._product_counters[product].z[bucket])
        return self._copy_for_edit(f"at_{product}_{bucket}", 1, 0 if z == FALSE else self.boolean(z))
