"""What a result comes to, in a few labelled lines. Those for a planner come first, and the proof last."""

import math
from collections.abc import Iterator
from fractions import Fraction

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.numbers import exact_text, readable, rounded_text
from prvp.data.instances.orders import names_an_order
from prvp.data.plans.aims import Aim, puts_cost_first
from prvp.data.plans.claims import certified_claim
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.settings import Settings
from prvp.data.plans.timeline import find_runs
from prvp.data.products.timing import PACKED
from prvp.solvers.methods.table import SOLVERS

SummaryLine = tuple[str, str]
"""A label and its text."""

LONGEST_SHOWN_FRACTION = len("123/456")
"""A longer one tells a reader nothing. The saved plan has it."""

_WHAT_IS_LEVELLED = {
    "both": "levelled with the products",
    "parts": "levelled alone",
    "products": "not levelled",
}


def summary_rows(plan: Plan) -> list[SummaryLine]:
    """The lines that the terminal, the workbook and the report show."""
    return [
        *_level(plan),
        *headline(plan),
        *_reason(plan),
        *_further_values(plan),
        *_orders(plan),
        *_batches(plan),
        *_calendar(plan),
        *(("Note", note) for note in plan.notes),
        *_proof(plan),
        ("Time", f"{plan.seconds:.2f} s"),
    ]


def headline(plan: Plan) -> Iterator[SummaryLine]:
    """The status, and the values of the aims."""
    status = str(plan.status)
    if plan.settings.timing == PACKED and plan.status is Status.OPTIMAL:
        status += " for the batches' positions, not their times"
    if plan.stop_reason is not StopReason.COMPLETED:
        status += f" (stopped: {plan.stop_reason.replace('_', ' ')})"
    yield "Status", status
    if plan.objective is not None:
        label = "Bottleneck" if plan.settings.levelling_aim is Aim.BOTTLENECK else "Total deviation"
        yield label + _power(plan), deviation_text(plan.objective, plan)
    if plan.cost is not None:
        yield from _cost("Cost", plan.cost, plan)


def _cost(label: str, value: Fraction, plan: Plan) -> Iterator[SummaryLine]:
    if plan.settings.cost is not None:
        yield label, f"{readable(value)} in {plan.settings.cost.label}"


def units_text(value: Fraction, *, is_weighted: bool = False, power: int = 1) -> str:
    """A figure as a planner reads it, and a short exact fraction: "0.65 units (exactly 13/20)"."""
    unit = _unit_name(value, is_weighted=is_weighted)
    if power > 1:
        unit += f"^{power}"
    if value.denominator == 1:
        return f"{readable(value)} {unit}"
    if len(exact_text(value)) > LONGEST_SHOWN_FRACTION:
        return f"about {rounded_text(value)} {unit}"
    return f"{rounded_text(value)} {unit} (exactly {exact_text(value)})"


def _unit_name(value: Fraction, *, is_weighted: bool = False) -> str:
    noun = "unit" if value == 1 else "units"
    return f"weighted {noun}" if is_weighted else noun


def deviation_text(value: Fraction, plan: Plan) -> str:
    """A value of the levelling aim, or of the total deviation, with its unit."""
    instance, settings = plan.instance, plan.settings
    weights = [product.weight for product in instance.products if product.demand]
    if settings.levels_parts_of(instance):
        weights += [part.weight for part in instance.parts]
    is_weighted = settings.idle_weight > 0 or any(weight not in (None, 1) for weight in weights)
    return units_text(value, is_weighted=is_weighted, power=settings.power)


def _time_unit(plan: Plan) -> str:
    """Where the table names no unit, times are in that of the horizon. Without one, they count buckets."""
    if plan.instance.horizon is None:
        return "buckets"
    return plan.instance.time_unit or "time units"


def _power(plan: Plan) -> str:
    return f", power {plan.settings.power}" if plan.settings.power > 1 else ""


