"""Rules on how close together or far apart batches lie."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from prvp.data.products.problem import Name
from prvp.data.rules.groups import GroupRule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import Constraint, Linear

MOST_LENGTHS = 8
"""Up to this length, `MinRun` has a row for each shorter stretch in each place, which suits a model best.
Beyond it, stating so many rows would take longer than finding a plan."""


def stretch_at_end(sequence: Sequence[Name], names: Collection[Name]) -> int:
    """How many buckets in a row hold these products at the end of a sequence."""
    return len(list(takewhile(lambda name: name in names, reversed(sequence))))


@dataclass(frozen=True)
class _Density(GroupRule, abstract=True):
    """At most so many of `products` in every window of some length."""

    def _limit_and_window(self) -> tuple[int, int]:
        """The most batches in a window, and the window's length."""
        raise NotImplementedError

    def constraints(self, line: Line) -> Iterator[Constraint]:
        at_most, window = self._limit_and_window()
        whole_plan = (line.first, line.buckets)  # A plan shorter than the window counts as one.
        for first, last in line.windows(window) or [whole_plan]:
            yield line.count(self.products, first, last) <= at_most

    def obstacle(self, line: Line) -> str | None:
        at_most, window = self._limit_and_window()
        needed = line.batches(self.products)
        whole_windows, buckets_left = divmod(line.buckets, window)
        allowed = whole_windows * at_most + min(buckets_left, at_most)
        if needed <= allowed:
            return None
        return f"{needed} batches need this option; {at_most} in {window} allows {allowed}"


@dataclass(frozen=True)
class Ratio(_Density):
    """No window holds more than so many of these products.

    Args:
        at_most: Batches in a window.
        window: Its length in buckets. A shorter plan is one window.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    at_most: int
    window: int

    def validate(self) -> None:
        super().validate()
        self._validate_whole("at_most", 0)
        self._validate_whole("window", 1)

    def _limit_and_window(self) -> tuple[int, int]:
        return self.at_most, self.window


@dataclass(frozen=True)
class MinGap(_Density):
    """Two of these products keep their distance.

    Args:
        buckets: At least so many other buckets lie between them.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._validate_whole("buckets", 0)

    def _limit_and_window(self) -> tuple[int, int]:
        return 1, self.buckets + 1


@dataclass(frozen=True)
class MaxRun(_Density):
    """These products do not run for long.

    Args:
        buckets: At most so many in a row hold them.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._validate_whole("buckets", 0)

    def _limit_and_window(self) -> tuple[int, int]:
        return self.buckets, self.buckets + 1


@dataclass(frozen=True)
class MaxGap(GroupRule):
    """These products come regularly.

    Args:
        buckets: At most so many in a row lack them, at the start and the end too.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._validate_whole("buckets", 0)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        line.batches(self.products)  # This reports an unknown product even if the plan has no such window.
        for first, last in line.windows(self.buckets + 1):
            yield line.count(self.products, first, last) >= 1

    def obstacle(self, line: Line) -> str | None:
        planned = line.batches(self.products)
        needed = line.buckets // (self.buckets + 1)
        if planned >= needed:
            return None
        return f"gaps of at most {self.buckets} need {needed} batches; there are {planned}"


@dataclass(frozen=True)
class MinRun(GroupRule):
    """These products run in stretches.

    Args:
        buckets: The least length of a stretch, at the start and the end too.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._validate_whole("buckets", 1)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        line.batches(self.products)  # This reports an unknown product even if no stretch is too short.
        if self.buckets > MOST_LENGTHS and not self.soft and self.buckets <= line.buckets:
            yield from self._complete_stretches(line)
            return
        longest_possible = line.buckets - line.first + 1
        for length in range(1, min(self.buckets - 1, longest_possible) + 1):
            yield from self._forbid_stretches(line, length)

    def _complete_stretches(self, line: Line) -> Iterator[Constraint]:
        """A stretch that starts in a bucket fills the next ones. A broken row counts the batches it lacks."""
        names = line.names(self.products)
        lacking = self.buckets - stretch_at_end(line.previous, names)
        if 0 < lacking < self.buckets:
            yield line.count(names, 1, lacking) >= lacking
        # A cyclic plan's first bucket follows its last, and so comes again as bucket Q + 1.
        starts_plan = not line.cyclic or line.first < 1
        for first in range(1 if starts_plan else 2, line.buckets + (2 if line.cyclic else 1)):
            before = line.at(names, first - 1) if first > line.first else 0
            starts_here = line.at(names, first) - before
            last = first + self.buckets - 1
            if line.cyclic or last <= line.buckets:
                yield (self.buckets - 1) * starts_here <= line.count(names, first + 1, last)
            else:
                yield starts_here <= 0

    def _forbid_stretches(self, line: Line, length: int) -> Iterator[Constraint]:
        """No stretch of these products has exactly this length.

        The batches in so many buckets, less those in the neighbouring buckets, reach `length` only if the
        buckets are full and the neighbours hold none.
        """

        def held(first: int, last: int) -> Linear:
            return line.count(self.products, first, last)

        for before, after in line.windows(length + 2):
            yield held(before + 1, after - 1) - held(before, before) - held(after, after) <= length - 1

        # A stretch at the very start has only a neighbour after it. A cyclic plan has such a start only in
        # what ran before it, and a stretch whose neighbour also ran before is not the plan's concern.
        after = line.first + length
        applies_at_start = line.first < 1 if line.cyclic else after <= line.buckets
        if applies_at_start and after >= 1:
            yield held(line.first, after - 1) - held(after, after) <= length - 1

        # A stretch at the very end has only a neighbour before it, or none if it fills all buckets.
        if not line.cyclic:
            before = line.buckets - length
            neighbour = held(before, before) if before >= line.first else 0
            yield held(before + 1, line.buckets) - neighbour <= length - 1
