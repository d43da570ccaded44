"""Rules on how close together or far apart batches lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from prvp.data.errors import InputError
from prvp.data.problem import Name
from prvp.data.rules.base import Rule
from prvp.data.rules.linear import Constraint
from prvp.data.rules.views import Line


@dataclass(frozen=True)
class _Density(Rule, abstract=True):
    """At most so many of `products` in every window of some length."""

    products: Sequence[Name]

    def validate(self) -> None:
        self._products("products")
        if not self.products:
            raise InputError("products is empty")

    def _density(self) -> tuple[int, int]:
        raise NotImplementedError

    def constraints(self, line: Line) -> Iterator[Constraint]:
        at_most, window = self._density()
        for first, last in line.windows(min(window, line.buckets)):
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
    """Any `window` consecutive buckets (the whole plan, if shorter) hold at most `at_most` of these."""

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
    """At least `buckets` other buckets lie between two of these."""

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._whole("buckets", 0)

    def _density(self) -> tuple[int, int]:
        return 1, self.buckets + 1


@dataclass(frozen=True)
class MaxRun(_Density):
    """At most `buckets` consecutive buckets hold these."""

    buckets: int

    def validate(self) -> None:
        super().validate()
        self._whole("buckets", 0)

    def _density(self) -> tuple[int, int]:
        return self.buckets, self.buckets + 1


@dataclass(frozen=True)
class MaxGap(Rule):
    """At most `buckets` consecutive buckets lack these, at the start and the end too."""

    products: Sequence[Name]
    buckets: int

    def validate(self) -> None:
        self._products("products")
        self._whole("buckets", 0)
        if not self.products:
            raise InputError("products is empty")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        line.batches(self.products)  # names an unknown product even if the plan has no such window
        for first, last in line.windows(self.buckets + 1):
            yield line.count(self.products, first, last) >= 1

    def obstacle(self, line: Line) -> str | None:
        have, needed = line.batches(self.products), line.buckets // (self.buckets + 1)
        if have >= needed:
            return None
        return f"gaps of at most {self.buckets} need {needed} batches; there are {have}"
