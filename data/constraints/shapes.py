"""The shapes that a constraint can have. Products are indices into `Problem.names`."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers, RowFamily
from prvp.data.rules.views import Group


class Shape(Flag):
    """What a problem holds, and what a method can answer for."""

    NONE = 0
    COUNT_BOUND = auto()
    CLOSED_CELL = auto()
    LEAD = auto()
    DIFFERENCE = auto()
    PAIR = auto()
    GENERAL = auto()
    CHANGEOVERS = auto()
    """A limit on what they cost."""
    PARTS = auto()
    """Their rows of deviation."""
    LOGIC = auto()
    """Either-or that is no linear row, and any constraint on a helper variable."""
    SOFT = auto()
    """Constraints of any shape whose violations are counted."""
    NATIVE = auto()
    """What an edit puts on a model. Only that model sees it."""
    HELPER = auto()
    """A rule's own variables. Only a model can give them values."""

    PLACEMENT = COUNT_BOUND | CLOSED_CELL | LEAD
    LINEAR = PLACEMENT | DIFFERENCE | PAIR | GENERAL | SOFT
    STATED = LINEAR | CHANGEOVERS | LOGIC
    NEEDS_MODEL = NATIVE | HELPER
    ANY = STATED | PARTS | NEEDS_MODEL


@dataclass(frozen=True, eq=False)
class CountBounds:
    """By each of `buckets`, the product's count is within `least` and `greatest`."""

    shape: ClassVar[Shape] = Shape.COUNT_BOUND
    product: int
    buckets: Integers
    least: Integers
    greatest: Integers


@dataclass(frozen=True, eq=False)
class Closed:
    """No product of the group is in buckets `firsts[t]`..`lasts[t]`."""

    shape: ClassVar[Shape] = Shape.CLOSED_CELL
    group: Group
    firsts: Integers
    lasts: Integers


@dataclass(frozen=True, eq=False)
class Lead:
    """For each k of `buckets`, which rise: min(x_follower,k, q_leader + slack) <= x_leader,k-lag + slack."""

    shape: ClassVar[Shape] = Shape.LEAD
    leader: int
    follower: int
    lag: int
    slack: int
    buckets: Integers


@dataclass(frozen=True, eq=False)
class Differences:
    """X(heads[t]) - X(tails[t]) <= most[t] for the group's count X. With the head first, a least rise."""

    shape: ClassVar[Shape] = Shape.DIFFERENCE
    group: Group
    tails: Integers
    heads: Integers
    most: Integers


@dataclass(frozen=True, eq=False)
class Pairs:
    """If one of `buckets` holds a product of `before`, the next bucket holds none of `after`."""

    shape: ClassVar[Shape] = Shape.PAIR
    before: Group
    after: Group
    buckets: Integers


@dataclass(frozen=True, eq=False)
class General:
    shape: ClassVar[Shape] = Shape.GENERAL
    rows: RowFamily


ShapedConstraint = CountBounds | Closed | Lead | Differences | Pairs | General


class ConstraintsByShape:
    """Constraints that must all hold, by shape."""

    def __init__(self, constraints: Iterable[ShapedConstraint] = ()) -> None:
        listed = list(constraints)
        self.count_bounds = [own for own in listed if isinstance(own, CountBounds)]
        self.closed = [
            Closed(group, *columns) for group, columns in _by_group(listed, Closed, ("firsts", "lasts"))
        ]
        self.leads = [own for own in listed if isinstance(own, Lead)]
        self.differences = [
            Differences(group, *columns)
            for group, columns in _by_group(listed, Differences, ("tails", "heads", "most"))
        ]
        """One for each group."""
        self.pairs = _merged(own for own in listed if isinstance(own, Pairs))
        self.general = [own.rows for own in listed if isinstance(own, General)]
        self.shapes = Shape.NONE
        for shape in {own.shape for own in listed}:
            self.shapes |= shape

    def open_buckets(self, product: int, buckets: int) -> NDArray[np.bool_]:
        """By k = 0..Q, whether the product may be in bucket k."""
        closings = np.zeros(buckets + 2, dtype=np.int64)
        for closed in self.closed:
            if product in closed.group:
                np.add.at(closings, closed.firsts, 1)
                np.add.at(closings, closed.lasts + 1, -1)
        is_open: NDArray[np.bool_] = np.cumsum(closings[:-1]) == 0
        is_open[0] = False
        return is_open


def _by_group(
    constraints: list[ShapedConstraint], kind: type[Closed | Differences], columns: tuple[str, ...]
) -> list[tuple[Group, Integers]]:
    """The columns of all constraints of a kind, joined for each group."""
    parts: dict[Group, list[list[Integers]]] = {}
    for own in constraints:
        if isinstance(own, kind):
            parts.setdefault(own.group, []).append([getattr(own, column) for column in columns])
    return [(group, np.hstack(tables)) for group, tables in parts.items()]


def _merged(pairs: Iterable[Pairs]) -> list[Pairs]:
    """A bucket holds one product, so all that may not follow a product make one constraint."""
    places: dict[tuple[Group, Group], list[Integers]] = {}
    for own in pairs:
        places.setdefault((own.before, own.after), []).append(own.buckets)
    merged: dict[tuple[Group, bytes], Pairs] = {}
    for (before, after), parts in places.items():
        buckets = np.unique(np.concatenate(parts))
        known = merged.get(key := (before, buckets.tobytes()))
        merged[key] = Pairs(before, after | known.after if known else after, buckets)
    return list(merged.values())
