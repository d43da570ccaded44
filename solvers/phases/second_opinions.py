"""What the package's own algorithms have to say about the work of a user's method or formulation."""

from contextlib import suppress

from prvp.data.basics.errors import TooLargeError
from prvp.data.plans.aims import Aim
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.objective import settle_objective
from prvp.solvers.methods.table import EXACT, SEARCH

SECONDS_FOR_AN_OPINION = 10
"""Many problems are NP-hard, and a user who tries a quick method of their own should not wait for ours."""


def add_exact_bounds(ledger: Ledger, clock: Clock) -> None:
    """Have the exact algorithms bound each aim within the earlier ones. The ledger keeps its sequence."""
    with suppress(TooLargeError), clock.checking():
        clock = clock.afterwards().share(at_most=SECONDS_FOR_AN_OPINION)
        driver = Driver(ledger.constrained, EXACT.methods)
        # The methods for a total or a cost need to know that there is a sequence.
        aims = ledger.aims if ledger.best else [Aim.BOTTLENECK]
        for aim in aims:
            driver.settle(ledger.with_aims([aim], ledger.limits_before(aim), ledger.best), clock)


def look_for_counterexample(ledger: Ledger, clock: Clock) -> None:
    """Solve again without any model.

    Raises CheckError if a sequence that turns up refutes one of the proofs.
    """
    fresh = Ledger(ledger.constrained, ledger.aims, ledger.power)
    with suppress(TooLargeError), clock.checking():
        clock = clock.afterwards().share(at_most=SECONDS_FOR_AN_OPINION)
        settle_objective(Driver(fresh.constrained, SEARCH.methods), fresh, clock)
    if fresh.best is not None:
        ledger.check_against_proofs(fresh.best)
