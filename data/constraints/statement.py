"""What one rule says of one batching: its rows with their shapes, and the logic that is left over.

A rule writes its constraints with a `Line`, its view of the production line, which hands out variables of
three sorts:

- *Cumulative counts.* Rows on these alone are gathered in families, and their shapes are recognised.
- *Helpers:* whole variables that the rule makes for itself. Their values come with a solution.
- *Charges:* amounts that follow from the sequence but are no sum of counts. They are the cost of all
  changeovers (`Changes`), the batches that end late (`Late`), whether a product runs in certain hours
  (`Running`), and the amount by which some other constraint is broken (`Excess`).

A constraint with a helper or a charge is kept as it was stated, and so is an either-or that cannot become
rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from prvp.data.basics.errors import CheckError, InputError
from prvp.data.constraints.linearisation import linearise
from prvp.data.constraints.recognition import ShapedFamily, recognise, unify_windows
from prvp.data.constraints.rows import RowCollector, RunningCounts
from prvp.data.products.problem import Problem
from prvp.data.rules import Line, Rule, Violation
from prvp.data.rules.charges import Changes, Excess, check_charges, is_count
from prvp.data.rules.evaluation import span, valuation
from prvp.data.rules.linear import AnyOf, Inequality
from prvp.data.rules.work_times import Late, Running, Starts, TimedCharge

CONSTRAINTS_PER_TIME_CHECK = 200
"""Stating so many constraints takes a few milliseconds."""


class ChangeoverLimit(NamedTuple):
    """The changeovers, at the prices in `changes`, cost at most `most`."""

    changes: Changes
    most: int
    soft: bool
    weight: int
    """The violations that each unit above a soft limit counts."""


class DueTime(NamedTuple):
    """None of the batches that `late` counts is late."""

    late: Late
    soft: bool
    weight: int
    """The violations that a late batch counts, or by the clock a late minute."""


class LogicConstraint(NamedTuple):
    """A constraint that is no row on cumulative counts."""

    constraint: Inequality | AnyOf
    number: int
    """Which of the rule's constraints it is, counted from 0 in the order of yielding."""


class _Breach(NamedTuple):
    """A broken constraint. Its number is the first field so that breaches sort in the order of yielding."""

    number: int
    first_bucket: int
    last_bucket: int
    violations: int


