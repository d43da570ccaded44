"""Costs, which are minimised beside the levelling, and the rules that limit them."""

from __future__ import annotations

import builtins
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any, ClassVar

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, one_of, quoted
from prvp.data.basics.files import is_table
from prvp.data.basics.numbers import Number, exact, non_negative
from prvp.data.rules.base import Rule
from prvp.data.rules.charges import Changes
from prvp.data.rules.declared import Declared, Unknown
from prvp.data.rules.line import Line
from prvp.data.rules.linear import Constraint, Factor, Linear
from prvp.data.rules.views import Seams

FromTo = Mapping[Any, Any]
"""The cost of each change, as {before: {after: cost}} or as {(before, after): cost}."""
MOST_KINDS = 2000
"""The table of prices between so many kinds has four million entries."""


class CheckedTable(dict[str, dict[str, Fraction]]):
    """A from-to table that has been checked. It passes from cost to rule without being checked again."""


@dataclass(frozen=True)
class Cost(Declared, abstract=True):
    """An objective of your own. A new type defines `expression`; one with fields is a frozen dataclass.

    Args:
        name: How messages and reports call it.
    """

    noun: ClassVar[str] = "cost"
    types: ClassVar[dict[str, builtins.type[Any]]] = {}

    def expression(self, line: Line) -> Linear | Factor:
        """Return what is to be minimised.

        Args:
            line: Gives the terms: `at`, `count`, `made`, `excess` and `variable`. `require` ties the
                variables.
        """
        raise InputError(f"{type(self).__name__} must define expression(self, line)")

    def at_most(self, limit: Number) -> Rule:
        """The rule that this cost stays within a limit.

        Args:
            limit: The largest value allowed.
        """
        return MaxCost(self, limit)


@dataclass(frozen=True)
class UnknownCost(Unknown, Cost, abstract=True):
    """A saved cost whose class is not imported."""

    def expression(self, line: Line) -> Linear:
        raise InputError("import the class that defines its type first")


def as_cost(cost: object, *, keep_unknown: bool = False) -> Cost:
    """Turn a cost, the name of its type, or its dictionary into a Cost.

    With `keep_unknown`, a type whose class is not imported gives an UnknownCost instead of an error.
    """
    if isinstance(cost, Cost):
        return cost
    if isinstance(cost, type) and issubclass(cost, Cost):
        raise InputError(f"cost takes an object, such as {cost.__name__}(), and not its class")
    record = {"type": cost} if isinstance(cost, str) else cost
    if keep_unknown and isinstance(record, Mapping) and Cost.is_unknown(record):
        return UnknownCost(dict(record), name=record.get("name"))
    return Cost.from_dict(record)


@dataclass(frozen=True)
class Changeovers(Cost):
    """The changes between consecutive working buckets. They leave every setup time as it is.

    Args:
        table: What each change costs: `{before: {after: cost}}`, a from-to file, or a DataFrame. A change
            that it leaves out, or any without it, costs 1.
        by: A column of the products' table, such as `colour`. Only a change in it counts.
        name: As for `Cost`.
    """

    table: FromTo | str | os.PathLike[str] | None = None
    by: str | None = None

    def validate(self) -> None:
        if not isinstance(self.by, str | None):
            raise InputError(f"by must be the header of a column, not {quoted(self.by)}")
        if isinstance(self.table, CheckedTable):
            return
        if isinstance(self.table, Mapping):
            vars(self)["table"] = _parse_table(self.table)
        elif self.table is not None and not is_table(self.table):
            raise InputError(f"table must be a dictionary, a file or a DataFrame, not {quoted(self.table)}")

    @property
    def label(self) -> str:
        if self.name:
            return self.name
        return f"{self.type} by {self.by}" if self.by else self.type

    def at_most(self, limit: Number) -> Rule:
        if type(self) is not Changeovers:  # A subclass may have another expression.
            return super().at_most(limit)
        return MaxChangeovers(limit, self.table, self.by)

    def expression(self, line: Line) -> Linear:
        if not isinstance(self.table, Mapping | None):
            raise InputError("here the table must be a dictionary: see prvp.read_changeovers")
        table = self.table or {}
        kind_of = line.kinds(self.by)
        products_by_kind: dict[str, list[str]] = {}
        for product, kind in kind_of.items():
            products_by_kind.setdefault(kind, []).append(product)
        for kind in _kinds_in(table):
            one_of(kind, products_by_kind, f"{self.by or 'product'} in the table")
        kinds = [kind for kind, products in products_by_kind.items() if line.batches(products)]
        if len(kinds) > MOST_KINDS:
            raise InputError(f"{len(kinds):,} kinds are above the limit of {MOST_KINDS:,}")

        last_product = Seams(previous=line.previous).last_product
        last_kind = None if last_product is None else kind_of.get(last_product)
        prices = _WholePrices(table, kinds, last_kind, line.check_time)
        changes = Changes(
            kinds=tuple(line.group(tuple(products_by_kind[kind])) for kind in kinds),
            prices=tuple(prices.after(kind) for kind in kinds),
            opening=(0,) * len(kinds) if last_product is None else prices.after(last_kind),
            cyclic=line.cyclic,
        )
        return line.charge(changes) / prices.scale


