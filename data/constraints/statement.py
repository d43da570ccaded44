"""What one rule says of one batching."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prvp.data.basics.errors import CheckError
from prvp.data.constraints.linearisation import lowered
from prvp.data.constraints.recognition import sort, with_own_kind
from prvp.data.constraints.rows import Integers, RowCollector, RowFamily
from prvp.data.constraints.shapes import ShapedConstraint
from prvp.data.products.problem import Problem
from prvp.data.rules import Line, Rule, Violation
from prvp.data.rules.charges import Changes, check_charges, is_count
from prvp.data.rules.evaluation import span, valuation
from prvp.data.rules.linear import AnyOf, Inequality
from prvp.data.rules.views import Group

ROWS_PER_TIME_CHECK = 200
"""A few milliseconds of work."""


class ChangeoverLimit(NamedTuple):
    changes: Changes
    most: int
    soft: bool


@dataclass(frozen=True, eq=False)
class Statement:
    """One rule's rows, each with the shaped constraints that it amounts to."""

    rule: Rule
    position: int
    families: list[tuple[RowFamily, list[ShapedConstraint]]]
    logic: list[tuple[Inequality | AnyOf, int]]
    """What is no packed row, each with its position among the rule's constraints."""
    helpers: list[tuple[int, int]]

    @classmethod
    def of(
        cls, rule: Rule, position: int, line: Line, problem: Problem, check_time: Callable[[], None]
    ) -> Statement:
        collector, logic, line.helpers = RowCollector(problem), [], []
        for number, constraint in enumerate(rule.stated(line)):
            if not number % ROWS_PER_TIME_CHECK:
                check_time()
            if (line.helpers or line.charged) and not all(map(is_count, constraint.terms)):
                logic.append((constraint, number))
            elif isinstance(constraint, Inequality):
                collector.add(constraint, number)
            elif (rows := lowered(constraint, problem, soft=rule.soft)) is None:
                logic.append((constraint, number))
            else:
                for row in rows:
                    collector.add(row, number, span(constraint.terms, problem.buckets))
        with rule.naming_errors():
            check_charges(constraint for constraint, _ in logic)
        parts = []
        for packed in collector.rows():
            check_time()
            parts.append((packed, sort(packed, problem)))
        return cls(rule, position, with_own_kind(parts, problem), logic, line.helpers)

    @cached_property
    def changeover_limits(self) -> list[ChangeoverLimit]:
        return [
            ChangeoverLimit(key, own.limit, self.rule.soft)
            for own, _ in self.logic
            if isinstance(own, Inequality) and list(own.terms.values()) == [1]
            for key in own.terms
            if isinstance(key, Changes)
        ]

    @property
    def has_logic(self) -> bool:
        return len(self.logic) > len(self.changeover_limits)

    def violations(
        self, running: Callable[[Group], Integers], buckets: int, values: Sequence[int] | None
    ) -> list[Violation]:
        """Without the helpers' `values`, a rule that has helpers is checked in its packed rows alone."""
        broken = []
        for rows, _ in self.families:
            excess = rows.violations(running, buckets)
            broken += [(*rows.places[at].tolist(), int(excess[at])) for at in np.flatnonzero(excess)]
        if values is not None or not self.helpers:
            values = values or ()
            if len(values) != len(self.helpers) or not all(
                a <= v <= b for v, (a, b) in zip(values, self.helpers, strict=True)
            ):
                raise CheckError(
                    f"the values of the variables of {self.rule.label} are missing or out of range"
                )
            value_of = valuation(running, values)
            counts = ((number, own, own.violations(value_of)) for own, number in self.logic)
            broken += [(number, *span(own.terms, buckets), count) for number, own, count in counts if count]
        label = self.rule.label if broken else ""
        return [Violation(label, *own[1:]) for own in sorted(broken)]
