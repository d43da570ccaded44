"""A sequencing problem together with its constraints."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from prvp.data.constraints.rows import running_counts
from prvp.data.constraints.scaled_cost import ScaledCost
from prvp.data.constraints.shapes import ConstraintsByShape, Shape
from prvp.data.constraints.statement import ChangeoverLimit, Statement
from prvp.data.instances.batching import Batching
from prvp.data.products.problem import Order, Problem
from prvp.data.rules import AnyRule, Cost, Line, Rule, UnknownRule, Violation
from prvp.data.rules.views import NO_SEAMS, Seams

__all__ = ["ConstrainedProblem", "HelperValues", "Statement"]

HelperValues = Mapping[int, Sequence[int]]
"""By the position of the rule among all that are in force."""


@dataclass(frozen=True, eq=False)
class ConstrainedProblem:
    batching: Batching
    problem: Problem
    statements: Sequence[Statement] = ()
    edited: bool = False
    seams: Seams = NO_SEAMS
    cost: ScaledCost | None = None
    """If it is to be minimised."""
    cost_limit: int | None = None
    """In its steps. It stands among the statements too, but a search adds it up better than it reads it."""

    @classmethod
    def of(
        cls,
        batching: Batching,
        problem: Problem,
        rules: Sequence[AnyRule],
        seams: Seams = NO_SEAMS,
        *,
        edited: bool = False,
        check_time: Callable[[], None] = lambda: None,
    ) -> ConstrainedProblem:
        """Of the sequencing rules whose types are known. Raises InputError for a faulty one."""
        own = [
            (rule, at)
            for at, rule in enumerate(rules)
            if isinstance(rule, Rule) and not isinstance(rule, UnknownRule)
        ]
        lines = [Line(batching, seams)] if own else []
        statements = [Statement.of(rule, at, line, problem, check_time) for line in lines for rule, at in own]
        return cls(batching, problem, statements, edited, seams)

    @property
    def rules(self) -> list[Rule]:
        return [own.rule for own in self.statements]

    def only(self, rules: Iterable[Rule]) -> ConstrainedProblem:
        kept = set(map(id, rules))
        return replace(self, statements=[own for own in self.statements if id(own.rule) in kept])

    @property
    def bare(self) -> ConstrainedProblem:
        """The same products and parts, without rules, edits or a cost."""
        return ConstrainedProblem(self.batching, self.problem)

    def scale_cost(self, cost: Cost) -> ScaledCost:
        return ScaledCost.of(cost, Line(self.batching, self.seams), self.problem)

    def within(self, steps: int) -> ConstrainedProblem:
        """With one more rule: the cost is at most this."""
        assert self.cost is not None
        rule = self.cost.cost.at_most(self.cost.value(steps))
        added = ConstrainedProblem.of(self.batching, self.problem, [rule], self.seams).statements
        return replace(self, statements=[*self.statements, *added], cost_limit=steps)

    @cached_property
    def changeover_limits(self) -> list[ChangeoverLimit]:
        return [limit for own in self.statements for limit in own.changeover_limits]

    @cached_property
    def soft(self) -> list[Statement]:
        return [own for own in self.statements if own.rule.soft]

    @cached_property
    def hard(self) -> ConstraintsByShape:
        return _shapes(own for own in self.statements if not own.rule.soft)

    @cached_property
    def strict(self) -> ConstraintsByShape:
        """With the soft rules as hard ones."""
        return _shapes(self.statements) if self.soft else self.hard

    def binding(self, max_violations: int | None) -> ConstraintsByShape:
        """What every sequence with at most `max_violations` violations meets."""
        return self.strict if max_violations == 0 else self.hard

    @cached_property
    def shapes(self) -> Shape:
        present = {
            Shape.SOFT: bool(self.soft),
            Shape.NATIVE: self.edited,
            Shape.PARTS: bool(self.problem.parts),
            Shape.CHANGEOVERS: bool(self.changeover_limits),
            Shape.LOGIC: any(own.has_logic for own in self.statements),
            Shape.HELPER: any(own.helpers for own in self.statements),
        }
        return reduce(operator.or_, filter(present.get, present), self.strict.shapes)

    def violations(
        self, order: Order, helpers: HelperValues | None = None
    ) -> tuple[list[Violation], list[Violation]]:
        """Of the soft rules, and of the hard ones. They come from the rows as stated, not from the shapes."""

        running = running_counts(self.problem, order)
        soft: list[Violation] = []
        hard: list[Violation] = []
        for statement in self.statements:
            values = None if helpers is None else helpers.get(statement.position, ())
            (soft if statement.rule.soft else hard).extend(statement.violations(running, len(order), values))
        return soft, hard


def _shapes(statements: Iterable[Statement]) -> ConstraintsByShape:
    return ConstraintsByShape(shaped for own in statements for _, parts in own.families for shaped in parts)
