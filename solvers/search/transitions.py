"""Which products may not follow which, by bucket. A state remembers this in place of those rules' rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import Pairs
from prvp.data.constraints.rows import Integers


class Bans(NamedTuple):
    """What the product in one bucket bars from the next."""

    barred: NDArray[np.bool_]
    """By this bucket's product, then by the next one's: whether that may not follow."""
    patterns: Integers
    """By this bucket's product: a number shared by products with equal bans, so that their states merge."""


class Transitions:
    def __init__(self, constraints: Sequence[Pairs], products: int, buckets: int) -> None:
        self._constraints = constraints
        self._products = products
        self._in_force = np.zeros((buckets + 1, len(constraints)), dtype=bool)
        """By k = 0..Q, then by constraint."""
        for index, constraint in enumerate(constraints):
            self._in_force[constraint.buckets, index] = True
        self._known_bans: dict[bytes, Bans] = {}
        """By the constraints that are in force, which are the same at most buckets."""

    def bans_after(self, bucket: int) -> Bans:
        in_force = self._in_force[bucket]
        key = in_force.tobytes()
        if key not in self._known_bans:
            self._known_bans[key] = self._bans(in_force)
        return self._known_bans[key]

    def _bans(self, in_force: NDArray[np.bool_]) -> Bans:
        barred = np.zeros((self._products, self._products), dtype=bool)
        for index in np.flatnonzero(in_force).tolist():
            constraint = self._constraints[index]
            barred[np.ix_(list(constraint.before), list(constraint.after))] = True
        _, patterns = np.unique(barred, axis=0, return_inverse=True)
        return Bans(barred, patterns.ravel())
