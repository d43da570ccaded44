"""The limits that one question puts on every state of the search."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from prvp.data.constraints.rows import Integers
from prvp.models.bands import Band
from prvp.solvers.search.rows import NO_LIMIT


@dataclass(frozen=True)
class Limits:
    least: Integers
    greatest: Integers
    """The band of each product's count, by k = 0..Q and then by product."""
    group_least: Integers
    group_greatest: Integers
    """The band of each group's count, by k = 0..Q and then by group."""
    max_violations: int

    @classmethod
    def of(cls, products: Band, groups: Band, max_violations: int | None) -> Self:
        return cls(
            least=np.ascontiguousarray(products.least.T),
            greatest=np.ascontiguousarray(products.greatest.T),
            group_least=np.ascontiguousarray(groups.least.T),
            group_greatest=np.ascontiguousarray(groups.greatest.T),
            max_violations=NO_LIMIT if max_violations is None else max_violations,
        )

    @property
    def empty(self) -> bool:
        """Whether some count has no value left, so that no sequence is within the limits."""
        return bool((self.least > self.greatest).any() or (self.group_least > self.group_greatest).any())
