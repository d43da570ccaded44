"""What stays fixed while the best-first search runs. best_first.py explains the idea and the terms.

All data are arrays in named tuples, which Numba can read. All numbers are whole, and deviations are in the
scaled units that best_first.py chooses. Buckets count from 1, and products, items and batches from 0.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.core.timetable import Timetable
from prvp.solvers.exact.setups import Setups

Number: TypeAlias = Any
"""A scaled deviation or a sum, as a 64-bit integer of NumPy or Numba."""


class Batches(NamedTuple):
    """Which buckets each batch may take. The batches are numbered through, product after product."""

    first_batch: Integers
    """`first_batch[product]` is the number of its first batch. One more entry holds the number of batches."""
    earliest: Integers
    """`earliest[batch]` is the first bucket that the bound and the rules allow it."""
    latest: Integers
    """`latest[batch]` is the last such bucket, in which the batch is due."""
    is_open: NDArray[np.bool_]
    """`is_open[bucket, product]` is false where a rule closes the bucket to the product."""


class Prices(NamedTuple):
    """What a batch adds to the sum. Nothing is negative."""

    cells: Integers
    """`cells[bucket, product]` is the price of having the product in that bucket."""
    setups: Setups
    """The prices of the changeovers."""
    changeover_factor: int
    """A changeover adds its price times this."""


class Limits(NamedTuple):
    """What a state must stay within."""

    bound: Number
    """The largest deviation that is allowed."""
    error: int
    """How far rounding may have moved a deviation, or 0. A peak this close to the bound is in doubt."""
    most_sum: Number
    """The largest sum that is allowed."""
    most_violations: int
    """The most that the soft due times may count."""


class Lattice(NamedTuple):
    """The graph in which the search looks for a path: all that stays fixed while it runs."""

    steps: Integers
    """`steps[product, item]` is what one batch of the product adds to the item's signed deviation."""
    batches: Batches
    prices: Prices
    limits: Limits
    timetable: Timetable
    ranks_by_violations: bool
    """Whether a state's estimate is its violations, in place of its sum."""
    product_keys: Integers
    """A random number for each product. A state's hash code has it once for each batch that is made."""
    setting_keys: Integers
    """A random number for each setting. A state's hash code also has that of its setting."""
