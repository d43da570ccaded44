"""Advice that a finished plan carries in its notes."""

from dataclasses import replace
from fractions import Fraction

from prvp.arguments.parsing import Request
from prvp.data.basics.numbers import rounded_text
from prvp.data.plans.plan import Plan, StopReason
from prvp.data.rules import BatchingRule
from prvp.solvers.core.clock import Clock

HIGH_SETUP_SHARE = Fraction(1, 3)
"""Few planners would give more of the horizon to setups without being asked, so the plan then has a note."""
LONG_WAIT_SECONDS, LONG_WAIT_SHARE = 2, 0.2
"""A wait for the compiler gets a note if it passes both. Loading compiled code from the cache is quicker."""


def with_notes(plan: Plan, request: Request, clock: Clock) -> Plan:
    notes = [
        _note_on_unused_options(plan, request, clock),
        _note_on_setups(plan),
        _note_on_compiling(plan, clock),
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
    if batching is None or not plan.has_plan or is_chosen:
        return None
    if plan.instance.setups is None:
        share = batching.setup_share
        products = zip(plan.instance.products, batching.batches, strict=True)
        may_be_fewer = any(count > 1 and product.setup_time for product, count in products)
    else:  # From-to setups follow the sequence.
        share, _, _ = plan.timeline.shares
        may_be_fewer = max(batching.batches) > 1
    if share <= HIGH_SETUP_SHARE or not may_be_fewer:
        return None
    return (
        f"setups take {rounded_text(100 * share, 2)}% of the horizon; the rule max_setup_share limits that, "
        "and prvp front lists coarser batchings"
    )


def _note_on_compiling(plan: Plan, clock: Clock) -> str | None:
    is_long_wait = clock.compile_seconds > max(LONG_WAIT_SECONDS, LONG_WAIT_SHARE * clock.elapsed)
    if plan.stop_reason is not StopReason.TIME_LIMIT or not is_long_wait:
        return None
    return (
        f"{clock.compile_seconds:.0f} s of the time limit went to compiling, which is needed once after an "
        "install; run it again to give the search the whole limit"
    )
