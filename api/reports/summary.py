"""What a result comes to, in a few labelled lines."""

import math
from fractions import Fraction

from prvp.data.numbers import readable, rounded_text
from prvp.data.plan import Plan, Status, StopReason
from prvp.data.timeline import whole_unit_gap


def _level(plan: Plan) -> str:
    gap = plan.timeline.gap if plan.packed else whole_unit_gap(*plan.require_plan())
    if not gap.units:
        return "every product is always at level output"
    # Rounded up, so that the sentence is true.
    units = rounded_text(Fraction(math.ceil(gap.units * 100), 100), 12)
    return (
        f"no product is ever more than {units} units ahead of or behind level output; "
        f"{gap.product} gets furthest, {'ahead' if gap.ahead else 'behind'}"
    )


def summary_rows(plan: Plan, *, brief: bool = False) -> list[tuple[str, str]]:
    """(label, text) for the terminal, the workbook and the report."""
    settings, unit = plan.settings, f" {plan.instance.time_unit}" if plan.instance.time_unit else ""
    stopped = (
        ""
        if plan.stop_reason is StopReason.COMPLETED
        else f" (stopped: {plan.stop_reason.replace('_', ' ')})"
    )
    rows = [] if brief or not plan.has_plan else [("Level", _level(plan))]
    by_position = " for the batches' positions, not their times" * (
        plan.packed and plan.status is Status.OPTIMAL and not brief
    )
    rows.append(("Status", f"{plan.status}{by_position}{stopped}"))
    power = f", power {settings.power}" if settings.power > 1 else ""
    if plan.objective is not None:
        goal = "Total deviation" if settings.objective == "sum" else "Bottleneck"
        rows.append((goal + power, readable(plan.objective)))
    if brief:
        return rows
    if plan.time_deviation is not None:
        rows.append(("Time deviation", readable(plan.time_deviation)))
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
        idle = f"{batching.buckets}, of which {batching.idle_buckets} idle"
        rows.append(("Batches", f"{batching.buckets}, back to back") if plan.packed else ("Buckets", idle))
        if plan.cycle_length and plan.cycle_length < batching.buckets:
            rows.append(
                ("Cycle", f"{plan.cycle_length} buckets, {batching.buckets // plan.cycle_length} times")
            )
        if plan.instance.horizon is not None and not plan.packed:
            rows.append(("Takt", readable(batching.takt) + unit))
        if plan.instance.has_times:
            rows.append(("Time lost", f"{rounded_text(batching.time_lost)}{unit} in setups and slack"))
            setups, runs = (
                batching.setup_share,
                1 - batching.idle_share - batching.time_lost / (batching.takt * batching.buckets),
            )
            shares = plan.timeline.shares if plan.has_plan else (setups, runs, 1 - setups - runs)
            rows.append(
                (
                    "Horizon",
                    "{}% setups, {}% runs, {}% slack".format(*(rounded_text(100 * own, 3) for own in shares)),
                )
            )
    return [*rows, *(("Note", note) for note in plan.notes), ("Time", f"{plan.seconds:.2f} s")]
