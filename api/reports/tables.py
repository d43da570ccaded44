"""The tables of a plan that workbooks and pages show."""

from __future__ import annotations

import datetime
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.errors import InputError
from prvp.data.products.timing import PACKED
from prvp.data.rules import Due
from prvp.data.rules.declared import describe
from prvp.reports.summary import summary_rows

if TYPE_CHECKING:
    import pandas as pd

    from prvp.data.basics.clock_times import WallClock
    from prvp.data.plans.plan import Plan
    from prvp.data.rules import AnyRule

_TIME_COLUMNS = (
    "start",
    "end",
    "setup",
    "run",
    "slack",
    "breaks",
    "length",
    "finish",
    "due",
    "late",
    "takt",
    "time_lost",
)
_CLOCK_COLUMNS = ("start", "end", "finish", "due")
_LONGEST_DESCRIPTION = 200
"""In characters. A rule may hold a whole table or sequence, which is too long for a cell."""


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    """A table of labels and their texts, such as the summary, has no headers."""
    rows: Sequence[Sequence[object]]
    total: int
    """How many rows there are in all; `rows` may hold only the first."""
    is_for_the_floor: bool = False
    """Whether it shows a moment with its weekday and to the minute, and a duration with one decimal."""

    @property
    def truncation_notice(self) -> str | None:
        """A sentence that tells the reader that rows are left out, or None if all are there."""
        if len(self.rows) == self.total:
            return None
        return f"{self.title}: the first {len(self.rows):,} of {self.total:,} rows."

    def text_of(self, value: object) -> str:
        if self.is_for_the_floor:
            if isinstance(value, datetime.datetime):
                return f"{value:%a %Y-%m-%d %H:%M}"
            if isinstance(value, datetime.date):
                return f"{value:%a %Y-%m-%d}"
            if isinstance(value, float):
                return f"{value:.1f}"
        return cell_text(value)


