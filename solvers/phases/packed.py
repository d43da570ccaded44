"""Phase 1 under packed timing and by the clock. Every number of batches that fits is a point of its front."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from prvp.data.basics.errors import InputError
from prvp.data.instances.batching import Batching
from prvp.data.instances.grain import fewest_batches
from prvp.data.plans.plan import Conflict
from prvp.data.products.timing import CLOCK, PACKED, Timing
from prvp.solvers.exact.diagnosis import why_no_packed_batching
from prvp.solvers.exact.packed import PackedPlant
from prvp.solvers.phases.batching import BatchingPhase
from prvp.solvers.phases.model_front import ModelFront


@dataclass(frozen=True)
class PackedPhase(BatchingPhase):
    timing: ClassVar[Timing] = PACKED

    def __post_init__(self) -> None:
        if not self.instance.has_times:
            raise InputError(f"--timing {self.timing} needs setup and processing times")

    @cached_property
    def _plant(self) -> PackedPlant:
        return PackedPlant(self.instance, self.rules, self.buckets, self.timing)

    @cached_property
    def has_reference(self) -> bool:
        return not self.edited and self._plant.least_counts_decide

    def explain(self) -> tuple[str, Conflict | None]:
        """Raises InputError if other numbers of batches have a plan, and only the given one has none."""
        if self.buckets is None:
            return super().explain()
        self._refuse_if_others_fit(self.buckets)
        if self._fits_without_rules() is not False:
            return super().explain()
        # The given number is skipped even without rules, but that is not why all the others fail too.
        reason, conflict = replace(self, buckets=None).explain()
        if conflict is not None:
            conflict = replace(conflict, minimal=False)
        return reason, conflict

    def _refuse_if_others_fit(self, asked: int) -> None:
        nearest = [str(point.buckets) for point in self._nearest_points(asked) if point is not None]
        if not nearest:
            return
        if self.instance.setup_times.follow_the_sequence(self.timing):  # Then `prvp front` lists no front.
            raise InputError(
                f"--buckets {asked} is a number of batches that no allowed batch size gives: "
                f"use --buckets {' or '.join(nearest)}"
            )
        raise InputError(f"the front skips {asked} batches: the nearest have {' and '.join(nearest)}")

    def _nearest_points(self, asked: int) -> tuple[Batching | None, Batching | None]:
        """The points next below and next above a number of batches that no point has."""
        if self.has_reference:
            points = self._every_point_by_enumeration()
        else:
            points = replace(self, buckets=None).every_point()
        above = None
        for point in points:
            if point.buckets > asked:
                above = point
            elif above is None and not self.has_reference:
                # Without a given number, the model may stop at a grain that is far below the one asked for.
                return self._build_front().at_most(asked), None
            else:
                return point, above
        return None, above

    def _why_none_fits(self) -> str:
        return why_no_packed_batching(self.instance, self.timing)

    def _points_by_enumeration(self) -> Iterator[Batching]:
        points = self._every_point_by_enumeration()
        if self.buckets is not None:
            nearest = next((point for point in points if point.buckets <= self.buckets), None)
            points = iter([nearest] if nearest and nearest.buckets == self.buckets else [])
        return map(self._check, points)

    def _every_point_by_enumeration(self) -> Iterator[Batching]:
        return self._plant.points(self.clock.with_grace().check)

    def _candidates(self, front: ModelFront, pick: str) -> Iterator[Batching]:
        if self.buckets is not None:
            return (point for point in front.points_towards("buckets") if point.buckets == self.buckets)
        return front.points_towards(pick) if pick == "buckets" else front.every_point()

    def _counterpart_on_model(self, point: Batching, pick: str) -> Batching | None:
        return self._build_front().at_most(point.buckets)


@dataclass(frozen=True)
class ClockPhase(PackedPhase):
    timing: ClassVar[Timing] = CLOCK

    def confirm_by_model(self, point: Batching | None, pick: str) -> None:
        """Any grain fits, so there is no choice to confirm, and its ladder would take seconds to solve."""

    def _nearest_points(self, asked: int) -> tuple[Batching | None, Batching | None]:
        """From some number on, every product has its several batches, and the points are other ones."""
        below, above = super()._nearest_points(asked)
        several_each = sum(fewest_batches(self.instance, self.rules, None, self.timing))
        if asked < several_each and (above is None or above.buckets >= several_each):
            above = replace(self, buckets=several_each)._finest_point()
        return below, above
