"""Theorem 4: the least bound at which the windows have a perfect matching."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable
from prvp.data.checks import checker
from prvp.data.checks.certificate import Certificate, OverfullInterval
from prvp.data.products.problem import Order, Problem
from prvp.solvers.exact.bounds import rounding_bound
from prvp.solvers.exact.compiled_edd import SMALL_BUCKETS, choose_matcher
from prvp.solvers.exact.edd import Matcher
from prvp.solvers.exact.mending import mending_bound
from prvp.solvers.exact.windows import Scale

JUMPS_BEFORE_HALVING = 24
"""Past this many jumps, a halving follows each one, so tiny jumps cost no more than bisection."""


@dataclass(frozen=True, eq=False)
class Optimum:
    order: Order
    value: Fraction
    """The bottleneck of `order`."""
    lower: Fraction
    """Equal to `value` unless time ran out."""
    certificate: Certificate | None
    """Why nothing is below `value`; None if that is 0 or unproven."""
    cap: int | None
    """The least of Q - 1, 2Q - 1, 4Q - 1, ... that bounds every |Q x_ik - k q_i| in an optimal sequence."""
    cycle_length: int

    @property
    def proven(self) -> bool:
        return self.lower == self.value


class _Search:
    """The optimum lies in lower..upper, and `certificate` proves `lower`."""

    def __init__(self, problem: Problem, match: Matcher) -> None:
        self.problem, self.match, self.scale = problem, match, Scale(problem)
        self.certificate: Certificate | None
        self.lower, self.certificate = rounding_bound(problem, self.scale)
        self.upper = self.scale.largest([problem.buckets - 1] * len(problem.counts))

    def halve(self) -> None:
        """One step of bisection. Both ends move to values that the optimum can take."""
        middle = (self.lower + self.upper) / 2
        limits = self.scale.limits(middle)
        found = self.match(self.problem.counts, limits)
        if isinstance(found, OverfullInterval):
            self._raise_lower(self.scale.candidate_above(middle), found)
        else:
            self.upper = self.scale.largest(limits)

    def bisect(self, expired: Callable[[], bool]) -> tuple[Order, int]:
        while self.lower < self.upper and not expired():
            self.halve()
        return self._sequence_at_upper()

    def jump(self, expired: Callable[[], bool]) -> tuple[Order, int]:
        """Try the lower bound itself, and raise it to what mends the interval at which that fails."""
        jumps = 0
        while self.lower < self.upper and not expired():
            limits = self.scale.limits(self.lower)
            for found, cap in self._capped_passes(limits):
                if not isinstance(found, OverfullInterval):
                    self.upper = self.lower
                    return found, cap
                # An interval that only the cap overfills says nothing about the bound.
                if (mended := mending_bound(self.scale, limits, found)) is not None:
                    self._raise_lower(mended, found)
                    break
            else:
                raise CheckError(f"the matching fails at {readable(self.lower)} with no overfull interval")
            jumps += 1
            if jumps > JUMPS_BEFORE_HALVING and self.lower < self.upper:
                self.halve()
        return self._sequence_at_upper()

    def _raise_lower(self, bound: Fraction, certificate: Certificate) -> None:
        if not self.lower < bound <= self.upper:
            known = f"{readable(self.lower)} to {readable(self.upper)}"
            raise CheckError(f"the exact search derives a bound of {readable(bound)}, outside {known}")
        self.lower, self.certificate = bound, certificate

    def _capped_passes(self, limits: list[int]) -> Iterator[tuple[Order | OverfullInterval, int]]:
        """Tightest cap first, which keeps light products and idle buckets from bunching."""
        cap, loosest = self.problem.buckets - 1, max(limits)
        while True:
            yield self.match(self.problem.counts, [min(limit, cap) for limit in limits]), cap
            if cap >= loosest:
                return
            cap = 2 * cap + 1

    def _sequence_at_upper(self) -> tuple[Order, int]:
        for found, cap in self._capped_passes(self.scale.limits(self.upper)):
            if not isinstance(found, OverfullInterval):
                return found, cap
        raise CheckError(f"the exact search finds no sequence at its upper bound, {readable(self.upper)}")


def find_optimum(
    problem: Problem, *, expired: Callable[[], bool] = lambda: False, use_compiler: bool | None = None
) -> Optimum:
    """The least bottleneck, from one cycle. `use_compiler=False` is the plain reference."""
    cycle, repeats = problem.cycle(), problem.repeats
    search = _Search(cycle, choose_matcher(cycle.buckets, use_compiler))
    plain = cycle.buckets < SMALL_BUCKETS if use_compiler is None else not use_compiler
    order, cap = search.bisect(expired) if plain else search.jump(expired)
    value = search.upper if search.lower == search.upper else checker.bottleneck(cycle, order)
    proven = value == search.lower
    return Optimum(
        order=np.tile(order, repeats) if repeats > 1 else order,
        value=value,
        lower=search.lower,
        certificate=search.certificate if proven else None,
        cap=(cap + 1) * repeats - 1 if proven else None,
        cycle_length=cycle.buckets,
    )
