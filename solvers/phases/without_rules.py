"""The exact reference's optimum without rules: the figure to compare with, and a check of every result."""

from contextlib import suppress
from fractions import Fraction

from prvp.data.basics.errors import CheckError, TooLargeError
from prvp.data.basics.numbers import readable
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.totals import Totals
from prvp.solvers.methods import Reference, line_up

SECONDS_FOR_PARTS = 2
"""Their optimum is NP-hard, and the result does not wait for it."""


def driver_without_rules(constrained: ConstrainedProblem) -> Driver:
    """The exact algorithms on the same products and parts alone."""
    bare = constrained.bare
    return Driver(bare, line_up(Reference(bare), "exact"))


def bottleneck(reference: Reference, driver: Driver, clock: Clock) -> Fraction | None:
    """None unless it is proven. Raises CheckError if the driver's findings contradict it."""
    ledger, clock, unruled = driver.ledger, clock.afterwards(), not driver.constrained.shapes & ~Shape.PARTS
    optimum = reference.optimum(clock)
    lower, value = optimum.lower, optimum.value
    if driver.constrained.problem.parts:
        bare = driver
        if not (unruled and ledger.closed and ledger.floor.by == reference.name):
            with suppress(TooLargeError):
                (bare := driver_without_rules(driver.constrained)).level(
                    clock.share(at_most=SECONDS_FOR_PARTS)
                )
        if bare.ledger.best is None:
            return None
        lower, value = bare.ledger.lower, bare.ledger.best.bottleneck
    if ledger.best is not None and ledger.best.bottleneck < lower:
        raise _contradiction("the exact reference", lower, ledger.best.by, ledger.best.bottleneck)
    if unruled and ledger.lower > value:
        raise _contradiction(ledger.floor.by, ledger.lower, "the exact reference", value)
    return value if lower == value else None


def total(reference: Reference, totals: Totals, clock: Clock) -> Fraction | None:
    """The same for the total deviation within its bound."""
    clock, best, unruled = clock.afterwards(), totals.best, not totals.constrained.shapes & ~Shape.PARTS
    if best is None or totals.value is None or totals.aim is Aim.COST:
        return None
    try:
        if not totals.constrained.problem.parts:
            answer = reference.total(totals.power, totals.bound, clock)
            lower, proven = answer.least, answer.proven
        elif unruled and totals.proved_by == reference.name:
            lower, proven = totals.lower, totals.closed
        else:
            bare = Totals(
                (driver := driver_without_rules(totals.constrained)).constrained, totals.bound, totals.power
            )
            driver.minimise(bare, clock.share(at_most=SECONDS_FOR_PARTS))
            lower, proven = bare.lower, bare.closed
    except (TooLargeError, OutOfTime):
        return None
    if totals.value < lower:
        raise _contradiction("the exact reference", lower, best.by, totals.value)
    if unruled and proven and totals.lower > lower:
        raise _contradiction(totals.proved_by, totals.lower, "the exact reference", lower)
    return lower if proven else None


def _contradiction(prover: str | None, bound: Fraction, finder: str, value: Fraction) -> CheckError:
    return CheckError(f"{prover} claims a bound of {readable(bound)}, but {finder} reaches {readable(value)}")
