"""Chooses the class that runs phase 1 under a timing, and says when the other timing would have a plan."""

from contextlib import suppress

from prvp.data.basics.errors import TooLargeError
from prvp.data.plans.plan import Conflict, Plan
from prvp.data.rules import BatchingRule
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.batching import BatchingPhase
from prvp.solvers.phases.packed import ClockPhase, PackedPhase

_PHASES = {phase_type.timing: phase_type for phase_type in (BatchingPhase, PackedPhase, ClockPhase)}


def batching_phase(plan: Plan, clock: Clock, backend: Backend | None) -> BatchingPhase:
    settings = plan.settings
    rules = [rule for rule in plan.rules if isinstance(rule, BatchingRule)]
    phase_type = _PHASES[settings.timing]
    return phase_type(
        plan.instance, rules, clock, backend, settings.buckets, independent=settings.independent
    )


def explain_no_batching(phase: BatchingPhase) -> tuple[str, Conflict | None]:
    """Why there is no batching, and first whether packed timing would have one."""
    packed_has_a_plan = _packed_has_a_plan(phase)
    reason, conflict = phase.explain()
    if packed_has_a_plan:
        # Whether from-to setups fit is for phase 2 to tell.
        has = "may have" if phase.instance.setups else "has"
        reason = f"--timing packed {has} a plan, but equal buckets have none: {reason}"
    return reason, conflict


def _packed_has_a_plan(phase: BatchingPhase) -> bool:
    if phase.timing.has_takt and phase.instance.has_times and phase.buckets is None and not phase.edited:
        packed = PackedPhase(phase.instance, phase.rules, phase.clock)
        with suppress(TooLargeError):
            return packed.has_reference and bool(packed.can_hold())
    return False
