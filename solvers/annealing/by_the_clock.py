"""The annealing under `--timing clock`, where a bound on the bottleneck is a window in time for each batch.

A run that misses its window is overtime, as one that misses a due time is. So the bottleneck is lowered by
asking for a bound a little below it, and lowering the overtime.
"""

import math
from fractions import Fraction
from itertools import chain

import numpy as np

from prvp.data.constraints import ConstrainedProblem
from prvp.data.products.problem import Order
from prvp.solvers.annealing.cooling import STEP_SECONDS, Annealer, Cooling, steps
from prvp.solvers.annealing.landscape import DEVIATION, OVERTIME, VIOLATIONS, Best, Landscape
from prvp.solvers.annealing.survey import position_of
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.time_windows import TimeWindows
from prvp.solvers.core.timetable import Delays, Timetable, build_timetable, with_bound
from prvp.solvers.exact.starts import RunTiming

FOR_WINDOWS = Cooling(2, 0.05)
"""In mean setups. Any hotter, and the runs lose their pattern."""
UNDERCUT = Cooling(0.06, 0.005)
"""The bound that is asked for lies this fraction below the best bottleneck. A wide margin shapes the whole
plan, and a narrow one leaves only the runs that set the bottleneck."""
WIDEST_MARGIN = 0.25
"""With more, a repeated step would overshoot what can be reached."""
FOR_TIDYING = Cooling(0.3, 0.002)
"""In mean setups. It ends cold enough to even out the sizes of runs."""
SHARE_FOR_TIDYING = 0.07
"""The fraction of a budget that goes to it. Few moves keep the bound, so it is soon done."""
PRECISION = 0.002
"""Bounds that differ by a smaller fraction count as the same, which spares working out their windows."""
SHARE_OF_SETUPS_AT_START = 0.8
"""A first order spends no more of the time for setups, so that runs can be split to meet due times."""


class ClockAnnealer(Annealer):
    def __init__(
        self, constrained: ConstrainedProblem, landscape: Landscape, order: Order, seed: int, run: int
    ) -> None:
        super().__init__(constrained, landscape, order, seed, run)
        self._constrained = constrained
        self._windows = TimeWindows(constrained)

    @staticmethod
    def first_order(constrained: ConstrainedProblem, clock: Clock) -> Order:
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
        """It is roughly that of the order's best starts."""
        timing = RunTiming(self._constrained, self._windows, self.order)
        largest_demand = max(product.demand for product in self._windows.times.products)
        return _least_bound(timing, timing.delays(self._bound), Fraction(largest_demand))

    def keep_within(self, bound: Fraction | None, seconds: float, clock: Clock) -> bool:
        """It only sets the windows. To meet them is then part of lowering the overtime."""
        self._bound = bound
        timetable = with_bound(self._landscape.timetable, self._windows, bound)
        self._landscape = self._landscape._replace(timetable=timetable)
        if self.escape is not None:
            self.escape = self.escape._replace(timetable=timetable)
        return True

    def lower_bottleneck(self, target: Fraction, seconds: float, clock: Clock) -> bool:
        """The order must have no overtime. No due time gets later than it is."""
        delays = RunTiming(self._constrained, self._windows, self.order).delays(self._bound)
        timetable = build_timetable(self._constrained, None, math.ceil, delays)
        with self._use_landscape(self._landscape._replace(timetable=timetable)):
            if math.isfinite(self.ceilings[VIOLATIONS]):
                self.ceilings[VIOLATIONS] = self.balance(VIOLATIONS)
            share = 1 - SHARE_FOR_TIDYING
            peak = self._undercut(timetable, delays, target, seconds * share, clock.share(share))
            self._tidy(with_bound(timetable, self._windows, peak), seconds * SHARE_FOR_TIDYING, clock)
        return peak <= target

    def _tidy(self, timetable: Timetable, seconds: float, clock: Clock) -> None:
        """The bottleneck is blind to setups that gain nothing, and to runs of a few units. A plant is not."""
        self._landscape = self._landscape._replace(timetable=timetable)
        unit = self._usual_price(OVERTIME)
        self._cool(self._levelling(None), DEVIATION, -math.inf, FOR_TIDYING, unit, seconds, clock)

    def _undercut(
        self, timetable: Timetable, delays: Delays, target: Fraction, seconds: float, clock: Clock
    ) -> Fraction:
        """Cool once. The order may pass the limits on its way, and is kept when it is back within them.

        A cold step comes first, as heat is wasted on a bound that is far too wide. A step that meets its
        bound is repeated with a wider margin.
        """
        peak, bound, order = self.bottleneck(), math.inf, self.order
        spare = self._windows.times.ticks_within(self._constrained.time_for_setups)
        unit, levelling = self._usual_price(OVERTIME), self._levelling(None)
        schedule = chain(
            [(FOR_WINDOWS.cold, UNDERCUT.hot, STEP_SECONDS)],
            (
                (FOR_WINDOWS.temperature(done), UNDERCUT.temperature(done), work)
                for done, work in steps(seconds, clock)
            ),
        )
        for temperature, margin, step_seconds in schedule:
            while peak > target and not clock.expired():
                if abs(float(peak) * (1 - margin) - bound) > PRECISION * peak:
                    bound = float(peak) * (1 - margin)
                    windows = with_bound(timetable, self._windows, Fraction(bound))
                    self._landscape = self._landscape._replace(timetable=windows)
                    position = position_of(self._landscape, order)
                best = Best(position.order.copy(), np.array([math.inf]))
                self._step(position, best, levelling, OVERTIME, 0, unit * temperature, step_seconds)
                order, best_order = position.order[1:].astype(np.int32), best.order[1:].astype(np.int32)
                timing = RunTiming(self._constrained, self._windows, best_order)
                if timing.setup_ticks > spare or not timing.keeps(peak * Fraction(1 - PRECISION), delays):
                    break
                self.order, peak = best_order, _least_bound(timing, delays, peak)
                if best.balance[0] > 0 or peak < PRECISION:
                    break
                margin = min(2 * margin, WIDEST_MARGIN)
        return peak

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
