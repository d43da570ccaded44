"""The tables that workbooks and pages show."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from prvp.data.basics.numbers import exact_text, rounded_text
from prvp.data.plans.front import CostPoints
from prvp.reports.summary import summary_rows

if TYPE_CHECKING:
    import pandas as pd

    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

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
    clocked = "start" in frame and frame["start"].dtype == object
    headers = [
        own.partition(" (")[0] if clocked and own.startswith(("Start", "End")) else own
        for own in _headers(frame.columns, unit)
    ]
    return Table(title, headers, list(frame.itertuples(index=False, name=None)), total)


def summary_table(plan: Plan) -> Table:
    rows = [("Instance", plan.instance.name)] if plan.instance.name else []
    rows += summary_rows(plan)
    return Table("Summary", (), rows, len(rows))


def schedule_frame(plan: Plan, most: int) -> pd.DataFrame:
    """The first buckets as people read them: idle is named, and times that the instance lacks go."""
    schedule = plan.to_frame(head=most)
    schedule["product"] = ["(idle)" if name is None else name for name in schedule["product"]]
    if plan.instance.has_times:
        return schedule
    return schedule.drop(
        columns=[*([] if plan.instance.horizon else ["start", "end"]), "setup", "run", "slack"]
    )


def plan_tables(plan: Plan, most: int) -> list[Table]:
    """Whichever of batches, parts, schedule, rules and violations the plan has, each cut to `most` rows."""
    tables, instance = [], plan.instance
    if plan.has_plan:
        batches, schedule = plan.batches_frame(), schedule_frame(plan, most)
        tables.append(_from_frame("Batches", batches.head(most), len(batches), None))
        if instance.parts:
            tables.append(_from_frame("Parts", plan.parts_frame().head(most), len(instance.parts), None))
        tables.append(_from_frame("Schedule", schedule, plan.problem.buckets, instance.time_unit))
    if plan.rules:
        rules = [(rule.label, "soft" if rule.soft else "hard") for rule in plan.rules[:most]]
        tables.append(Table("Rules", ("Rule", "Kind"), rules, len(plan.rules)))
    if plan.violations:
        broken = [(v.rule, v.first, v.last, v.count) for v in plan.violations[:most]]
        tables.append(
            Table(
                "Violations", ("Rule", "First bucket", "Last bucket", "Off by"), broken, len(plan.violations)
            )
        )
    return tables


def _float_or_text(value: Fraction) -> float | str:
    """A high power can pass the range of a float."""
    return float(value) if abs(value) < _LARGEST_FLOAT else rounded_text(value, 15)


def front_rows(
    front: Points[Any], number: Callable[[Fraction], object] = _float_or_text
) -> list[list[object]]:
    """A row of its columns for each point, with `number` applied to the fractions."""
    columns = front.columns
    rows = ([getattr(point, column) for column in columns] for point in front.points)
    return [[number(cell) if isinstance(cell, Fraction) else cell for cell in row] for row in rows]


def front_to_dict(front: Points[Any]) -> dict[str, Any]:
    columns = front.columns
    points = [dict(zip(columns, row, strict=True)) for row in front_rows(front, exact_text)]
    if isinstance(front, CostPoints):
        points = [row | {"sequence": plan.sequence} for row, plan in zip(points, front.points, strict=True)]
        return {
            "front": points,
            "status": front.status,
            "stop_reason": front.stop_reason,
            "reason": front.reason,
        }
    return {"front": points} | ({"reason": front.reason} if front.reason else {})


def front_table(front: Points[Any], most: int) -> Table:
    if not front.points:
        return Table("Front", (), [(front.missing, front.reason or "")], 1)
    rows = front_rows(front)
    return Table("Front", _headers(front.columns, front.instance.time_unit), rows[:most], len(rows))


def cell_text(value: object) -> str:
    """A cell as people read it: three decimals, or three digits of a small number."""
    if isinstance(value, float):
        return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:.3f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)
