"""A plan's claims about phase 1."""

from dataclasses import replace

from prvp.data.basics.errors import OutOfTime, TooLargeError
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.rules import BatchingRule
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact.batching import least_buckets_without_times
from prvp.solvers.phases.batching import BatchingPhase, Choice, exact_leveller
from prvp.solvers.phases.feasible import most_buckets_under_rules
from prvp.solvers.phases.infeasibility import can_hold, driver_without_model
from prvp.solvers.phases.timings import batching_phase
from prvp.verification.conflicts import check_conflict
from prvp.verification.report import SECONDS_PER_CLAIM, Judge


def _phase(plan: Plan) -> BatchingPhase:
    return batching_phase(plan, Clock(SECONDS_PER_CLAIM), None)


def check_choice(plan: Plan, judge: Judge) -> None:
    """Judge the claim that the plan has the batches which its settings ask for."""
    settings = plan.settings
    expected = _expected_choice(plan)
    # Format 1 does not say whether the batching was given, but one that was has neither setting.
    may_be_given = plan.batching_given is not False and settings.pick is None and settings.buckets is None
    was_stopped = plan.stop_reason is not StopReason.COMPLETED and plan.status is not Status.OPTIMAL
    is_excused = may_be_given or (was_stopped and settings.pick not in (None, "buckets"))
    if expected is None or is_excused:
        counterexample = None
    elif expected.batching is None:
        counterexample = "they allow none"
    else:
        asked = expected.batching
        counterexample = f"they ask for {asked.buckets} buckets, {asked.idle_buckets} of them idle"
    judge.weigh(
        "that these are the batches that the settings ask for",
        proven=expected is not None and expected.batching == plan.batching,
        counterexample=counterexample,
        rests_on="the caller, who may have given them" if may_be_given else "the solver",
    )


def _expected_choice(plan: Plan) -> Choice | None:
    """What the enumeration picks, or None if it cannot tell."""
    settings = plan.settings
    phase = _phase(plan)

    def rules_hold(batching: Batching, clock: Clock) -> bool | None:
        if batching == plan.batching and plan.has_plan:
            return True
        hard = [rule for rule in plan.rules if not rule.soft]
        constrained = ConstrainedProblem.of(
            batching, batching.problem(settings.idle_weight), hard, settings.seams
        )
        return can_hold(constrained, driver_without_model, clock)

    if not phase.has_reference:
        return None
    try:
        if settings.pick == "feasible":
            choice = most_buckets_under_rules(phase.every_point(), rules_hold, phase.clock)
        else:
            choice = phase.choose(settings.pick or "buckets", exact_leveller(settings.idle_weight))
    except (OutOfTime, TooLargeError):
        return None
    return choice if choice.proven else None


def check_no_batching(plan: Plan, judge: Judge) -> None:
    """Judge the claim that phase 1 has no plan at all."""
    phase = _phase(plan)

    def batches_hold(rules: list[BatchingRule]) -> bool | None:
        if not plan.instance.has_times and phase.buckets is None:
            return least_buckets_without_times(plan.instance, rules) is not None
        under_rules = replace(phase, rules=rules)
        try:
            return under_rules.can_hold() if under_rules.has_reference else None
        except TooLargeError:
            return None

    holds = batches_hold(list(phase.rules))
    judge.weigh("infeasibility", proven=holds is False, counterexample="there is a plan" if holds else None)
    if plan.conflict is not None:
        check_conflict(plan.conflict, phase.rules, batches_hold, judge)
