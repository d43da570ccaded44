"""Either-or, helper variables, changeovers, late batches and `line.excess` as linear rows.

Each option of an either-or has a 0/1 switch, and a big-M frees the option's rows where the switch is 0.
That M is the most by which the row can fail within the bands, so it is as small as they allow.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

from prvp.data.rules.charges import Changes, Excess
from prvp.data.rules.declared import Declared
from prvp.data.rules.linear import AnyOf, Helper, Inequality
from prvp.data.rules.views import Cumulative
from prvp.data.rules.work_times import Late, Running
from prvp.models.base import Expression, HasCounts, Variable, check_coefficients


class Quantity(NamedTuple):
    """An expression plus a constant. `least` and `greatest` bound the expression alone, within the bands."""

    expression: Expression
    least: int
    greatest: int
    constant: int = 0
    """It stays out of the expression, because it may be too large for a solver."""


class LogicRows:
    """The rows of one rule, or of the cost. They all go under one name."""

    def __init__(
        self, model: HasCounts, owner: Declared, name: str, helper_ranges: Sequence[tuple[int, int]] = ()
    ) -> None:
        self._model = model
        self._owner = owner
        self._name = name
        self._helper_ranges = helper_ranges
        self._variable_lists = 0
        """The lists of variables so far. Each has its number in its name."""
        self.helpers = model.integers(f"{name}_helper", helper_ranges) if helper_ranges else []

    def on(self, model: HasCounts) -> "LogicRows":
        """The same helper variables, with further rows going to a copy of the model."""
        twin = copy.copy(self)
        twin._model = model
        return twin

    def require(self, constraint: Inequality | AnyOf, unless: Expression = 0) -> None:
        """The constraint holds where `unless` is 0, and is free where that is 1."""
        if isinstance(constraint, AnyOf):
            self._require_any_of(constraint, unless)
        else:
            self._require_inequality(constraint, unless)

    def _require_any_of(self, any_of: AnyOf, unless: Expression) -> None:
        switches = self._add_variables(len(any_of.options), greatest=1)
        self._model.require(self._name, [self._model.sum(switches) + unless >= 1])
        for option, switch in zip(any_of.options, switches, strict=True):
            for constraint in option:
                self.require(constraint, unless=1 - switch)

    def _require_inequality(self, inequality: Inequality, unless: Expression) -> None:
        side = self.add_up(inequality.terms)
        # All limits that the side cannot meet say the same, so the nearest stands for them.
        limit = max(inequality.limit - side.constant, side.least - 1)
        big_m = side.greatest - limit
        if big_m <= 0:
            return  # the bands imply the row
        if not isinstance(unless, int):
            check_coefficients(self._owner, [big_m])
        self._model.require(self._name, [side.expression - big_m * unless <= limit])

    def count_violations(self, constraint: Inequality | AnyOf) -> Quantity:
        """Add a variable that is at least the constraint's violations. A broken either-or counts as one."""
        if isinstance(constraint, AnyOf):
            (is_broken,) = self._add_variables(1, greatest=1)
            self.require(constraint, unless=is_broken)
            return Quantity(is_broken, 0, 1)
        side = self.add_up(constraint.terms)
        limit = constraint.limit - side.constant
        if limit >= side.greatest:
            return Quantity(0, 0, 0)
        unavoidable = max(0, side.least - limit)
        limit += unavoidable
        most = side.greatest - limit
        (violations,) = self._add_variables(1, greatest=most)
        self._model.require(self._name, [side.expression - violations <= limit])
        return Quantity(violations, 0, most, unavoidable)

    def add_up(self, terms: dict[Any, int]) -> Quantity:
        """The sum of factor * quantity over the terms of a rule or a cost."""
        check_coefficients(self._owner, terms.values())
        summands = []
        least = 0
        greatest = 0
        constant = 0
        for key, factor in terms.items():
            quantity = self._quantity(key, factor)
            summands.append(factor * quantity.expression)
            ends = (factor * quantity.least, factor * quantity.greatest)
            least += min(ends)
            greatest += max(ends)
            constant += factor * quantity.constant
        return Quantity(self._model.sum(summands), least, greatest, constant)

    def _quantity(
        self, key: Helper | Excess | Changes | Late | Running | Cumulative, factor: int
    ) -> Quantity:
        if isinstance(key, Helper):
            return Quantity(self.helpers[key.number], *self._helper_ranges[key.number])
        if isinstance(key, Excess):
            return self.count_violations(key.constraint)
        if isinstance(key, Changes):
            check_coefficients(self._owner, (factor * max(prices) for prices in (key.opening, *key.prices)))
            return Quantity(self._model.changes(key), 0, key.most(self._model.problem.buckets))
        if isinstance(key, Late):
            lateness, most = self._model.lateness(key)
            return Quantity(lateness, 0, most)
        if isinstance(key, Running):
            return Quantity(self._model.is_running(key), 0, 1)
        return self._count(key)

    def _count(self, key: Cumulative) -> Quantity:
        """A group's count by a bucket. Past the end of a cyclic plan, whole plans come first."""
        group, bucket = key
        problem, band = self._model.problem, self._model.band
        whole_plans, k = divmod(bucket, problem.buckets)
        earlier = whole_plans * sum(problem.counts[i] for i in group)
        return Quantity(
            earlier + self._model.made(group, k),
            earlier + sum(band.least.item(i, k) for i in group),
            earlier + sum(band.greatest.item(i, k) for i in group),
        )

    def _add_variables(self, count: int, greatest: int) -> list[Variable]:
        self._variable_lists += 1
        return self._model.integers(f"{self._name}_switch{self._variable_lists}", [(0, greatest)] * count)
