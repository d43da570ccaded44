"""A limit on changeovers in numbers that are small enough for every method.

A spreadsheet gives ten minutes as 0.16666666666666666 hours. Such times are whole only in a unit of 10^-17,
and no solver or search can hold prices of that size. There are two ways to smaller ones.

- Mostly each time is a simple fraction and a tiny error. The errors then matter only where the fractions add
  up to the very limit. So a price needs the fraction, and below that a few digits for the error. This limit
  allows exactly the same sequences.
- Otherwise the prices are rounded down. That rules out no plan, so every proof holds. But it may let a
  sequence pass that just fails, which the exact check then finds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from prvp.data.rules.charges import Changes
from prvp.data.rules.linear import common_unit

LARGEST_SAFE_PRICE = 10**8
"""The solvers are trusted with coefficients up to here, so smaller prices stay as they are."""
LARGEST_NEW_PRICE = 10**7
"""A new price leaves some room below that."""
LARGEST_DENOMINATOR = 86_400
"""A simple fraction has no larger one. Seconds as a part of a day have this."""


@dataclass(frozen=True)
class RoundedChanges(Changes):
    """Changeovers whose prices are rounded down. A sequence's total is that of the exact prices."""

    exact: Changes
    exact_limit: int
    coarseness: int
    """So many of the exact prices' units make one of these."""

    def total(self, counts: Sequence[Any]) -> int:
        """It is above the rounded limit just if the exact total is above the exact one."""
        excess = Fraction(self.exact.total(counts) - self.exact_limit, self.coarseness)
        return self.exact_limit // self.coarseness + math.ceil(excess)


def with_small_prices(changes: Changes, unit: Fraction, most: Fraction, buckets: int) -> tuple[Changes, int]:
    """The changeovers and their limit, where a price of 1 stands for `unit`, and `most` may be spent."""
    limit = math.floor(most / unit)
    prices = set(changes.opening).union(*changes.prices)
    if max(prices) <= LARGEST_SAFE_PRICE:
        return changes, limit
    if equivalent := _equivalent_prices(prices, unit, most, buckets + 1):
        new_prices, new_limit = equivalent
        return Changes(*_fields_with(changes, new_prices)), new_limit
    coarseness = 1 + max(prices) // LARGEST_NEW_PRICE
    rounded = _fields_with(changes, {price: price // coarseness for price in prices})
    return RoundedChanges(*rounded, changes, limit, coarseness), limit // coarseness


def _fields_with(changes: Changes, new_prices: dict[int, int]) -> tuple[Any, Any, Any, bool]:
    between = tuple(tuple(new_prices[price] for price in row) for row in changes.prices)
    return changes.kinds, between, tuple(new_prices[price] for price in changes.opening), changes.cyclic


def _equivalent_prices(
    prices: set[int], unit: Fraction, most: Fraction, terms: int
) -> tuple[dict[int, int], int] | None:
    """New prices and a limit that any sum of up to `terms` keeps just if the old ones do, or None."""
    denominator = 1
    for price in prices:
        denominator = math.lcm(denominator, (price * unit).limit_denominator(LARGEST_DENOMINATOR).denominator)
        if denominator > LARGEST_NEW_PRICE:
            return None
    # In steps of 1 / denominator, each time and the limit are a whole number and an error.
    steps = {price: round(price * unit * denominator) for price in prices}
    errors = {price: price * unit * denominator - steps[price] for price in prices}
    most_steps = round(most * denominator)
    error_of_limit = most * denominator - most_steps
    largest_error = terms * max(map(abs, errors.values()))
    if largest_error >= Fraction(1, 2):
        return None

    if abs(error_of_limit) > largest_error:  # The errors of the times then decide nothing.
        new_prices, new_limit = steps, math.floor(most * denominator)
    else:
        error_unit = common_unit(errors.values())
        step = 2 * int(largest_error / error_unit) + 1  # One step outweighs all errors on both sides.
        new_prices = {price: steps[price] * step + int(errors[price] / error_unit) for price in prices}
        new_limit = most_steps * step + math.floor(error_of_limit / error_unit)
    return (new_prices, new_limit) if max(new_prices.values()) <= LARGEST_NEW_PRICE else None
