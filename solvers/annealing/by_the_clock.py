"""The annealing under `--timing clock`, where a bound on the bottleneck is a window in time for each batch.

A run that misses its window is overtime, as one that misses a due time is. So the bottleneck is lowered by
asking for a bound a little below it, and lowering the overtime.
"""

import math
from fractions import Fraction
from itertools import chain

import numpy as np

from prvp.data.constraints import ConstrainedProblem
from prvp.data.products.problem import IndexSequence
from prvp.solvers.annealing.cooling import STEP_SECONDS, Annealer, Cooling, steps
from prvp.solvers.annealing.landscape import DEVIATION, OVERTIME, VIOLATIONS, Best, Landscape
from prvp.solvers.annealing.survey import position_of
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.time_windows import TimeWindows
from prvp.solvers.core.timetable import LEAST_WEIGHT_OF_SETUPS, Delays, Timetable, build_timetable, with_bound
from prvp.solvers.exact.starts import RunTiming

FOR_WINDOWS = Cooling(0.8, 0.05)
"""In mean setups. Any hotter, and the runs lose a good pattern, which cooling seldom finds again."""
SECONDS_PER_RUN = 0.02
"""One cooling has this much work for each run. Several such gain more than a single long one."""
UNDERCUT = Cooling(0.06, 0.005)
"""The bound that is asked for lies this fraction below the best bottleneck. A wide margin shapes the whole
plan, and a narrow one leaves only the runs that set the bottleneck."""
WIDEST_MARGIN = 0.25
"""With more, a repeated step would overshoot what can be reached."""
FOR_TIDYING = Cooling(0.3, 0.002)
"""In mean setups. It ends cold enough to even out the sizes of runs."""
SHARE_FOR_TIDYING = 0.07
"""The fraction of a budget that goes to it. Few moves keep the bound, so it is soon done."""
HEAVIER, LIGHTER, MOST_WEIGHT_OF_SETUPS = 1.1, 0.95, 25
"""A sequence may freeze with one setup too many. So setups above their limit weigh more after each step that
has some, and less after each that has none."""
PRECISION = 0.002
"""Bounds that differ by a smaller fraction count as the same, which spares working out their windows."""
SHARE_OF_SETUPS_AT_START = 0.8
"""A first sequence spends no more of the time for setups, so that runs can be split to meet due times."""


