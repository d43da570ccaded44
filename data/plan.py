"""The answer to a solve, with everything needed to check it again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from prvp.data import checker, schedule
from prvp.data.clock_times import WallClock
from prvp.data.errors import InputError
from prvp.data.timeline import Timeline, whole_unit_gap

if TYPE_CHECKING:
    import pandas as pd

    from prvp.data.batching import Batching
    from prvp.data.certificate import Certificate
    from prvp.data.instance import Instance
    from prvp.data.problem import Name, Order, Problem
    from prvp.data.rules import AnyRule, Violation
    from prvp.data.settings import Settings


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class StopReason(StrEnum):
    COMPLETED = "completed"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    WIDTH_LIMIT = "width_limit"
    """The state search had to cut at its greatest width."""
    MEMORY_LIMIT = "memory_limit"
    """The best-first search stored as many states as it may."""
    METHOD_LIMIT = "method_limit"
    """The exact algorithm's sequence breaks a rule that it does not cover."""
    PRECISION = "precision"
    """The solver cannot hold the costs exactly, and the gap that rounding leaves stayed open."""


@dataclass(frozen=True)
class Conflict:
    """Rules that cannot hold together."""

    rules: tuple[str, ...]
    minimal: bool
    """Whether it is proven that dropping any one of them ends the conflict."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """A result as plain data. Values are exact, and in the chosen objective and power."""

    instance: Instance
    rules: tuple[AnyRule, ...]
    """Every rule in force: the instance's own, then those given to the solve."""
    settings: Settings
    status: Status
    stop_reason: StopReason = StopReason.COMPLETED
    batching: Batching | None = None
    batching_given: bool | None = False
    """The caller supplied the batching. None for a plan of format 1, which does not say."""
    order: Order | None = None
    objective: Fraction | None = None
    lower_bound: Fraction | None = None
    bottleneck: Fraction | None = None
    """The largest deviation itself, whatever the objective and the power."""
    total_deviation: Fraction | None = None
    """Set for the objectives `sum` and `max-then-sum`."""
    cost: Fraction | None = None
    """Of the sequence, if the solve had a cost."""
    cost_bound: Fraction | None = None
    """No sequence costs less: within this bottleneck for `max-then-cost`, and at all for `cost-then-max`."""
    without_rules: Fraction | None = None
    """The exact reference's optimum for the same batches without sequencing rules or edits."""
    certificate: Certificate | None = None
    """Proves that no sequence of these batches has a smaller bottleneck, or that there is none."""
    found_by: str | None = None
    proved_by: str | None = None
    formulation: str | None = None
    """Of the model that proved the bound, or else found the sequence. None if no model did either."""
    cycle_length: int | None = None
    """The sequence repeats after this many buckets."""
    violations: tuple[Violation, ...] = ()
    helpers: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """The values of each rule's own variables, by the rule's position in `rules`."""
    conflict: Conflict | None = None
    reason: str | None = None
    """Why there is no plan."""
    notes: tuple[str, ...] = ()
    edited: bool = False
    """Native constraints were added. They are not saved, and only the solver has checked them."""
    build_seconds: float = 0.0
    solve_seconds: float = 0.0

    @property
    def has_plan(self) -> bool:
        return self.order is not None

    @property
    def seconds(self) -> float:
        return self.build_seconds + self.solve_seconds

    @property
    def buckets(self) -> int | None:
        return self.batching.buckets if self.batching else None

    @property
    def idle_buckets(self) -> int | None:
        return self.batching.idle_buckets if self.batching else None

    @property
    def takt(self) -> Fraction | None:
        return self.batching.takt if self.batching else None

    @property
    def time_lost(self) -> Fraction | None:
        return self.batching.time_lost if self.batching else None

    @property
    def batch_sizes(self) -> dict[str, tuple[int, int]]:
        """The smallest and the largest batch of each product that is made."""
        return self.batching.batch_sizes if self.batching else {}

    @property
    def violation_count(self) -> int:
        return sum(violation.count for violation in self.violations)

    @cached_property
    def problem(self) -> Problem:
        """What was levelled."""
        return self.settings.problem(self.require_plan()[0])

    @cached_property
    def measured(self) -> Problem:
        """With every product and every part, levelled or not."""
        return self.require_plan()[0].problem(self.settings.idle_weight, "both")

    @property
    def part_deviations(self) -> dict[str, Fraction]:
        """The largest weighted deviation of each part, levelled or not."""
        if self.order is None or not self.instance.parts:
            return {}
        largest = checker.peaks(self.measured, self.order)[len(self.measured.names) :]
        return {part.name: peak for part, peak in zip(self.instance.parts, largest, strict=True)}

    @cached_property
    def sequence(self) -> list[Name]:
        """Each bucket's product, None when idle. Empty without a plan."""
        return [] if self.order is None else [self.problem.names[index] for index in self.order.tolist()]

    @property
    def cycle(self) -> list[Name]:
        return self.sequence[: self.cycle_length]

    @cached_property
    def quantities(self) -> list[int]:
        """Each bucket's whole units. Empty without a plan."""
        return schedule.quantities(*self.require_plan()).tolist() if self.has_plan else []

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(*self.require_plan())

    @property
    def packed(self) -> bool:
        return self.settings.timing == "packed"

    @cached_property
    def whole_unit_deviation(self) -> Fraction | None:
        """The largest gap, in units, between real and ideal cumulative output."""
        return whole_unit_gap(*self.require_plan()).units if self.has_plan else None

    @property
    def starts(self) -> list[Fraction] | None:
        """Under packed timing, when each batch's setup begins."""
        return self.timeline.starts if self.has_plan and self.packed else None

    @cached_property
    def time_deviation(self) -> Fraction | None:
        """Under packed timing, the largest |units made - d_i t / T| at the end of any batch."""
        return self.timeline.gap.units if self.has_plan and self.packed else None

    @property
    def wall_clock(self) -> WallClock | None:
        start, unit = self.settings.start, self.instance.time_unit
        return WallClock(start, unit) if start and unit else None

    def to_frame(self, head: int | None = None) -> pd.DataFrame:
        """A row per bucket, or for the first `head` of them, in floats, or with `start` in clock times.

        `cumulative` is the units so far of the bucket's product. `deviation` is the largest weighted
        deviation of anything levelled at the bucket's end, so its maximum is the bottleneck.
        """
        return schedule.bucket_frame(self.timeline, self.problem, head, self.wall_clock)

    def batches_frame(self) -> pd.DataFrame:
        """A row per product: its batches, their sizes, and its largest weighted deviation."""
        return schedule.product_frame(*self.require_plan(), self.measured)

    def parts_frame(self) -> pd.DataFrame:
        """A row per part: how much is used, its weight, and its largest weighted deviation."""
        return schedule.part_frame(self.require_plan()[1], self.measured)

    def deviations_frame(self, *, parts: bool = False) -> pd.DataFrame:
        """The signed, weighted deviations: a row for each bucket from 0, and a column for each product.

        Args:
            parts: A column for each part instead.
        """
        return schedule.deviation_frame(self.require_plan()[1], self.measured, parts=parts)

    def require_plan(self) -> tuple[Batching, Order]:
        if self.batching is None or self.order is None:
            raise InputError(f"there is no plan: the status is {self.status}. {self.reason or ''}".strip())
        return self.batching, self.order
