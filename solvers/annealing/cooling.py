"""Runs the compiled loop at falling temperatures, to lower one account after the other.

A budget is counted in work and not in seconds, and all random numbers follow from one seed. So a search
repeats, as long as its clock does not hurry it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from prvp.data.basics.compiling import compile_kernel
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import IndexSequence
from prvp.solvers.annealing import walk
from prvp.solvers.annealing.landscape import (
    ACCOUNTS,
    COST,
    DEVIATION,
    OVERRUN,
    OVERTIME,
    VIOLATIONS,
    Best,
    Floats,
    Landscape,
    Levelling,
    Position,
    Task,
)
from prvp.solvers.annealing.moves import HEAD_TO_END, REVERSAL, SWAP, TAIL_TO_FRONT
from prvp.solvers.annealing.survey import LARGEST_GAP, blank_trial, items_of, position_of
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact import find_optimum


class Cooling(NamedTuple):
    """The first and the last temperature, as fractions of what a small change to a sequence adds.

    That is the mean price for a cost, an overrun or overtime, the lightest weight of a tier for rules, and 1
    for the deviation. The temperature falls geometrically from the first to the last.
    """

    hot: float
    cold: float

    def temperature(self, progress: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** progress)


PRICED_ACCOUNTS = (COST, OVERRUN, OVERTIME)
"""These are counted in prices or ticks, and not in batches that break a rule."""
FOR_PRICES = Cooling(0.2, 0.06)
"""Any hotter, and a good sequence falls apart. Any colder, and it no longer changes."""
FOR_RULES = Cooling(0.08, 0.05)
"""This hardly ever lets a rule break, and so builds on all that earlier attempts have gained."""
FOR_ESCAPE = Cooling(0.3, 0.08)
"""This gets out of a poor sequence."""
SHARE_FOR_ESCAPE = 0.7
"""An attempt that escapes spends this fraction of its work on that."""
FOR_TOTAL = Cooling(0.3, 0.01)
"""An item that is one batch off adds 1 at each bucket. Late gains are small, so it ends very cold."""


class PeakPenalty(NamedTuple):
    """What the highest peaks of deviation are charged, so that the annealing lowers them."""

    cooling: Cooling
    threshold: Fraction
    """What a deviation has above this fraction of the bottleneck is charged. At the bottleneck, that is 1."""
    power: int
    leeway: Fraction
    """A deviation may rise to this multiple of the bottleneck, so that peaks can make way for others."""


IN_BATCHES = PeakPenalty(Cooling(1, 0.1), Fraction(1, 2), power=4, leeway=Fraction(5, 4))
"""Ten times hotter or colder does worse."""
IN_RUNS = PeakPenalty(Cooling(2, 0.1), Fraction(3, 4), power=2, leeway=Fraction(1))
"""Where setups take time, the end of every long run is a high peak, so only the very highest are charged."""
SHARE_OF_RUN_MOVES = 0.9
"""Where setups take time, this fraction of the moves is drawn in runs. The rest serve rules on buckets."""
FOCUS = 0.5
"""This fraction of the moves starts or ends at a trouble spot. Fewer leave a fifth more violations."""
MOVE_TYPES = (REVERSAL, REVERSAL, HEAD_TO_END, TAIL_TO_FRONT, SWAP, SWAP)
"""Reversals or swaps alone leave up to three times the violations that they leave together."""
SHARE_FOR_HEAVY_RULES = 0.25
"""The tiers of heavy rules get this fraction of a budget on top of it, unless they all hold sooner."""
TIER_RATIO = 10
"""A rule that is this many times lighter than another is all but free at the other's temperature."""
LONGEST_STRETCH = 1000
"""No stretch is drawn longer, so that a move's cost does not grow with the plan."""
FREE_SKEW, BOUND_SKEW, PRICE_SKEW = 0.5, 0.8, 1.5
"""With u uniform in [0, 1), a stretch has about (the longest) ** (u ** skew) buckets. Long ones offer the
most ways to mend a window. They pass less often under a bound on the bottleneck, and seldom save a price."""
STEP_SECONDS = 0.02
"""The work at one temperature, after which the clock is read."""
FEWEST_STEPS = 10
"""A small budget is cut into this many steps, so that it cools too."""
WORK_PER_SECOND = 10**9


