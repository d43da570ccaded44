"""Variables that follow from a sequence and are no sum of its counts. One may be limited, or minimised."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from prvp.data.basics.errors import InputError
from prvp.data.rules.linear import AnyOf, Inequality


@dataclass(frozen=True)
class Changes:
    """What all changeovers cost, in whole numbers. An idle bucket keeps the line as it was."""

    kinds: tuple[frozenset[int], ...]
    """The products between which there is no changeover, such as those of one colour."""
    prices: tuple[tuple[int, ...], ...]
    """By the kind before, then by the kind after."""
    opening: tuple[int, ...]
    """By the plan's first kind: the price of coming from what ran before."""
    cyclic: bool

    def most(self, buckets: int) -> int:
        return max(self.opening) + buckets * max(map(max, self.prices))

    def total(self, counts: Sequence[Any]) -> int:
        """From each kind's count by k = 0..Q."""
        held = np.nonzero(np.diff(counts).T)[1].tolist()
        steps = pairwise(held + held[:1] * self.cyclic)
        return self.opening[held[0]] + sum(self.prices[before][after] for before, after in steps)


@dataclass(frozen=True, eq=False)
class Excess:
    """How far a constraint is off, as a soft rule would count it."""

    constraint: Inequality | AnyOf


def is_count(variable: object) -> bool:
    return type(variable) is tuple


def check_charges(constraints: Iterable[Inequality | AnyOf]) -> None:
    """The models bound a charge from below only, so nothing may gain by a larger one."""
    for constraint in constraints:
        if isinstance(constraint, AnyOf):
            check_charges(part for option in constraint.options for part in option)
        elif any(isinstance(key, Changes | Excess) and own < 0 for key, own in constraint.terms.items()):
            raise InputError("changeovers and line.excess can be limited or minimised, but not rewarded")
