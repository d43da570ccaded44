"""Which sum a question gives the searches that follow only one."""

from prvp.data.constraints import RuledProblem
from prvp.models.question import Goal, Question
from prvp.solvers.core.sums import Sum


def sum_for(ruled: RuledProblem, question: Question) -> Sum:
    """What the question minimises, or else the first that it limits.

    Of a cost that is the counts and one table of changeovers. No other term is negative.
    """
    if question.goal is Goal.TOTAL:
        return Sum(question.power, most=question.ceiling)
    if ruled.cost and (question.goal is Goal.COST or ruled.cost_limit is not None):
        changes, factor = next(iter(ruled.cost.changes.items()), (None, 0))
        most = question.ceiling if question.goal is Goal.COST else ruled.cost_limit
        return Sum(0, *ruled.cost.cells(), changes, factor, most)
    binding = (own for own in ruled.changeover_limits if question.budget == 0 or not own.soft)
    return next((Sum(changes=own.changes, factor=1, most=own.most) for own in binding), Sum())
