"""What every rule has: a type, a name, constraints, and a check of a plan without a solver."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from prvp.data.basics.errors import InputError, located, quoted
from prvp.data.basics.numbers import whole
from prvp.data.products.problem import Name
from prvp.data.rules.batching_view import BatchingView
from prvp.data.rules.declared import Declared, Unknown
from prvp.data.rules.evaluation import span
from prvp.data.rules.line import Line
from prvp.data.rules.linear import AnyOf, Constraint, Inequality
from prvp.data.rules.logic import all_of
from prvp.data.rules.views import Batched, Seams


@dataclass(frozen=True)
class Violation:
    """One broken constraint of a rule.

    Attributes:
        rule: Its name.
        first, last: The buckets that the constraint spans.
        count: By how much it is broken.
    """

    rule: str
    first: int
    last: int
    count: int

    def __str__(self) -> str:
        where = f"bucket {self.last}" if self.first == self.last else f"buckets {self.first}-{self.last}"
        return f"{self.rule}: {where}, off by {self.count}"


@dataclass(frozen=True)
class AnyRule(Declared, abstract=True):
    """Base of `Rule` and `BatchingRule`."""

    noun: ClassVar[str] = "rule"
    types: ClassVar[dict[str, type[Any]]] = {}

    def _flatten(self, state: Callable[[], Iterable[Constraint]]) -> Iterator[Inequality | AnyOf]:
        """The constraints that `state` yields, with this rule named in any error."""
        with self.naming_errors():
            stated = state()
            for item in [stated] if isinstance(stated, Inequality | AnyOf) else stated:
                if isinstance(item, Inequality):
                    yield item
                else:
                    yield from all_of(item)

    def _whole(self, key: str, least: int) -> None:
        vars(self)[key] = whole(getattr(self, key), key, least, 10**12)

    def _product(self, key: str, *, idle: bool = True) -> None:
        value = getattr(self, key)
        if not (isinstance(value, str) or (idle and value is None)):
            also = " or null for idle" if idle else ""
            raise InputError(
                f"{key.rstrip('_')} must be a product's name in quotes{also}, not {quoted(value)}"
            )

    def _products(self, key: str) -> None:
        value = getattr(self, key)
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        listed = isinstance(value, Iterable) and not isinstance(value, str | dict)
        names = tuple(value) if listed else (value,)
        if not all(name is None or isinstance(name, str) for name in names):
            raise InputError(f"{key} must be a list of product names in quotes, not {quoted(value)}")
        vars(self)[key] = names


@dataclass(frozen=True)
class Rule(AnyRule, abstract=True):
    """A rule on the sequence. A new type is a frozen dataclass that defines `constraints`.

    Args:
        name: How messages and reports call it.
        soft: It may be broken. A plan then has the fewest violations first, and the best levelling second.
    """

    soft: bool = field(default=False, kw_only=True)

    def constraints(self, line: Line) -> Iterable[Constraint]:
        """Yield comparisons of linear expressions, or logic over them.

        Args:
            line: Gives the expressions.
        """
        raise InputError(f"{type(self).__name__} must define constraints(self, line)")

    def obstacle(self, line: Line) -> str | None:
        """Why this rule alone cannot hold, where counting shows it. These are words, and no proof.

        Args:
            line: Gives the plain numbers.
        """
        return None

    def own_obstacle(self, line: Line) -> str | None:
        """The same, unless it was written for other constraints: those of a parent class."""
        author = next(kind for kind in type(self).__mro__ if {"constraints", "obstacle"} & set(vars(kind)))
        return self.obstacle(line) if "obstacle" in vars(author) else None

    def stated(self, line: Line) -> Iterator[Inequality | AnyOf]:
        """The rule's constraints, one by one."""
        return self._flatten(lambda: self.constraints(line))

    def inequalities(self, line: Line) -> list[Inequality | AnyOf]:
        return list(self.stated(line))

    def violations(
        self,
        sequence: Sequence[Name],
        batching: Batched,
        *,
        cyclic: bool = False,
        previous: Sequence[Name] = (),
        helpers: Sequence[int] = (),
    ) -> list[Violation]:
        """Every place where a sequence breaks the rule.

        Args:
            sequence: A product for each bucket, and None for idle.
            batching: Its batches.
            cyclic, previous: As for `solve`; `previous` is a sequence.
            helpers: The values of the rule's own variables.
        """
        if len(sequence) != batching.buckets:
            raise InputError(f"the sequence has {len(sequence)} buckets, the batching {batching.buckets}")
        line = Line(batching, Seams(cyclic, tuple(previous)))
        value_of, label = line.evaluator(sequence, helpers), self.label
        found = []
        for constraint in self.stated(line):
            with located(f"rule {label}"):
                if count := constraint.violations(value_of):
                    found.append(Violation(label, *span(constraint.terms, line.buckets), count))
        return found


@dataclass(frozen=True)
class BatchingRule(AnyRule, abstract=True):
    """A rule on phase 1. A new type is a frozen dataclass that defines `constraints`.

    Args:
        name: How messages and reports call it.
    """

    def constraints(self, plan: BatchingView) -> Iterable[Constraint]:
        """Yield comparisons of linear expressions.

        Args:
            plan: Gives the expressions.
        """
        raise InputError(f"{type(self).__name__} must define constraints(self, plan)")

    def inequalities(self, plan: BatchingView) -> list[Inequality]:
        stated = list(self._flatten(lambda: self.constraints(plan)))
        if len(rows := [own for own in stated if isinstance(own, Inequality)]) < len(stated):
            raise InputError(f"rule {self.label}: a batching rule takes no !=, any_of or implies")
        return rows

    def holds(self, batching: Batched) -> bool:
        def value_of(product: int | None) -> int:
            return batching.buckets if product is None else batching.batches[product]

        return not any(row.violations(value_of) for row in self.inequalities(BatchingView(batching.instance)))


@dataclass(frozen=True)
class UnknownRule(Unknown, Rule, abstract=True):
    def constraints(self, line: Line) -> Iterator[Constraint]:
        raise InputError("import the class that defines its type first")
