"""A plan's claims about phase 1."""

from contextlib import suppress
from dataclasses import replace

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.rules import BatchingRule
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.exact.batching import least_buckets_without_times
from prvp.solvers.phases.batching import BatchingPhase, exact_leveller
from prvp.solvers.phases.feasible import most_buckets_under_rules
from prvp.solvers.phases.infeasibility import can_hold, searching
from prvp.solvers.phases.timings import batching_phase
from prvp.verification.conflicts import check_conflict
from prvp.verification.report import SECONDS_PER_CLAIM, Judge


def _phase(plan: Plan) -> BatchingPhase:
    return batching_phase(plan, Clock(SECONDS_PER_CLAIM), None)


def check_choice(plan: Plan, judge: Judge) -> None:
    settings, phase, expected = plan.settings, _phase(plan), None

    def rules_hold(batching: Batching, clock: Clock) -> bool | None:
        if batching == plan.batching and plan.has_plan:
            return True
        hard = [rule for rule in plan.rules if not rule.soft]
        return can_hold(
            ConstrainedProblem.of(batching, batching.problem(settings.idle_weight), hard, settings.seams),
            searching,
            clock,
        )

    if phase.has_reference:
        with suppress(OutOfTime, TooLargeError):
            if settings.pick == "feasible":
                choice = most_buckets_under_rules(phase.every_point(), rules_hold, phase.clock)
            else:
                choice = phase.choose(settings.pick or "buckets", exact_leveller(settings.idle_weight))
            expected = choice if choice.proven else None
    # Format 1 does not say whether the batching was given, but one that was has neither setting.
    given = plan.batching_given is not False and settings.pick is None and settings.buckets is None
    stopped = plan.stop_reason is not StopReason.COMPLETED and plan.status is not Status.OPTIMAL
    excused = given or (stopped and settings.pick not in (None, "buckets"))
    other = expected and expected.batching
    asked = (
        f"they ask for {other.buckets} buckets, {other.idle_buckets} of them idle"
        if other
        else "they allow none"
    )
    judge.weigh(
        "that these are the batches that the settings ask for",
        proven=other == plan.batching,
        counterexample=None if expected is None or excused else asked,
        rests_on="the caller, who may have given them" if given else "the solver",
    )


def check_no_batching(plan: Plan, judge: Judge) -> None:
    phase = _phase(plan)

    def batches_hold(rules: list[BatchingRule]) -> bool | None:
        own = replace(phase, rules=rules)
        if not plan.instance.has_times and phase.buckets is None:
            return least_buckets_without_times(plan.instance, rules) is not None
        with suppress(TooLargeError):
            return own.can_hold() if own.has_reference else None
        return None

    holds = batches_hold(list(phase.rules))
    judge.weigh("infeasibility", proven=holds is False, counterexample="there is a plan" if holds else None)
    if plan.conflict is not None:
        check_conflict(plan.conflict, phase.rules, batches_hold, judge)
