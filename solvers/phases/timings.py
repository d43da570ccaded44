"""Phase 1 by timing."""

from contextlib import suppress

from prvp.data.basics.errors import TooLargeError
from prvp.data.plans.plan import Conflict, Plan
from prvp.data.rules import BatchingRule
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.batching import BatchingPhase
from prvp.solvers.phases.packed import PackedPhase


def batching_phase(plan: Plan, clock: Clock, backend: Backend | None) -> BatchingPhase:
    rules = [rule for rule in plan.rules if isinstance(rule, BatchingRule)]
    kind = {own.timing: own for own in (BatchingPhase, PackedPhase)}[plan.settings.timing]
    return kind(
        plan.instance, rules, clock, backend, plan.settings.buckets, independent=plan.settings.independent
    )


def explained(phase: BatchingPhase) -> tuple[str, Conflict | None]:
    """Why there is no batching, and first whether packed timing would have one."""
    packed_fits = False
    if phase.timing.has_takt and phase.instance.has_times and phase.buckets is None and not phase.edited:
        packed = PackedPhase(phase.instance, phase.rules, phase.clock)
        with suppress(TooLargeError):
            packed_fits = packed.has_reference and bool(packed.can_hold())
    reason, conflict = phase.explain()
    return "--timing packed has a plan, but equal buckets have none: " * packed_fits + reason, conflict
