"""A cost on one batching, put in whole numbers so that the methods can minimise and bound it exactly.

A cost is a linear expression on cumulative counts and charges (see `statement.py`), and its factors may be
fractions. Its *unit* is the largest number of which every factor is a whole multiple. The variables are
whole, so the cost moves in *steps* of that unit. Steps are counted from a value that the cost cannot fall
below.

For example, 0.5 X(4) - 1.5 X(2) has the unit 0.5 and the whole terms X(4) - 3 X(2). As X(2) <= 2, these are
at least -6. So the steps are 6 + X(4) - 3 X(2), and the cost is -3 + 0.5 * steps.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints.rows import Integers, running_counts
from prvp.data.constraints.statement import check_times_stand_alone
from prvp.data.products.problem import IndexSequence, Problem
from prvp.data.rules import Cost, Inequality, Line, Linear
from prvp.data.rules.charges import Changes, Excess, check_charges, is_count
from prvp.data.rules.evaluation import valuation
from prvp.data.rules.linear import Helper, common_unit

HelperValues = Mapping[int, Sequence[int]]
"""The values of each rule's helper variables in one solution, by `Statement.position`."""
COST_POSITION = -1
"""The position of the cost's own variables among the `HelperValues`. No rule of the user has it."""
MOST_STEPS = 2**52
"""The solvers keep their objectives in floats, which are exact up to here."""


@dataclass(frozen=True, eq=False)
class ScaledCost:
    """The steps are `shift` plus the terms, and never negative. The cost is `offset` + `unit` * steps."""

    cost: Cost
    problem: Problem
    terms: dict[Any, int]
    """The whole factor of each variable: a cumulative count as (group, bucket), a helper or a charge."""
    shift: int
    unit: Fraction
    offset: Fraction
    """The cost of no steps."""
    helpers: list[tuple[int, int]]
    """The least and the greatest value of each of the cost's own variables."""
    has_requirements: bool

    @classmethod
    def of(cls, cost: Cost, line: Line, problem: Problem) -> "ScaledCost":
        with cost.naming_errors():
            expression = Linear({}) + cost.expression(line)  # A cost may be a plain number.
            expression = _simplify_counts(expression, problem)
            unit = common_unit(expression.terms.values())
            terms = {variable: int(factor / unit) for variable, factor in expression.terms.items() if factor}
            check_charges([Inequality(terms, 0)])
            if line.by_the_clock:
                check_times_stand_alone([terms])
            if _largest_size(terms, line.helpers, problem.buckets) > MOST_STEPS:
                raise TooLargeError("its numbers have too many digits: round them")
        shift = -_least_sum_of_counts(terms) - _least_sum_of_helpers(terms, line.helpers)
        offset = expression.constant - unit * shift
        return cls(cost, problem, terms, shift, unit, offset, line.helpers, bool(line.requirements))

    @property
    def has_variables(self) -> bool:
        """Whether only a model can tell what a sequence costs, or whether the cost allows it."""
        return bool(self.helpers or self.has_requirements)

    @property
    def changes(self) -> dict[Changes, int]:
        """The terms that are costs of changeovers."""
        return {variable: factor for variable, factor in self.terms.items() if isinstance(variable, Changes)}

    @property
    def has_excess(self) -> bool:
        """Whether the cost includes the amount by which some constraint is broken."""
        return any(isinstance(variable, Excess) for variable in self.terms)

    def cells(self) -> tuple[Integers, int]:
        """The steps as a table of prices by bucket and product, and a constant to add.

        The charges and the helpers count at their least.

        As in `prices.py`, a term on X(k) prices buckets 1..k, and the cheapest cell of each bucket is made
        free. The table's entries for bucket 0 mean nothing.
        """
        factors = np.zeros((self.problem.buckets + 1, len(self.problem.counts)), dtype=np.int64)
        for variable, factor in self.terms.items():
            if is_count(variable):
                group, bucket = variable
                factors[bucket, list(group)] += factor
        prices = np.cumsum(factors[::-1], axis=0)[::-1]
        cheapest = prices.min(axis=1, keepdims=True)
        constant = self.shift + _least_sum_of_helpers(self.terms, self.helpers) + int(cheapest[1:].sum())
        return prices - cheapest, constant

    def steps(self, sequence: IndexSequence, helpers: HelperValues | None = None) -> int:
        """What a sequence costs, in steps.

        Without values for the cost's own variables, it is a lower bound.
        """
        if helpers is None:
            helpers = {COST_POSITION: _cheapest_helper_values(self.terms, self.helpers)}
        value_of = valuation(running_counts(self.problem, sequence), helpers.get(COST_POSITION, ()))
        return self.shift + sum(factor * value_of(variable) for variable, factor in self.terms.items())

    def value(self, steps: Fraction | int) -> Fraction:
        """The cost of so many steps. A fraction is a lower bound on whole steps, so it is rounded up."""
        return self.offset + self.unit * math.ceil(steps)


def _simplify_counts(expression: Linear, problem: Problem) -> Linear:
    """The same expression with counts only by buckets 1..Q - 1. The rest of them goes into the constant.

    X(0) is 0, X(Q) is all batches of the group, and past the end of a cyclic plan X(Q + k) = X(Q) + X(k).
    """
    terms: dict[Any, Any] = {}
    constant = Fraction(expression.constant)
    for variable, factor in expression.terms.items():
        if is_count(variable):
            group, bucket = variable
            whole_plans, bucket_in_plan = divmod(bucket, problem.buckets)
            constant += factor * whole_plans * problem.batches_of(group)
            if not group or bucket_in_plan == 0:
                continue
            variable = group, bucket_in_plan
        terms[variable] = terms.get(variable, 0) + factor
    return Linear(terms, constant)


def _largest_size(terms: dict[Any, int], helpers: list[tuple[int, int]], buckets: int) -> int:
    """The terms' sum is never further from 0 than this."""
    size = 0
    for variable, factor in terms.items():
        if isinstance(variable, Changes):
            largest = variable.most(buckets)
        elif isinstance(variable, Helper):
            largest = max(map(abs, helpers[variable.number]))
        elif isinstance(variable, Excess) and isinstance(variable.constraint, Inequality):
            row = variable.constraint
            largest = _largest_size(row.terms, helpers, buckets) + abs(row.limit)
        else:
            largest = buckets
        size += abs(factor) * largest
    return size


def _least_sum_of_counts(terms: dict[Any, int]) -> int:
    """A lower bound on the sum of the terms on counts, from 0 <= X(k) <= k. A charge is never negative."""
    least = 0
    for variable, factor in terms.items():
        if is_count(variable) and factor < 0:
            _, bucket = variable
            least += factor * bucket
    return least


def _cheapest_helper_values(terms: dict[Any, int], helpers: list[tuple[int, int]]) -> list[int]:
    """For each helper, the end of its range at which its term is least."""
    return [high if terms.get(Helper(number), 0) < 0 else low for number, (low, high) in enumerate(helpers)]


def _least_sum_of_helpers(terms: dict[Any, int], helpers: list[tuple[int, int]]) -> int:
    values = _cheapest_helper_values(terms, helpers)
    return sum(terms.get(Helper(number), 0) * value for number, value in enumerate(values))