class Annealer:
    """A sequence, and the ceilings and the bound that it has been brought within.

    Each method takes its budget as `seconds` of work, and leaves the best sequence that it met in `sequence`.
    """

    def __init__(
        self,
        constrained: ConstrainedProblem,
        landscape: Landscape,
        sequence: IndexSequence,
        seed: int,
        attempt: int,
    ) -> None:
        """`attempt` numbers the attempts of one solve, which are all to differ."""
        self.sequence = sequence
        self.ceilings = np.full(ACCOUNTS, math.inf)
        self._bound: Fraction | None = None
        self.seconds_worked = 0.0
        self._holds_violations = False
        self._problem = constrained.problem
        self._landscape = landscape
        self._is_timed = len(landscape.timetable.run_times) > 0
        """Whether there is a timetable, because the setups must fit the horizon or batches are due."""
        self._items = items_of(self._problem)
        self._random = np.random.default_rng([seed, attempt])
        self.escape: Landscape | None = None
        """If it is set, broken rules are first mended on this landscape, and at a higher temperature."""
        self._walk = compile_kernel(walk.walk, *walk.SUBROUTINES)

    @staticmethod
    def first_sequence(constrained: ConstrainedProblem, clock: Clock) -> IndexSequence:
        """A level sequence to start from, which may break rules."""
        return find_optimum(constrained.problem.without_parts, expired=clock.expired).sequence

    def balance(self, account: int) -> float:
        return float(position_of(self._landscape, self.sequence).balances[account])

    def bottleneck(self) -> Fraction:
        return checker.bottleneck(self._problem, self.sequence)

    def keep_within(self, bound: Fraction | None, seconds: float, clock: Clock) -> bool:
        """Bring the bottleneck within the bound and keep it there. Tells whether that worked."""
        is_within = bound is None or self.lower_bottleneck(bound, seconds, clock)
        self._bound = bound
        return is_within

    def hold_violations(self) -> None:
        """Refuse all moves that add violations. The loop lowers this ceiling whenever they fall."""
        self.ceilings[VIOLATIONS] = self.balance(VIOLATIONS)
        self._holds_violations = True

    def lower(self, account: int, target: float, seconds: float, clock: Clock) -> bool:
        """Lower an account other than the deviation, and tell whether it is down to the target.

        Unless it is there already, the account loses its ceiling, and the caller must set a new one.
        """
        if self.balance(account) <= target:
            return True
        self.ceilings[account] = math.inf
        if account in PRICED_ACCOUNTS:
            unit = self._usual_price(account)
            self._cool(self._levelling(self._bound), account, target, FOR_PRICES, unit, seconds, clock)
        else:
            if self.escape is not None:
                with self._use_landscape(self.escape):
                    escape_clock = clock.share(SHARE_FOR_ESCAPE)
                    self._mend_rules(account, target, FOR_ESCAPE, seconds * SHARE_FOR_ESCAPE, escape_clock)
                seconds *= 1 - SHARE_FOR_ESCAPE
            self._mend_rules(account, target, FOR_RULES, seconds, clock)
        return self.balance(account) <= target

    @contextmanager
    def _use_landscape(self, landscape: Landscape) -> Iterator[None]:
        usual, self._landscape = self._landscape, landscape
        try:
            yield
        finally:
            self._landscape = usual

    def _mend_rules(
        self, account: int, target: float, cooling: Cooling, seconds: float, clock: Clock
    ) -> None:
        """Far heavier rules come first, at a temperature at which the light ones are not in their way."""
        *heavy_units, lightest_unit = self._tiers_of_weights(account)
        levelling = self._levelling(self._bound)
        share = SHARE_FOR_HEAVY_RULES / max(1, len(heavy_units))
        for unit in heavy_units:
            # With less than one unit above the target, what is left to mend is lighter than this tier.
            self._cool(
                levelling, account, target + unit - 1, cooling, unit, seconds * share, clock.share(share)
            )
        self._cool(levelling, account, target, cooling, lightest_unit, seconds, clock)

    def lower_total(self, power: int, seconds: float, clock: Clock) -> None:
        """Deviations are measured in batches of the heaviest item, so that the temperature suits any unit."""
        batch = max(item.price * item.largest_use for item in self._items) * self._problem.buckets
        if batch > 0:
            levelling = self._levelling(self._bound, batch, 0, power)
            self._cool(levelling, DEVIATION, -math.inf, FOR_TOTAL, 1, seconds, clock)

    def lower_bottleneck(self, target: Fraction, seconds: float, clock: Clock) -> bool:
        """Lower the highest peaks of deviation, and tell whether the bottleneck is down to the target.

        The bottleneck itself changes with too few moves to guide a search. So all deviations near it are
        charged, and after each step the charges follow it down.
        """
        penalty = IN_RUNS if self._is_timed else IN_BATCHES
        # The unit of deviation is the distance from the threshold up to the peak, so a peak is charged 1.
        threshold = penalty.threshold / (1 - penalty.threshold)
        peak = self.bottleneck()
        position = position_of(self._landscape, self.sequence)
        for progress, step_seconds in steps(seconds, clock):
            if peak <= target:
                break
            bound = peak * penalty.leeway if self._bound is None else min(self._bound, peak * penalty.leeway)
            levelling = self._levelling(
                bound, peak * (1 - penalty.threshold), float(threshold), penalty.power
            )
            most_violations = self.ceilings[VIOLATIONS]
            best = _best_at(position, DEVIATION)
            temperature = penalty.cooling.temperature(progress)
            self._step(position, best, levelling, DEVIATION, -math.inf, temperature, step_seconds)
            # The step's last sequence is judged, and `best` is not used. The next step goes on from that
            # sequence even if it is not kept. Fewer violations outrank the bottleneck, so they are always
            # kept.
            sequence = position.sequence[1:].astype(np.int32)
            bottleneck = checker.bottleneck(self._problem, sequence)
            if bottleneck <= peak or self.ceilings[VIOLATIONS] < most_violations:
                self.sequence, peak = sequence, bottleneck
        return peak <= target

    def _cool(
        self,
        levelling: Levelling,
        account: int,
        target: float,
        cooling: Cooling,
        unit: float,
        seconds: float,
        clock: Clock,
    ) -> None:
        """Cool once from hot to cold, at temperatures in multiples of `unit`, and keep the best sequence."""
        position = position_of(self._landscape, self.sequence)
        best = _best_at(position, account)
        for progress, step_seconds in steps(seconds, clock):
            if best.balance[0] <= target:
                break
            temperature = unit * cooling.temperature(progress)
            self._step(position, best, levelling, account, target, temperature, step_seconds)
        self.sequence = best.sequence[1:].astype(np.int32)

    def _step(
        self,
        position: Position,
        best: Best,
        levelling: Levelling,
        account: int,
        target: float,
        temperature: float,
        seconds: float,
    ) -> None:
        skew = BOUND_SKEW if levelling.applies else FREE_SKEW
        if account in PRICED_ACCOUNTS:
            skew = PRICE_SKEW
        task = Task(
            account=account,
            target=float(target),
            ceilings=self.ceilings,
            holds_violations=self._holds_violations,
            temperature=float(temperature),
            focus=FOCUS,
            move_types=np.array(MOVE_TYPES),
            stretch_lengths=_stretch_lengths(self._problem.buckets, skew),
            share_of_run_moves=SHARE_OF_RUN_MOVES if self._is_timed else 0.0,
            work=int(seconds * WORK_PER_SECOND),
            seed=int(self._random.integers(2**32)),
        )
        trial = blank_trial(self._landscape, position)
        work = self._walk(self._landscape, levelling, task, position, trial, best)
        self.seconds_worked += work / WORK_PER_SECOND

    def _levelling(
        self, bound: Fraction | None, unit: Fraction = Fraction(1), threshold: float = 0, power: int = 0
    ) -> Levelling:
        """Keep within `bound`. With a power, charge for deviations above `threshold` times `unit`."""
        allowances = np.full(len(self._items), LARGEST_GAP)
        for index, item in enumerate(self._items):
            if bound is not None and item.price:
                # A deviation is price * gap, give or take price * slack where a part's uses are rounded.
                allowances[index] = min(LARGEST_GAP, bound // item.price - item.slack)
        return Levelling(
            applies=bound is not None or power > 0 or self._is_timed,
            allowances=allowances,
            scales=np.array([float(item.price / unit) if power else 0.0 for item in self._items]),
            threshold=float(threshold),
            power=power,
        )

    def _usual_price(self, account: int) -> float:
        """The mean price of a changeover, or of shifting a batch by one bucket. Free ones do not count."""
        rows, changeovers = self._landscape.rows, self._landscape.changeovers
        prices = (changeovers.prices * changeovers.weights[:, None, None])[changeovers.accounts == account]
        shifts = (abs(rows.term_factors) * rows.weights[rows.term_rows])[
            rows.accounts[rows.term_rows] == account
        ]
        all_prices = np.concatenate([prices[prices > 0], shifts, self._window_weights(account)])
        if len(all_prices) == 0 and account == OVERTIME and self._is_timed:
            all_prices = self._landscape.timetable.run_times
        return float(all_prices.mean()) if len(all_prices) > 0 else 1.0

    def _window_weights(self, account: int) -> Floats:
        windows = self._landscape.windows
        return windows.weights[windows.account_starts[account] : windows.account_starts[account + 1]]

    def _tiers_of_weights(self, account: int) -> list[float]:
        """The lightest weight of each tier, from the heaviest tier down.

        Going up through the weights, a new tier begins at TIER_RATIO times the lightest weight of the last.
        """
        rows, changeovers = self._landscape.rows, self._landscape.changeovers
        weights = {*self._window_weights(account), *rows.weights[rows.accounts == account]}
        if account == VIOLATIONS:
            weights.update(self._landscape.timetable.soft_weights)
        if account in changeovers.accounts:
            weights.add(self._usual_price(account))
        tiers: list[float] = []
        for weight in sorted(weights):
            if not tiers or weight >= TIER_RATIO * tiers[-1]:
                tiers.append(weight)
        return tiers[::-1] or [1.0]


def _best_at(position: Position, account: int) -> Best:
    return Best(position.sequence.copy(), position.balances[[account]])


def steps(seconds: float, clock: Clock) -> Iterator[tuple[float, float]]:
    """Cut a budget into steps, and yield each one's progress from 0 to 1 and its seconds of work.

    Once half of the clock's time is gone, the progress keeps up with the rest of it, so as to end cold.
    """
    count = max(FEWEST_STEPS, math.ceil(seconds / STEP_SECONDS))
    time_at_start = clock.remaining
    for step in range(count):
        time_left = clock.remaining
        if time_left <= 0:
            return
        hurry = 1 - 2 * time_left / time_at_start if math.isfinite(time_at_start) else 0
        yield max(step / (count - 1), hurry), seconds / count


def _stretch_lengths(buckets: int, skew: float) -> Integers:
    """Evenly spaced quantiles of a stretch's length, so that the loop draws one by picking an entry."""
    longest = min(buckets, LONGEST_STRETCH)
    evenly = (np.arange(LONGEST_STRETCH) + 0.5) / LONGEST_STRETCH
    lengths: Integers = 1 + (longest ** (evenly**skew)).astype(np.int64)
    return lengths.clip(max=buckets)
