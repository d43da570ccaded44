"""Results as short text."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from tabulate import tabulate

from prvp.data.numbers import readable, rounded_text
from prvp.data.plan import Plan, Status, StopReason

ROWS = 20


def table(rows: Iterable[Sequence[object]], headers: Sequence[str]) -> str:
    """Names stay text, whatever they look like, and numbers line up."""
    cells = [
        [rounded_text(Fraction(c)) if isinstance(c, float | Fraction) else str(c) for c in row]
        for row in rows
    ]
    align = ["left" if header == "product" else "right" for header in headers]
    return tabulate(cells, headers, disable_numparse=True, colalign=align if cells else None)


def summary_rows(plan: Plan, *, brief: bool = False) -> list[tuple[str, str]]:
    """(label, text) for the terminal, the workbook and the report."""
    settings, unit = plan.settings, f" {plan.instance.time_unit}" if plan.instance.time_unit else ""
    stopped = (
        ""
        if plan.stop_reason is StopReason.COMPLETED
        else f" (stopped: {plan.stop_reason.replace('_', ' ')})"
    )
    rows = [("Status", f"{plan.status}{stopped}")]
    power = f", power {settings.power}" if settings.power > 1 else ""
    if plan.objective is not None:
        goal = "Total deviation" if settings.objective == "sum" else "Bottleneck"
        rows.append((goal + power, readable(plan.objective)))
    if brief:
        return rows
    if plan.reason:
        rows.append(("Reason", plan.reason))
    if plan.conflict and plan.conflict.rules:
        proof = "" if plan.conflict.minimal else " (not proven minimal)"
        rows.append(("Conflict", "; ".join(plan.conflict.rules) + proof))
    if plan.lower_bound is not None and plan.status is not Status.OPTIMAL:
        rows.append(("Lower bound", readable(plan.lower_bound)))
    if settings.objective == "max-then-sum" and plan.total_deviation is not None:
        rows.append(("Total deviation" + power, readable(plan.total_deviation)))
    if (plan.rules or plan.edited) and plan.without_rules is not None:
        rows.append(("Without rules", readable(plan.without_rules)))
    if any(getattr(rule, "soft", False) for rule in plan.rules) and plan.has_plan:
        rows.append(("Violations", str(plan.violation_count)))
    if plan.found_by:
        confirmed = plan.status is Status.OPTIMAL and plan.objective == plan.without_rules
        check = "; the exact reference confirms it" if confirmed and plan.proved_by != "exact" else ""
        proof = f", bound proved by {plan.proved_by}" if plan.proved_by else ""
        rows.append(("Method", f"sequence found by {plan.found_by}{proof}{check}"))
    if plan.certificate:
        rows.append(("Certificate", f"below this bottleneck, {plan.certificate}"))
    if batching := plan.batching:
        rows.append(("Buckets", f"{batching.buckets}, of which {batching.idle_buckets} idle"))
        if plan.cycle_length and plan.cycle_length < batching.buckets:
            rows.append(
                ("Cycle", f"{plan.cycle_length} buckets, {batching.buckets // plan.cycle_length} times")
            )
        if plan.instance.horizon is not None:
            rows.append(("Takt", readable(batching.takt) + unit))
        if plan.instance.has_times:
            rows.append(("Time lost", f"{rounded_text(batching.time_lost)}{unit} in setups and slack"))
            if plan.whole_unit_deviation is not None:
                rows.append(("In whole units", f"largest deviation {readable(plan.whole_unit_deviation)}"))
    return [*rows, *(("Note", note) for note in plan.notes), ("Time", f"{plan.seconds:.2f} s")]


def _more(total: int, what: str) -> str:
    return f"\n... and {total - ROWS:,} more {what}; --out writes them all" if total > ROWS else ""


def plan_text(plan: Plan) -> str:
    rows = summary_rows(plan)
    width = max(len(label) for label, _ in rows)
    parts = ["\n".join(f"{label:<{width}}  {text}" for label, text in rows)]
    if plan.violations:
        parts.append("\n".join(map(str, plan.violations[:ROWS])) + _more(len(plan.violations), "violations"))
    if plan.has_plan:
        products, buckets = plan.batches_frame(), plan.to_frame(head=ROWS)
        buckets["product"] = ["(idle)" if name is None else name for name in buckets["product"]]
        if not plan.instance.has_times:
            products = products.drop(columns=["batches", "smallest", "largest"])
            times = [] if plan.instance.horizon else ["start", "end"]
            buckets = buckets.drop(columns=[*times, "units", "setup", "run", "slack"])
        for frame, total, what in ((products, len(products), "products"), (buckets, plan.buckets, "buckets")):
            shown = table(frame.head(ROWS).itertuples(index=False), list(frame.columns))
            parts.append(shown + _more(total or 0, what))
    return "\n\n".join(parts)
