"""The checks of a plan that need no search. Its other claims are left to `prvp.verify`."""

from collections import Counter
from fractions import Fraction
from typing import Any

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.checks import checker
from prvp.data.checks.certificate import CrowdedBatches, TooManyVisits
from prvp.data.checks.placement_certificate import check_placement_certificate
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.constrained import HelperValues
from prvp.data.instances.orders import due_rules
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.settings import Settings
from prvp.data.products.problem import IndexSequence
from prvp.data.rules import UnknownCost, UnknownRule, Violation
from prvp.data.rules.work_times import Starts

_FIELDS_THAT_NEED_A_SEQUENCE = (
    "objective",
    "bottleneck",
    "total_deviation",
    "chosen_starts",
    "cycle_length",
    "violations",
    "helpers",
    "cost",
    "cost_bound",
)
_FIELDS_THAT_NEED_A_BATCHING = ("lower_bound", "without_rules", "certificate")


def check_plan(plan: Plan) -> None:
    """Raises CheckError if what the plan states does not add up."""
    _check_status(plan)
    _check_instance_rules_are_in_force(plan)
    if not plan.has_plan:
        _check_fields_are_empty(plan, _FIELDS_THAT_NEED_A_SEQUENCE)
    if plan.batching is None:
        _check_fields_are_empty(plan, _FIELDS_THAT_NEED_A_BATCHING)
    if Aim.COST in plan.settings.aims and plan.settings.cost is None:
        raise CheckError(f"the objective is {plan.settings.objective}, but the settings have no cost")
    if plan.instance.setups and plan.instance.setups.previous != plan.settings.seams.last_product:
        raise CheckError("the setups do not start from the last product of the previous sequence")
    if plan.settings.timing.by_the_clock:
        _check_fits_the_clock(plan)
    if plan.batching is None:
        return

    checker.check_batching(plan.batching, plan.rules)
    if plan.settings.buckets not in (None, plan.batching.buckets):
        raise CheckError(f"the settings ask for {plan.settings.buckets} buckets, not {plan.batching.buckets}")
    if plan.order is None and plan.certificate is None:
        return

    constrained = known_constraints(plan)
    if plan.order is not None:
        starts = chosen_ticks(plan, constrained)
        _check_values(plan, plan.order, constrained)
        _check_bounds(plan)
        _check_cycle(plan.order, plan.cycle_length)
        _check_violations(plan, plan.order, starts, constrained)
    _check_certificate(plan, constrained)


def known_constraints(plan: Plan) -> ConstrainedProblem:
    """The plan's problem with the constraints of those sequencing rules whose types are imported."""
    assert plan.batching is not None
    problem = plan.settings.problem(plan.batching)
    constrained = ConstrainedProblem.of(plan.batching, problem, plan.rules, plan.settings.seams)
    return constrained.with_cost(plan.settings.cost, is_minimised=Aim.COST in plan.settings.aims)


def chosen_ticks(plan: Plan, constrained: ConstrainedProblem) -> Starts | None:
    """The starts that a plan by the clock has chosen. Raises CheckError unless the line can keep them."""
    if not plan.settings.timing.by_the_clock:
        return None
    assert plan.order is not None
    assert constrained.work_times is not None
    # This raises unless the sequence holds each batch once.
    checker.peak_gaps(constrained.problem, plan.order)
    starts = constrained.work_times.in_ticks(plan.chosen_starts)
    if not all(0 <= start <= constrained.batching.horizon for start in plan.chosen_starts):
        raise CheckError("a batch starts outside the horizon")
    if plan.timeline.slacks[-1] < 0:
        raise CheckError("the last batch ends after the horizon")
    return starts


def certificate_is_checked(plan: Plan) -> bool:
    """Whether there is a certificate, and it cannot rest on a rule whose type is not imported."""
    if isinstance(plan.certificate, TooManyVisits) and isinstance(plan.settings.cost, UnknownCost):
        return False
    if isinstance(plan.certificate, CrowdedBatches | TooManyVisits):
        return not any(isinstance(rule, UnknownRule) for rule in plan.rules)
    return plan.certificate is not None


def compute_values(
    sequence: IndexSequence,
    constrained: ConstrainedProblem,
    settings: Settings,
    bottleneck: Fraction,
    helpers: HelperValues,
) -> dict[str, Any]:
    """The fields of `Plan` that follow from a sequence and its bottleneck.

    A cost whose type is not imported cannot be computed, so it is left out.
    """
    total = None
    if Aim.TOTAL in settings.aims:
        total = checker.total_deviation(constrained.problem, sequence, settings.power)
    objective = bottleneck**settings.power if Aim.BOTTLENECK in settings.aims else total
    values = {"objective": objective, "bottleneck": bottleneck, "total_deviation": total}
    if settings.cost is None:
        values["cost"] = None
    elif not isinstance(settings.cost, UnknownCost):
        scaled_cost = constrained.cost or constrained.scale_cost(settings.cost)
        values["cost"] = scaled_cost.value(scaled_cost.steps(sequence, helpers))
    return values


def _check_status(plan: Plan) -> None:
    claims_a_sequence = plan.status in (Status.OPTIMAL, Status.FEASIBLE)
    if claims_a_sequence and not plan.has_plan:
        raise CheckError(f"the status is {plan.status}, but there is no sequence")
    if plan.has_plan and not claims_a_sequence:
        raise CheckError(f"the status is {plan.status}, but there is a sequence")
    if plan.conflict is not None and plan.status is not Status.INFEASIBLE:
        raise CheckError(f"the status is {plan.status}, but there is a conflict")
    if plan.lower_bound is not None and plan.status is Status.INFEASIBLE:
        raise CheckError("the status is infeasible, but there is a lower bound")


