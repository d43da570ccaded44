"""The formats of a saved plan. A plan is written in the oldest one that holds all of it.

Format 2 added `formulation` and `batching_given`. Format 3 added parts and costs. `_needs_format_4` and
`_needs_format_5` list what those added.
"""

import datetime

from prvp.data.checks.certificate import TooManyVisits
from prvp.data.constraints.constrained import COST_POSITION
from prvp.data.instances.orders import allot
from prvp.data.plans.plan import Plan
from prvp.data.plans.settings import SAVED_OPTIONS
from prvp.data.rules import AnyRule, Due, NoTransition, Rule
from prvp.data.rules.costs import MaxChangeovers, MaxCost, Setups

FORMAT_VERSIONS = (1, 2, 3, 4, 5)


def format_version(plan: Plan) -> int:
    """The oldest format that holds all of the plan."""
    if _needs_format_5(plan):
        return 5
    if _needs_format_4(plan):
        return 4
    limits_a_cost = any(rule.to_dict()["type"] in (MaxChangeovers.type, MaxCost.type) for rule in plan.rules)
    if plan.instance.parts or plan.settings.cost or limits_a_cost:
        return 3
    if plan.batching_given is not None:  # It is None only in a plan that was read from format 1.
        return 2
    return 1


def _needs_format_5(plan: Plan) -> bool:
    costs = [plan.settings.cost, *(rule.cost for rule in plan.rules if isinstance(rule, MaxCost))]
    allotments = allot(plan.instance.orders, plan.instance, plan.wall_clock)
    return (
        plan.settings.timing.by_the_clock
        or isinstance(plan.certificate, TooManyVisits)
        or any(type(cost) is Setups for cost in costs)
        or any(deadline and deadline.is_overdue for _, deadline, _ in allotments)
        or any(order.due == datetime.date.max.isoformat() for order in plan.instance.orders)
        or bool(dues_past_the_horizon(plan))
    )


def dues_past_the_horizon(plan: Plan) -> list[int]:
    """The places among the plan's orders of those whose due time lies in shifts after the horizon.

    Format 4 wrote such a time as if the last shift went on without end.
    """
    clock = plan.wall_clock
    if clock is None or clock.calendar.shifts is None:
        return []
    return [
        place
        for place, (_, deadline, *_) in enumerate(plan.deliveries)
        if deadline and deadline.moment is None and deadline.time > clock.horizon
    ]


def _needs_format_4(plan: Plan) -> bool:
    settings = plan.settings
    return (
        any(SAVED_OPTIONS[name].since_format > 3 for name in settings.to_record())
        or settings.has_own_method
        or settings.has_own_formulation
        or COST_POSITION in plan.helpers  # The cost has variables.
        or plan.instance.setups is not None
        or any(violation.weight != 1 for violation in plan.violations)
        or any(_rule_needs_format_4(rule, plan) for rule in plan.rules)
    )


def _rule_needs_format_4(rule: AnyRule, plan: Plan) -> bool:
    """Format 4 added weights, due times under packed timing, and transitions between groups."""
    if isinstance(rule, Rule) and rule.violation_weight != 1:
        return True
    if isinstance(rule, Due):
        return plan.packed and rule.time is not None
    if isinstance(rule, NoTransition):
        return not (isinstance(rule.from_, str | None) and isinstance(rule.to, str | None))
    return False
