"""Changeovers as tables for a search: what the next batch costs, and the least that the rest can cost.

A *kind* is a set of products with no changeover between them. A *run* is a stretch of batches of one kind,
which an idle bucket does not interrupt. Idle buckets are the batches of the *idle product*, which has no
kind. A changeover is paid where a run starts, and the first run pays its kind's *opening* price instead.

To price the next batch, a search needs to remember only the line's *setting*: the kind of the last batch. In
a *cyclic* plan, one that repeats, the setting also holds the kind of the first batch, to which the line must
change back at the end. Setting 0 says that nothing has been made yet. The others are numbered
1 + last kind + (number of kinds) * first kind, where the first kind counts as 0 unless the plan is cyclic.

The lower bound on the rest comes from the *band*, the least and the greatest count that each product may have
at each bucket. A kind's band is the sum of its products' bands, and a narrow one keeps it from making all its
batches in one run. A dynamic program finds the fewest runs that it still needs, for each kind as if the
others never stood in its way. Each of these runs costs at least the cheapest change to that kind.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints.rows import Integers
from prvp.data.rules.charges import Changes

NO_SETTING = 0
"""The setting before the first batch."""
NO_KIND = -1
"""Stands for the kind of the idle product, which has none, and for that of NO_SETTING."""
NOT_SET_UP, SET_UP = 0, 1
"""The last index of `Setups.runs`: whether the line is set up for the kind, so that its run can go on."""
NEVER = 2**14
"""Stands for infinitely many runs, where a kind cannot stay within its band. NEVER + 1 still fits int16."""
MOST_ENTRIES = 30_000_000
"""The most entries of one table, which then takes a few hundred megabytes at most."""
LARGEST_PRICE = 2**32
"""Up to this price, NEVER runs of every kind add up within 64 bits."""


class Setups(NamedTuple):
    """The tables for one set of changeover prices. They are plain arrays, so that Numba can read them."""

    following: Integers
    """`following[setting, product]` is the setting after a batch of the product. Idle keeps the setting."""
    prices: Integers
    """`prices[setting, product]` is what the changeover to that batch costs."""
    closing: Integers
    """`closing[setting]` is the price of ending in it: the change back to the first kind, if cyclic, or 0."""
    kind: Integers
    """`kind[setting]` is the kind that the line is set up for, or -1 before the first batch."""
    kind_of: Integers
    """`kind_of[product]` is its kind, or -1 for idle."""
    cheapest: Integers
    """`cheapest[kind]` is the least price of a change to it from another kind."""
    lows: Integers
    """`lows[k, kind]` is the count that column 0 of `runs` stands for: one below the band at bucket k."""
    runs: NDArray[np.int16]
    """`runs[k, kind, column, NOT_SET_UP or SET_UP]` is the fewest runs of the kind that start after bucket k.

    The column is the kind's count at bucket k, less `lows[k, kind]`. The first and the last column lie
    outside the band and hold NEVER, so a column beyond the table is read at its edge. Where the table would
    be useless or too large, it has a single column of zeros, which is a lower bound too.
    """


def build_setups(changes: Changes | None, least: Integers, greatest: Integers) -> Setups:
    """Build the tables for sequences within the band `least[product, k]`..`greatest[product, k]`, k = 0..Q.

    Without `changes`, all products are of one kind and nothing has a price.
    """
    products = len(least)
    if changes is None:
        changes = Changes(kinds=(frozenset(range(products)),), prices=((0,),), opening=(0,), cyclic=False)
    kinds = len(changes.kinds)
    first_kinds = kinds if changes.cyclic else 1
    dearest = max(*map(max, changes.prices), *changes.opening)
    if first_kinds * kinds * products > MOST_ENTRIES:
        raise TooLargeError(f"the changeovers have too many kinds, {kinds:,}, for a search")
    if dearest > LARGEST_PRICE:
        raise TooLargeError("the changeovers have too many digits for a search: round them to nine or fewer")

    kind_prices = np.array(changes.prices, dtype=np.int64)
    kind_of = np.full(products, NO_KIND)
    for kind, members in enumerate(changes.kinds):
        kind_of[list(members)] = kind
    is_idle = kind_of == NO_KIND

    # These two have an entry for each setting from 1 on.
    first_kind, last_kind = np.divmod(np.arange(first_kinds * kinds), kinds)
    prices = np.vstack([changes.opening, kind_prices[last_kind]]).take(kind_of, axis=1)
    prices[:, is_idle] = 0
    closing = np.zeros(len(prices), dtype=np.int64)
    if changes.cyclic:
        closing[1:] = kind_prices[last_kind, first_kind]

    # A kind that follows itself starts no run, so the diagonal is kept out of the minimum.
    cheapest = np.where(np.eye(kinds, dtype=bool), kind_prices.max(), kind_prices).min(axis=0)
    membership = (kind_of == np.arange(kinds)[:, None]).astype(np.int64)
    kind_least, kind_greatest = (membership @ least).T, (membership @ greatest).T
    lows = np.ascontiguousarray(kind_least - 1)
    return Setups(
        following=_following_settings(changes, kind_of, first_kind),
        prices=prices,
        closing=closing,
        kind=np.append(NO_KIND, last_kind),
        kind_of=kind_of,
        cheapest=cheapest,
        lows=lows,
        runs=_fewest_runs(lows, kind_greatest, has_prices=bool(cheapest.any()), has_idle=bool(is_idle.any())),
    )


def _following_settings(changes: Changes, kind_of: Integers, first_kind: Integers) -> Integers:
    """Build `Setups.following`. `first_kind` has an entry for each setting from 1 on."""
    settings = 1 + len(first_kind)
    first_kind_after = np.zeros((settings, len(kind_of)), dtype=np.int64)
    if changes.cyclic:
        first_kind_after[NO_SETTING] = kind_of
        first_kind_after[1:] = first_kind[:, None]
    following = 1 + kind_of + len(changes.kinds) * first_kind_after
    following[:, kind_of == NO_KIND] = np.arange(settings)[:, None]
    return following


def _fewest_runs(
    lows: Integers, greatest: Integers, *, has_prices: bool, has_idle: bool
) -> NDArray[np.int16]:
    """Build `Setups.runs`, backwards from the last bucket. `greatest[k, kind]` is the top of the band."""
    last_bucket, kinds = len(lows) - 1, np.arange(lows.shape[1])[:, None]
    top_columns = greatest - lows
    width = max(1, int(top_columns.max())) + 2  # the widest band, and a column on either side of it
    if not has_prices or lows.size * width > MOST_ENTRIES or len(lows) >= NEVER:
        return np.zeros((*lows.shape, 1, 2), dtype=np.int16)

    runs = np.zeros((*lows.shape, width, 2), dtype=np.int16)
    columns = np.arange(width)
    # A bucket without the kind ends its run, unless it is idle. If the problem has idle buckets, every such
    # bucket is taken to be one, which can only lower the number of runs.
    after_a_pause = SET_UP if has_idle else NOT_SET_UP
    for k in range(last_bucket, -1, -1):
        if k < last_bucket:
            # Bucket k + 1 either leaves the kind's count as it is, or holds one more batch of it.
            same_count = columns + (lows[k] - lows[k + 1])[:, None]
            if_skipped = runs[k + 1, kinds, same_count.clip(0, width - 1)]
            if_made = runs[k + 1, kinds, (same_count + 1).clip(0, width - 1), SET_UP]
            runs[k, :, :, NOT_SET_UP] = np.minimum(if_skipped[:, :, NOT_SET_UP], if_made + 1)
            runs[k, :, :, SET_UP] = np.minimum(if_skipped[:, :, after_a_pause], if_made)
        is_outside_band = (columns == 0) | (columns > top_columns[k][:, None])
        runs[k, is_outside_band] = NEVER
    return runs
