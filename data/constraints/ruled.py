"""A sequencing problem together with its constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from prvp.data.batching import Batching
from prvp.data.constraints.rows import Integers, Rows, pack
from prvp.data.constraints.shapes import Shape, Shaped, Shapes
from prvp.data.constraints.sorting import sort
from prvp.data.problem import Order, Problem
from prvp.data.rules import Line, Rule, Violation
from prvp.data.rules.views import Group


@dataclass(frozen=True, eq=False)
class Statement:
    """One rule's rows, each with the shaped constraints that it amounts to."""

    rule: Rule
    parts: list[tuple[Rows, list[Shaped]]]


@dataclass(frozen=True, eq=False)
class RuledProblem:
    batching: Batching
    problem: Problem
    statements: Sequence[Statement] = ()
    edited: bool = False

    @classmethod
    def of(
        cls,
        batching: Batching,
        problem: Problem,
        rules: Sequence[Rule],
        *,
        edited: bool = False,
        tick: Callable[[], None] = lambda: None,
    ) -> RuledProblem:
        """Raises InputError for a faulty rule. `tick` may raise to stop the work."""
        line, statements = Line(batching) if rules else None, []
        for rule in rules:
            assert line is not None
            parts = []
            for rows in pack(rule.stated(line), problem.buckets, tick):
                tick()
                parts.append((rows, sort(rows, problem)))
            statements.append(Statement(rule, parts))
        return cls(batching, problem, statements, edited)

    @property
    def rules(self) -> list[Rule]:
        return [own.rule for own in self.statements]

    def only(self, rules: Iterable[Rule]) -> RuledProblem:
        kept = set(map(id, rules))
        return replace(self, statements=[own for own in self.statements if id(own.rule) in kept])

    @cached_property
    def soft(self) -> list[Statement]:
        return [own for own in self.statements if own.rule.soft]

    @cached_property
    def hard(self) -> Shapes:
        return _shapes(own for own in self.statements if not own.rule.soft)

    @cached_property
    def strict(self) -> Shapes:
        """With the soft rules as hard ones."""
        return _shapes(self.statements) if self.soft else self.hard

    def binding(self, budget: int | None) -> Shapes:
        """What every sequence with at most `budget` violations meets."""
        return self.strict if budget == 0 else self.hard

    @cached_property
    def kinds(self) -> Shape:
        soft, native = (Shape.SOFT if self.soft else Shape.NONE), Shape.NATIVE if self.edited else Shape.NONE
        return self.strict.kinds | soft | native

    def violations(self, order: Order) -> tuple[list[Violation], list[Violation]]:
        """Of the soft rules, and of the hard ones. They come from the rows as stated, not from the shapes."""

        @cache
        def running(group: Group) -> Integers:
            member = np.zeros(len(self.problem.counts), dtype=np.int64)
            member[list(group)] = 1
            return np.append(0, np.cumsum(member[order]))

        soft: list[Violation] = []
        hard: list[Violation] = []
        for statement in self.statements:
            broken = []
            for rows, _ in statement.parts:
                excess = rows.excess(running, len(order))
                broken += [(*rows.places[at].tolist(), int(excess[at])) for at in np.flatnonzero(excess)]
            if broken:
                label = statement.rule.label
                (soft if statement.rule.soft else hard).extend(
                    Violation(label, *v[1:]) for v in sorted(broken)
                )
        return soft, hard


def _shapes(statements: Iterable[Statement]) -> Shapes:
    return Shapes(shaped for own in statements for _, parts in own.parts for shaped in parts)
