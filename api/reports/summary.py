"""What a result comes to, in a few labelled lines."""

import math
from collections.abc import Iterator
from fractions import Fraction

from prvp.data.basics.numbers import readable, rounded_text
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status, StopReason

Row = tuple[str, str]
"""A label and its text."""


def _level(plan: Plan) -> str:
    gap = plan.timeline.gap
    if not gap.units:
        return "every product is always at level output"
    # Rounded up, so that the sentence is true.
    units = rounded_text(Fraction(math.ceil(gap.units * 100), 100), 12)
    return (
        f"no product is ever more than {units} units ahead of or behind level output; "
        f"{gap.product} gets furthest, {'ahead' if gap.ahead else 'behind'}"
    )


def summary_rows(plan: Plan) -> list[Row]:
    """For the terminal, the workbook and the report."""
    level = [("Level", _level(plan))] if plan.has_plan else []
    (label, status), *values = headline(plan)
    if plan.packed and plan.status is Status.OPTIMAL:
        status = status.replace(plan.status, f"{plan.status} for the batches' positions, not their times")
    notes = [*(("Note", note) for note in plan.notes), ("Time", f"{plan.seconds:.2f} s")]
    return [*level, (label, status), *values, *_values(plan), *_proof(plan), *_batches(plan), *notes]


def headline(plan: Plan) -> list[Row]:
    stopped = f" (stopped: {plan.stop_reason.replace('_', ' ')})"
    rows = [("Status", plan.status + stopped * (plan.stop_reason is not StopReason.COMPLETED))]
    if plan.objective is not None:
        goal = "Bottleneck" if Aim.BOTTLENECK in plan.settings.aims else "Total deviation"
        rows.append((goal + _power(plan), readable(plan.objective)))
    if plan.cost is not None and plan.settings.cost is not None:
        rows.append(("Cost", f"{readable(plan.cost)} in {plan.settings.cost.label}"))
    return rows


def _power(plan: Plan) -> str:
    return f", power {plan.settings.power}" if plan.settings.power > 1 else ""


def _values(plan: Plan) -> Iterator[Row]:
    if deviations := plan.part_deviations:
        furthest = max(deviations, key=deviations.__getitem__)
        scope = {"both": "levelled with the products", "parts": "levelled alone", "products": "not levelled"}
        yield (
            "Parts",
            f"{scope[plan.settings.level]}; {furthest} gets furthest, by {readable(deviations[furthest])}",
        )
    if plan.time_deviation is not None:
        yield "Time deviation", readable(plan.time_deviation)
    if plan.reason:
        yield "Reason", plan.reason
    if plan.conflict and plan.conflict.rules:
        yield (
            "Conflict",
            "; ".join(plan.conflict.rules) + " (not proven minimal)" * (not plan.conflict.minimal),
        )
    for label, bound in (("Lower bound", plan.lower_bound), ("Cost bound", plan.cost_bound)):
        if bound is not None and plan.status is not Status.OPTIMAL:
            yield label, readable(bound)
    if Aim.BOTTLENECK in plan.settings.aims and plan.total_deviation is not None:
        yield "Total deviation" + _power(plan), readable(plan.total_deviation)
    if (plan.rules or plan.edited or plan.settings.aims[1] is Aim.COST) and plan.without_rules is not None:
        yield "Without rules", readable(plan.without_rules)
    if any(rule.soft for rule in plan.rules) and plan.has_plan:
        yield "Violations", str(plan.violation_count)


def _proof(plan: Plan) -> Iterator[Row]:
    if plan.found_by:
        confirmed = plan.status is Status.OPTIMAL and plan.objective == plan.without_rules
        # For a total, the solver `assignment` is the reference.
        confirmed &= (plan.settings.objective, plan.proved_by) != ("sum", "assignment")
        check = "; the exact reference confirms it" if confirmed and plan.proved_by != "exact" else ""
        proof = f", bound proved by {plan.proved_by}" if plan.proved_by else ""
        yield "Method", f"sequence found by {plan.found_by}{proof}{check}"
    if plan.formulation:
        yield "Formulation", plan.formulation
    if plan.certificate:
        yield "Certificate", "below this bottleneck, " * plan.has_plan + str(plan.certificate)


def _batches(plan: Plan) -> Iterator[Row]:
    if (batching := plan.batching) is None:
        return
    unit = f" {plan.instance.time_unit}" if plan.instance.time_unit else ""
    if plan.packed:
        yield "Batches", f"{batching.buckets}, back to back"
    else:
        yield "Buckets", f"{batching.buckets}, of which {batching.idle_buckets} idle"
    if plan.cycle_length and plan.cycle_length < batching.buckets:
        yield "Cycle", f"{plan.cycle_length} buckets, {batching.buckets // plan.cycle_length} times"
    if plan.instance.horizon is not None and not plan.packed:
        yield "Takt", readable(batching.takt) + unit
    if plan.instance.has_times:
        yield "Time lost", f"{rounded_text(batching.time_lost)}{unit} in setups and slack"
        shares = (rounded_text(100 * own, 3) for own in (plan.timeline if plan.has_plan else batching).shares)
        yield "Horizon", "{}% setups, {}% runs, {}% slack".format(*shares)
