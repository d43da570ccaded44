"""What a bound asks of a plan by the clock: a window in time for each batch.

Let a batch take its product from a units to b. It must begin to run before level output passes a + B, and it
may not end before level output reaches b - B. Level output is concave, so the time at which it reaches some
amount is the latest of the times at which the lines through its stretches do.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from prvp.data.constraints import ConstrainedProblem
from prvp.data.products.problem import units_in_batches
from prvp.data.rules.linear import common_unit


class _Line(NamedTuple):
    """It reaches y units at the tick (slope * y + offset) / divisor."""

    slope: int
    offset: int
    divisor: int


class TimeWindows:
    """All times are the whole ticks of `WorkTimes`. A product's batches count from 1."""

    def __init__(self, constrained: ConstrainedProblem) -> None:
        assert constrained.work_times is not None
        self.times = constrained.work_times
        self.last_tick = self.times.ticks_within(constrained.batching.horizon)
        self._lines = []
        for level in constrained.batching.instance.level_outputs.values():
            lines = []
            for (earlier, _), rate in zip(pairwise(level.corners), level.rates, strict=True):
                slope = 1 / (rate * self.times.tick)
                offset = earlier.time / self.times.tick - slope * earlier.units
                divisor = math.lcm(slope.denominator, offset.denominator)
                lines.append(_Line(int(slope * divisor), int(offset * divisor), divisor))
            self._lines.append(lines)

    def units_in(self, product: int, batches: int) -> int:
        details = self.times.products[product]
        return details.pack * units_in_batches(batches, details.packs, self.times.counts[product])

    def earliest_end(self, product: int, batch: int, bound: Fraction | None) -> int:
        if bound is None:
            return 0
        scaled_output = self.units_in(product, batch) * bound.denominator - bound.numerator
        ticks = self._ticks_at(product, scaled_output, bound.denominator)
        return max(0, *(-(-numerator // denominator) for numerator, denominator in ticks))

    def latest_begin(self, product: int, batch: int, bound: Fraction | None) -> int:
        """It is the end of the horizon if level output never gets so far ahead."""
        if bound is None:
            return self.last_tick
        scaled_output = self.units_in(product, batch - 1) * bound.denominator + bound.numerator
        if scaled_output >= self.times.products[product].demand * bound.denominator:
            return self.last_tick
        ticks = self._ticks_at(product, scaled_output, bound.denominator)
        return max(numerator // denominator for numerator, denominator in ticks)

    def _ticks_at(self, product: int, scaled_output: int, scale: int) -> Iterator[tuple[int, int]]:
        """When each line reaches the output, as a numerator and a denominator. Fractions would be slow."""
        for slope, offset, divisor in self._lines[product]:
            yield slope * scaled_output + offset * scale, divisor * scale

    def steps(self) -> set[Fraction]:
        """At a whole tick, the gap between whole units and level output is a multiple of one of these."""
        lines = (line for of_product in self._lines for line in of_product)
        return {
            common_unit([1, Fraction(divisor, slope), Fraction(offset, slope)])
            for slope, offset, divisor in lines
        }
