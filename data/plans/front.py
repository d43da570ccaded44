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
        batching: To hand to `solve`. The point repeats its `buckets`, `idle_buckets`, `idle_share`,
            `setup_share`, `largest_mean_batch`, `takt` and `time_lost`.
        objective: The optimal bottleneck of these batches, in the chosen power.
        with_rules: The best that was reached with the sequencing rules and parts.
        status: Of that solve. None if it was not tried.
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
        """What fewer buckets gain: idle ones, or under packed timing, time free of setups."""
        return self.idle_share if self.batching.timing.has_idle_buckets else 1 - self.setup_share

    @property
    def takt(self) -> Fraction:
        return self.batching.takt

    @property
    def time_lost(self) -> Fraction:
        return self.batching.time_lost


P = TypeVar("P", covariant=True)


@dataclass(frozen=True, repr=False)
class Points(Generic[P]):
    """What the two kinds of front share."""

    title: ClassVar[str]
    missing: ClassVar[str]
    """What a front without points lacks."""
    instance: Instance
    points: tuple[P, ...]
    reason: str | None = None
    """Why there are no points."""

    @property
    def columns(self) -> list[str]:
        """The attributes of a point that tables show."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[P]:
        return iter(self.points)

    def __getitem__(self, index: int) -> P:
        return self.points[index]


@dataclass(frozen=True, repr=False)
class BatchingPoints(Points[FrontPoint]):
    """By rising number of buckets."""

    title: ClassVar[str] = "Batching plans"
    missing: ClassVar[str] = "No batching plan"

    @property
    def columns(self) -> list[str]:
        later = {
            "setup_share": self.instance.has_times,
            "largest_mean_batch": any(not point.batching.timing.has_takt for point in self.points),
            **dict.fromkeys(("with_rules", "status"), any(point.status for point in self.points)),
        }
        return [
            "buckets",
            "idle_buckets",
            "idle_share",
            "takt",
            "time_lost",
            "objective",
            *filter(later.get, later),
        ]


SomePlan = TypeVar("SomePlan", bound=Plan, covariant=True)


@dataclass(frozen=True, repr=False)
class CostPoints(Points[SomePlan]):
    """By rising cost."""

    title: ClassVar[str] = "Cost against levelling"
    missing: ClassVar[str] = "No plan"
    status: Status = Status.OPTIMAL
    """`optimal` if it is proven that no point is missing, and none can be bettered."""
    stop_reason: StopReason = StopReason.COMPLETED

    @property
    def columns(self) -> list[str]:
        return ["cost", "objective", "status", "cost_bound", "lower_bound"]
