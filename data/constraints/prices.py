"""Reads a row as a price on each cell and a budget, which hides how the row was written.

A cumulative count is a sum of cells, so a row is one too. The term c X(k) puts the price c on each product of
its group in each of buckets 1..k. The row holds if the cells that a sequence uses cost no more than a budget,
which begins as the row's limit.

Every bucket holds exactly one product. So the cheapest price in a bucket can be taken off all its cells and
off the budget, and the row still allows the same sequences. After that no price is negative, and every bucket
has a free cell. With the products A, B and C, "at least one C in buckets 4..6" and "at most two of A and B in
buckets 4..6" now read alike: A and B cost 1 in those buckets, and the budget is 2.

Prices change only at the buckets that the row names, so they are stored for a few stretches of buckets.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from prvp.data.constraints.rows import Integers, RowFamily, Term
from prvp.data.products.problem import Problem
from prvp.data.rules.views import Group


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive buckets that have the same prices. In row t they are `last_before[t]` + 1 to `last[t]`."""

    last_before: Integers
    last: Integers
    prices: Integers
    """The price of each product, in every row of the family. At least one is 0, and at least one is not."""

    @property
    def lengths(self) -> Integers:
        return self.last - self.last_before

    @property
    def group(self) -> Group:
        """The products that are not free."""
        return frozenset(np.flatnonzero(self.prices).tolist())

    @property
    def lowest_price(self) -> int:
        """The lowest price in the group."""
        return int(self.prices[self.prices > 0].min())

    @property
    def highest_price(self) -> int:
        return int(self.prices.max())

    @property
    def has_one_price(self) -> bool:
        """Whether all products of the group cost the same."""
        return self.lowest_price == self.highest_price


class CellPrices(NamedTuple):
    """A family of rows as prices. Row t holds if the cells that a sequence uses cost at most `budgets[t]`."""

    stretches: list[Stretch]
    """They are in the order of the plan. Every cell outside them is free."""
    budgets: Integers

    def highest_spending(self) -> Integers:
        """What each row costs if every bucket holds its dearest product. No sequence costs more."""
        spending = np.zeros_like(self.budgets)
        for stretch in self.stretches:
            spending += stretch.lengths * stretch.highest_price
        return spending


def cell_prices(family: RowFamily, problem: Problem) -> CellPrices:
    """The prices and budgets of a family whose numbers fit in 64 bits."""
    terms_by_offset: dict[int, list[Term]] = {}
    for term in family.terms:
        terms_by_offset.setdefault(term.offset, []).append(term)

    # A term prices its own bucket and all before it, so the walk goes backwards and adds terms as it meets
    # them.
    offsets = sorted(terms_by_offset, reverse=True)
    raw_prices = np.zeros(len(problem.counts), dtype=np.int64)
    budgets = np.full(len(family.starts), family.limit)
    stretches: list[Stretch] = []
    prices_of_next_bucket = raw_prices.copy()
    for offset, earlier_offset in zip(offsets, [*offsets[1:], None], strict=False):
        for term in terms_by_offset[offset]:
            raw_prices[list(term.group)] += term.factor
        last = family.starts + offset
        last_before = np.zeros_like(last) if earlier_offset is None else family.starts + earlier_offset
        cheapest = raw_prices.min()
        budgets -= (last - last_before) * cheapest
        prices = raw_prices - cheapest
        if prices.any():
            if stretches and np.array_equal(prices, prices_of_next_bucket):
                # The buckets just after these have the same prices, so their stretch grows backwards.
                stretches[-1] = replace(stretches[-1], last_before=last_before)
            else:
                stretches.append(Stretch(last_before, last, prices))
        prices_of_next_bucket = prices
    return CellPrices(stretches[::-1], budgets)
