"""Plans in whole lots, where `MinRun` asks for runs too long for a search that goes bucket by bucket."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import running_counts
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence
from prvp.models.bands import band_of
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.exact.lots import LotSearch, least_bottleneck, lot_sizes, partition

SHORTEST_LOT = 4
"""With shorter runs the state search finds plans at once, and more level ones."""
FIRST_STEPS_PER_LOT = 4
"""The search's steps for one bound in the first round. Each round has four times as many."""
ROUNDS = 4
SECONDS_PER_STEP = 5e-5
SHARE_OF_LOTS_KEPT = 0.9
"""Each try at a limit on changeovers drops a tenth of the lots, so that few are lost needlessly."""
HALVINGS = 8
"""A round tries so many bounds, which leaves under 1% between the last two."""


class Lots(Method):
    """Under rules that it does not know, such as ratios, its sequence starts the annealing."""

    name = "lots"

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        problem = constrained.problem.without_parts
        if not any(problem.weights):  # Parts or the clock decide then, and level products are a fair start.
            problem = replace(problem, weights=(Fraction(1),) * len(problem.counts))
        self._levelled = replace(constrained, problem=problem)
        self._sizes = partition(lot_sizes(constrained, constrained.rules), problem)
        self._least = least_bottleneck(constrained)
        self._best: IndexSequence | None = None

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        return any(size.shortest >= SHORTEST_LOT for size in lot_sizes(constrained, constrained.rules))

    def efforts(self) -> Iterable[int]:
        return range(ROUNDS)

    def work_for(self, question: Question, answer: Answer) -> float:
        return SECONDS_PER_STEP * HALVINGS * self._steps(question)

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        for effort in self.efforts():
            answer = yield Question(Aim.BOTTLENECK, effort=effort)
            if answer.missed:
                return

    def ask(self, question: Question, clock: Clock) -> Answer:
        """The lots are made longer until their changeovers are within the limits."""
        known = self._best
        self._level(question, clock)
        while self._best is not None and self._changes_too_often(self._best):
            if known is not None:
                self._best = known
                break
            longer = [size.in_fewer_lots(SHARE_OF_LOTS_KEPT) for size in self._sizes]
            if longer == self._sizes or clock.expired():
                break
            self._sizes, self._best = longer, None
            self._level(question, clock)
        return Answer(self._best, least=self._least)

    def _changes_too_often(self, sequence: IndexSequence) -> bool:
        counts_of = running_counts(self.constrained.problem, sequence)
        return any(
            limit.changes.total([counts_of(kind) for kind in limit.changes.kinds]) > limit.most
            for limit in self.constrained.changeover_limits
            if not limit.soft
        )

    def _level(self, question: Question, clock: Clock) -> None:
        """Bisects on the bottleneck, and takes a search that gives up as a no."""
        problem, search = self._levelled.problem, LotSearch(self._sizes, self._levelled)
        low = Fraction(0)
        high = max(weight * count for weight, count in zip(problem.weights, problem.counts, strict=True))
        for _ in range(HALVINGS):
            if self._best is not None:
                high = checker.bottleneck(problem, self._best)
            bound = high if self._best is None and low else (low + high) / 2
            band = band_of(self._levelled, Question(bound=bound))
            sequence = None
            if not band.empty:
                sequence = search.find(band.least, band.greatest, self._steps(question), clock.expired)
            if sequence is not None:
                self._best = sequence
            elif bound == high or clock.expired():
                break
            else:
                low = bound

    def _steps(self, question: Question) -> int:
        lots = sum(size.most_lots(size.batches) for size in self._sizes)
        return int(FIRST_STEPS_PER_LOT * lots * 4 ** (question.effort or 0))
