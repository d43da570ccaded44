"""Which sum a question gives the searches that follow only one."""

from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.sums import Sum


def sum_for(constrained: ConstrainedProblem, question: Question) -> Sum:
    """What the question minimises, or else the first that it limits.

    Of a cost that is the counts and one table of changeovers. No other term is negative.
    """
    if question.aim is Aim.TOTAL:
        return Sum(question.power, most=question.ceiling)
    if constrained.cost and (question.aim is Aim.COST or constrained.cost_limit is not None):
        changes, factor = next(iter(constrained.cost.changes.items()), (None, 0))
        most = question.ceiling if question.aim is Aim.COST else constrained.cost_limit
        return Sum(0, *constrained.cost.cells(), changes, factor, most)
    binding = (own for own in constrained.changeover_limits if question.max_violations == 0 or not own.soft)
    return next((Sum(changes=own.changes, factor=1, most=own.most) for own in binding), Sum())
