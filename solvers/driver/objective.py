"""The loop that settles the aims of an objective in their order."""

from itertools import count

from prvp.data.plans.aims import Aim
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger

SHARE_FOR_FIRST_PLAN = 0.5
"""The fraction of the remaining time that the search for a plan with the fewest violations may use."""
SHARE_FOR_EARLIER_AIM = 0.7
"""The fraction of the remaining time that an aim may use if another follows it."""


def settle_objective(driver: Driver, ledger: Ledger, clock: Clock) -> None:
    """Minimise each of the ledger's aims within those before it, as far as the time and the methods allow.

    An early aim gets only a share of the time. If that was too little and the later aims leave some over, all
    aims are taken up again, since a gain in one moves the limits of those after it.
    """
    for attempt in count(1):
        driver.ran_out_of_time = False
        _settle_each_aim(driver, ledger, clock, attempt)
        if ledger.is_closed or clock.expired() or not driver.ran_out_of_time:
            return


def _settle_each_aim(driver: Driver, ledger: Ledger, clock: Clock, attempt: int) -> None:
    for aim, next_aim in zip(ledger.aims, [*ledger.aims[1:], None], strict=True):
        if aim is Aim.VIOLATIONS and next_aim is Aim.BOTTLENECK:
            # The questions about the bottleneck begin with the violations, so one stage does both.
            continue
        if next_aim is None:
            settle_aim(driver, ledger, aim, clock)
            return
        share = SHARE_FOR_FIRST_PLAN if aim is Aim.VIOLATIONS else SHARE_FOR_EARLIER_AIM
        # Each further attempt keeps less for the later aims, which have not needed all that they got.
        settle_aim(driver, ledger, aim, clock.share(1 - (1 - share) / attempt))
        if not insist_on_a_plan(driver, ledger, clock):
            # With time left, the methods have met a rule beyond their reach. They know that the placement
            # rules leave a sequence, so they can still bound the total.
            is_beyond_reach = ledger.infeasibility is None and not clock.expired()
            if is_beyond_reach and (aim, next_aim) == (Aim.VIOLATIONS, Aim.TOTAL):
                settle_aim(driver, ledger, Aim.TOTAL, clock)
            return


def settle_aim(driver: Driver, ledger: Ledger, aim: Aim, clock: Clock) -> None:
    """One stage: minimise the aim, with each earlier one held where the best sequence is.

    The violations are not held but stay an aim of every stage, since a sequence with fewer is always welcome.
    What a stage proves about them counts only within the stage's limits.
    """
    limits = dict(ledger.limits_before(aim))
    limits.pop(Aim.VIOLATIONS, None)
    aims = [aim] if aim is Aim.VIOLATIONS else [Aim.VIOLATIONS, aim]
    stage = ledger.with_aims(aims, limits, ledger.best)
    try:
        driver.settle(stage, clock)
    finally:
        ledger.guide = stage.guide
        # A stage does not see the later aims, in which a start from the user may be the better.
        if stage.best is not None and (stage.best is ledger.best or ledger.is_matched_by(stage.best)):
            ledger.best = stage.best


def insist_on_a_plan(driver: Driver, ledger: Ledger, clock: Clock) -> bool:
    """Spend the time that was kept for later aims on the stage for the violations, if there is no plan yet.

    Returns whether a plan is known to exist, which the methods for a total or a cost rely on.
    """
    if ledger.best is None:
        settle_aim(driver, ledger, Aim.VIOLATIONS, clock)
    return ledger.best is not None or not ledger.constrained.shapes
