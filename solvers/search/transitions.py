"""What the pairs bar from the bucket after each product."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import Pairs
from prvp.data.constraints.rows import Integers


class Transitions:
    def __init__(self, pairs: Sequence[Pairs], products: int, buckets: int) -> None:
        self._pairs, self._products = pairs, products
        self._in_force = np.zeros((buckets + 1, len(pairs)), dtype=bool)
        for column, own in enumerate(pairs):
            self._in_force[own.buckets, column] = True
        self._tables: dict[bytes, tuple[NDArray[np.bool_], Integers]] = {}

    def after(self, bucket: int) -> tuple[NDArray[np.bool_], Integers]:
        """By the bucket's product: what may not follow, and a number shared by those that bar alike."""
        key = self._in_force[bucket].tobytes()
        if key not in self._tables:
            barred = np.zeros((self._products, self._products), dtype=bool)
            for column in np.flatnonzero(self._in_force[bucket]).tolist():
                barred[np.ix_(list(self._pairs[column].before), list(self._pairs[column].after))] = True
            self._tables[key] = barred, np.unique(barred, axis=0, return_inverse=True)[1].ravel()
        return self._tables[key]
