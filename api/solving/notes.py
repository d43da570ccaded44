"""Advice that a finished plan carries in its notes."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from prvp.arguments.parsing import Request, options_by_position
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.instance import Instance
from prvp.data.instances.orders import Allotment, allot, names_an_order
from prvp.data.plans.plan import Plan, Status
from prvp.data.products.timing import CLOCK
from prvp.data.rules import BatchingRule, MaxSetupShare, MinIdle
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.setup_share import USUAL_SHARE

HIGH_SETUP_SHARE = Fraction(1, 3)
"""Few planners would give more of the horizon to setups without being asked, so the plan then has a note."""
FAR_APART = Fraction(5, 4)
"""A packed plan whose time deviation is over this multiple of its bottleneck has a note. The two never quite
agree, as batches differ in length."""


def with_notes(plan: Plan, request: Request, clock: Clock) -> Plan:
    notes = [
        _note_on_unused_options(plan, request, clock),
        _note_on_setups(plan),
        _note_on_missed_orders(plan),
        _note_on_two_figures(plan),
    ]
    return replace(plan, notes=(*plan.notes, *filter(None, notes)))


def _note_on_unused_options(plan: Plan, request: Request, clock: Clock) -> str | None:
    """The clock knows whether a model was built in either phase. A plan's model size is that of phase 2."""
    if request.backend is None or not request.backend.options:
        return None
    if clock.build_seconds == 0:
        note = "the solver options had no effect, as no model was run"
    elif plan.batching is not None and plan.model_size is None:
        note = "the solver options had no effect on phase 2, as it ran no model"
    else:
        return None
    if not plan.settings.independent:
        note += "; with --independent the solver does all the work"
    return note


def _note_on_setups(plan: Plan) -> str | None:
    """Warn of long setups if the user left the batches to phase 1, which then takes the finest ones."""
    batching = plan.batching
    settings = plan.settings
    has_batching_rules = any(isinstance(rule, BatchingRule) for rule in plan.rules)
    is_chosen = settings.buckets or settings.pick or has_batching_rules or plan.batching_given or plan.edited
    if batching is None or not plan.has_plan or is_chosen or not plan.instance.has_times:
        return None
    share, _, _ = plan.timeline.shares
    # In equal buckets every batch has a setup. Otherwise only a run has, and it may hold several batches.
    set_up = plan.sequence if settings.timing.has_takt else [name for name, _ in groupby(plan.sequence)]
    setups = Counter(set_up)
    may_be_fewer = any(
        setups[product.name] > 1 and (product.setup_time or plan.instance.setups)
        for product in plan.instance.products
    )
    if share <= HIGH_SETUP_SHARE or not may_be_fewer:
        return None
    ways = ["--max-setup-share, the rule max_setup_share, limits that"]
    if not plan.instance.setup_times.follow_the_sequence(settings.timing):
        ways.append("prvp front lists coarser batchings")
    if _goes_with_the_clock(plan):
        ways.append("--timing clock plans with fewer")
    return f"setups take {rounded_text(100 * share, 2)}% of the horizon; {'; '.join(ways)}"


def _goes_with_the_clock(plan: Plan) -> bool:
    """Whether the same command would be accepted with `--timing clock` in place of its timing."""
    settings = plan.settings
    if settings.timing.by_the_clock or plan.batching_given or not plan.instance.has_times:
        return False
    has_min_idle = any(isinstance(rule, MinIdle) for rule in plan.rules)
    needs_idle_buckets = settings.idle_weight or has_min_idle or settings.pick not in (None, "buckets")
    return not (needs_idle_buckets or options_by_position(plan.instance, settings))


def _note_on_missed_orders(plan: Plan) -> str | None:
    """Equal buckets give every batch a setup and a takt, and so may miss dates that the line can keep."""
    misses = plan.status is Status.INFEASIBLE or any(delivery.late for delivery in plan.deliveries)
    if not (plan.settings.timing.has_takt and misses and _goes_with_the_clock(plan)):
        return None
    instance = plan.instance
    dated = [
        allotment for allotment in allot(instance.orders, instance, instance.clock) if allotment.deadline
    ]
    is_to_blame = plan.conflict is None or any(map(names_an_order, plan.conflict.rules))
    if not (dated and is_to_blame and _fit_in_turn(instance, dated, with_setups=False)):
        return None
    fit = "fit" if _fit_in_turn(instance, dated, with_setups=True) else "may fit"
    return f"equal buckets miss orders that {fit} when runs follow each other freely: use --timing clock"


def _fit_in_turn(instance: Instance, dated: list[Allotment], *, with_setups: bool) -> bool:
    """Whether each order is in time if they are made by due date, and the rest of the demand after them."""
    assert instance.horizon is not None
    products = {product.name: product for product in instance.products}
    dues = [(deadline.time, order.product, units) for order, deadline, units in dated if deadline]
    dues += [(instance.horizon, product.name, product.demand) for product in instance.products]
    made: Counter[str] = Counter()
    now, before = Fraction(0), instance.setups.previous if instance.setups else None
    for due, name, units in sorted(dues):
        if units > made[name]:
            now += (units - made[name]) * products[name].processing_time
            now += instance.setup_times.between(before, products[name], CLOCK) if with_setups else 0
            made[name], before = units, name
            if now > min(due, instance.horizon):
                return False
    return True


def _note_on_two_figures(plan: Plan) -> str | None:
    by_position, by_the_clock = plan.bottleneck, plan.time_deviation
    if by_position is None or by_the_clock is None or by_the_clock <= FAR_APART * by_position:
        return None
    if not _goes_with_the_clock(plan):
        return None
    flags = "--timing clock"
    setups, _, _ = plan.timeline.shares
    if setups > USUAL_SHARE and not any(isinstance(rule, MaxSetupShare) for rule in plan.rules):
        flags += f" --max-setup-share {math.ceil(100 * setups)}%"  # With fewer setups it might do worse.
    return (
        f"the bottleneck counts positions; by the clock a product is up to {rounded_text(by_the_clock, 4)} "
        f"units off, which {flags} makes least"
    )
