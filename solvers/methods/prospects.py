"""When the methods that work towards a proof should leave the time to the annealing."""

from prvp.data.constraints import ConstrainedProblem
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.methods.annealing import Annealing

MOST_SOFT_ROWS = 600
"""With more, as in a plan of over 120 cars under five ratios, no proof has been seen to count past one
violation, and neither a model nor the state search finds as few as the annealing."""
MOST_TIMED_CELLS = 400
"""With more products times batches, setups and due times have not been seen to end in a proof."""
RELUCTANCE_WITHOUT_PROSPECTS = 40
"""A model then gets its first turn after 40 s of annealing, so a long solve still ends in a proof if it can.
"""


def is_too_large_to_time(constrained: ConstrainedProblem) -> bool:
    """Whether the clock limits the sequence, and only the annealing is likely to get on."""
    problem = constrained.problem
    return constrained.work_times is not None and len(problem.counts) * problem.buckets > MOST_TIMED_CELLS


def reluctance_to_prove(ledger: Ledger) -> float:
    """It is high while the annealing leaves several violations, not proven fewest, of many soft rows.

    Nothing can then be proven about a later aim either, as that is minimised within those violations. It is
    also high for a large plan with setups or due times.
    """
    if is_too_large_to_time(ledger.constrained):
        return RELUCTANCE_WITHOUT_PROSPECTS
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
