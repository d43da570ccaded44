"""What a result comes to, in a few labelled lines."""

import math
from collections.abc import Iterator
from fractions import Fraction

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.numbers import readable, rounded_text
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.solvers.methods.table import SOLVERS

SummaryLine = tuple[str, str]
"""A label and its text."""

_WHAT_IS_LEVELLED = {
    "both": "levelled with the products",
    "parts": "levelled alone",
    "products": "not levelled",
}


def summary_rows(plan: Plan) -> list[SummaryLine]:
    """The lines that the terminal, the workbook and the report show."""
    lines = [("Level", _level_in_words(plan))] if plan.has_plan else []
    (label, status), *values = headline(plan)
    if plan.packed and plan.status is Status.OPTIMAL:
        status = status.replace(plan.status, f"{plan.status} for the batches' positions, not their times")
    lines += [
        (label, status),
        *values,
        *_further_values(plan),
        *_orders(plan),
        *_proof(plan),
        *_batches(plan),
    ]
    lines += _calendar(plan)
    lines += [("Note", note) for note in plan.notes]
    return [*lines, ("Time", f"{plan.seconds:.2f} s")]


def headline(plan: Plan) -> list[SummaryLine]:
    status = str(plan.status)
    if plan.stop_reason is not StopReason.COMPLETED:
        status += f" (stopped: {plan.stop_reason.replace('_', ' ')})"
    lines = [("Status", status)]
    if plan.objective is not None:
        label = "Bottleneck" if plan.settings.levelling_aim is Aim.BOTTLENECK else "Total deviation"
        lines.append((label + _power(plan), readable(plan.objective)))
    if plan.cost is not None and plan.settings.cost is not None:
        lines.append(("Cost", f"{readable(plan.cost)} in {plan.settings.cost.label}"))
    return lines


def _level_in_words(plan: Plan) -> str:
    gap = plan.timeline.gap
    if not gap.units:
        return "every product is always at level output"
    # It is rounded up, so that the sentence is true.
    units = rounded_text(Fraction(math.ceil(gap.units * 100), 100), 12)
    return (
        f"no product is ever more than {units} units ahead of or behind level output; "
        f"{gap.product} gets furthest, {'ahead' if gap.ahead else 'behind'}"
    )


def _power(plan: Plan) -> str:
    return f", power {plan.settings.power}" if plan.settings.power > 1 else ""


def _further_values(plan: Plan) -> Iterator[SummaryLine]:
    settings = plan.settings
    if deviations := plan.part_deviations:
        furthest = max(deviations, key=deviations.__getitem__)
        scope = _WHAT_IS_LEVELLED[settings.level]
        yield "Parts", f"{scope}; {furthest} gets furthest, by {readable(deviations[furthest])}"
    if plan.time_deviation is not None:
        yield "Time deviation", readable(plan.time_deviation)
    if plan.reason:
        yield "Reason", plan.reason
    if plan.conflict and plan.conflict.rules:
        caveat = "" if plan.conflict.minimal else " (not proven minimal)"
        yield "Conflict", "; ".join(plan.conflict.rules) + caveat
    for label, bound in (("Lower bound", plan.lower_bound), ("Cost bound", plan.cost_bound)):
        if bound is not None and plan.status is not Status.OPTIMAL:
            yield label, readable(bound)
    if settings.levelling_aim is Aim.BOTTLENECK and plan.total_deviation is not None:
        yield "Total deviation" + _power(plan), readable(plan.total_deviation)
    cost_comes_first = Aim.COST in settings.aims[:-1]
    must_fit_setups = plan.instance.setup_times.follow_the_sequence(settings.timing)
    if must_fit_setups and plan.without_rules is not None:
        yield "Without setups or rules", readable(plan.without_rules)
    elif (plan.rules or plan.edited or cost_comes_first) and plan.without_rules is not None:
        yield "Without rules", readable(plan.without_rules)
    if any(rule.soft for rule in plan.rules) and plan.has_plan:
        yield "Violations", _violations_in_words(plan)


