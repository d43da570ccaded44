"""The limit on setups under `--timing clock`, where the user gives none.

Levelling would spend all spare time on setups, so it needs a limit. But a default must not cost a plan or
make an order late. So the limit rises if a short search finds that the plant does better with more.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.rules import MaxSetupShare, Setups
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence

USUAL_SHARE = Fraction(15, 100)
"""Few plants give more of their time to setups."""
STEP = Fraction(5, 100)
"""A limit that must rise is rounded up to this, which leaves some setups for levelling."""
SHARE_OF_TIME, MOST_SECONDS = 0.1, 6
"""Each of the three searches gets this fraction of the remaining time, and no more than these seconds."""


class DefaultShare(NamedTuple):
    rule: MaxSetupShare
    start: MeasuredSequence | None = None
    """A plan within the limit, if one has turned up."""

    @property
    def notes(self) -> tuple[str, ...]:
        if self.rule.share == USUAL_SHARE:
            return ()
        return (
            f"setups may take {Fraction(self.rule.share) * 100}% of the horizon, as no plan was found that "
            f"keeps the orders and rules as well within the usual {USUAL_SHARE * 100}%; --max-setup-share "
            "sets the limit",
        )


def default_share(
    unlimited: ConstrainedProblem, driver_for: Callable[[ConstrainedProblem], Driver], clock: Clock
) -> DefaultShare:
    """The limit for a problem that has none. If no sequence is found at all, it is 100%."""
    usual, horizon = MaxSetupShare(USUAL_SHARE), unlimited.batching.horizon
    if unlimited.time_for_setups <= USUAL_SHARE * horizon:
        return DefaultShare(usual)

    def settle(
        constrained: ConstrainedProblem, aims: list[Aim], start: MeasuredSequence | None, seconds: float
    ) -> MeasuredSequence | None:
        ledger = Ledger(constrained, aims)
        if start is not None:
            ledger.best = MeasuredSequence.measure(constrained, 1, start.sequence, start.by, start.helpers)
        with suppress(TooLargeError):
            driver_for(constrained).settle(ledger, clock.share(at_most=seconds))
        return ledger.best

    seconds = min(MOST_SECONDS, SHARE_OF_TIME * clock.remaining)
    within_usual = settle(unlimited.with_setup_share(usual), [Aim.VIOLATIONS], None, seconds)
    if within_usual is not None and within_usual.violation_count == 0:
        return DefaultShare(usual, within_usual)

    best = settle(unlimited, [Aim.VIOLATIONS], within_usual, seconds)
    best = best or settle(unlimited, [Aim.VIOLATIONS], None, math.inf)
    if best is None:
        return DefaultShare(MaxSetupShare(1))
    if within_usual is not None and within_usual.violation_count <= best.violation_count:
        return DefaultShare(usual, within_usual)

    priced = unlimited.with_cost(Setups(), is_minimised=True)
    cheapest = settle(priced, [Aim.VIOLATIONS, Aim.COST], best, seconds)
    assert cheapest is not None
    assert priced.cost is not None
    needed = priced.cost.value(cheapest.value(Aim.COST)) / horizon
    return DefaultShare(MaxSetupShare(max(USUAL_SHARE, math.ceil(needed / STEP) * STEP)), cheapest)
