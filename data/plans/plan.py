"""The answer to a solve, with everything needed to check it again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from prvp.data.basics.clock_times import WallClock, wall_clock
from prvp.data.basics.errors import InputError
from prvp.data.checks import checker
from prvp.data.plans import schedule
from prvp.data.plans.clock_timeline import ClockTimeline
from prvp.data.plans.deliveries import (
    Delivery,
    delivery_frame,
    delivery_records,
    find_deliveries,
    order_names,
)
from prvp.data.plans.history import Advance, better_plans, history_frame
from prvp.data.plans.packed_timeline import PackedTimeline
from prvp.data.plans.timeline import Timeline, whole_unit_gap
from prvp.data.products.timing import CLOCK, EQUAL, PACKED
from prvp.data.rules.base import weighted_sum

if TYPE_CHECKING:
    import pandas as pd

    from prvp.data.checks.certificate import Certificate
    from prvp.data.instances.batching import Batching
    from prvp.data.instances.instance import Instance
    from prvp.data.plans.settings import Settings
    from prvp.data.products.problem import IndexSequence, Name, Problem
    from prvp.data.rules import AnyRule, Violation

_TIMELINE_TYPES = {EQUAL: Timeline, PACKED: PackedTimeline, CLOCK: ClockTimeline}


class Status(StrEnum):
    """`optimal` and `infeasible` are proven. `feasible` is a checked plan, and `unknown` is no plan."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class StopReason(StrEnum):
    """Why a solve ended."""

    COMPLETED = "completed"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    WIDTH_LIMIT = "width_limit"
    """The state search had to drop states even at its greatest width."""
    MEMORY_LIMIT = "memory_limit"
    """A search over counts stored as many states as it may."""
    METHOD_LIMIT = "method_limit"
    """The exact algorithm's sequence breaks a rule that it does not cover."""
    PRECISION = "precision"
    """The solver cannot hold the costs exactly, and the gap that rounding leaves stayed open."""


@dataclass(frozen=True)
class Conflict:
    """Rules that cannot hold together.

    Attributes:
        rules: Their names.
        minimal: Whether it is proven that dropping any one of them ends the conflict.
    """

    rules: tuple[str, ...]
    minimal: bool


