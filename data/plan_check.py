"""The checks of a plan that need no search. What else it claims is left to `prvp.verify`."""

from collections import Counter

from prvp.data import checker
from prvp.data.certificate import CrowdedBatches
from prvp.data.constraints import RuledProblem
from prvp.data.errors import CheckError
from prvp.data.numbers import readable
from prvp.data.plan import Plan, Status
from prvp.data.ruled_certificate import check_ruled_certificate
from prvp.data.rules import UnknownRule, Violation

_OF_A_SEQUENCE = ("objective", "bottleneck", "total_deviation", "cycle_length", "violations", "helpers")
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
    if plan.batching is None:
        return
    checker.check_batching(plan.batching, plan.rules)
    if plan.settings.buckets not in (None, plan.batching.buckets):
        raise CheckError(f"the settings ask for {plan.settings.buckets} buckets, not {plan.batching.buckets}")
    if plan.has_plan or plan.certificate:
        ruled = known_constraints(plan)
        if plan.has_plan:
            _check_values(plan)
            _check_rules(plan, ruled)
        _check_certificate(plan, ruled)


def known_constraints(plan: Plan) -> RuledProblem:
    """Of the sequencing rules whose types are imported."""
    assert plan.batching is not None
    problem = plan.batching.problem(plan.settings.idle_weight)
    return RuledProblem.of(plan.batching, problem, plan.rules, plan.settings.seams)


def certificate_is_checked(plan: Plan) -> bool:
    """False without one, and for one that may rest on a rule whose type is not imported."""
    unknown = any(isinstance(rule, UnknownRule) for rule in plan.rules)
    return plan.certificate is not None and not (unknown and isinstance(plan.certificate, CrowdedBatches))


def _check_values(plan: Plan) -> None:
    order, settings = plan.require_plan()[1], plan.settings
    worst = checker.bottleneck(plan.problem, order)
    total = (
        None if settings.objective == "max" else checker.total_deviation(plan.problem, order, settings.power)
    )
    objective = total if total is not None and settings.objective == "sum" else worst**settings.power
    for key, value in {"objective": objective, "bottleneck": worst, "total_deviation": total}.items():
        if (stated := getattr(plan, key)) != value:
            shown = ("null" if own is None else readable(own) for own in (stated, value))
            raise CheckError("{} is stated as {}, but is {}".format(key, *shown))
    if plan.lower_bound is not None and plan.lower_bound > objective:
        raise CheckError("the lower bound is above the plan's own value")
    length = len(order) if plan.cycle_length is None else plan.cycle_length
    if length < 1 or len(order) % length or (order.reshape(-1, length) != order[:length]).any():
        raise CheckError(f"the sequence does not repeat after {length} buckets")


def _check_rules(plan: Plan, ruled: RuledProblem) -> None:
    soft, hard = ruled.violations(plan.require_plan()[1], plan.helpers)
    if hard:
        raise CheckError(f"the sequence breaks a rule: {hard[0]}")
    unknown = {rule.label for rule in plan.rules if isinstance(rule, UnknownRule) and rule.soft}
    listed: Counter[Violation] = Counter(plan.violations)
    extra = listed - Counter(soft)
    if Counter(soft) - listed or any(own.rule not in unknown or own.count < 1 for own in extra):
        raise CheckError("the listed violations are not those of the sequence")


def _check_certificate(plan: Plan, ruled: RuledProblem) -> None:
    if plan.certificate is not None and plan.status is Status.UNKNOWN:
        raise CheckError("there is a certificate, but nothing for it to prove")
    if plan.certificate is not None and certificate_is_checked(plan):
        value, violations = (plan.bottleneck, plan.violation_count) if plan.has_plan else (None, None)
        try:
            check_ruled_certificate(ruled, plan.certificate, value, violations)
        except CheckError as error:
            raise CheckError(f"{'optimality' if plan.has_plan else 'infeasibility'}: {error}") from None
