"""Results as short text."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from tabulate import tabulate

from prvp.data.basics.numbers import rounded_text
from prvp.data.plans.front import CostPoints, Points
from prvp.data.plans.plan import Plan, Status
from prvp.reports.summary import summary_rows
from prvp.reports.tables import front_rows, schedule_frame

ROWS = 20


def table(rows: Iterable[Sequence[object]], headers: Sequence[str]) -> str:
    """Names stay text, whatever they look like, and numbers line up."""
    cells = [
        [
            rounded_text(Fraction(c)) if isinstance(c, float | Fraction) else "" if c is None else str(c)
            for c in row
        ]
        for row in rows
    ]
    align = ["left" if header in ("product", "part") else "right" for header in headers]
    return tabulate(cells, headers, disable_numparse=True, colalign=align if cells else None)


def _more(total: int, what: str) -> str:
    return f"\n... and {total - ROWS:,} more {what}; --out writes them all" if total > ROWS else ""


def plan_text(plan: Plan) -> str:
    rows = summary_rows(plan)
    width = max(len(label) for label, _ in rows)
    parts = ["\n".join(f"{label:<{width}}  {text}" for label, text in rows)]
    if plan.violations:
        parts.append("\n".join(map(str, plan.violations[:ROWS])) + _more(len(plan.violations), "violations"))
    if plan.has_plan:
        products, buckets = plan.batches_frame(), schedule_frame(plan, ROWS)
        if not plan.instance.has_times:
            products = products.drop(columns=["batches", "smallest", "largest"])
            buckets = buckets.drop(columns="units")
        parts_used = [(plan.parts_frame(), len(plan.instance.parts), "parts")] if plan.instance.parts else []
        for frame, total, what in (
            (products, len(products), "products"),
            *parts_used,
            (buckets, plan.buckets, "buckets"),
        ):
            shown = table(frame.head(ROWS).itertuples(index=False), list(frame.columns))
            parts.append(shown + _more(total or 0, what))
    return "\n\n".join(parts)


def front_text(front: Points[Any]) -> str:
    if not front.points:
        return f"{front.missing}: {front.reason}"
    titles = {"idle_buckets": "idle", "objective": "bottleneck"}
    text = table(
        front_rows(front, Fraction), [titles.get(own, own.replace("_", " ")) for own in front.columns]
    )
    if isinstance(front, CostPoints) and front.status is not Status.OPTIMAL:
        return (
            f"{text}\n\nStopped ({front.stop_reason.replace('_', ' ')}): other plans may belong on the front."
        )
    return text
