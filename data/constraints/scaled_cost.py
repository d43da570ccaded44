"""A cost on one batching, in whole steps above the least that its terms allow."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from prvp.data.basics.errors import InputError, TooLargeError
from prvp.data.constraints.rows import Integers, running_counts
from prvp.data.products.problem import Order, Problem
from prvp.data.rules import Cost, Inequality, Line, Linear
from prvp.data.rules.charges import Changes, Excess, check_charges, is_count
from prvp.data.rules.evaluation import valuation

MOST_STEPS = 2**52
"""The solvers' objectives are exact up to here."""


@dataclass(frozen=True, eq=False)
class ScaledCost:
    """The steps are `shift` plus the terms, and never negative. The cost is offset + unit * steps."""

    cost: Cost
    problem: Problem
    terms: dict[Any, int]
    shift: int
    unit: Fraction
    offset: Fraction

    @classmethod
    def of(cls, cost: Cost, line: Line, problem: Problem) -> "ScaledCost":
        with cost.naming_errors():
            stated = Linear({}) + cost.expression(line)
            if line.helpers:
                raise InputError("a cost has no variables of its own: use line.excess")
            terms: dict[Any, Any] = {}
            constant = Fraction(stated.constant)
            for key, factor in stated.terms.items():
                if is_count(key):  # past the end of a cyclic plan, whole plans come first
                    rounds, bucket = divmod(key[1], problem.buckets)
                    constant += factor * rounds * sum(problem.counts[i] for i in key[0])
                    key = key[0], bucket
                if not is_count(key) or all(key):
                    terms[key] = terms.get(key, 0) + factor
            scale = math.lcm(*(factor.denominator for factor in terms.values()))
            unit = Fraction(math.gcd(*(int(factor * scale) for factor in terms.values())) or scale, scale)
            terms = {key: int(factor / unit) for key, factor in terms.items() if factor}
            check_charges([Inequality(terms, 0)])
            sizes = (
                key.most(problem.buckets) if isinstance(key, Changes) else problem.buckets for key in terms
            )
            if (
                sum(abs(factor) * size for factor, size in zip(terms.values(), sizes, strict=True))
                > MOST_STEPS
            ):
                raise TooLargeError("its numbers have too many digits: round them")
        shift = -sum(factor * key[1] for key, factor in terms.items() if factor < 0)
        return cls(cost, problem, terms, shift, unit, constant - unit * shift)

    @property
    def changes(self) -> dict[Changes, int]:
        return {key: factor for key, factor in self.terms.items() if isinstance(key, Changes)}

    @property
    def has_excess(self) -> bool:
        return any(isinstance(key, Excess) for key in self.terms)

    def cells(self) -> tuple[Integers, int]:
        """The shift and the counts' terms, as a price by bucket and product, and a constant.

        Every bucket holds something, so its cheapest cell is made free.
        """
        prices = np.zeros((self.problem.buckets + 1, len(self.problem.counts)), dtype=np.int64)
        for key, factor in self.terms.items():
            if is_count(key):
                prices[key[1], list(key[0])] += factor
        prices = np.cumsum(prices[::-1], axis=0)[::-1]
        cheapest = prices.min(axis=1, keepdims=True)
        return prices - cheapest, self.shift + int(cheapest[1:].sum())

    def steps(self, order: Order) -> int:
        value_of = valuation(running_counts(self.problem, order), ())
        return self.shift + sum(factor * value_of(key) for key, factor in self.terms.items())

    def value(self, steps: Fraction | int) -> Fraction:
        return self.offset + self.unit * math.ceil(steps)
