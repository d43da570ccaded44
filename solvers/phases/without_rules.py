"""The exact algorithms' optimum without rules, which shows what the rules cost and checks every result."""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import CheckError, OutOfTime, TooLargeError
from prvp.data.basics.numbers import readable
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.proofs import Limits
from prvp.solvers.methods.reference import Reference
from prvp.solvers.methods.table import EXACT, credited_to

SECONDS_FOR_PARTS = 2
"""The optimum with parts is NP-hard, and a result waits no longer than this for it."""


class _Range(NamedTuple):
    """The optimum without rules is at least `lower`, and a sequence reaches `reached`."""

    lower: Fraction
    reached: Fraction | None


def settle_without_rules(
    constrained: ConstrainedProblem, aim: Aim, limits: Limits, power: int, clock: Clock
) -> Ledger:
    """What the exact algorithms find for the same products and parts alone."""
    ledger = Ledger(constrained.bare, [aim], power).with_aims([aim], limits, None)
    with suppress(TooLargeError):
        Driver(ledger.constrained, EXACT.methods).settle(ledger, clock)
    return ledger


def check_against_reference(aim: Aim, ledger: Ledger, reference: Reference, clock: Clock) -> Fraction | None:
    """The least bottleneck or total without rules, if it is proven.

    Rules can only raise it, so no sequence may be below it. Without rules, no bound may be above it.
    Raises CheckError if the ledger contradicts either.
    """
    best = ledger.best
    if aim is Aim.TOTAL and best is None:
        return None
    # A total may be minimised within a bottleneck. No other limit means anything without rules and a cost.
    limits: Limits = {
        held: limit for held, limit in ledger.limits_before(aim).items() if held is Aim.BOTTLENECK
    }
    proof = ledger.proofs.strongest(aim, limits)
    has_no_rules = not ledger.constrained.shapes & ~Shape.PARTS
    if best and has_no_rules and credited_to(proof.by) == EXACT.name and best.value(aim) == proof.below[aim]:
        return proof.below[aim]
    try:
        lower, reached = _range_without_rules(aim, limits, ledger, reference, clock.afterwards())
    except (TooLargeError, OutOfTime):
        return None
    if best and best.value(aim) < lower:
        raise _contradiction("the exact reference", lower, best.by, best.value(aim))
    if has_no_rules and reached is not None and proof.below[aim] > reached:
        raise _contradiction(proof.author, proof.below[aim], "the exact reference", reached)
    return lower if lower == reached else None


def _range_without_rules(
    aim: Aim, limits: Limits, ledger: Ledger, reference: Reference, clock: Clock
) -> _Range:
    if ledger.constrained.problem.parts:
        clock = clock.share(at_most=SECONDS_FOR_PARTS)
        bare = settle_without_rules(ledger.constrained, aim, limits, ledger.power, clock)
        return _Range(bare.lower_bound(aim), bare.best.value(aim) if bare.best else None)
    if aim is Aim.BOTTLENECK:
        optimum = reference.optimum(clock)
        return _Range(optimum.lower, optimum.value)
    answer = reference.total(ledger.power, limits.get(Aim.BOTTLENECK), clock)
    return _Range(answer.least, answer.least if answer.proven else None)


def _contradiction(prover: str | None, bound: Fraction, finder: str, value: Fraction) -> CheckError:
    return CheckError(f"{prover} claims a bound of {readable(bound)}, but {finder} reaches {readable(value)}")
