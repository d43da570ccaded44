"""Which sequencing rules cannot hold together, and why."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.plan import Conflict
from prvp.data.rules import Line, Rule
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.driver.driver import Driver
from prvp.solvers.exact.counting import Counted, counted_conflicts
from prvp.solvers.methods import Reference, line_up
from prvp.solvers.phases.conflict import minimal_conflict

SHARE_PER_TRIAL = 0.5
"""Of what remains, so that one hard subset of the rules leaves time for the others."""
SECONDS_FOR_MINIMAL = 10
"""Or as long as the proof took. The verdict is in, and a subset can be far harder than the whole."""
SECONDS_PER_OBSTACLE = 1
"""What counting shows, the exact algorithms or the search confirm at once."""


def searching(constrained: ConstrainedProblem) -> Driver:
    """The package's own algorithms, with no model."""
    return Driver(constrained, line_up(Reference(constrained), "search"))


def can_hold(
    constrained: ConstrainedProblem, driver_for: Callable[[ConstrainedProblem], Driver], clock: Clock
) -> bool | None:
    """None if it stays undecided."""
    if not constrained.statements and not constrained.edited:
        return True
    if clock.expired():
        return None
    driver = driver_for(constrained)
    with suppress(TooLargeError):
        driver.find_plan(clock)
    return True if driver.ledger.best else False if driver.ledger.infeasible else None


def explain(
    constrained: ConstrainedProblem, driver_for: Callable[[ConstrainedProblem], Driver] | None, clock: Clock
) -> tuple[str, Conflict]:
    """For a problem that is proven infeasible. Without `driver_for`, no rule can be tried without."""
    hard = [rule for rule in constrained.rules if not rule.soft]
    with suppress(OutOfTime):
        if counted := _counted(constrained.only(hard), clock.with_grace()):
            return counted.reason, Conflict(tuple(rule.label for rule in counted.rules), counted.minimal)
    needed, minimal, clock = hard, False, clock.share(at_most=max(SECONDS_FOR_MINIMAL, clock.elapsed))
    if driver_for is not None:
        needed, minimal = minimal_conflict(
            hard,
            lambda rules: can_hold(constrained.only(rules), driver_for, clock.share(SHARE_PER_TRIAL)),
            clock,
        )
    labels = tuple(rule.label for rule in needed)
    causes = " and ".join([*labels, *(["the native constraints"] if constrained.edited else [])])
    cyclic, after = (
        "cyclic " * constrained.seams.cyclic,
        " after the previous one" * bool(constrained.seams.previous),
    )
    return f"no {cyclic}sequence of {constrained.problem.buckets} buckets{after} meets {causes}", Conflict(
        labels, minimal
    )


def _counted(constrained: ConstrainedProblem, clock: Clock) -> Counted | None:
    """A rule's `obstacle` gives words, and never a verdict."""
    line, stated = Line(constrained.batching, constrained.seams), replace(constrained, edited=False)

    def holds_alone(rule: Rule) -> bool | None:
        return can_hold(stated.only([rule]), searching, clock.share(at_most=SECONDS_PER_OBSTACLE))

    for rule in constrained.rules:
        clock.check()
        if (words := rule.own_obstacle(line)) is not None and holds_alone(rule) is False:
            return Counted([rule], f"{rule.label}: {words}")
    for counted in counted_conflicts(constrained, clock.check):
        return counted._replace(minimal=counted.minimal or all(map(holds_alone, counted.rules)))
    return None
