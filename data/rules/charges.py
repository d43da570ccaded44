"""Charges: variables that follow from a sequence but are no sum of its cumulative counts.

A rule may limit a charge, and a cost may minimise one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from prvp.data.basics.errors import InputError
from prvp.data.rules.linear import AnyOf, Inequality


class Charge:
    """The base of the charges here, and of those in work_times.py."""


@dataclass(frozen=True)
class Changes(Charge):
    """What all changeovers cost, in whole numbers. An idle bucket keeps the line as it was."""

    kinds: tuple[frozenset[int], ...]
    """Each kind is a set of products with no changeover between them, such as those of one colour."""
    prices: tuple[tuple[int, ...], ...]
    """`prices[before][after]` is the price of a change from one kind to another.

    Where every batch has a setup, as in equal buckets, a kind that follows itself has a price too.
    """
    opening: tuple[int, ...]
    """The price of starting the plan with each kind, after what ran before it."""
    cyclic: bool
    """Whether the change from the plan's last kind back to its first counts too."""

    def most(self, buckets: int) -> int:
        """An upper bound on the total in a plan of so many buckets."""
        return max(self.opening) + buckets * max(map(max, self.prices))

    def total(self, counts: Sequence[Any]) -> int:
        """The cost in one sequence, given each kind's cumulative counts by k = 0..Q."""
        # A kind's count rises in the buckets that hold it. In an idle bucket none does, so it is skipped.
        rises_by_bucket_and_kind = np.diff(counts).T
        kinds_in_turn = np.nonzero(rises_by_bucket_and_kind)[1].tolist()
        first_kind = kinds_in_turn[0]
        if self.cyclic:
            kinds_in_turn.append(first_kind)
        changes = sum(self.prices[before][after] for before, after in pairwise(kinds_in_turn))
        return int(self.opening[first_kind] + changes)


@dataclass(frozen=True, eq=False)
class Excess(Charge):
    """How far a constraint is off, as a soft rule would count it."""

    constraint: Inequality | AnyOf


def is_count(variable: object) -> bool:
    """Whether a variable is a cumulative count. Only those are plain tuples; a Helper is a named one."""
    return type(variable) is tuple


def check_charges(constraints: Iterable[Inequality | AnyOf]) -> None:
    """Raise InputError if a larger charge would help to meet a constraint.

    The models bound a charge from below only, so a solver could raise it above its true value.
    """
    for constraint in constraints:
        if isinstance(constraint, AnyOf):
            check_charges(member for option in constraint.options for member in option)
            continue
        for variable, factor in constraint.terms.items():
            if isinstance(variable, Charge) and factor < 0:
                raise InputError(
                    "line.excess and changeovers can be limited or minimised, but not rewarded: they cannot "
                    "be subtracted in a cost or left of <=. Count the opposite condition instead"
                )