def _level(plan: Plan) -> Iterator[SummaryLine]:
    if not plan.has_plan:
        return
    gap = plan.timeline.gap
    if not gap.units:
        yield "Level", "every product is always at level output"
        return
    # It is rounded up, so that the sentence is true.
    most = Fraction(math.ceil(gap.units * 100), 100)
    units = f"{rounded_text(most, 12)} {_unit_name(most)}"
    furthest = f"{gap.product} gets furthest, {'ahead' if gap.ahead else 'behind'}"
    yield "Level", f"no product is ever more than {units} ahead of or behind level output; {furthest}"


def _reason(plan: Plan) -> Iterator[SummaryLine]:
    if plan.reason:
        yield "Reason", plan.reason
    if plan.conflict and plan.conflict.rules:
        caveat = "" if plan.conflict.minimal else " (not proven minimal)"
        yield "Conflict", "; ".join(plan.conflict.rules) + caveat
        if plan.instance.orders and any(map(names_an_order, plan.conflict.rules)):
            yield "Note", "with --soft, orders may be late"


def _further_values(plan: Plan) -> Iterator[SummaryLine]:
    settings = plan.settings
    if deviations := plan.part_deviations:
        furthest = max(plan.instance.parts, key=lambda part: deviations[part.name])
        units = units_text(deviations[furthest.name], is_weighted=furthest.weight != 1)
        yield "Parts", f"{_WHAT_IS_LEVELLED[settings.level]}; {furthest.name} gets furthest, by {units}"
    if plan.time_deviation is not None and not settings.timing.by_the_clock:
        yield "Time deviation", units_text(plan.time_deviation)
    if settings.levelling_aim is Aim.BOTTLENECK and plan.total_deviation is not None:
        yield "Total deviation" + _power(plan), deviation_text(plan.total_deviation, plan)
    if plan.without_rules is not None:
        if plan.instance.setup_times.follow_the_sequence(settings.timing):
            yield "Without setups or rules", deviation_text(plan.without_rules, plan)
        elif plan.rules or plan.edited or puts_cost_first(settings.aims):
            yield "Without rules", deviation_text(plan.without_rules, plan)
    if any(rule.soft for rule in plan.rules) and plan.has_plan:
        yield "Violations", _violations_in_words(plan)


def _violations_in_words(plan: Plan) -> str:
    """The status `optimal` says already that they are the fewest."""
    text = str(plan.violation_count)
    if any(violation.weight != 1 for violation in plan.violations):
        text += f" weighted, {sum(plan.violations_by_rule.values())} unweighted"
    elif only_orders_are_late(plan) and plan.instance.time_unit is not None:
        text += " min of delay"
    if plan.status is Status.OPTIMAL or plan.violation_count == 0 or plan.violation_bound is None:
        return text
    if plan.violation_bound == plan.violation_count:
        return f"{text} (proven the fewest)"
    return f"{text} (lower bound {plan.violation_bound})"


def only_orders_are_late(plan: Plan) -> bool:
    """Whether all violations are delays by the clock, which the list of orders shows."""
    rules = [violation.rule for violation in plan.violations]
    has_late_orders = plan.settings.timing.by_the_clock and any(order.late for order in plan.deliveries)
    return has_late_orders and all(map(names_an_order, rules))


def _orders(plan: Plan) -> Iterator[SummaryLine]:
    deliveries = plan.deliveries
    if not any(delivery.deadline for delivery in deliveries):
        return
    late = [delivery for delivery in deliveries if delivery.late]
    if not late:
        yield "Orders", f"{len(deliveries):,}, all on time"
        return
    latest = max(late, key=lambda delivery: delivery.late)
    by = f"{rounded_text(latest.late)} {_time_unit(plan)}"
    if by == "1 buckets":
        by = "1 bucket"
    if plan.settings.shifts is not None:
        by += " of working time"
    yield "Orders", f"{len(late):,} of {len(deliveries):,} late; {latest.order.name} is latest, by {by}"


