"""What a bound asks of a plan by the clock: a window in time for each batch.

Let a batch take its product from a units to b. It must begin to run before level output passes a + B, and it
may not end before level output reaches b - B. Level output is concave, so the time at which it reaches some
amount is the latest of the times at which the lines through its stretches do.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from prvp.data.constraints import ConstrainedProblem
from prvp.data.products.level_output import LevelOutput
from prvp.data.rules.linear import common_unit


class _Line(NamedTuple):
    """It reaches y units at the tick (slope * y + offset) / divisor. Fractions would be slow."""

    slope: int
    offset: int
    divisor: int

    def shifted(self, units: Fraction) -> "_Line":
        """The line whose tick for y units is this one's for y + `units`."""
        scale = units.denominator
        return _Line(
            self.slope * scale, self.offset * scale + self.slope * units.numerator, self.divisor * scale
        )


class TimeWindows:
    """All times are the whole ticks of `WorkTimes`. A product's batches count from 1."""

    def __init__(self, constrained: ConstrainedProblem) -> None:
        assert constrained.work_times is not None
        self.times = times = constrained.work_times
        self.last_tick = times.ticks_within(constrained.batching.horizon)
        self.units = [
            [product.pack * (ticks // pack_ticks) for ticks in run_time_until]
            for product, pack_ticks, run_time_until in zip(
                times.products, times.pack_ticks, times.run_time_until, strict=True
            )
        ]
        """`units[product][j]` is what its first j batches make."""
        self._lines = [
            list(_lines_of(level, times.tick))
            for level in constrained.batching.instance.level_outputs.values()
        ]

    def earliest_ends(self, batches: Iterable[tuple[int, int]], bound: Fraction | None) -> list[int]:
        """For each product and batch. The tick may lie before the plan."""
        if bound is None:
            return [0 for _ in batches]
        ahead = [[line.shifted(-bound) for line in lines] for lines in self._lines]
        return [
            max(
                [
                    -(-(slope * self.units[product][batch] + offset) // divisor)
                    for slope, offset, divisor in ahead[product]
                ]
            )
            for product, batch in batches
        ]

    def latest_begins(self, batches: Iterable[tuple[int, int]], bound: Fraction | None) -> list[int]:
        """For each product and batch. It is the horizon if level output never gets so far ahead."""
        if bound is None:
            return [self.last_tick for _ in batches]
        behind = [[line.shifted(bound) for line in lines] for lines in self._lines]
        whole_bound = math.floor(bound)
        begins = []
        for product, batch in batches:
            before, demand = self.units[product][batch - 1], self.units[product][-1]
            ticks = [(slope * before + offset) // divisor for slope, offset, divisor in behind[product]]
            begins.append(self.last_tick if before + whole_bound >= demand else max(ticks))
        return begins

    def steps(self) -> set[Fraction]:
        """At a whole tick, the gap between whole units and level output is a multiple of one of these."""
        lines = (line for of_product in self._lines for line in of_product)
        return {
            common_unit([1, Fraction(divisor, slope), Fraction(offset, slope)])
            for slope, offset, divisor in lines
        }


def _lines_of(level: LevelOutput, tick: Fraction) -> Iterator[_Line]:
    for corner, rate in zip(level.corners, level.rates, strict=False):
        slope = 1 / (rate * tick)
        offset = corner.time / tick - slope * corner.units
        divisor = math.lcm(slope.denominator, offset.denominator)
        yield _Line(int(slope * divisor), int(offset * divisor), divisor)