@dataclass(frozen=True, eq=False)
class Statement:
    """All constraints of one rule on one batching."""

    rule: Rule
    position: int
    """The rule's index among all rules, those on phase 1 too. It is the key to its helpers' values."""
    families: list[ShapedFamily]
    logic: list[LogicConstraint]
    helpers: list[tuple[int, int]]
    """The least and the greatest value of each of the rule's helpers."""

    @classmethod
    def of(cls, rule: Rule, position: int, line: Line, problem: Problem) -> Statement:
        """Run the rule on `line` and recognise what it yields."""
        line.helpers = []  # The rules share one line, but each has its own helpers.
        collector, logic = _collect_constraints(rule, line, problem)
        with rule.naming_errors():
            check_charges(constraint for constraint, _ in logic)
        families = []
        for family in collector.families():
            line.check_time()
            families.append(ShapedFamily(family, recognise(family, problem)))
        statement = cls(rule, position, unify_windows(families, problem), logic, line.helpers)
        if line.by_the_clock:
            with rule.naming_errors():
                check_times_stand_alone(constraint.terms for constraint in statement._other_logic)
                if statement.holes and rule.soft:
                    raise InputError("with times it cannot be soft under --timing clock")
        return statement

    @cached_property
    def changeover_limits(self) -> list[ChangeoverLimit]:
        """The entries of `logic` that only limit the changeovers. Some methods take no other logic."""
        return [
            ChangeoverLimit(variable, limit, self.rule.soft, self.rule.violation_weight)
            for variable, limit in self._limits_on_one_variable()
            if isinstance(variable, Changes)
        ]

    @cached_property
    def due_times(self) -> list[DueTime]:
        """The entries of `logic` that only allow no late batch."""
        return [
            DueTime(variable, self.rule.soft, self.rule.violation_weight)
            for variable, limit in self._limits_on_one_variable()
            if isinstance(variable, Late) and limit == 0
        ]

    @cached_property
    def holes(self) -> list[Running]:
        """The entries of `logic` that only keep a product out of certain hours."""
        limits = self._limits_on_one_variable()
        return [variable for variable, limit in limits if isinstance(variable, Running) and limit == 0]

    def _limits_on_one_variable(self) -> Iterator[tuple[object, int]]:
        return filter(None, (_limit_on_one_variable(constraint) for constraint, _ in self.logic))

    @cached_property
    def _other_logic(self) -> list[Inequality | AnyOf]:
        """All of `logic` but the limits on changeovers, the due times and the holes."""
        others = []
        for constraint, _ in self.logic:
            variable, limit = _limit_on_one_variable(constraint) or (None, None)
            if not (isinstance(variable, Changes) or (isinstance(variable, TimedCharge) and limit == 0)):
                others.append(constraint)
        return others

    @property
    def is_empty(self) -> bool:
        """Whether the rule has no constraint, or only rows that hold whatever the buckets hold."""
        return not self.logic and not any(family.constraints for family in self.families)

    @property
    def has_logic(self) -> bool:
        return bool(self._other_logic)

    @property
    def has_only_due_times(self) -> bool:
        return len(self.logic) == len(self.due_times) and not any(shaped for _, shaped in self.families)

    def violations(
        self,
        counts_of: RunningCounts,
        buckets: int,
        helper_values: Sequence[int] | None,
        starts: Starts | None,
    ) -> list[Violation]:
        """The constraints that a sequence breaks, in the order in which the rule yields them.

        If the rule has helpers and `helper_values` is None, its logic cannot be judged and is skipped.
        """
        breaches = list(self._breaches_of_rows(counts_of, buckets))
        if helper_values is not None or not self.helpers:
            breaches += self._breaches_of_logic(counts_of, buckets, helper_values or (), starts)
        if not breaches:
            return []
        label, weight = self.rule.label, self.rule.violation_weight
        return [
            Violation(label, breach.first_bucket, breach.last_bucket, breach.violations, weight)
            for breach in sorted(breaches)
        ]

    def _breaches_of_rows(self, counts_of: RunningCounts, buckets: int) -> Iterator[_Breach]:
        for family, _ in self.families:
            violations = family.violations(counts_of, buckets)
            broken = np.flatnonzero(violations)
            if len(broken):
                columns = family.constraint_numbers, family.first_buckets, family.last_buckets, violations
                yield from map(_Breach, *(column[broken].tolist() for column in columns))

    def _breaches_of_logic(
        self, counts_of: RunningCounts, buckets: int, helper_values: Sequence[int], starts: Starts | None
    ) -> Iterator[_Breach]:
        self._check_helper_values(helper_values)
        value_of = valuation(counts_of, helper_values, starts)
        for constraint, number in self.logic:
            if violations := constraint.violations(value_of):
                yield _Breach(number, *span(constraint.terms, buckets), violations)

    def _check_helper_values(self, values: Sequence[int]) -> None:
        if len(values) != len(self.helpers) or not all(
            low <= value <= high for value, (low, high) in zip(values, self.helpers, strict=True)
        ):
            raise CheckError(f"the values of the variables of {self.rule.label} are missing or out of range")


def _limit_on_one_variable(constraint: Inequality | AnyOf) -> tuple[object, int] | None:
    if isinstance(constraint, Inequality) and list(constraint.terms.values()) == [1]:
        return next(iter(constraint.terms)), constraint.limit
    return None


def check_times_stand_alone(terms: Iterable[Iterable[object]]) -> None:
    """By the clock, a sequence's best starts can be worked out only under plain due times and holes."""
    for variable in chain.from_iterable(terms):
        if isinstance(variable, Excess):
            check_times_stand_alone([variable.constraint.terms])
        elif isinstance(variable, TimedCharge):
            raise InputError("under --timing clock, line.late and line.running can only be limited to 0")


def _collect_constraints(
    rule: Rule, line: Line, problem: Problem
) -> tuple[RowCollector, list[LogicConstraint]]:
    """Divide what the rule yields into rows on cumulative counts, and logic."""
    collector = RowCollector(problem)
    logic = []
    for number, constraint in enumerate(rule.stated(line)):
        if number % CONSTRAINTS_PER_TIME_CHECK == 0:
            line.check_time()
        # Until the line has handed out a helper or a charge, there is no need to look at the terms.
        may_have_other_variables = line.helpers or line.charged
        if may_have_other_variables and not all(map(is_count, constraint.terms)):
            logic.append(LogicConstraint(constraint, number))
        elif isinstance(constraint, Inequality):
            collector.add(constraint, number)
        else:
            rows = linearise(constraint, problem, soft=rule.soft)
            if rows is None:
                logic.append(LogicConstraint(constraint, number))
            else:
                for row in rows:
                    collector.add(row, number, span(constraint.terms, problem.buckets))
    return collector, logic
