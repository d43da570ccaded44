"""What a bound on the bottleneck asks of a sequence. The driver knows no more of a timing than this."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction

from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.products.problem import Order
from prvp.models.bands import band_of, narrowest_bound
from prvp.models.parts import first_bucket_bound
from prvp.models.question import Question
from prvp.solvers.core.candidates import Candidates


class Yardstick(ABC):
    def __init__(self, constrained: ConstrainedProblem) -> None:
        self._constrained = constrained

    @abstractmethod
    def candidates(self) -> Candidates:
        """The values that a bottleneck can take."""

    @abstractmethod
    def least_open_bound(self, lower: Fraction, check_time: Callable[[], None]) -> Fraction:
        """The least bound, from `lower` on, that is not plainly too tight. It steers, and proves nothing."""

    @abstractmethod
    def bottleneck(self, order: Order) -> Fraction:
        """Raises CheckError unless the order holds each batch exactly once."""


class ByPosition(Yardstick):
    """A bound is a band on the counts x_ik, as in the paper."""

    def candidates(self) -> Candidates:
        return Candidates.by_position(self._constrained.problem)

    def least_open_bound(self, lower: Fraction, check_time: Callable[[], None]) -> Fraction:
        """It leaves every count a value under the hard rules."""
        constrained, problem = self._constrained, self._constrained.problem
        low = max(lower, narrowest_bound(problem), first_bucket_bound(problem))
        if not constrained.hard.shapes & Shape.PLACEMENT or band_of(constrained, Question()).empty:
            return low
        candidates = self.candidates()
        high = candidates.ceil(max(problem.weights) * max(problem.counts))
        bound = low
        while low < high:
            check_time()
            if band_of(constrained, Question(bound=bound)).empty:
                low = candidates.above(bound)
            else:
                high = bound
            # The answer is seldom far above `low`, so the bounds double before they halve.
            bound = candidates.floor(min(2 * low, (low + high) / 2))
        return low

    def bottleneck(self, order: Order) -> Fraction:
        return checker.bottleneck(self._constrained.problem, order)


def yardstick_of(constrained: ConstrainedProblem) -> Yardstick:
    return ByPosition(constrained)
