"""What a bound on the bottleneck asks of a sequence. The driver knows no more of a timing than this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction

from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.clock_timeline import ClockTimeline
from prvp.data.products.problem import IndexSequence, Problem
from prvp.data.products.timing import CLOCK, EQUAL, PACKED, Timing
from prvp.data.rules.work_times import Starts
from prvp.models.bands import band_of, narrowest_bound
from prvp.models.parts import first_bucket_bound, part_items
from prvp.models.question import Question
from prvp.solvers.core.candidates import Candidates
from prvp.solvers.core.time_windows import TimeWindows
from prvp.solvers.exact.starts import RunTiming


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
    def measure(
        self, sequence: IndexSequence, bound: Fraction | None, starts: Starts | None
    ) -> tuple[Starts | None, Fraction]:
        """The sequence's starts, if the plan chooses any, and its bottleneck.

        Unless they are given, they are the best within `bound`, or the best of all if none are within it.
        Raises CheckError unless the sequence holds each batch exactly once.
        """


class ByPosition(Yardstick):
    """A bound is a band on the counts x_ik, as in the paper."""

    def candidates(self) -> Candidates:
        return Candidates(steps_by_position(self._constrained.problem))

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

    def measure(
        self, sequence: IndexSequence, bound: Fraction | None, starts: Starts | None
    ) -> tuple[None, Fraction]:
        return None, checker.bottleneck(self._constrained.problem, sequence)


def steps_by_position(problem: Problem) -> set[Fraction]:
    """Product i deviates by g_i |Q x_ik - k q_i| / Q, which is a multiple of g_i gcd(q_i, Q) / Q.

    A part has such a step too, with its whole use in place of q_i.
    """
    product_steps = {
        weight * math.gcd(count, problem.buckets) / problem.buckets
        for count, weight in zip(problem.counts, problem.weights, strict=True)
        if weight
    }
    return product_steps | {
        part.price * math.gcd(part.total, problem.buckets) for part in part_items(problem)
    }


class ByTheClock(Yardstick):
    """A bound is a window in time for each batch."""

    def __init__(self, constrained: ConstrainedProblem) -> None:
        super().__init__(constrained)
        self._windows = TimeWindows(constrained)

    def candidates(self) -> Candidates:
        return Candidates(self._windows.steps())

    def least_open_bound(self, lower: Fraction, check_time: Callable[[], None]) -> Fraction:
        """While a product's first batch runs, its gap changes by all that level output does not keep up."""
        windows, level_outputs = self._windows, self._constrained.batching.instance.level_outputs
        gains = [
            windows.units[index][1] * (1 - level_outputs[product.name].rates[0] * product.processing_time)
            for index, product in enumerate(windows.times.products)
        ]
        return max(lower, self.candidates().ceil(max(gains) / 2))

    def measure(
        self, sequence: IndexSequence, bound: Fraction | None, starts: Starts | None
    ) -> tuple[Starts, Fraction]:
        constrained, tick = self._constrained, self._windows.times.tick
        checker.peak_gaps(constrained.problem, sequence)  # This raises unless each batch comes once.
        starts = starts or RunTiming(constrained, self._windows, sequence).best_starts(bound)
        times = [start * tick for start in starts]
        return starts, ClockTimeline.of(
            constrained.batching, sequence, constrained.seams, starts=times
        ).gap.units


_YARDSTICKS: dict[Timing, type[Yardstick]] = {EQUAL: ByPosition, PACKED: ByPosition, CLOCK: ByTheClock}


def yardstick_of(constrained: ConstrainedProblem) -> Yardstick:
    return _YARDSTICKS[constrained.batching.timing](constrained)
