"""The shapes that a constraint can have, and a container that holds constraints by shape.

Each class stands for many constraints of one shape: entry t of all its arrays together is one constraint.
Products are indices into `Problem.names`. The notation is that of the overview in `__init__.py`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers, RowFamily
from prvp.data.rules.views import Group


class Shape(Flag):
    """A set of shapes. A problem has those that occur in it, and a method declares those that it handles.

    A method ignores constraints of other shapes. Its lower bounds stay valid, and its sequences are checked
    against all rules.
    """

    NONE = 0

    # The shapes of rows. Each has a class below that says what it means.
    COUNT_BOUND = auto()
    CLOSED_CELL = auto()
    LEAD = auto()
    DIFFERENCE = auto()
    PAIR = auto()
    GENERAL = auto()

    # Whatever else a method must understand to solve the whole problem.
    CHANGEOVERS = auto()
    """A rule limits the total cost of changing from one product to the next, or the horizon their time."""
    DUE_TIME = auto()
    """A product's first so many batches end by a time, which the sequence decides and not a takt."""
    CLOCK = auto()
    """The plan is levelled by the clock, and perhaps some product may not run in certain hours.

    No product has a weight then, so a method that ignores this shape finds no bound on the bottleneck.
    """
    PARTS = auto()
    """The use of the parts in a bill of materials is levelled too."""
    LOGIC = auto()
    """A constraint is no row on counts, limit on changeovers or due time, as an either-or may be."""
    SOFT = auto()
    """Some rule is soft, whatever its shape, so violations must be counted."""
    NATIVE = auto()
    """The user edits the Pyomo or CP-SAT model directly. Only that model sees what the edit adds."""
    HELPER = auto()
    """A rule has helpers: whole variables of its own. Only a model can give them values."""

    PLACEMENT = COUNT_BOUND | CLOSED_CELL | LEAD
    """These narrow the buckets that each batch may take, so a matching can assign batches to buckets."""
    LINEAR = PLACEMENT | DIFFERENCE | PAIR | GENERAL | SOFT
    """All rows on cumulative counts, hard or soft."""
    FROM_RULES = LINEAR | CHANGEOVERS | DUE_TIME | LOGIC
    """All constraints that a rule can state."""
    NEEDS_MODEL = NATIVE | HELPER
    ANY = FROM_RULES | PARTS | CLOCK | NEEDS_MODEL


@dataclass(frozen=True, eq=False)
class CountBounds:
    """One product has made between `least[t]` and `greatest[t]` batches by the end of `buckets[t]`.

    A due date is an example: at least three batches of A by bucket 10.
    """

    shape: ClassVar[Shape] = Shape.COUNT_BOUND
    product: int
    buckets: Integers
    least: Integers
    greatest: Integers


@dataclass(frozen=True, eq=False)
class Closed:
    """No product of the group is in buckets `firsts[t]` to `lasts[t]`: those cells are closed.

    Fixing a product in a bucket has this shape too, since it closes the bucket to all other products.
    """

    shape: ClassVar[Shape] = Shape.CLOSED_CELL
    group: Group
    firsts: Integers
    lasts: Integers


@dataclass(frozen=True, eq=False)
class Lead:
    """The follower never gets more than `slack` batches ahead of where the leader was `lag` buckets earlier.

    For each k of `buckets`, which are in rising order:

        min(x_follower,k, q_leader + slack) <= x_leader,k-lag + slack

    The minimum frees the follower once the leader has made all its batches. Batch by batch: if the follower's
    batch j is made by bucket k, the leader's batch j - slack, if it has one, is made by bucket k - lag.
    With lag 1 and slack 0 at every bucket, the leader's batch j precedes the follower's batch j.
    The lag and the slack may be negative, but k - lag is always one of 0..Q.
    """

    shape: ClassVar[Shape] = Shape.LEAD
    leader: int
    follower: int
    lag: int
    slack: int
    buckets: Integers


@dataclass(frozen=True, eq=False)
class Differences:
    """X(heads[t]) - X(tails[t]) <= most[t], where X is the group's cumulative count.

    If the head is the later bucket, this caps the group's batches in a window: X(7) - X(3) <= 2 allows at
    most two in buckets 4 to 7. If it is the earlier, this asks for some: X(3) - X(7) <= -1 needs at least one
    there. The names are those of an arc in a graph of difference constraints, from its tail to its head.
    """

    shape: ClassVar[Shape] = Shape.DIFFERENCE
    group: Group
    tails: Integers
    heads: Integers
    most: Integers