def _calendar(plan: Plan) -> Iterator[SummaryLine]:
    clock = plan.wall_clock
    if clock is None or clock.calendar.shifts is None:
        return
    hours = rounded_text(clock.horizon * SECONDS[clock.unit] / SECONDS["h"])
    yield "Shifts", clock.calendar.shifts
    yield "Working time", f"{hours} h, from {clock.shown(0)} to {clock.shown(clock.horizon, is_end=True)}"


def _batches(plan: Plan) -> Iterator[SummaryLine]:
    batching = plan.batching
    if batching is None:
        return
    unit = _time_unit(plan)
    if batching.timing.has_idle_buckets:
        yield "Buckets", f"{batching.buckets}, of which {batching.idle_buckets} idle"
    elif plan.chosen_starts:
        firsts, _ = find_runs(plan.timeline.sequence)
        yield "Runs", f"{len(firsts):,}, sized in {batching.buckets:,} batches"
        if wait := plan.chosen_starts[0]:
            yield "First start", f"after {rounded_text(wait)} {unit} of slack"
    else:
        yield "Batches", f"{batching.buckets}, back to back"
    if plan.cycle_length and plan.cycle_length < batching.buckets:
        yield "Cycle", f"{plan.cycle_length} buckets, {batching.buckets // plan.cycle_length} times"
    if plan.instance.horizon is not None and batching.timing.has_takt:
        yield "Takt", f"{readable(batching.takt)} {unit}"
    if plan.instance.has_times:
        if not plan.has_plan and (plan.instance.setups or batching.timing.by_the_clock):
            return  # The setups depend on the sequence.
        shares = plan.timeline.shares if plan.has_plan else batching.shares
        in_setups = shares[0] * batching.horizon
        lost = f"{rounded_text(batching.time_lost)} {unit} in setups and slack"
        yield "Time lost", f"{lost}, of which {rounded_text(in_setups)} {unit} in setups"
        setups, runs, slack = (rounded_text(100 * share, 3) for share in shares)
        yield "Horizon", f"{setups}% setups, {runs}% runs, {slack}% slack"


def _proof(plan: Plan) -> Iterator[SummaryLine]:
    if plan.status is not Status.OPTIMAL:
        if plan.lower_bound is not None:
            yield "Lower bound", deviation_text(plan.lower_bound, plan)
        if plan.cost_bound is not None:
            yield from _cost("Cost bound", plan.cost_bound, plan)
    if plan.found_by:
        proof = f", bound proved by {plan.proved_by}" if plan.proved_by else ""
        check = "; the exact reference confirms it" if _reference_confirms(plan) else ""
        yield "Method", f"sequence found by {plan.found_by}{proof}{check}"
    if plan.found_by and plan.model_size is None and _asks_for_a_model(plan):
        yield (
            "Model",
            f"{plan.settings.solver} was not needed to sequence; --independent leaves that to it alone",
        )
    if plan.formulation:
        yield "Formulation", plan.formulation
    if plan.model_size:
        yield "Largest model", f"{plan.model_size.variables:,} variables, {plan.model_size.rows:,} rows"
    if plan.certificate:
        yield "Certificate", certified_claim(plan)


def _asks_for_a_model(plan: Plan) -> bool:
    """Whether the user chose a solver library or a formulation, and so may take the result for its work."""
    settings = plan.settings
    solver = SOLVERS.get("highs" if settings.solver.startswith("pyomo:") else settings.solver)
    is_chosen = (settings.solver, settings.formulation) != (Settings.solver, Settings.formulation)
    return is_chosen and solver is not None and solver.library is not None and plan.status is Status.OPTIMAL


def _reference_confirms(plan: Plan) -> bool:
    """Whether another algorithm has proven the value that the reference reaches too."""
    prover = SOLVERS.get(plan.proved_by or "")
    is_the_reference = prover is not None and plan.settings.levelling_aim in prover.is_reference_for
    return plan.status is Status.OPTIMAL and plan.objective == plan.without_rules and not is_the_reference