class ModelSize(NamedTuple):
    """How large a model is, as it was stated and before any presolve."""

    variables: int
    rows: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """A result as plain data. `prvp.Result` documents the fields."""

    instance: Instance
    rules: tuple[AnyRule, ...]
    settings: Settings
    status: Status
    stop_reason: StopReason = StopReason.COMPLETED
    batching: Batching | None = None
    batching_given: bool | None = False
    order: IndexSequence | None = None
    """`sequence` as indices. The name is released, and has nothing to do with `orders`."""
    chosen_starts: tuple[Fraction, ...] = ()
    objective: Fraction | None = None
    lower_bound: Fraction | None = None
    bottleneck: Fraction | None = None
    total_deviation: Fraction | None = None
    cost: Fraction | None = None
    cost_bound: Fraction | None = None
    without_rules: Fraction | None = None
    certificate: Certificate | None = None
    found_by: str | None = None
    proved_by: str | None = None
    formulation: str | None = None
    model_size: ModelSize | None = None
    nodes: int | None = None
    history: tuple[Advance, ...] = ()
    cycle_length: int | None = None
    violations: tuple[Violation, ...] = ()
    violation_bound: int | None = None
    helpers: Mapping[int, Sequence[int]] = field(default_factory=dict)
    conflict: Conflict | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()
    edited: bool = False
    build_seconds: float = 0.0
    solve_seconds: float = 0.0

    @property
    def has_plan(self) -> bool:
        """Whether the status is `optimal` or `feasible`."""
        return self.order is not None

    @property
    def seconds(self) -> float:
        """The time spent on building and on solving."""
        return self.build_seconds + self.solve_seconds

    @property
    def seconds_to_best(self) -> float | None:
        """When a plan as good as this one was first found. It is None if the history has no plan."""
        return max((advance.seconds for advance in better_plans(self.history)), default=None)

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
        """The violations of soft rules, each times its rule's weight, added up."""
        return weighted_sum(self.violations)

    @property
    def violations_by_rule(self) -> dict[str, int]:
        """The violations of each soft rule, before its weight. Rules with one name are added up."""
        if not self.has_plan:
            return {}
        counts = {rule.label: 0 for rule in self.rules if rule.soft}
        for violation in self.violations:
            counts[violation.rule] += violation.count
        return counts

    @cached_property
    def problem(self) -> Problem:
        """The problem that phase 2 solved. It holds only what the settings ask to level."""
        batching, _ = self.require_plan()
        return self.settings.problem(batching)

    @cached_property
    def measured(self) -> Problem:
        """The problem that reports measure. It holds every product and every part, levelled or not."""
        batching, _ = self.require_plan()
        return batching.problem(self.settings.idle_weight, "both")

    @property
    def part_deviations(self) -> dict[str, Fraction]:
        """The largest weighted deviation of each part, levelled or not."""
        if self.order is None or not self.instance.parts:
            return {}
        part_peaks = checker.peaks(self.measured, self.order)[len(self.measured.names) :]
        return {part.name: peak for part, peak in zip(self.instance.parts, part_peaks, strict=True)}

    @cached_property
    def sequence(self) -> list[Name]:
        """Each bucket's product, or None for an idle bucket. The list is empty if there is no plan."""
        if self.order is None:
            return []
        return [self.problem.names[product] for product in self.order.tolist()]

    @property
    def cycle(self) -> list[Name]:
        """The start of the sequence that the rest repeats."""
        return self.sequence[: self.cycle_length]

    @cached_property
    def quantities(self) -> list[int]:
        """The whole units that each bucket makes. The list is empty if there is no plan."""
        return schedule.quantities(*self.require_plan()).tolist() if self.has_plan else []

    @cached_property
    def timeline(self) -> Timeline:
        timeline_type = _TIMELINE_TYPES[self.settings.timing]
        return timeline_type.of(*self.require_plan(), self.settings.seams, self.rules, self.chosen_starts)

    @property
    def packed(self) -> bool:
        """Whether the batches run back to back, as under packed timing and by the clock."""
        return not self.settings.timing.has_takt

    @cached_property
    def whole_unit_deviation(self) -> Fraction | None:
        """The largest gap, in units, between real and ideal cumulative output."""
        if self.settings.timing.by_the_clock:
            return self.time_deviation
        return whole_unit_gap(*self.require_plan()).units if self.has_plan else None

    @property
    def starts(self) -> list[Fraction] | None:
        """Under packed timing and by the clock, when each batch's setup begins."""
        return self.timeline.starts if self.has_plan and self.packed else None

    @cached_property
    def time_deviation(self) -> Fraction | None:
        """Under packed timing, the largest gap to level output by the clock, at the end of any batch.

        Under `timing="clock"` it is the bottleneck.
        """
        return self.timeline.gap.units if self.has_plan and self.packed else None

    @cached_property
    def wall_clock(self) -> WallClock | None:
        """The clock that shows the plan's times, if the solve was given a start."""
        return wall_clock(self.settings.calendar, self.instance.time_unit, self.instance.horizon)

    @cached_property
    def deliveries(self) -> list[Delivery]:
        """The customers' orders as they are finished. The list is empty if there is no plan."""
        if not self.has_plan or not self.instance.orders:
            return []
        return find_deliveries(self.timeline, self.wall_clock)

    @property
    def orders(self) -> list[dict[str, Any]]:
        """The rows of `orders_frame` as a saved plan holds them, with exact numbers and ISO dates as text."""
        return delivery_records(self.deliveries, self.wall_clock)

    def to_frame(self, head: int | None = None) -> pd.DataFrame:
        """The schedule, with a row per bucket. Times are floats, or clock times if the solve had a `start`.

        `cumulative` is the units so far of the bucket's product. `deviation` is the largest weighted
        deviation of anything levelled at the bucket's end, or by the clock the largest of its product while
        it runs. Its maximum is the bottleneck. With shifts, `breaks` is the time for which the batch pauses.
        With orders, `orders` names those that it makes.

        Args:
            head: Show only this many buckets from the start.
        """
        frame = schedule.bucket_frame(self.timeline, self.problem, head, self.wall_clock)
        return self._with_order_names(frame, frame["bucket"], frame["bucket"])

    def runs_frame(self) -> pd.DataFrame:
        """A row per run, which is consecutive batches of one product, with columns as in `to_frame`."""
        frame = schedule.run_frame(self.timeline, self.problem, self.wall_clock)
        return self._with_order_names(frame, frame["first_bucket"], frame["last_bucket"])

    def _with_order_names(self, frame: pd.DataFrame, firsts: pd.Series, lasts: pd.Series) -> pd.DataFrame:
        if self.instance.orders:
            frame["orders"] = order_names(self.deliveries, list(zip(firsts, lasts, strict=True)))
        return frame

    def orders_frame(self) -> pd.DataFrame:
        """A row per order, as they finish: by which bucket and when, and how late in working time."""
        self.require_plan()
        return delivery_frame(self.deliveries, self.wall_clock)

    def batches_frame(self) -> pd.DataFrame:
        """A row per product: its batches, their sizes, and its largest weighted deviation."""
        return schedule.product_frame(self.timeline, self.measured)

    def parts_frame(self) -> pd.DataFrame:
        """A row per part: how much is used, its weight, and its largest weighted deviation."""
        _, sequence = self.require_plan()
        return schedule.part_frame(sequence, self.measured)

    def deviations_frame(self, *, parts: bool = False) -> pd.DataFrame:
        """The signed, weighted deviations: a row for each bucket from 0, and a column for each product.

        Args:
            parts: Give a column for each part instead.
        """
        return schedule.deviation_frame(self.timeline, self.measured, parts=parts)

    def history_frame(self) -> pd.DataFrame:
        """A row for each better plan or bound: `seconds`, `method`, `aim`, `best` and `bound`."""
        return history_frame(self.history)

    def require_plan(self) -> tuple[Batching, IndexSequence]:
        """Return the batching and the sequence, or raise InputError if there is no plan."""
        if self.batching is None or self.order is None:
            raise InputError(f"there is no plan: the status is {self.status}. {self.reason or ''}".strip())
        return self.batching, self.order
