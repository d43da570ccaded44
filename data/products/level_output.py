"""Level output by the clock: how much of a product would be made by each moment, at the steadiest pace."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from prvp.data.products.product import Product


class Corner(NamedTuple):
    time: Fraction
    units: Fraction


_START = Corner(Fraction(0), Fraction(0))


@dataclass(frozen=True)
class LevelOutput:
    """A concave curve from nothing to the demand. It is straight between its corners, and flat after them."""

    corners: tuple[Corner, ...]

    @classmethod
    def of(cls, product: Product, horizon: Fraction, dues: Iterable[tuple[Fraction, int]]) -> "LevelOutput":
        """The lowest concave curve that reaches the units of each of the `dues` by its time.

        Where the line could not have made so much yet, the curve is cut down to what it could.
        """
        earliest: dict[int, Fraction] = {}
        for time, units in (*dues, (horizon, product.demand)):
            earliest[units] = min(time, earliest.get(units, horizon))
        corners = [_START]
        for units, time in sorted(earliest.items()):
            corner = Corner(time, Fraction(units))
            while len(corners) > 1 and _pace(corners[-2], corner) <= _pace(corners[-2], corners[-1]):
                corners.pop()
            corners.append(corner)
        return cls(tuple(_cut_to_pace(corners, product.processing_time)))

    @property
    def rates(self) -> list[Fraction]:
        """The units per unit of time between each two corners. They fall from one to the next."""
        return [1 / _pace(earlier, later) for earlier, later in pairwise(self.corners)]

    def by(self, time: Fraction) -> Fraction:
        """The level output at this time."""
        if time >= self.corners[-1].time:
            return self.corners[-1].units
        later = max(1, bisect_left(self.corners, time, key=lambda corner: corner.time))
        earlier = self.corners[later - 1]
        return earlier.units + (time - earlier.time) / _pace(earlier, self.corners[later])


def _pace(earlier: Corner, later: Corner) -> Fraction:
    """The time per unit between two corners."""
    return (later.time - earlier.time) / (later.units - earlier.units)


def _cut_to_pace(corners: list[Corner], unit_time: Fraction) -> list[Corner]:
    """The lower of a concave curve and the output of a line that makes nothing else from the start."""
    too_early = [corner for corner in corners if corner.time < corner.units * unit_time]
    if not too_early:
        return corners
    last = too_early[-1]
    later = [corner for corner in corners if corner.units > last.units]
    units = last.units
    if later:
        units += (last.units * unit_time - last.time) / (_pace(last, later[0]) - unit_time)
    caught_up = Corner(units * unit_time, units)
    return [_START, caught_up, *(corner for corner in later if corner != caught_up)]
