"""Rules on how close together or far apart batches lie."""

from collections.abc import Iterator
from dataclasses import dataclass

from prvp.data.rules.groups import GroupRule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import Constraint, Linear


@dataclass(frozen=True)
class _Density(GroupRule, abstract=True):
    """At most so many of `products` in every window of some length."""

    def _density(self) -> tuple[int, int]:
        raise NotImplementedError

    def constraints(self, line: Line) -> Iterator[Constraint]:
        at_most, window = self._density()
        for first, last in line.windows(window) or [(line.first, line.buckets)]:
            yield line.count(self.products, first, last) <= at_most

    def obstacle(self, line: Line) -> str | None:
        at_most, window = self._density()
        needed = line.batches(self.products)
        allowed = line.buckets // window * at_most + min(line.buckets % window, at_most)
        if needed <= allowed:
            return None
        return f"{needed} batches need this option; {at_most} in {window} allows {allowed}"


@dataclass(frozen=True)
class Ratio(_Density):
    """No window holds more than so many of these products.

    Args:
        at_most: Batches in a window.
        window: Its length in buckets. A shorter plan is one window.
        products, each, name, soft: As for `GroupRule`.
    """

    at_most: int
    window: int

    def validate(self) -> None:
        super().validate()
        self._whole("at_most", 0)
        self._whole("window", 1)

    def _density(self) -> tuple[int, int]:
        return self.at_most, self.window


@dataclass(frozen=True)
class MinGap(_Density):
    """Two of these products keep their distance.

    Args:
        buckets: At least so many other buckets lie between them.
        products, each, name, soft: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._whole("buckets", 0)

    def _density(self) -> tuple[int, int]:
        return 1, self.buckets + 1


@dataclass(frozen=True)
class MaxRun(_Density):
    """These products do not run for long.

    Args:
        buckets: At most so many in a row hold them.
        products, each, name, soft: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._whole("buckets", 0)

    def _density(self) -> tuple[int, int]:
        return self.buckets, self.buckets + 1


@dataclass(frozen=True)
class MaxGap(GroupRule):
    """These products come regularly.

    Args:
        buckets: At most so many in a row lack them, at the start and the end too.
        products, each, name, soft: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._whole("buckets", 0)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        line.batches(self.products)  # names an unknown product even if the plan has no such window
        for first, last in line.windows(self.buckets + 1):
            yield line.count(self.products, first, last) >= 1

    def obstacle(self, line: Line) -> str | None:
        have, needed = line.batches(self.products), line.buckets // (self.buckets + 1)
        if have >= needed:
            return None
        return f"gaps of at most {self.buckets} need {needed} batches; there are {have}"


@dataclass(frozen=True)
class MinRun(GroupRule):
    """These products run in stretches.

    Args:
        buckets: The least length of a stretch, at the start and the end too.
        products, each, name, soft: As for `GroupRule`.
    """

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._whole("buckets", 1)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        def held(first: int, last: int) -> Linear:
            return line.count(self.products, first, last)

        line.batches(self.products)  # names an unknown product even if no stretch is too short
        start, end = line.first, line.buckets
        for length in range(1, min(self.buckets, end - start + 2)):
            for before, after in line.windows(length + 2):
                yield held(before + 1, after - 1) - held(before, before) - held(after, after) <= length - 1
            # A stretch at an end has one neighbour, or none.
            after, before = start + length, end - length
            if after >= 1 and (after <= end if not line.cyclic else start < 1):
                yield held(start, after - 1) - held(after, after) <= length - 1
            if not line.cyclic:
                yield held(before + 1, end) - (held(before, before) if before >= start else 0) <= length - 1
