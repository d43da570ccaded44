"""Phase 1 under packed timing. Every number of batches that fits is a point of its front."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import ClassVar

from prvp.data.basics.errors import InputError
from prvp.data.instances.batching import Batching
from prvp.data.plans.plan import Conflict
from prvp.data.products.timing import PACKED, Timing
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact.packed import PackedPlant
from prvp.solvers.phases.batching import BatchingPhase
from prvp.solvers.phases.model_front import ModelFront


@dataclass(frozen=True)
class PackedPhase(BatchingPhase):
    timing: ClassVar[Timing] = PACKED

    def __post_init__(self) -> None:
        if not self.instance.has_times:
            raise InputError("--timing packed needs setup and processing times")

    @cached_property
    def has_reference(self) -> bool:
        return not self.edited and PackedPlant(self.instance, self.rules).least_counts_decide

    def explain(self) -> tuple[str, Conflict | None]:
        if self.buckets is not None and (others := self._other_numbers()):
            raise InputError(
                f"the front skips {self.buckets} batches: the nearest have {' and '.join(others)}"
            )
        return super().explain()

    def _other_numbers(self) -> list[str]:
        """The numbers of batches on the front that are next below and above the one asked for."""
        above: list[str] = []
        by_model = replace(self, buckets=None).every_point
        for point in self._every_point_by_enumeration() if self.has_reference else by_model():
            if point.buckets < (self.buckets or 0):
                return [str(point.buckets), *above]
            above = [str(point.buckets)]
        return above

    def _why_none_fits(self) -> str:
        return PackedPlant(self.instance).why_none_fits()

    def _points_by_enumeration(self, *, whole: bool) -> Iterator[Batching]:
        points = self._every_point_by_enumeration()
        if self.buckets is not None:
            nearest = next((point for point in points if point.buckets <= self.buckets), None)
            points = iter([nearest] if nearest and nearest.buckets == self.buckets else [])
        return map(self._check, islice(points, None if whole else 1))

    def _every_point_by_enumeration(self) -> Iterator[Batching]:
        return PackedPlant(self.instance, self.rules, self.buckets).points(self.clock.with_grace().check)

    def _candidates(self, front: ModelFront, pick: str) -> Iterator[Batching]:
        if self.buckets is not None:
            return (point for point in front.towards("buckets") if point.buckets == self.buckets)
        return front.towards(pick) if pick == "buckets" else front.every_point()

    def _on_model(self, point: Batching, pick: str, clock: Clock) -> Batching | None:
        return self._front(clock).at_most(point.buckets)
