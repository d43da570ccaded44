"""When the methods that work towards a proof should leave the time to the annealing."""

from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.methods.annealing import Annealing

MOST_SOFT_ROWS = 600
"""With more, as in a plan of over 120 cars under five ratios, no proof has been seen to count past one
violation, and neither a model nor the state search finds as few as the annealing."""
RELUCTANCE_WITHOUT_PROSPECTS = 40
"""A model then gets its first turn after 40 s of annealing, so a long solve still ends in a proof if it can.
"""


def reluctance_to_prove(ledger: Ledger) -> float:
    """It is high while the annealing leaves several violations, not proven fewest, of many soft rows.

    Nothing can then be proven about a later aim either, as that is minimised within those violations.
    """
    best = ledger.best
    if (
        best is None
        or best.by != Annealing.name
        or len(best.violations) <= 1
        or ledger.violations_are_settled
    ):
        return 1
    soft_rows = sum(
        len(family.starts) for statement in ledger.constrained.soft for family, _ in statement.families
    )
    return RELUCTANCE_WITHOUT_PROSPECTS if soft_rows > MOST_SOFT_ROWS else 1
