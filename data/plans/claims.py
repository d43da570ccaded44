"""What a plan says about each aim of its objective."""

from fractions import Fraction
from typing import NamedTuple

from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status


class Claim(NamedTuple):
    """A value and a bound for one aim, as the plan shows them. So a bottleneck is raised to the power."""

    aim: Aim
    value: Fraction | None
    """What the plan reaches. It is None without a sequence."""
    bound: Fraction | None
    """No sequence is below this, unless it is worse than the plan in an earlier aim. None claims nothing."""


def claims_of(plan: Plan) -> list[Claim]:
    """A claim for each aim, in their order."""
    return [_claim(plan, aim) for aim in plan.settings.aims]


def certified_claim(plan: Plan) -> str:
    """What the plan's certificate shows, in words."""
    if not plan.has_plan:
        return str(plan.certificate)
    value = "this bottleneck" if plan.lower_bound == plan.objective else "the lower bound"
    return f"below {value}, {plan.certificate}"


def _claim(plan: Plan, aim: Aim) -> Claim:
    if aim is plan.settings.levelling_aim:
        return Claim(aim, plan.objective, plan.lower_bound)
    if aim is Aim.COST:
        return Claim(aim, plan.cost, plan.cost_bound)
    if aim is Aim.VIOLATIONS and plan.violation_bound is not None:
        return Claim(aim, Fraction(plan.violation_count), Fraction(plan.violation_bound))
    if aim is Aim.VIOLATIONS:
        value = Fraction(plan.violation_count) if plan.has_plan else None
    else:
        value = plan.total_deviation
    # The plan states no bound on this aim, but the status "optimal" claims that the value is one.
    return Claim(aim, value, value if plan.status is Status.OPTIMAL else None)
