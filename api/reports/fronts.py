"""The points of a front as rows, as a record and as a table."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from prvp.data.basics.numbers import exact_text, rounded_text
from prvp.data.plans.front import CostPoints, Points
from prvp.reports.tables import Table, header_of

_LARGEST_FLOAT = 10**300
"""A number from here on is shown as text, since floats end near 10**308."""


def _float_or_text(value: Fraction) -> float | str:
    """A bottleneck in a high power can pass the range of a float, and is then given as text."""
    return float(value) if abs(value) < _LARGEST_FLOAT else rounded_text(value, 15)


def front_rows(
    front: Points[Any], convert_fraction: Callable[[Fraction], object] = _float_or_text
) -> list[list[object]]:
    """For each point, its values in the front's columns."""
    columns = front.columns
    rows = []
    for point in front.points:
        cells = [getattr(point, column) for column in columns]
        rows.append([convert_fraction(cell) if isinstance(cell, Fraction) else cell for cell in cells])
    return rows


def front_to_dict(front: Points[Any]) -> dict[str, Any]:
    columns = front.columns
    points = [dict(zip(columns, cells, strict=True)) for cells in front_rows(front, exact_text)]
    record: dict[str, Any] = {"front": points}
    if isinstance(front, CostPoints):
        for point, plan in zip(points, front.points, strict=True):
            point["sequence"] = plan.sequence
        record |= {"status": front.status, "stop_reason": front.stop_reason, "reason": front.reason}
    elif front.reason:
        record["reason"] = front.reason
    return record


def front_table(front: Points[Any], most_rows: int) -> Table:
    if not front.points:
        return Table("Front", (), [(front.missing, front.reason or "")], 1)
    headers = [header_of(column, front.instance.time_unit) for column in front.columns]
    rows = front_rows(front)
    return Table("Front", headers, rows[:most_rows], len(rows))
