"""A row as prices on cells and a budget."""

from dataclasses import dataclass, replace

import numpy as np

from prvp.data.constraints.rows import Integers, RowFamily
from prvp.data.products.problem import Problem
from prvp.data.rules.views import Group


@dataclass(frozen=True, eq=False)
class Stretch:
    """In row t, a bucket after `after[t]` and up to `last[t]` costs the price of its product."""

    after: Integers
    last: Integers
    prices: Integers

    @property
    def priced(self) -> Group:
        return frozenset(np.flatnonzero(self.prices).tolist())

    @property
    def price(self) -> int:
        """The one price that is not 0, or 0 if they differ."""
        dearest = int(self.prices.max())
        return dearest if self.prices[self.prices > 0].min() == dearest else 0


def cell_prices(rows: RowFamily, problem: Problem) -> tuple[list[Stretch], Integers]:
    added: dict[int, list[tuple[Group, int]]] = {}
    for group, offset, factor in rows.terms:
        added.setdefault(offset, []).append((group, factor))
    offsets = sorted(added, reverse=True)
    prices, budgets = np.zeros(len(problem.counts), dtype=np.int64), np.full(len(rows.starts), rows.limit)
    stretches: list[Stretch] = []
    previous = prices
    for offset, earlier in zip(offsets, [*offsets[1:], None], strict=False):
        for group, factor in added[offset]:
            prices[list(group)] += factor
        last, after = rows.starts + offset, 0 * rows.starts if earlier is None else rows.starts + earlier
        budgets -= (last - after) * prices.min()
        above_least = prices - prices.min()
        if stretches and np.array_equal(above_least, previous) and above_least.any():
            stretches[-1] = replace(stretches[-1], after=after)
        elif above_least.any():
            stretches.append(Stretch(after, last, above_least))
        previous = above_least
    return stretches[::-1], budgets
