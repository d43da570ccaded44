"""The checks of a plan that need no search. What else it claims is left to `prvp.verify`."""

from collections import Counter
from fractions import Fraction
from typing import Any

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.checks import checker
from prvp.data.checks.certificate import CrowdedBatches
from prvp.data.checks.placement_certificate import check_placement_certificate
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.settings import Settings
from prvp.data.products.problem import Order
from prvp.data.rules import UnknownCost, UnknownRule, Violation

_OF_A_SEQUENCE = (
    "objective",
    "bottleneck",
    "total_deviation",
    "cycle_length",
    "violations",
    "helpers",
    "cost",
    "cost_bound",
)
_OF_A_BATCHING = ("lower_bound", "without_rules", "certificate")


def check_plan(plan: Plan) -> None:
    """Raises CheckError if what the plan states does not add up."""
    if plan.has_plan != (plan.status in (Status.OPTIMAL, Status.FEASIBLE)):
        raise CheckError(
            f"the status is {plan.status}, but there is {'a' if plan.has_plan else 'no'} sequence"
        )
    if plan.conflict is not None and plan.status is not Status.INFEASIBLE:
        raise CheckError(f"the status is {plan.status}, but there is a conflict")
    if plan.lower_bound is not None and plan.status is Status.INFEASIBLE:
        raise CheckError("the status is infeasible, but there is a lower bound")
    in_force = [rule.to_dict() for rule in plan.rules] if plan.instance.rules else []
    for position, rule in enumerate(plan.instance.rules):
        if in_force[position : position + 1] != [rule.to_dict()] and rule.to_dict() not in in_force:
            raise CheckError(f"the instance's rule {rule.label} is not among the rules in force")
    for key in (*(() if plan.has_plan else _OF_A_SEQUENCE), *(() if plan.batching else _OF_A_BATCHING)):
        if getattr(plan, key) not in (None, (), {}):
            raise CheckError(f"{key} is stated, but there is no plan that it could belong to")
    if Aim.COST in plan.settings.aims and plan.settings.cost is None:
        raise CheckError(f"the objective is {plan.settings.objective}, but the settings have no cost")
    if plan.batching is None:
        return
    checker.check_batching(plan.batching, plan.rules)
    if plan.settings.buckets not in (None, plan.batching.buckets):
        raise CheckError(f"the settings ask for {plan.settings.buckets} buckets, not {plan.batching.buckets}")
    if plan.has_plan or plan.certificate:
        constrained = known_constraints(plan)
        if plan.has_plan:
            _check_values(plan, constrained)
            _check_rules(plan, constrained)
        _check_certificate(plan, constrained)


def known_constraints(plan: Plan) -> ConstrainedProblem:
    """Of the sequencing rules whose types are imported."""
    assert plan.batching is not None
    problem = plan.settings.problem(plan.batching)
    return ConstrainedProblem.of(plan.batching, problem, plan.rules, plan.settings.seams)


def certificate_is_checked(plan: Plan) -> bool:
    """False without one, and for one that may rest on a rule whose type is not imported."""
    unknown = any(isinstance(rule, UnknownRule) for rule in plan.rules)
    return plan.certificate is not None and not (unknown and isinstance(plan.certificate, CrowdedBatches))


def values_of(
    order: Order, constrained: ConstrainedProblem, settings: Settings, worst: Fraction
) -> dict[str, Any]:
    """What follows from a sequence, given its bottleneck. An unknown cost is left out."""
    aims = settings.aims
    total = checker.total_deviation(constrained.problem, order, settings.power) if Aim.TOTAL in aims else None
    objective = worst**settings.power if Aim.BOTTLENECK in aims else total
    values = {"objective": objective, "bottleneck": worst, "total_deviation": total}
    if isinstance(settings.cost, UnknownCost):
        return values
    scaled_cost = settings.cost and (constrained.cost or constrained.scale_cost(settings.cost))
    return values | {"cost": scaled_cost and scaled_cost.value(scaled_cost.steps(order))}


def _check_values(plan: Plan, constrained: ConstrainedProblem) -> None:
    order = plan.require_plan()[1]
    for key, value in values_of(
        order, constrained, plan.settings, checker.bottleneck(constrained.problem, order)
    ).items():
        if (stated := getattr(plan, key)) != value:
            shown = ("null" if own is None else readable(own) for own in (stated, value))
            raise CheckError("{} is stated as {}, but is {}".format(key, *shown))
    if plan.cost_bound is not None and (Aim.COST not in plan.settings.aims or plan.cost is None):
        raise CheckError("cost_bound is stated, but no cost was minimised")
    for bound, value in ((plan.lower_bound, plan.objective), (plan.cost_bound, plan.cost)):
        if bound is not None and value is not None and bound > value:
            raise CheckError("the lower bound is above the plan's own value")
    length = len(order) if plan.cycle_length is None else plan.cycle_length
    if length < 1 or len(order) % length or (order.reshape(-1, length) != order[:length]).any():
        raise CheckError(f"the sequence does not repeat after {length} buckets")


def _check_rules(plan: Plan, constrained: ConstrainedProblem) -> None:
    soft, hard = constrained.violations(plan.require_plan()[1], plan.helpers)
    if hard:
        raise CheckError(f"the sequence breaks a rule: {hard[0]}")
    unknown = {rule.label for rule in plan.rules if isinstance(rule, UnknownRule) and rule.soft}
    listed: Counter[Violation] = Counter(plan.violations)
    extra = listed - Counter(soft)
    if Counter(soft) - listed or any(own.rule not in unknown or own.count < 1 for own in extra):
        raise CheckError("the listed violations are not those of the sequence")


def _check_certificate(plan: Plan, constrained: ConstrainedProblem) -> None:
    if plan.certificate is not None and plan.status is Status.UNKNOWN:
        raise CheckError("there is a certificate, but nothing for it to prove")
    if plan.certificate is not None and certificate_is_checked(plan):
        value, violations = (plan.bottleneck, plan.violation_count) if plan.has_plan else (None, None)
        try:
            check_placement_certificate(constrained, plan.certificate, value, violations)
        except CheckError as error:
            raise CheckError(f"{'optimality' if plan.has_plan else 'infeasibility'}: {error}") from None