@dataclass(frozen=True)
class Setups(Cost):
    """The time that all setups of the plan take, in the instance's unit.

    Args:
        name: As for `Cost`.
    """

    _gives_way: ClassVar[bool] = True

    def expression(self, line: Line) -> Linear:
        return line.setup_time()


class _WholePrices:
    """The prices of the changes to some kinds, multiplied by the least `scale` that makes them whole.

    A change starts from one of the same kinds, or from `last_kind`, which ran before the plan.
    """

    def __init__(
        self, table: FromTo, kinds: list[str], last_kind: str | None, check_time: Callable[[], None]
    ) -> None:
        self._table = table
        self._check_time = check_time
        self._index_of = {kind: index for index, kind in enumerate(kinds)}
        denominators = {
            price.denominator for before in (last_kind, *kinds) for price in self._entries(before).values()
        }
        self.scale = math.lcm(*denominators)

    def after(self, before: str | None) -> tuple[int, ...]:
        """The price of each kind after this one. A change that the table leaves out costs 1."""
        prices = [self.scale] * len(self._index_of)
        for index, price in self._entries(before).items():
            prices[index] = price.numerator * (self.scale // price.denominator)
        if before in self._index_of:
            prices[self._index_of[before]] = 0
        return tuple(prices)

    def _entries(self, before: str | None) -> dict[int, Fraction]:
        """The table's prices after this kind, by the index of the next."""
        self._check_time()
        entries = self._table.get(before, {})
        return {self._index_of[after]: price for after, price in entries.items() if after in self._index_of}


def _kinds_in(table: FromTo) -> Iterable[str]:
    """Each kind that a checked table names, once."""
    return dict.fromkeys(chain(table, *table.values()))


def _parse_table(table: FromTo) -> CheckedTable:
    """Either form of a from-to table as {before: {after: cost}}, with names as text and exact costs."""
    prices = CheckedTable()
    for before, after, cost in entries_of(table):
        price = non_negative(cost, f"the cost from {before!r} to {after!r}")
        if before == after and price:
            raise InputError(f"from {before!r} to itself is no changeover, and cannot cost {cost}")
        prices.setdefault(before, {})[after] = price
    return prices


def entries_of(table: FromTo) -> Iterator[tuple[str, str, Any]]:
    """Yield the two names and the value of each entry, from either form of a from-to table."""
    for key, value in table.items():
        if isinstance(key, tuple) and len(key) == 2:
            from_key, costs = key[0], {key[1]: value}
        elif isinstance(value, Mapping):
            from_key, costs = key, dict(value)
        else:
            raise InputError(f"table must be {{before: {{after: cost}}}}, but {key!r} has {quoted(value)}")
        for to_key, cost in costs.items():
            yield _as_text(from_key), _as_text(to_key), cost


def _as_text(key: object) -> str:
    return key if isinstance(key, str) else cells.text(key)


@dataclass(frozen=True)
class MaxChangeovers(Rule):
    """The changeovers cost no more than a limit. In a file its type is `changeovers`.

    Args:
        at_most: The limit.
        table: As for `Changeovers`. Without `table` and `by`, the rule takes those of the solve.
        by: As for `Changeovers`.
        name, soft, weight: As for `Rule`.
    """

    type: ClassVar[str] = "changeovers"
    at_most: Number
    table: FromTo | str | os.PathLike[str] | None = None
    by: str | None = None

    def validate(self) -> None:
        vars(self)["at_most"] = non_negative(self.at_most, "at_most")
        vars(self)["table"] = self.cost.table  # Making the cost checks `table` and `by`.

    @property
    def cost(self) -> Changeovers:
        return Changeovers(self.table, self.by)

    @property
    def label(self) -> str:
        return _label_of_limit(self)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield self.cost.expression(line) <= Fraction(self.at_most)


@dataclass(frozen=True)
class MaxCost(Rule):
    """A cost stays within a limit. `Cost.at_most` makes this rule."""

    cost: Cost
    at_most: Number

    def validate(self) -> None:
        limit = self.at_most if isinstance(self.at_most, Fraction) else exact(self.at_most, "at_most")
        vars(self).update(cost=as_cost(self.cost), at_most=limit)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"cost": self.cost.to_dict()}

    def _check_reloads(self) -> None:
        self.cost._check_reloads()

    @property
    def label(self) -> str:
        return _label_of_limit(self)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        expression = Linear({}) + self.cost.expression(line)  # A cost may be a plain number.
        yield expression <= Fraction(self.at_most)


def _label_of_limit(rule: MaxChangeovers | MaxCost) -> str:
    return rule.name or f"{rule.cost.label} of at most {rule.at_most}"


@dataclass(frozen=True)
class CostRequirements(Rule, abstract=True):
    """What a cost passes to `line.require`, as a rule. The cost's variables are this rule's helpers."""

    type: ClassVar[str] = "cost_requirements"
    cost: Cost

    @property
    def label(self) -> str:
        return f"the requirements of {self.cost.label}"

    def constraints(self, line: Line) -> Iterable[Constraint]:
        self.cost.expression(line)  # This fills `line.requirements`, which `stated` yields.
        return ()
