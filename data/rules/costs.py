"""Objectives beside the levelling, stated on the same view as a rule, and limits on them."""

from __future__ import annotations

import builtins
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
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

FromTo = Mapping[Any, Any]
"""{before: {after: cost}}, or {(before, after): cost}"""
MOST_KINDS = 2000
"""Their table then has four million cells."""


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
            line: Gives the terms: `at`, `count`, `made` and `excess`.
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
    def expression(self, line: Line) -> Linear:
        raise InputError("import the class that defines its type first")


def as_cost(cost: object, *, keep_unknown: bool = False) -> Cost:
    """A cost, the name of its type, or its dictionary."""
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
        if isinstance(self.table, Mapping):
            vars(self)["table"] = _nested(self.table)
        elif self.table is not None and not is_table(self.table):
            raise InputError(f"table must be a dictionary, a file or a DataFrame, not {quoted(self.table)}")

    @property
    def label(self) -> str:
        return self.name or f"changeovers{f' by {self.by}' if self.by else ''}"

    def at_most(self, limit: Number) -> Rule:
        return MaxChangeovers(limit, self.table, self.by)

    def expression(self, line: Line) -> Linear:
        if not isinstance(self.table, Mapping | None):
            raise InputError("here the table must be a dictionary: see prvp.read_changeovers")
        table, kind_of = self.table or {}, line.kinds(self.by)
        members: dict[str, list[str]] = {kind: [] for kind in kind_of.values()}
        for product, kind in kind_of.items():
            members[kind].append(product)
        for kind in {*table, *(after for row in table.values() for after in row)}:
            one_of(kind, members, f"{self.by or 'product'} in the table")
        made = [kind for kind, products in members.items() if line.batches(products)]
        if len(made) > MOST_KINDS:
            raise InputError(f"{len(made):,} kinds are above the limit of {MOST_KINDS:,}")

        def row(before: str | None) -> list[Fraction | int]:
            return [0 if after == before else table.get(before, {}).get(after, 1) for after in made]

        last = next((name for name in reversed(line.previous) if name is not None), None)
        rows = [[0] * len(made) if last is None else row(kind_of.get(last)), *map(row, made)]
        scale = math.lcm(*{price.denominator for own in rows for price in own})
        opening, *prices = (tuple(int(price * scale) for price in own) for own in rows)
        kinds = tuple(line.group(tuple(members[kind])) for kind in made)
        return line.charge(Changes(kinds, tuple(prices), opening, line.cyclic)) / scale


def _nested(table: FromTo) -> dict[str, dict[str, Fraction]]:
    nested: dict[str, dict[str, Fraction]] = {}
    for key, value in table.items():
        if isinstance(key, tuple) and len(key) == 2:
            key, value = key[0], {key[1]: value}
        if not isinstance(value, Mapping):
            raise InputError(f"table must be {{before: {{after: cost}}}}, but {key!r} has {quoted(value)}")
        for other, cost in value.items():
            before, after = (own if isinstance(own, str) else cells.text(own) for own in (key, other))
            price = non_negative(cost, f"the cost from {before!r} to {after!r}")
            if before == after and price:
                raise InputError(f"from {before!r} to itself is no changeover, and cannot cost {cost}")
            nested.setdefault(before, {})[after] = price
    return nested


@dataclass(frozen=True)
class MaxChangeovers(Rule):
    """The changeovers cost no more than a limit. In a file its type is `changeovers`.

    Args:
        at_most: The limit.
        table: As for `Changeovers`. Without `table` and `by`, the rule takes those of the solve.
        by: As for `Changeovers`.
        name, soft: As for `Rule`.
    """

    type: ClassVar[str] = "changeovers"
    at_most: Number
    table: FromTo | str | os.PathLike[str] | None = None
    by: str | None = None

    def validate(self) -> None:
        vars(self).update(at_most=non_negative(self.at_most, "at_most"), table=self.cost.table)

    @property
    def cost(self) -> Changeovers:
        return Changeovers(self.table, self.by)

    @property
    def label(self) -> str:
        return self.name or f"{self.cost.label} of at most {self.at_most}"

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield self.cost.expression(line) <= Fraction(self.at_most)


@dataclass(frozen=True)
class MaxCost(Rule):
    """What `Cost.at_most` gives."""

    cost: Cost
    at_most: Number

    def validate(self) -> None:
        limit = self.at_most if isinstance(self.at_most, Fraction) else exact(self.at_most, "at_most")
        vars(self).update(cost=as_cost(self.cost), at_most=limit)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"cost": self.cost.to_dict()}

    @property
    def label(self) -> str:
        return self.name or f"{self.cost.label} of at most {self.at_most}"

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield Linear({}) + self.cost.expression(line) <= Fraction(self.at_most)
