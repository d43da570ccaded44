"""A Pareto front of batching plans as plain data."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from prvp.data.batching import Batching
from prvp.data.instance import Instance
from prvp.data.plan import Status


@dataclass(frozen=True)
class FrontPoint:
    batching: Batching
    objective: Fraction
    """The optimal bottleneck of these batches, in the chosen power."""
    with_rules: Fraction | None = None
    """The best that was reached under the sequencing rules."""
    status: Status | None = None
    """Of that solve. None if the rules were not tried."""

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
        return self.idle_share if self.batching.timing == "equal" else 1 - self.setup_share

    @property
    def takt(self) -> Fraction:
        return self.batching.takt

    @property
    def time_lost(self) -> Fraction:
        return self.batching.time_lost


@dataclass(frozen=True, repr=False)
class Points:
    instance: Instance
    points: tuple[FrontPoint, ...]
    """By rising number of buckets."""
    reason: str | None = None
    """Why there are no points."""

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[FrontPoint]:
        return iter(self.points)

    def __getitem__(self, index: int) -> FrontPoint:
        return self.points[index]
