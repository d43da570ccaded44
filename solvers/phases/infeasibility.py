"""Which sequencing rules cannot hold together, and why."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from prvp.data.basics.errors import CheckError, OutOfTime, TooLargeError
from prvp.data.basics.numbers import rounded_text
from prvp.data.checks.certificate import Certificate, TooManyVisits
from prvp.data.checks.visit_certificate import check_visit_certificate
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Conflict
from prvp.data.rules import Line, Rule
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.exact.counting import CountingConflict, find_counting_conflicts
from prvp.solvers.methods.table import SEARCH
from prvp.solvers.phases.conflict import minimal_conflict

SHARE_PER_TRIAL = 0.5
"""The fraction of the remaining time that one subset of the rules may use, so that others get some too."""
SECONDS_FOR_MINIMAL = 10
"""A conflict is narrowed for so long, or as long as its proof took.

A subset can be far harder than the whole.
"""
SECONDS_PER_OBSTACLE = 1
"""This is ample: what counting shows, the exact algorithms or the search confirm at once."""

DriverFor = Callable[[ConstrainedProblem], Driver]


def driver_without_model(constrained: ConstrainedProblem) -> Driver:
    """A driver that runs all of the package's own algorithms."""
    return Driver(constrained, SEARCH.methods)


def can_hold(constrained: ConstrainedProblem, driver_for: DriverFor, clock: Clock) -> bool | None:
    """Whether the rules leave a sequence. None if that stays undecided."""
    if not constrained.statements and not constrained.edited:
        return True
    if clock.expired():
        return None
    driver = driver_for(constrained)
    ledger = Ledger(constrained, [Aim.VIOLATIONS])
    with suppress(TooLargeError):
        driver.settle(ledger, clock)
    if ledger.best is not None:
        return True
    return None if ledger.infeasibility is None else False


def explain(
    constrained: ConstrainedProblem,
    driver_for: DriverFor | None,
    clock: Clock,
    certificate: Certificate | None,
) -> tuple[str, Conflict]:
    """The reason and the conflict of a problem that is proven infeasible.

    Without `driver_for` no rule can be left out for a trial, so the conflict is not narrowed down.
    """
    hard = [rule for rule in constrained.rules if not rule.soft]
    by_counting = None
    with suppress(OutOfTime):
        by_counting = _conflict_by_counting(constrained.only(hard), clock.with_grace())
    # Under a clock, a conflict that is not known to be minimal is narrowed down below: fewer of its rules may
    # conflict, or the setups may fail by themselves.
    if by_counting and (by_counting.minimal or constrained.work_times is None):
        labels = tuple(rule.label for rule in by_counting.rules)
        return by_counting.reason, Conflict(labels, by_counting.minimal)
    suspects = by_counting.rules if by_counting else hard
    needed, is_minimal = suspects, False
    if driver_for is not None:
        clock = clock.share(at_most=max(SECONDS_FOR_MINIMAL, clock.elapsed))
        needed, is_minimal = minimal_conflict(
            suspects,
            lambda rules: can_hold(constrained.only(rules), driver_for, clock.share(SHARE_PER_TRIAL)),
            clock,
        )
    labels = tuple(rule.label for rule in needed)
    if by_counting and len(needed) == len(suspects):
        return by_counting.reason, Conflict(labels, is_minimal)
    reason = _reason(constrained, labels)
    if isinstance(certificate, TooManyVisits):
        reason += _cost_of_visits(constrained.only(needed), certificate)
    return reason, Conflict(labels, is_minimal)


def _cost_of_visits(constrained: ConstrainedProblem, certificate: TooManyVisits) -> str:
    """What the certificate adds to the reason. It is nothing if the conflict is not about its limit."""
    with suppress(CheckError):
        limit, least = check_visit_certificate(constrained, certificate, None)
        times = constrained.work_times
        if times is None or limit.changes != times.setups:
            return f": {certificate}"
        time = rounded_text(least * times.setup_unit, 8) + (constrained.batching.instance.time_unit or "")
        return f": visiting every product takes setups of at least {time}"
    return ""


def _reason(constrained: ConstrainedProblem, labels: tuple[str, ...]) -> str:
    causes = [*labels, "the native constraints"] if constrained.edited else labels
    sequence = "cyclic sequence" if constrained.seams.cyclic else "sequence"
    after = " after the previous one" if constrained.seams.previous else ""
    demands = [f"meets {' and '.join(causes)}"] if causes else []
    if constrained.setups_fit is not None:
        demands.append(f"has {constrained.setups_fit.label}")
    return f"no {sequence} of {constrained.problem.buckets} buckets{after} {' and '.join(demands)}"


def _conflict_by_counting(constrained: ConstrainedProblem, clock: Clock) -> CountingConflict | None:
    """Find a conflict that has a reason in words: a rule's own `obstacle`, or else one from counting.

    An `obstacle` is no proof, so it is used only once the rule is proven to fail alone.
    """
    line = Line(constrained.batching, constrained.seams)
    unedited = replace(constrained, edited=False)

    def holds_alone(rule: Rule) -> bool | None:
        return can_hold(
            unedited.only([rule]), driver_without_model, clock.share(at_most=SECONDS_PER_OBSTACLE)
        )

    for rule in constrained.rules:
        clock.check()
        words = rule.own_obstacle(line)
        if words is not None and holds_alone(rule) is False:
            return CountingConflict([rule], f"{rule.label}: {words}", minimal=constrained.setups_fit is None)
    for conflict in find_counting_conflicts(constrained, clock.check):
        if constrained.work_times is not None:
            return conflict._replace(minimal=not conflict.rules)
        is_pair = len(conflict.rules) == 2
        return conflict._replace(
            minimal=conflict.minimal or (is_pair and all(map(holds_alone, conflict.rules)))
        )
    return None