def _check_fits_the_clock(plan: Plan) -> None:
    """What a solve by the clock refuses, or does not work out, is in no honest plan."""
    if plan.instance.parts or Aim.TOTAL in plan.settings.aims or plan.without_rules is not None:
        raise CheckError("a plan by the clock has no parts, no total deviation and no optimum without rules")


def _check_instance_rules_are_in_force(plan: Plan) -> None:
    """The plan's rules include those of its instance, and the due dates of the orders."""
    instance = plan.instance
    buckets = plan.buckets or plan.settings.buckets
    rules = (*instance.rules, *due_rules(instance.orders, instance, plan.wall_clock, buckets))
    if not rules:
        return
    in_force = [rule.to_dict() for rule in plan.rules]
    for position, rule in enumerate(rules):
        record = rule.to_dict()
        # A solve lists the instance's rules first, so a look at the same position usually spares the search.
        if position < len(in_force) and in_force[position] == record:
            continue
        if record not in in_force:
            raise CheckError(f"the instance's rule {rule.label} is not among the rules in force")


def _check_fields_are_empty(plan: Plan, fields: tuple[str, ...]) -> None:
    for field in fields:
        if getattr(plan, field) not in (None, (), {}):
            raise CheckError(f"{field} is stated, but there is no plan that it could belong to")


def _check_values(plan: Plan, sequence: IndexSequence, constrained: ConstrainedProblem) -> None:
    if plan.settings.timing.by_the_clock:
        bottleneck = plan.timeline.gap.units
    else:
        bottleneck = checker.bottleneck(constrained.problem, sequence)
    for field, actual in compute_values(
        sequence, constrained, plan.settings, bottleneck, plan.helpers
    ).items():
        stated = getattr(plan, field)
        if stated != actual:
            raise CheckError(f"{field} is stated as {_value_text(stated)}, but is {_value_text(actual)}")


def _value_text(value: Fraction | None) -> str:
    return "null" if value is None else readable(value)


def _check_bounds(plan: Plan) -> None:
    if plan.cost_bound is not None and (Aim.COST not in plan.settings.aims or plan.cost is None):
        raise CheckError("cost_bound is stated, but no cost was minimised")
    if plan.violation_bound is not None and not plan.violations_by_rule:
        raise CheckError("violation_bound is stated, but there is no plan under soft rules")
    for bound, value in (
        (plan.lower_bound, plan.objective),
        (plan.cost_bound, plan.cost),
        (plan.violation_bound, plan.violation_count),
    ):
        if bound is not None and value is not None and bound > value:
            raise CheckError("the lower bound is above the plan's own value")


def _check_cycle(sequence: IndexSequence, length: int | None) -> None:
    if length is None:
        return
    divides_the_sequence = length >= 1 and len(sequence) % length == 0
    if not divides_the_sequence or (sequence.reshape(-1, length) != sequence[:length]).any():
        raise CheckError(f"the sequence does not repeat after {length} buckets")


def _check_violations(
    plan: Plan, sequence: IndexSequence, starts: Starts | None, constrained: ConstrainedProblem
) -> None:
    """No hard rule is broken, and the plan lists just the violations of soft rules that its sequence has."""
    soft, hard = constrained.violations(sequence, plan.helpers, starts)
    if hard:
        raise CheckError(f"the sequence breaks a rule: {hard[0]}")
    listed: Counter[Violation] = Counter(plan.violations)
    actual = Counter(soft)
    missing = actual - listed
    extra = listed - actual
    # The violations of a rule whose type is not imported cannot be recomputed, so they are taken on trust.
    unknown_rules = {rule.label for rule in plan.rules if isinstance(rule, UnknownRule) and rule.soft}
    extras_are_trusted = all(
        violation.rule in unknown_rules and violation.count >= 1 and violation.weight >= 1
        for violation in extra
    )
    if missing or not extras_are_trusted:
        raise CheckError("the listed violations are not those of the sequence")


def _check_certificate(plan: Plan, constrained: ConstrainedProblem) -> None:
    if plan.certificate is None:
        return
    if plan.status is Status.UNKNOWN:
        raise CheckError("there is a certificate, but nothing for it to prove")
    if not certificate_is_checked(plan):
        return
    try:
        if plan.has_plan and isinstance(plan.certificate, TooManyVisits):
            _check_lower_bound(plan, plan.certificate, constrained)
        elif plan.has_plan:
            check_placement_certificate(constrained, plan.certificate, plan.bottleneck, plan.violation_count)
        else:
            check_placement_certificate(constrained, plan.certificate, None, None)
    except CheckError as error:
        claim = "optimality" if plan.has_plan else "infeasibility"
        if plan.has_plan and isinstance(plan.certificate, TooManyVisits):
            claim = "the lower bound"
        raise CheckError(f"{claim}: {error}") from None


def _check_lower_bound(plan: Plan, certificate: TooManyVisits, constrained: ConstrainedProblem) -> None:
    """The bound is on the sequences that are no worse than the plan in the aims before the bottleneck."""
    aims, below = plan.settings.aims, certificate.below
    if Aim.BOTTLENECK not in aims or below is None or below**plan.settings.power != plan.lower_bound:
        raise CheckError("it is not the one that the certificate is for")
    if Aim.COST in aims[: aims.index(Aim.BOTTLENECK)]:
        assert constrained.cost is not None
        assert plan.order is not None
        constrained = constrained.with_cost_limit(constrained.cost.steps(plan.order, plan.helpers))
    check_placement_certificate(constrained, certificate, below, plan.violation_count)
