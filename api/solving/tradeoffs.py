"""What fewer changeovers, or less of any cost, take from the levelling."""

from collections.abc import Callable
from threading import Event
from typing import Any

from prvp.arguments.parsing import PROBLEM_KEYWORDS, parse_options
from prvp.arguments.tables import CostSource
from prvp.data.basics.errors import one_of
from prvp.data.basics.files import FilePath
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.models.batching import BatchingModel
from prvp.models.sequencing import SequencingModel
from prvp.result import Result, TradeOff
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.sequencing import SequencingPhase
from prvp.solvers.phases.tradeoff import Frontier
from prvp.solving.pipeline import Extras, plans_of


def tradeoff(
    instance: Instance | Batching | FilePath | None = None,
    *,
    cost: CostSource = "changeovers",
    edit_batching: Callable[[BatchingModel], object] | None = None,
    edit_sequencing: Callable[[SequencingModel], object] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    stop: Event | None = None,
    **options: Any,
) -> TradeOff:
    """Every plan that no other beats in both cost and bottleneck, or at a time limit those found so far.

    Args:
        instance: As for `solve`. All points have the same batches.
        cost: A `Cost`, or the name of its type.
        edit_batching: As for `solve`.
        edit_sequencing: As for `solve`.
        verbose: Show the solver's log.
        progress: Gets a line of text now and then.
        stop: Setting it ends the work as a time limit would.
        **options: Other keywords of `solve`, but for `objective`, `out` and `plot`. `time_limit` is for
            the whole front.
    """
    for keyword in options:
        one_of(keyword, [own for own in PROBLEM_KEYWORDS if own != "objective"], "keyword of tradeoff")
    edited = bool(edit_batching or edit_sequencing)
    plan, given = parse_options(
        instance, objective="max-then-cost", cost=cost, edited=edited, verbose=verbose, **options
    )
    reasons = []

    def sequenced(phase: SequencingPhase, plan: Plan) -> list[Plan]:
        plans = (frontier := Frontier(phase)).plans(plan)
        reasons.append(frontier.stop_reason)
        return plans

    clock = Clock(plan.settings.time_limit, stop, progress)
    plans = plans_of(sequenced, plan, clock, Extras(verbose, given, edit_batching, edit_sequencing))
    if not (first := plans[0]).has_plan:
        reason = first.reason or f"none was found (stopped: {first.stop_reason.replace('_', ' ')})"
        return TradeOff(plan.instance, (), reason, first.status, first.stop_reason)
    reasons += [own.stop_reason for own in plans]
    stopped = [reason for reason in reasons if reason is not StopReason.COMPLETED]
    status = Status.FEASIBLE if stopped else Status.OPTIMAL
    return TradeOff(plan.instance, tuple(map(Result.of, plans)), None, status, (stopped or reasons)[0])
