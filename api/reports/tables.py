"""The tables that workbooks and pages show."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from prvp.data.numbers import rounded_text

if TYPE_CHECKING:
    import pandas as pd

    from prvp.data.plan import Plan
    from prvp.pareto import Front

_TIMES = ("start", "end", "setup", "run", "slack", "takt", "time_lost")
_LARGEST_FLOAT = 10**300


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    """Empty for a list of labels and texts."""
    rows: Sequence[Sequence[object]]
    total: int
    """How many rows there are in all; `rows` may hold only the first."""

    @property
    def cut_notice(self) -> str | None:
        if len(self.rows) == self.total:
            return None
        return f"{self.title}: the first {len(self.rows):,} of {self.total:,} rows."


def _headers(columns: Iterable[str], unit: str | None) -> list[str]:
    return [
        name.replace("_", " ").capitalize() + (f" ({unit})" if unit and name in _TIMES else "")
        for name in columns
    ]


def _from_frame(title: str, frame: pd.DataFrame, total: int, unit: str | None) -> Table:
    return Table(title, _headers(frame.columns, unit), list(frame.itertuples(index=False, name=None)), total)


def summary_table(plan: Plan) -> Table:
    from prvp.terminal import summary_rows

    rows = [("Instance", plan.instance.name)] if plan.instance.name else []
    rows += summary_rows(plan)
    return Table("Summary", (), rows, len(rows))


def plan_tables(plan: Plan, most: int) -> list[Table]:
    """Whichever of batches, schedule, rules and violations the plan has, each cut to `most` rows."""
    tables, instance = [], plan.instance
    if plan.has_plan:
        batches, schedule = plan.batches_frame(), plan.to_frame(head=most)
        schedule["product"] = ["(idle)" if name is None else name for name in schedule["product"]]
        if not instance.has_times:
            times = [] if instance.horizon else ["start", "end"]
            schedule = schedule.drop(columns=[*times, "setup", "run", "slack"])
        tables.append(_from_frame("Batches", batches.head(most), len(batches), None))
        tables.append(_from_frame("Schedule", schedule, plan.problem.buckets, instance.time_unit))
    if plan.rules:
        rules = [
            (rule.label, "soft" if getattr(rule, "soft", False) else "hard") for rule in plan.rules[:most]
        ]
        tables.append(Table("Rules", ("Rule", "Kind"), rules, len(plan.rules)))
    if plan.violations:
        broken = [(v.rule, v.first, v.last, v.count) for v in plan.violations[:most]]
        tables.append(
            Table(
                "Violations", ("Rule", "First bucket", "Last bucket", "Off by"), broken, len(plan.violations)
            )
        )
    return tables


def front_rows(front: Front) -> tuple[list[str], list[list[object]]]:
    """Column names and rows in floats. A high power can pass the range of a float, and is then text."""
    rows: list[list[object]] = [
        [
            point.buckets,
            point.idle_buckets,
            float(point.idle_share),
            float(point.takt),
            float(point.time_lost),
            float(point.objective) if point.objective < _LARGEST_FLOAT else rounded_text(point.objective, 15),
        ]
        for point in front.points
    ]
    return ["buckets", "idle_buckets", "idle_share", "takt", "time_lost", "objective"], rows


def front_table(front: Front, most: int) -> Table:
    if not front.points:
        return Table("Front", (), [("No batching plan", front.reason or "")], 1)
    columns, rows = front_rows(front)
    return Table("Front", _headers(columns, front.instance.time_unit), rows[:most], len(rows))


def cell_text(value: object) -> str:
    """A cell as people read it: three decimals, or three digits of a small number."""
    if isinstance(value, float):
        return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:.3f}".rstrip("0").rstrip(".")
    return str(value)