class ClockAnnealer(Annealer):
    def __init__(
        self,
        constrained: ConstrainedProblem,
        landscape: Landscape,
        sequence: IndexSequence,
        seed: int,
        attempt: int,
    ) -> None:
        super().__init__(constrained, landscape, sequence, seed, attempt)
        self._constrained = constrained
        self._windows = TimeWindows(constrained)
        self._peak = Fraction(0)
        """While the bottleneck is lowered, a bound just above it that the sequence keeps."""
        self._delays: Delays = {}
        """By how much the sequence may miss each due time meanwhile."""

    @staticmethod
    def first_sequence(constrained: ConstrainedProblem, clock: Clock) -> IndexSequence:
        """As many rounds through the products as the setups allow, always on to the nearest product."""
        times = constrained.work_times
        assert times is not None
        tour = [int(np.argmin(times.setups.opening))]
        while left := set(range(len(times.counts))) - set(tour):
            tour.append(min(left, key=times.setups.prices[tour[-1]].__getitem__))
        one_round = sum(times.setup_ticks([*tour, tour[0]])[1:])
        allowed = times.ticks_within(constrained.time_for_setups) * Fraction(SHARE_OF_SETUPS_AT_START)
        rounds = max(1, min(max(times.counts), allowed // max(1, one_round)))
        made_by_round = (2 * np.outer(np.arange(rounds + 1), times.counts) + rounds) // (2 * rounds)
        return np.repeat(np.tile(tour, rounds), np.diff(made_by_round, axis=0)[:, tour].ravel()).astype(
            np.int32
        )

    def bottleneck(self) -> Fraction:
        """It is roughly that of the sequence's best starts."""
        timing = self._timing_of(self.sequence)
        largest_demand = max(product.demand for product in self._windows.times.products)
        return _least_bound(timing, timing.delays(self._bound), Fraction(largest_demand))

    def keep_within(self, bound: Fraction | None, seconds: float, clock: Clock) -> bool:
        """It only sets the windows. To meet them is then part of lowering the overtime."""
        self._bound = bound
        self._set_windows(bound)
        if self.escape is not None:
            self.escape = self.escape._replace(timetable=self._landscape.timetable)
        return True

    def lower_bottleneck(self, target: Fraction, seconds: float, clock: Clock) -> bool:
        """The sequence must have no overtime. No due time gets later than it is."""
        self._delays = self._timing_of(self.sequence).delays(self._bound)
        self._peak = self.bottleneck()
        timetable = build_timetable(self._constrained, None, math.ceil, self._delays)
        with self._use_landscape(self._landscape._replace(timetable=timetable)):
            if math.isfinite(self.ceilings[VIOLATIONS]):
                self.ceilings[VIOLATIONS] = self.balance(VIOLATIONS)
            runs = 1 + np.count_nonzero(np.diff(self.sequence))
            coolings = max(1, round(seconds / (SECONDS_PER_RUN * runs)))
            share = 1 - SHARE_FOR_TIDYING
            cooling_clock = clock.share(share)
            for _ in range(coolings):
                if self._peak > target and not cooling_clock.expired():
                    self._undercut(target, seconds * share / coolings, cooling_clock)
            self._tidy(seconds * SHARE_FOR_TIDYING, clock)
        return self._peak <= target

    def _undercut(self, target: Fraction, seconds: float, clock: Clock) -> None:
        """Cool once from the best sequence. On its way the sequence may pass the limits.

        A cold step comes first, as heat is wasted on a bound that is far too wide. A step that meets its
        bound is repeated with a wider margin.
        """
        sequence, bound, weight = self.sequence, math.inf, float(LEAST_WEIGHT_OF_SETUPS)
        unit, levelling = self._usual_price(OVERTIME), self._levelling(None)
        schedule = (
            (FOR_WINDOWS.temperature(progress), UNDERCUT.temperature(progress), step_seconds)
            for progress, step_seconds in steps(seconds, clock)
        )
        for temperature, margin, step_seconds in chain(
            [(FOR_WINDOWS.cold, UNDERCUT.hot, STEP_SECONDS)], schedule
        ):
            while self._peak > target and not clock.expired():
                if abs(self._peak * (1 - margin) - bound) > PRECISION * self._peak:
                    bound = self._peak * (1 - margin)
                    self._set_windows(Fraction(bound))
                self._set_timetable(self._landscape.timetable._replace(weight_of_setups=int(weight)))
                position = position_of(self._landscape, sequence)
                best = Best(position.sequence.copy(), np.array([math.inf]))
                self._step(position, best, levelling, OVERTIME, 0, unit * temperature, step_seconds)
                sequence, best_sequence = (
                    position.sequence[1:].astype(np.int32),
                    best.sequence[1:].astype(np.int32),
                )
                timing = self._timing_of(best_sequence)
                weight *= LIGHTER if timing.setups_fit else HEAVIER
                weight = min(max(weight, LEAST_WEIGHT_OF_SETUPS), MOST_WEIGHT_OF_SETUPS)
                if not self._keep_if_better(best_sequence, timing) or best.balance[0] > 0:
                    break
                margin = min(2 * margin, WIDEST_MARGIN)

    def _keep_if_better(self, sequence: IndexSequence, timing: RunTiming) -> bool:
        lower = self._peak * Fraction(1 - PRECISION)
        if self._peak < PRECISION or not (timing.setups_fit and timing.keeps(lower, self._delays)):
            return False
        self.sequence, self._peak = sequence, _least_bound(timing, self._delays, self._peak)
        return True

    def _tidy(self, seconds: float, clock: Clock) -> None:
        """The bottleneck is blind to setups that gain nothing, and to runs of a few units. A plant is not."""
        self._set_windows(self._peak)
        unit = self._usual_price(OVERTIME)
        self._cool(self._levelling(None), DEVIATION, -math.inf, FOR_TIDYING, unit, seconds, clock)

    def _timing_of(self, sequence: IndexSequence) -> RunTiming:
        return RunTiming(self._constrained, self._windows, sequence)

    def _set_windows(self, bound: Fraction | None) -> None:
        self._set_timetable(with_bound(self._landscape.timetable, self._windows, bound))

    def _set_timetable(self, timetable: Timetable) -> None:
        self._landscape = self._landscape._replace(timetable=timetable)

    def _usual_price(self, account: int) -> float:
        setups = self._landscape.timetable.setups
        if account == OVERTIME and setups.any():
            return float(setups[setups > 0].mean())
        return super()._usual_price(account)


def _least_bound(timing: RunTiming, delays: Delays, high: Fraction) -> Fraction:
    """Bisect from a bound that the runs keep, down to about the least."""
    low = Fraction(0)
    while high - low > max(float(high), 1) * PRECISION / 2:
        middle = Fraction(float(low + high) / 2)  # The float only keeps the fraction short.
        if timing.keeps(middle, delays):
            high = middle
        else:
            low = middle
    return high
