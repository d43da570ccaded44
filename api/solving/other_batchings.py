"""A verdict of infeasible holds for one batching. This says whether another may have a plan."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

from prvp.data.basics.errors import InputError, OutOfTime
from prvp.data.plans.plan import Plan, Status
from prvp.solvers.methods.counting import Counting
from prvp.solvers.methods.model import Modelling
from prvp.solvers.phases.batching import BatchingPhase, Choice
from prvp.solvers.phases.sequencing import SequencingPhase

SECONDS_TO_TRY = 2
"""Advice on other batches is tried for so long. A small plant is decided by then."""
FINER = 4
"""The batching that is tried has up to this many times the batches."""


def with_reach_of_verdict(
    plan: Plan, choice: Choice, phase: BatchingPhase, modelling: Modelling | None
) -> Plan:
    if plan.status is not Status.INFEASIBLE or not plan.instance.has_times:
        return plan
    if plan.proved_by == Counting.name and plan.conflict is not None and not plan.conflict.rules:
        return plan  # Even the shortest way through all products is too long, however they are batched.
    if plan.settings.pick == "feasible":
        nor_elsewhere = f"{plan.reason}; nor do the rules hold at any other number of buckets"
        return replace(plan, reason=nor_elsewhere) if choice.proven else plan
    # The enumeration lists the batchings. Where it cannot, or is too slow, nothing is known of the others.
    listing = replace(phase, backend=None, buckets=None, clock=phase.clock.share(at_most=SECONDS_TO_TRY))
    if plan.instance.setup_times.follow_the_sequence(plan.settings.timing):
        reach = f"only this number of batches, {plan.buckets}, was tried"
        with suppress(OutOfTime, InputError):
            reach = _try_finer_batches(plan, listing, modelling) or reach
    else:
        reach = f"only this number of buckets, {plan.buckets}, was tried; --pick feasible tries the others"
        with suppress(OutOfTime, InputError):
            if listing.has_reference and len(list(islice(listing.every_point(), 2))) == 1:
                reach = "no other number of buckets has a batching"
    return replace(plan, reason=f"{plan.reason}; {reach}")


def _try_finer_batches(plan: Plan, phase: BatchingPhase, modelling: Modelling | None) -> str | None:
    """With from-to setups, more batches allow more sequences. They are named only if they may hold a plan."""
    assert plan.buckets is not None
    if not phase.has_reference:
        return None
    finer = phase.finest_within(FINER * plan.buckets)
    if finer is None or finer.buckets <= plan.buckets:
        return "the demand cannot be cut into more batches"
    fits = SequencingPhase(finer, plan.rules, plan.settings, phase.clock, modelling).can_hold()
    if fits is False:
        return f"{finer.buckets} batches have no plan either"
    tried = f"only this number of batches, {plan.buckets}, was tried in full"
    return f"{tried}; --buckets {finer.buckets} {'has' if fits else 'may have'} a plan"