def _violations_in_words(plan: Plan) -> str:
    """The status `optimal` says already that they are the fewest."""
    text = str(plan.violation_count)
    if any(violation.weight != 1 for violation in plan.violations):
        text += f" weighted, {sum(plan.violations_by_rule.values())} unweighted"
    if plan.status is Status.OPTIMAL or plan.violation_count == 0 or plan.violation_bound is None:
        return text
    if plan.violation_bound == plan.violation_count:
        return f"{text} (proven the fewest)"
    return f"{text} (lower bound {plan.violation_bound})"


def _orders(plan: Plan) -> Iterator[SummaryLine]:
    deliveries = plan.deliveries
    if not any(delivery.deadline for delivery in deliveries):
        return
    late = [delivery for delivery in deliveries if delivery.late]
    if not late:
        yield "Orders", f"{len(deliveries):,}, all on time"
        return
    latest = max(late, key=lambda delivery: delivery.late)
    by = f"{rounded_text(latest.late)} {plan.instance.time_unit or ''}".rstrip()
    yield "Orders", f"{len(late):,} of {len(deliveries):,} late; {latest.order.name} is latest, by {by}"


def _calendar(plan: Plan) -> Iterator[SummaryLine]:
    clock = plan.wall_clock
    if clock is None or clock.calendar.shifts is None:
        return
    hours = rounded_text(clock.horizon * SECONDS[clock.unit] / SECONDS["h"])
    yield "Shifts", clock.calendar.shifts
    yield "Working time", f"{hours} h, from {clock.shown(0)} to {clock.shown(clock.horizon, is_end=True)}"


def _proof(plan: Plan) -> Iterator[SummaryLine]:
    if plan.found_by:
        proof = f", bound proved by {plan.proved_by}" if plan.proved_by else ""
        check = "; the exact reference confirms it" if _reference_confirms(plan) else ""
        yield "Method", f"sequence found by {plan.found_by}{proof}{check}"
    if plan.formulation:
        yield "Formulation", plan.formulation
    if plan.model_size:
        yield "Largest model", f"{plan.model_size.variables:,} variables, {plan.model_size.rows:,} rows"
    if plan.certificate:
        scope = "below this bottleneck, " if plan.has_plan else ""
        yield "Certificate", f"{scope}{plan.certificate}"


def _reference_confirms(plan: Plan) -> bool:
    """Whether another algorithm has proven the value that the reference reaches too."""
    prover = SOLVERS.get(plan.proved_by or "")
    is_the_reference = prover is not None and plan.settings.levelling_aim in prover.is_reference_for
    return plan.status is Status.OPTIMAL and plan.objective == plan.without_rules and not is_the_reference


def _batches(plan: Plan) -> Iterator[SummaryLine]:
    batching = plan.batching
    if batching is None:
        return
    unit = f" {plan.instance.time_unit}" if plan.instance.time_unit else ""
    if batching.timing.has_idle_buckets:
        yield "Buckets", f"{batching.buckets}, of which {batching.idle_buckets} idle"
    else:
        yield "Batches", f"{batching.buckets}, back to back"
    if plan.cycle_length and plan.cycle_length < batching.buckets:
        yield "Cycle", f"{plan.cycle_length} buckets, {batching.buckets // plan.cycle_length} times"
    if plan.instance.horizon is not None and batching.timing.has_takt:
        yield "Takt", readable(batching.takt) + unit
    if plan.instance.has_times:
        yield "Time lost", f"{rounded_text(batching.time_lost)}{unit} in setups and slack"
        if not plan.has_plan and plan.instance.setups:
            return  # the setups depend on the sequence
        shares = plan.timeline.shares if plan.has_plan else batching.shares
        setups, runs, slack = (rounded_text(100 * share, 3) for share in shares)
        yield "Horizon", f"{setups}% setups, {runs}% runs, {slack}% slack"
