"""Rules on where batches lie, and on what follows what."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from prvp.data.errors import InputError
from prvp.data.problem import Name
from prvp.data.rules.base import Rule
from prvp.data.rules.linear import Constraint
from prvp.data.rules.views import Line


def _shown(product: Name) -> str:
    return "idle" if product is None else product


@dataclass(frozen=True)
class NoTransition(Rule):
    """`to` is never in the bucket right after `from_` (`from` in a file)."""

    from_: Name
    to: Name

    def validate(self) -> None:
        self._product("from_")
        self._product("to")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        line.batches([self.from_, self.to])  # names an unknown product even in a plan of one bucket
        for first, second in line.windows(2):
            yield line.at(self.from_, first) + line.at(self.to, second) <= 1


@dataclass(frozen=True)
class Precedence(Rule):
    """Batch j of `before` precedes batch j of `after`, for every j that both have."""

    before: Name
    after: Name

    def validate(self) -> None:
        self._product("before")
        self._product("after")
        if self.before == self.after:
            raise InputError("before and after are the same product")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        followers = line.batches(self.after)
        never_ahead = followers <= line.batches(self.before) and not self.soft
        for bucket in range(1, line.buckets + 1):
            lead = line.made(self.after, bucket) - line.made(self.before, bucket - 1)
            # `after` may pull ahead once `before` is used up, so only a bucket of `before` can object.
            yield lead <= (0 if never_ahead else followers * (1 - line.at(self.before, bucket)))


@dataclass(frozen=True)
class Fixed(Rule):
    """`bucket` holds `product`."""

    product: Name
    bucket: int

    def validate(self) -> None:
        self._product("product")
        self._whole("bucket", 1)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield line.at(self.product, self.bucket) >= 1

    def obstacle(self, line: Line) -> str | None:
        return None if line.batches(self.product) else f"the plan has no bucket of {_shown(self.product)}"


@dataclass(frozen=True)
class Forbidden(Rule):
    """None of these in buckets `first`..`last`."""

    products: Sequence[Name]
    first: int
    last: int

    def validate(self) -> None:
        self._products("products")
        self._whole("first", 1)
        self._whole("last", self.first)
        if not self.products:
            raise InputError("products is empty")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield line.count(self.products, self.first, self.last) <= 0

    def obstacle(self, line: Line) -> str | None:
        needed, left = line.batches(self.products), line.buckets - (self.last - self.first + 1)
        return None if needed <= left else f"{needed} batches must fit in the {left} buckets that are left"


@dataclass(frozen=True)
class Due(Rule):
    """`units` whole units of `product` are made by the end of `bucket`."""

    product: str
    units: int
    bucket: int

    def validate(self) -> None:
        self._product("product", idle=False)
        self._whole("units", 0)
        self._whole("bucket", 1)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield line.made(self.product, self.bucket) >= line.batches_for(self.product, self.units)

    def obstacle(self, line: Line) -> str | None:
        needed = line.batches_for(self.product, self.units)
        if needed > line.batches(self.product):
            return f"{self.units} units are more than the whole demand of {self.product}"
        if needed > self.bucket:
            return f"{self.units} units take {needed} batches; {self.bucket} buckets come in time"
        return None


@dataclass(frozen=True)
class Prefix(Rule):
    """The plan starts with `sequence`: for planning anew in mid-shift."""

    sequence: Sequence[Name]

    def validate(self) -> None:
        self._products("sequence")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        for bucket, product in enumerate(self.sequence, 1):
            yield line.at(product, bucket) >= 1

    def obstacle(self, line: Line) -> str | None:
        for product in dict.fromkeys(self.sequence):
            listed, planned = self.sequence.count(product), line.batches(product)
            if listed > planned:
                return f"it lists {_shown(product)} {listed} times; the plan has {planned}"
        return None
