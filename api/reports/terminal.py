"""Results as short text."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from tabulate import tabulate

from prvp.data.numbers import rounded_text
from prvp.data.plan import Plan
from prvp.reports.summary import summary_rows
from prvp.reports.tables import schedule_frame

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
    align = ["left" if header == "product" else "right" for header in headers]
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
        for frame, total, what in ((products, len(products), "products"), (buckets, plan.buckets, "buckets")):
            shown = table(frame.head(ROWS).itertuples(index=False), list(frame.columns))
            parts.append(shown + _more(total or 0, what))
    return "\n\n".join(parts)
