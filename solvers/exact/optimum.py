"""Theorem 4: the least bottleneck is the least bound at which the windows have a perfect matching.

The search keeps a lower and an upper bound on the optimum, and narrows them with passes of EDD (edd.py). A
small problem is bisected, as in the paper. A large one *jumps*: it tries the lower bound itself, and if EDD
fails there, raises it to the least value that mends the overfull interval (mending.py). Either way both
bounds are values that the optimum can take, so they meet exactly.

The heaviest products set the bottleneck, and leave the light ones and the idle buckets free to bunch. To
choose well among the optimal sequences, every gap |Q x_ik - k q_i| is also held to a common *cap*: Q - 1,
which is less than one batch, or else 2Q - 1, 4Q - 1 and so on.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.checks import checker
from prvp.data.checks.certificate import Certificate, OverfullInterval
from prvp.data.products.problem import IndexSequence, Problem
from prvp.solvers.exact.bounds import rounding_bound
from prvp.solvers.exact.compiled_edd import SMALL_BUCKETS, choose_matcher
from prvp.solvers.exact.edd import Matcher
from prvp.solvers.exact.mending import mending_bound
from prvp.solvers.exact.windows import Scale

JUMPS_BEFORE_HALVING = 24
"""Past this many jumps, a halving follows each one, so tiny jumps cost no more than bisection."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best sequence that `find_optimum` has found, and what it has proven."""

    sequence: IndexSequence
    value: Fraction
    """The bottleneck of `sequence`."""
    lower: Fraction
    """A lower bound on the bottleneck. It equals `value` unless time ran out."""
    certificate: Certificate | None
    """Why no sequence is below `value`. It is None if `value` is 0 or unproven."""

    @property
    def proven(self) -> bool:
        return self.lower == self.value


class _Search:
    """The optimum lies in `lower`..`upper`, and `certificate` proves `lower`."""

    def __init__(self, problem: Problem, match: Matcher) -> None:
        self.problem = problem
        self.match = match
        self.scale = Scale(problem)
        self.certificate: Certificate | None
        self.lower, self.certificate = rounding_bound(problem, self.scale)
        # Some sequence keeps every product less than one batch from its ideal.
        self.upper = self.scale.largest_deviation([problem.buckets - 1] * len(problem.counts))

    def bisect(self, expired: Callable[[], bool]) -> IndexSequence:
        while self.lower < self.upper and not expired():
            self._halve()
        return self._sequence_at_upper()

    def jump(self, expired: Callable[[], bool]) -> IndexSequence:
        jumps = 0
        while self.lower < self.upper and not expired():
            found = self._try_lower()
            if found is not None:
                return found
            jumps += 1
            if jumps > JUMPS_BEFORE_HALVING and self.lower < self.upper:
                self._halve()
        return self._sequence_at_upper()

    def _halve(self) -> None:
        """Take one step of bisection. The end that moves goes to a value that the optimum can take."""
        middle = (self.lower + self.upper) / 2
        limits = self.scale.limits(middle)
        found = self.match(self.problem.counts, limits)
        if isinstance(found, OverfullInterval):
            self._raise_lower(self.scale.candidate_above(middle), found)
        else:
            self.upper = self.scale.largest_deviation(limits)

    def _try_lower(self) -> IndexSequence | None:
        """Return a sequence at the lower bound, or raise that bound to what mends the interval that fails."""
        limits = self.scale.limits(self.lower)
        for cap in self._caps(limits):
            found = self._match_under_cap(limits, cap)
            if not isinstance(found, OverfullInterval):
                self.upper = self.lower
                return found
            # An interval that only the cap overfills says nothing about the bound. Then the cap is loosened.
            higher_bound = mending_bound(self.scale, limits, found)
            if higher_bound is not None:
                self._raise_lower(higher_bound, found)
                return None
        raise CheckError(f"the matching fails at {readable(self.lower)} with no overfull interval")

    def _sequence_at_upper(self) -> IndexSequence:
        limits = self.scale.limits(self.upper)
        for cap in self._caps(limits):
            found = self._match_under_cap(limits, cap)
            if not isinstance(found, OverfullInterval):
                return found
        raise CheckError(f"the exact search finds no sequence at its upper bound, {readable(self.upper)}")

    def _raise_lower(self, bound: Fraction, certificate: Certificate) -> None:
        if not self.lower < bound <= self.upper:
            known = f"{readable(self.lower)} to {readable(self.upper)}"
            raise CheckError(f"the exact search derives a bound of {readable(bound)}, outside {known}")
        self.lower, self.certificate = bound, certificate

    def _caps(self, limits: list[int]) -> Iterator[int]:
        """Yield Q - 1, 2Q - 1, 4Q - 1, ..., up to the first cap that tightens none of the limits."""
        loosest_limit = max(limits)
        cap = self.problem.buckets - 1
        yield cap
        while cap < loosest_limit:
            cap = 2 * cap + 1
            yield cap

    def _match_under_cap(self, limits: list[int], cap: int) -> IndexSequence | OverfullInterval:
        return self.match(self.problem.counts, [min(limit, cap) for limit in limits])


def find_optimum(
    problem: Problem, *, expired: Callable[[], bool] = lambda: False, use_compiler: bool | None = None
) -> Optimum:
    """Find the least bottleneck without rules or parts, by solving one cycle and repeating it.

    Once `expired` is true, it returns a sequence within the upper bound that it has reached.
    `use_compiler=False` bisects in plain Python, True jumps with Numba, and None chooses by size.
    """
    cycle, repeats = problem.cycle(), problem.repeats
    search = _Search(cycle, choose_matcher(cycle.buckets, use_compiler))
    should_jump = cycle.buckets >= SMALL_BUCKETS if use_compiler is None else use_compiler
    sequence = search.jump(expired) if should_jump else search.bisect(expired)
    value = search.upper if search.lower == search.upper else checker.bottleneck(cycle, sequence)
    proven = value == search.lower
    return Optimum(
        sequence=np.tile(sequence, repeats) if repeats > 1 else sequence,
        value=value,
        lower=search.lower,
        certificate=search.certificate if proven else None,
    )