@dataclass(frozen=True, eq=False)
class Pairs:
    """If one of `buckets` holds a product of `before`, the next bucket holds no product of `after`."""

    shape: ClassVar[Shape] = Shape.PAIR
    before: Group
    after: Group
    buckets: Integers


@dataclass(frozen=True, eq=False)
class General:
    """Rows that have none of the other shapes. A method takes them as they were stated."""

    shape: ClassVar[Shape] = Shape.GENERAL
    rows: RowFamily


ShapedConstraint = CountBounds | Closed | Lead | Differences | Pairs | General
_OnGroup = TypeVar("_OnGroup", Closed, Differences)


class ConstraintsByShape:
    """Constraints that must all hold, in one list for each shape.

    Attributes:
        count_bounds, leads: The constraints as they were given.
        closed, differences: One entry for each group, which joins all constraints on that group.
        pairs: One entry for each earlier group and set of buckets.
        general: The row families of the general constraints.
        shapes: The shapes that occur.
    """

    def __init__(self, constraints: Iterable[ShapedConstraint] = ()) -> None:
        given = list(constraints)
        self.count_bounds = [bounds for bounds in given if isinstance(bounds, CountBounds)]
        self.closed = _join_closed(closed for closed in given if isinstance(closed, Closed))
        self.leads = [lead for lead in given if isinstance(lead, Lead)]
        self.differences = _join_differences(
            differences for differences in given if isinstance(differences, Differences)
        )
        self.pairs = _join_pairs(pairs for pairs in given if isinstance(pairs, Pairs))
        self.general = [general.rows for general in given if isinstance(general, General)]
        self.shapes = Shape.NONE
        for shape in {constraint.shape for constraint in given}:
            self.shapes |= shape

    def open_buckets(self, product: int, buckets: int) -> NDArray[np.bool_]:
        """For k = 0..Q, whether the product's cell in bucket k is open. `buckets` is Q. Entry 0 is False."""
        # A closed range adds 1 where it begins and takes it off after its end. The running sum is then the
        # number of ranges that cover a bucket.
        steps = np.zeros(buckets + 2, dtype=np.int64)
        for closed in self.closed:
            if product in closed.group:
                np.add.at(steps, closed.firsts, 1)
                np.add.at(steps, closed.lasts + 1, -1)
        is_open: NDArray[np.bool_] = np.cumsum(steps[:-1]) == 0
        is_open[0] = False
        return is_open


def _by_group(constraints: Iterable[_OnGroup]) -> dict[Group, list[_OnGroup]]:
    by_group: dict[Group, list[_OnGroup]] = {}
    for constraint in constraints:
        by_group.setdefault(constraint.group, []).append(constraint)
    return by_group


def _join_closed(constraints: Iterable[Closed]) -> list[Closed]:
    return [
        Closed(
            group,
            firsts=np.concatenate([closed.firsts for closed in on_group]),
            lasts=np.concatenate([closed.lasts for closed in on_group]),
        )
        for group, on_group in _by_group(constraints).items()
    ]


def _join_differences(constraints: Iterable[Differences]) -> list[Differences]:
    return [
        Differences(
            group,
            tails=np.concatenate([differences.tails for differences in on_group]),
            heads=np.concatenate([differences.heads for differences in on_group]),
            most=np.concatenate([differences.most for differences in on_group]),
        )
        for group, on_group in _by_group(constraints).items()
    ]


def _join_pairs(constraints: Iterable[Pairs]) -> list[Pairs]:
    """Join the buckets of equal transitions, and then all that may not follow one group in the same buckets.

    "No B after A" and "no C after A" together say "none of B and C after A".
    """
    buckets_by_transition: dict[tuple[Group, Group], list[Integers]] = {}
    for pairs in constraints:
        buckets_by_transition.setdefault((pairs.before, pairs.after), []).append(pairs.buckets)

    joined: dict[tuple[Group, bytes], Pairs] = {}
    for (before, after), bucket_arrays in buckets_by_transition.items():
        buckets = np.unique(np.concatenate(bucket_arrays))
        key = before, buckets.tobytes()
        barred = after | joined[key].after if key in joined else after
        joined[key] = Pairs(before, barred, buckets)
    return list(joined.values())
