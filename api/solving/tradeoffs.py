"""What fewer changeovers, or less of any cost, take from the levelling."""

from collections.abc import Callable
from threading import Event
from typing import Any

from prvp.arguments.parsing import parse_options
from prvp.arguments.tables import CostSource
from prvp.data.basics.errors import UnsupportedError, one_of
from prvp.data.basics.files import FilePath
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.settings import OPTIONS
from prvp.models.batching import BatchingModel
from prvp.models.sequencing import SequencingModel
from prvp.result import Result, TradeOff
from prvp.solvers.core.clock import Clock
from prvp.solvers.methods.table import advice, has_model
from prvp.solvers.phases.sequencing import SequencingPhase
from prvp.solvers.phases.tradeoff import Frontier
from prvp.solving.pipeline import run_phases_for_plans

TRADEOFF_OPTIONS = [name for name in OPTIONS if name != "objective"]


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
        one_of(keyword, ["example", *TRADEOFF_OPTIONS], "keyword of tradeoff")
    request = parse_options(
        instance,
        objective="max-then-cost",
        cost=cost,
        edit_batching=edit_batching,
        edit_sequencing=edit_sequencing,
        verbose=verbose,
        **options,
    )
    if request.plan.settings.has_own_method:
        raise UnsupportedError(
            f"a trade-off takes no method of your own, as it needs many sequences: {advice(has_model)}"
        )
    stops: list[tuple[StopReason, str | None]] = []

    def find_front(phase: SequencingPhase, plan: Plan) -> list[Plan]:
        frontier = Frontier(phase)
        plans = frontier.plans(plan)
        stops.append((frontier.stop_reason, phase.advice(frontier.stop_reason)))
        return plans

    plans = run_phases_for_plans(request, Clock(request.time_left, stop, progress), find_front)
    first = plans[0]
    if not first.has_plan:
        reason = first.reason or f"none was found (stopped: {first.stop_reason.replace('_', ' ')})"
        return TradeOff(first.instance, (), reason, first.status, first.stop_reason)
    points = tuple(map(Result.of, plans))
    stops += [(point.stop_reason, "; ".join(point.notes) or None) for point in points]
    for stop_reason, cause in stops:
        if stop_reason is not StopReason.COMPLETED:
            return TradeOff(first.instance, points, cause, Status.FEASIBLE, stop_reason)
    return TradeOff(first.instance, points)
