"""Pareto fronts as plain data: of batching plans, and of cost against levelling."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Generic, TypeVar

from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Plan, Status, StopReason


@dataclass(frozen=True)
class FrontPoint:
    """One batching plan of a front.

    Attributes:
        batching: It can be handed to `solve`. The point repeats its `buckets`, `idle_buckets`, `idle_share`,
            `setup_share`, `largest_mean_batch`, `takt` and `time_lost`.
        objective: The optimal bottleneck of these batches, in the chosen power.
        with_rules: The best value that was reached with the sequencing rules and parts.
        status: The status of that solve, or None if it was not tried.
    """

    batching: Batching
    objective: Fraction
    with_rules: Fraction | None = None
    status: Status | None = None

    @property
    def buckets(self) -> int:
        return self.batching.buckets

    @property
    def idle_buckets(self) -> int:
        return self.batching.idle_buckets

    @property
    def idle_share(self) -> Fraction:
        return self.batching.idle_share

    @property
    def setup_share(self) -> Fraction:
        return self.batching.setup_share

    @property
    def largest_mean_batch(self) -> Fraction:
        return self.batching.largest_mean_batch

    @property
    def room(self) -> Fraction:
        """The share of the horizon that is idle or, under packed timing, free of setups."""
        if self.batching.timing.has_idle_buckets:
            return self.idle_share
        return 1 - self.setup_share

    @property
    def takt(self) -> Fraction:
        return self.batching.takt

    @property
    def time_lost(self) -> Fraction:
        return self.batching.time_lost


SomePoint = TypeVar("SomePoint", covariant=True)


@dataclass(frozen=True, repr=False)
class Points(Generic[SomePoint]):
    """The points of a front, with what a report needs to show them."""

    title: ClassVar[str]
    missing: ClassVar[str]
    """The words that a report shows in place of an empty front."""
    instance: Instance
    points: tuple[SomePoint, ...]
    reason: str | None = None
    """Why there are no points."""

    @property
    def columns(self) -> list[str]:
        """The attributes of a point that tables show."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[SomePoint]:
        return iter(self.points)

    def __getitem__(self, index: int) -> SomePoint:
        return self.points[index]


@dataclass(frozen=True, repr=False)
class BatchingPoints(Points[FrontPoint]):
    """The front of batching plans, by rising number of buckets."""

    title: ClassVar[str] = "Batching plans"
    missing: ClassVar[str] = "No batching plan"

    @property
    def columns(self) -> list[str]:
        columns = ["buckets", "idle_buckets", "idle_share", "takt", "time_lost", "objective"]
        if self.instance.has_times:
            columns.append("setup_share")
        if any(not point.batching.timing.has_takt for point in self.points):
            columns.append("largest_mean_batch")
        if any(point.status for point in self.points):
            columns += ["with_rules", "status"]
        return columns


SomePlan = TypeVar("SomePlan", bound=Plan, covariant=True)


@dataclass(frozen=True, repr=False)
class CostPoints(Points[SomePlan]):
    """The front of cost against bottleneck, by rising cost."""

    title: ClassVar[str] = "Cost against levelling"
    missing: ClassVar[str] = "No plan"
    status: Status = Status.OPTIMAL
    """This is `optimal` if it is proven that no point is missing and none can be improved."""
    stop_reason: StopReason = StopReason.COMPLETED

    @property
    def columns(self) -> list[str]:
        return ["cost", "objective", "status", "cost_bound", "lower_bound"]
