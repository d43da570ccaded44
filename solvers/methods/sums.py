"""The best-first search can follow one sum along a sequence. This chooses it."""

from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.sums import Sum


def sum_for(constrained: ConstrainedProblem, question: Question) -> Sum:
    """The sum that the question minimises, or else the first that it limits.

    Of a cost it has the terms on counts and one table of changeovers. No term that it leaves out is negative,
    so its least value is a lower bound on the cost.
    """
    if constrained.cost and (question.aim is Aim.COST or constrained.cost_limit is not None):
        changes, factor = next(iter(constrained.cost.changes.items()), (None, 0))
        cells, constant = constrained.cost.cells()
        most = question.ceiling if question.aim is Aim.COST else constrained.cost_limit
        return Sum(cells=cells, constant=constant, changes=changes, factor=factor, most=most)
    for limit in constrained.changeover_limits:
        if question.max_violations == 0 or not limit.soft:
            return Sum(changes=limit.changes, factor=1, most=limit.most)
    return Sum()
