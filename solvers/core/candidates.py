"""The values that a bottleneck can take. Searching over them, and not over floats, is exact."""

import math
from collections.abc import Iterable
from fractions import Fraction


class Candidates:
    """The whole multiples of some steps. The bottleneck of every sequence is among them."""

    def __init__(self, steps: Iterable[Fraction]) -> None:
        # If nothing has a weight, the bottleneck is 0, which is a multiple of any step.
        self._steps = set(steps) or {Fraction(1)}

    def floor(self, value: Fraction) -> Fraction:
        """The greatest candidate that is at most `value`."""
        return max(value // step * step for step in self._steps)

    def ceil(self, value: Fraction) -> Fraction:
        """The least candidate that is at least `value`."""
        return min(math.ceil(value / step) * step for step in self._steps)

    def above(self, value: Fraction) -> Fraction:
        """The least candidate that is strictly above `value`."""
        return min((value // step + 1) * step for step in self._steps)

    def below(self, value: Fraction) -> Fraction:
        """The greatest candidate that is strictly below `value`."""
        return max((math.ceil(value / step) - 1) * step for step in self._steps)
