"""The sequence that a user gives as `initial`."""

import warnings
from collections.abc import Sequence

from prvp.data.basics.errors import CheckError, InputError, PrvpWarning
from prvp.data.checks import checker
from prvp.data.products.problem import Name, Order, Problem
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.found import Found
from prvp.solvers.driver.ledger import Ledger

FOUND_BY_START = "initial"
SECONDS_TO_JUDGE = 10
"""Where only a model can tell whether the start is a plan, it gets this long, whatever the time limit."""


def start_order(sequence: Sequence[Name], problem: Problem) -> Order:
    """Raises InputError unless the sequence holds just the batches that are to be put in order."""
    try:
        order = problem.order_of(sequence)
        checker.peak_gaps(problem, order)
    except CheckError as error:
        hint = ""
        if len(sequence) != problem.buckets:
            hint = f"; give buckets={len(sequence)} if those are its batches"
        raise InputError(f"initial does not hold the batches of this plan: {error}{hint}") from None
    return order


def begin_with(order: Order, driver: Driver, ledger: Ledger, clock: Clock) -> None:
    """A start that is a plan becomes the ledger's best. Any other becomes its hint, with a notice."""
    found = Found.measure(ledger.constrained, ledger.power, order, FOUND_BY_START)
    plan = None
    if not found.breaks:
        plan = driver.complete(found, ledger, clock.with_grace(clock.elapsed + SECONDS_TO_JUDGE))
    if plan is not None:
        if ledger.is_matched_by(plan):
            ledger.record_sequence(plan)
        return
    ledger.hint = order
    cause = f"it breaks {found.breaks[0]}" if found.breaks else "the model does not accept it"
    warnings.warn(f"initial is no plan, and serves only as a hint: {cause}", PrvpWarning, stacklevel=2)
