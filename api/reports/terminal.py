"""Results as short text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from tabulate import tabulate

from prvp.data.basics.numbers import rounded_text
from prvp.data.plans.front import CostPoints, Points
from prvp.data.plans.plan import Plan, Status
from prvp.reports.fronts import front_rows
from prvp.reports.summary import only_orders_are_late, summary_rows
from prvp.reports.tables import (
    broken_rules_table,
    frame_rows,
    order_list,
    product_list,
    run_list,
    schedule_frame,
    unit_of,
)

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 20
"""Longer tables are cut, so that the summary stays in sight."""
_FRONT_HEADERS = {"idle_buckets": "idle", "objective": "bottleneck"}


def table(rows: Iterable[Sequence[object]], headers: Sequence[str]) -> str:
    """Lay out a table in which numbers line up. A name stays text even if it looks like a number."""
    texts = [[_cell_text(cell) for cell in cells] for cells in rows]
    alignments = [
        "left" if header in ("product", "part", "order", "orders") else "right" for header in headers
    ]
    return tabulate(texts, headers, disable_numparse=True, colalign=alignments if texts else None)


def _broken_rules_text(plan: Plan) -> str:
    table = broken_rules_table(plan, len(plan.violations))
    lines = []
    for label, count, weight, _ in table.rows:
        lines.append(f"  {label}: {count}" if weight == 1 else f"  {label}: {count}, with weight {weight}")
    return "\n".join([f"{table.title}:", *lines])


def plan_text(plan: Plan) -> str:
    paragraphs = [_summary_text(plan)]
    if plan.violations and not only_orders_are_late(plan):
        if len(plan.violations) > 1:
            paragraphs.append(_broken_rules_text(plan))
        lines = "\n".join(str(violation) for violation in plan.violations[:MOST_ROWS])
        paragraphs.append(lines + _truncation_notice(len(plan.violations), "violations"))
    if plan.has_plan:
        products = product_list(plan)
        buckets = schedule_frame(plan, MOST_ROWS)
        if not plan.instance.has_times:  # Every batch is one unit, so these columns would say nothing.
            products = products.drop(columns=["batches", "smallest", "largest"])
            buckets = buckets.drop(columns="units")
        paragraphs.append(_frame_text(plan, products, len(products), "products"))
        if plan.instance.parts:
            paragraphs.append(_frame_text(plan, plan.parts_frame(), len(plan.instance.parts), "parts"))
        if plan.instance.setup_times.follow_the_sequence(plan.settings.timing):
            # The batches are only the grain of the runs.
            runs = run_list(plan).drop(columns=["first_bucket", "last_bucket"])
            paragraphs.append(_frame_text(plan, runs, len(runs), "runs"))
        else:
            paragraphs.append(_frame_text(plan, buckets, plan.problem.buckets, "buckets"))
        # Without times and dates, the schedule says all about the orders.
        has_dates = any(order.due for order in plan.instance.orders)
        if plan.instance.orders and (plan.instance.has_times or has_dates):
            paragraphs.append(_frame_text(plan, order_list(plan), len(plan.instance.orders), "orders"))
    return "\n\n".join(paragraphs)


def front_text(front: Points[Any]) -> str:
    if not front.points:
        return f"{front.missing}: {front.reason}"
    headers = [_FRONT_HEADERS.get(column, column.replace("_", " ")) for column in front.columns]
    text = table(front_rows(front, Fraction), headers)
    if isinstance(front, CostPoints) and front.status is not Status.OPTIMAL:
        stop_reason = front.stop_reason.replace("_", " ")
        text += f"\n\nStopped ({stop_reason}): other plans may belong on the front."
        if front.reason:
            text += f"\nCause: {front.reason}"
    return text


def _summary_text(plan: Plan) -> str:
    summary = summary_rows(plan)
    width = max(len(label) for label, _ in summary)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in summary)


def _frame_text(plan: Plan, frame: pd.DataFrame, total: int, noun: str) -> str:
    headers = []
    for column in frame.columns:
        unit = unit_of(column, plan)
        header = column.replace("_", " ")
        headers.append(f"{header} ({unit})" if unit else header)
    return table(frame_rows(frame.head(MOST_ROWS)), headers) + _truncation_notice(total, noun)


def _truncation_notice(total: int, noun: str) -> str:
    if total <= MOST_ROWS:
        return ""
    return f"\n... and {total - MOST_ROWS:,} more {noun}; --out writes them all"


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float | Fraction):
        return rounded_text(Fraction(cell))
    return str(cell)