def cell_text(value: object) -> str:
    """A cell as people read it. A float gets up to three decimals, or three digits if it is small."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if 0 < abs(value) < 0.1:
        return f"{value:.3g}"
    return f"{value:.3f}".rstrip("0").rstrip(".")


def header_of(column: str, time_unit: str | None) -> str:
    header = column.replace("_", " ").capitalize()
    if time_unit and column in _TIME_COLUMNS:
        header += f" ({time_unit})"
    return header


def unit_of(column: str, plan: Plan) -> str | None:
    """The unit of a column of durations. Other columns, and times by the clock, have none."""
    is_clock_time = plan.wall_clock is not None and column in _CLOCK_COLUMNS
    return plan.instance.time_unit if column in _TIME_COLUMNS and not is_clock_time else None


def summary_table(plan: Plan) -> Table:
    rows = [("Instance", plan.instance.name)] if plan.instance.name else []
    rows += summary_rows(plan)
    return Table("Summary", (), rows, len(rows))


def plan_tables(plan: Plan, most_rows: int) -> list[Table]:
    """Those of the tables that the plan has. What a planner hands on comes first."""
    tables = []
    if plan.has_plan:
        if has_runs(plan):
            tables.append(_floor_table("Runs", run_list(plan), plan, most_rows))
        if plan.instance.orders:
            tables.append(_floor_table("Orders", order_list(plan), plan, most_rows))
        tables.append(_frame_table("Batches", product_list(plan), most_rows))
        if plan.instance.parts:
            tables.append(_frame_table("Parts", plan.parts_frame(), most_rows))
        schedule = _timed_table("Schedule", schedule_frame(plan, most_rows), plan, most_rows)
        tables.append(replace(schedule, total=plan.problem.buckets))
        if plan.wall_clock is not None and plan.wall_clock.breaks:
            tables.append(_floor_table("Breaks", _break_list(plan.wall_clock), plan, most_rows))
    if plan.rules:
        tables.append(_rules_table(plan, most_rows))
    if plan.violations:
        tables.append(broken_rules_table(plan, most_rows))
        tables.append(_violations_table(plan, most_rows))
    return tables


def schedule_frame(plan: Plan, most_rows: int) -> pd.DataFrame:
    """The first buckets as people read them. Idle is named, and times that the instance lacks are dropped."""
    schedule = plan.to_frame(head=most_rows)
    schedule["product"] = ["(idle)" if name is None else name for name in schedule["product"]]
    if not plan.instance.has_times:
        schedule = schedule.drop(columns=["setup", "run", "slack"])
        if not plan.instance.horizon:
            schedule = schedule.drop(columns=["start", "end"])
    return schedule


def product_list(plan: Plan) -> pd.DataFrame:
    """The products as people read them. Under packed timing, stock must cover the deviation by the clock."""
    products = plan.batches_frame()
    if plan.settings.timing == PACKED:
        gaps = plan.timeline.gap_by_product()
        products["time_deviation"] = [float(gaps.get(name, 0)) for name in products["product"]]
    return products


def has_runs(plan: Plan) -> bool:
    """Whether the runs deserve a table: under packed timing, or where batches with a setup each adjoin."""
    if not plan.instance.has_times:
        return False
    return plan.packed or any(
        first is not None and first == second for first, second in pairwise(plan.sequence)
    )


def run_list(plan: Plan) -> pd.DataFrame:
    """The runs as people read them: what is made and for whom comes before how the time is spent."""
    runs = plan.runs_frame()
    first = [column for column in ("day", "start", "end", "product", "units", "orders") if column in runs]
    return runs[[*first, *runs.columns.drop(first)]]


def order_list(plan: Plan) -> pd.DataFrame:
    """The orders as people read them. A due date that was given without a time is shown without one."""
    import pandas as pd

    orders = plan.orders_frame()
    dues = [delivery.order.due for delivery in plan.deliveries]
    shown = [_date_alone(given) or due for given, due in zip(dues, orders["due"], strict=True)]
    orders["due"] = pd.Series(shown, dtype=object)
    if not any(dues):
        orders = orders.drop(columns="due")
    if not any(order.soft for order in plan.instance.orders):
        orders = orders.drop(columns="late")
    return orders if plan.instance.horizon else orders.drop(columns="finish")


def _date_alone(due: str | None) -> datetime.date | None:
    if due is not None and re.fullmatch(r"\d{4}-\d\d-\d\d", due):
        return datetime.date.fromisoformat(due)
    return None


def _break_list(clock: WallClock) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for begin, end in clock.breaks:
        shown = (begin, end) if clock.dated else (begin.time(), end.time())
        rows.append((*shown, float(clock.stopped_between(begin, end))))
    return pd.DataFrame(rows, columns=["start", "end", "length"], dtype=object)


def frame_rows(frame: pd.DataFrame) -> list[tuple[object, ...]]:
    return list(frame.itertuples(index=False, name=None))


def _frame_table(title: str, frame: pd.DataFrame, most_rows: int) -> Table:
    headers = [header_of(column, None) for column in frame.columns]
    return Table(title, headers, frame_rows(frame.head(most_rows)), len(frame))


def _timed_table(title: str, frame: pd.DataFrame, plan: Plan, most_rows: int) -> Table:
    """The header of a duration has its unit."""
    headers = [header_of(column, unit_of(column, plan)) for column in frame.columns]
    return Table(title, headers, frame_rows(frame.head(most_rows)), len(frame))


def _floor_table(title: str, frame: pd.DataFrame, plan: Plan, most_rows: int) -> Table:
    """On a calendar of shifts, seconds only hinder the reader. So durations are in minutes there."""
    clock = plan.wall_clock
    if clock is None or clock.calendar.shifts is None or not plan.instance.has_times:
        return _timed_table(title, frame, plan, most_rows)
    minutes_per_unit = float(SECONDS[clock.unit] / SECONDS["min"])
    durations = [
        column for column in frame.columns if column in _TIME_COLUMNS and column not in _CLOCK_COLUMNS
    ]
    frame = frame.assign(**{column: frame[column] * minutes_per_unit for column in durations})
    headers = [header_of(column, "min" if column in durations else None) for column in frame.columns]
    return Table(title, headers, frame_rows(frame.head(most_rows)), len(frame), is_for_the_floor=True)


def _rules_table(plan: Plan, most_rows: int) -> Table:
    rows = [
        (rule.label, "soft" if rule.soft else "hard", _what_it_asks(rule, plan))
        for rule in plan.rules[:most_rows]
    ]
    return Table("Rules", ("Rule", "Kind", "Asks"), rows, len(plan.rules))


def _what_it_asks(rule: AnyRule, plan: Plan) -> str:
    if not rule.name:
        return ""  # Its label says so already.
    if isinstance(rule, Due) and isinstance(rule.time, Fraction) and plan.wall_clock is not None:
        return f"{rule.units} of {rule.product} in all, by {plan.wall_clock.shown(rule.time, is_end=True)}"
    try:
        return textwrap.shorten(describe(rule), _LONGEST_DESCRIPTION, placeholder=" ...")
    except InputError:  # A user's class that is no dataclass has no fields to show.
        return rule.type


def broken_rules_table(plan: Plan, most_rows: int) -> Table:
    """The rules that add the most to the violations come first."""
    counts: Counter[tuple[str, int]] = Counter()
    for violation in plan.violations:
        counts[violation.rule, violation.weight] += violation.count
    rows = [(label, count, weight, count * weight) for (label, weight), count in counts.items()]
    rows.sort(key=lambda row: -row[-1])
    return Table(
        "Violations by rule", ("Rule", "Violations", "Weight", "Weighted"), rows[:most_rows], len(rows)
    )


def _violations_table(plan: Plan, most_rows: int) -> Table:
    rows = [
        (violation.rule, violation.first, violation.last, violation.count)
        for violation in plan.violations[:most_rows]
    ]
    return Table("Violations", ("Rule", "First bucket", "Last bucket", "Off by"), rows, len(plan.violations))
