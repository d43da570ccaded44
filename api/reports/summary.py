"""What a result comes to, in a few labelled lines."""

from prvp.data.numbers import readable, rounded_text
from prvp.data.plan import Plan, Status, StopReason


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
        # For a total, the solver `assignment` is the reference.
        confirmed &= (settings.objective, plan.proved_by) != ("sum", "assignment")
        check = "; the exact reference confirms it" if confirmed and plan.proved_by != "exact" else ""
        proof = f", bound proved by {plan.proved_by}" if plan.proved_by else ""
        rows.append(("Method", f"sequence found by {plan.found_by}{proof}{check}"))
    if plan.formulation:
        rows.append(("Formulation", plan.formulation))
    if plan.certificate:
        rows.append(("Certificate", "below this bottleneck, " * plan.has_plan + str(plan.certificate)))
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
