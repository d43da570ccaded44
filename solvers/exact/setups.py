"""Changeovers as a search meets them: what each step costs, and the least that the rest can cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints.rows import Integers
from prvp.data.rules.charges import Changes

NEVER = 2**14
"""Runs, from a count that cannot stay within its band."""
MOST_CELLS = 30_000_000
"""Of either table, which then takes a few hundred megabytes at most."""
LARGEST_PRICE = 2**32
"""So that NEVER runs of every kind add up within 64 bits."""


class Setups(NamedTuple):
    """A setting is the kind that the line is set up for, and if cyclic the first kind too. 0 is none."""

    following: Integers
    prices: Integers
    """Both by setting, then by the next product."""
    closing: Integers
    """By setting: the price of ending the plan in it."""
    kind: Integers
    """By setting, with -1 for none."""
    kind_of: Integers
    """By product, with -1 for idle."""
    cheapest: Integers
    """By kind: the least price of a change to it."""
    lows: Integers
    runs: NDArray[np.int16]
    """By k, kind, the kind's count less `lows[k]`, and whether the line is set up for it: the fewest runs
    of that kind that are still to start. A count beyond the table is read at its edge."""


def setups(changes: Changes | None, least: Integers, greatest: Integers) -> Setups:
    """For sequences whose counts, by product and by k = 0..Q, are within these."""
    changes = changes or Changes((frozenset(range(len(least))),), ((0,),), (0,), cyclic=False)
    size, products = len(changes.kinds), len(least)
    firsts, table = size if changes.cyclic else 1, np.array(changes.prices, dtype=object)
    if firsts * size * products > MOST_CELLS or max(table.max(), *changes.opening) > LARGEST_PRICE:
        raise TooLargeError("the changeovers have too many kinds, or too many digits, for a search")
    table, kind_of = table.astype(np.int64), np.full(products, -1)
    for number, members in enumerate(changes.kinds):
        kind_of[list(members)] = number
    first, last = np.divmod(np.arange(firsts * size), size)
    following = 1 + kind_of + size * np.vstack([kind_of * changes.cyclic, first[:, None] + 0 * kind_of])
    prices = np.vstack([changes.opening, table[last]]).take(kind_of, axis=1)
    following[:, kind_of < 0], prices[:, kind_of < 0] = np.arange(len(prices))[:, None], 0
    cheapest = np.where(np.eye(size, dtype=bool), table.max(), table).min(axis=0)
    members = (kind_of == np.arange(size)[:, None]).astype(np.int64)
    lows, runs = _runs(
        (members @ least).T, (members @ greatest).T, bool(cheapest.any()), bool((kind_of < 0).any())
    )
    closing = np.append(0, table[last, first] * changes.cyclic)
    return Setups(following, prices, closing, np.append(-1, last), kind_of, cheapest, lows, runs)


def _runs(
    least: Integers, greatest: Integers, priced: bool, has_idle: bool
) -> tuple[Integers, NDArray[np.int16]]:
    """Backwards from the last bucket, for each kind by itself."""
    lows, width = np.ascontiguousarray(least - 1), max(0, int((greatest - least).max())) + 3
    if not priced or least.size * width > MOST_CELLS or len(least) >= NEVER:
        return lows, np.zeros((*least.shape, 1, 2), dtype=np.int16)
    runs = np.zeros((*least.shape, width, 2), dtype=np.int16)
    columns, kinds = np.arange(width), np.arange(least.shape[1])[:, None]
    for k in range(len(least) - 1, -1, -1):
        if k < len(least) - 1:
            same = columns + (lows[k] - lows[k + 1])[:, None]
            kept, made = (runs[k + 1, kinds, (same + more).clip(0, width - 1)] for more in (0, 1))
            runs[k, :, :, 0] = np.minimum(kept[:, :, 0], made[:, :, 1] + 1)
            runs[k, :, :, 1] = np.minimum(kept[:, :, int(has_idle)], made[:, :, 1])
        runs[k, (columns == 0) | (columns > (greatest[k] - lows[k])[:, None])] = NEVER
    return lows, runs
