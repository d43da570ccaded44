"""Rules on where batches lie, and on what follows what."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from prvp.data.basics import cells
from prvp.data.basics.clock_times import is_hour_and_minute, parse_date
from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import Number
from prvp.data.products.problem import Name
from prvp.data.rules.base import Rule
from prvp.data.rules.groups import GroupRule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import Constraint
from prvp.data.rules.views import Products


def _name_or_idle(product: Name) -> str:
    return "idle" if product is None else product


def _validate_time(time: object, what: str) -> None:
    if is_hour_and_minute(time) or parse_date(time, what) is not None:
        return
    amount, _ = cells.typed_duration(time, what)
    if amount < 0:
        raise InputError(f"{what} must not be negative: {quoted(time)}")


@dataclass(frozen=True)
class NoTransition(Rule):
    """Some products never come right after some others.

    Args:
        from_: The earlier; `from` in a file. A name, None for idle, or a group as `GroupRule` takes it.
        to: The later, in the same forms.
        name, soft, weight: As for `Rule`.
    """

    from_: Products
    to: Products

    def validate(self) -> None:
        for field_name in ("from_", "to"):
            products = getattr(self, field_name)
            if isinstance(products, Iterable) and not isinstance(products, str):
                self._validate_group(field_name)
            else:
                self._validate_product(field_name)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        for products in (self.from_, self.to):
            line.batches(products)  # This reports an unknown product even if there is one bucket.
        for first, second in line.windows(2):
            yield line.at(self.from_, first) + line.at(self.to, second) <= 1


@dataclass(frozen=True)
class Precedence(Rule):
    """Batch j of one product precedes batch j of another, for every j that both have.

    Args:
        before, after: The two products.
        name, soft, weight: As for `Rule`.
    """

    before: Name
    after: Name

    def validate(self) -> None:
        self._validate_product("before")
        self._validate_product("after")
        if self.before == self.after:
            raise InputError("before and after are the same product")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        batches_of_after = line.batches([self.after])
        may_finish_ahead = batches_of_after > line.batches([self.before])
        for bucket in range(1, line.buckets + 1):
            ahead_by = line.made(self.after, bucket) - line.made(self.before, bucket - 1)
            if may_finish_ahead or self.soft:
                # The row binds only in a bucket that holds `before`. So `after` may pull ahead once `before`
                # is used up, and violations are counted once for each batch of `before`.
                yield ahead_by <= batches_of_after * (1 - line.at(self.before, bucket))
            else:
                yield ahead_by <= 0


@dataclass(frozen=True)
class Fixed(Rule):
    """A bucket holds a given product.

    Args:
        product: Its name, or None for idle.
        bucket: Counted from 1.
        name, soft, weight: As for `Rule`.
    """

    product: Name
    bucket: int

    def validate(self) -> None:
        self._validate_product("product")
        self._validate_whole("bucket", 1)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        yield line.at([self.product], line.inside(self.bucket)) >= 1

    def obstacle(self, line: Line) -> str | None:
        if line.batches(self.product):
            return None
        return f"the plan has no bucket of {_name_or_idle(self.product)}"


@dataclass(frozen=True)
class Forbidden(GroupRule):
    """Some buckets hold none of these products.

    Args:
        first, last: The buckets.
        start, end: In their place, times as for `Due`. Every bucket that overlaps counts. By the clock, no
            unit is made between them, but a setup may lie there.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    first: int | None = None
    last: int | None = None
    start: Number | None = field(default=None, kw_only=True)
    end: Number | None = field(default=None, kw_only=True)
    time_fields = ("start", "end")

    def validate(self) -> None:
        super().validate()
        given = {name for name in ("first", "last", "start", "end") if getattr(self, name) is not None}
        if given == {"first", "last"}:
            self._validate_whole("first", 1)
            self._validate_whole("last", self.first or 1)
        elif given == {"start", "end"}:
            _validate_time(self.start, "start")
            _validate_time(self.end, "end")
        else:
            has = " and ".join(sorted(given)) or "none of them"
            raise InputError(f"give first and last, or start and end: it has {has}")

    def _first_and_last(self, line: Line) -> tuple[int, int]:
        if self.start is None or self.end is None:
            return line.inside(self.first or 0), line.inside(self.last or 0)
        self._check_times(line, self.start, self.end)
        return line.bucket_at(self.start), min(line.buckets, math.ceil(line.buckets_by(self.end)))

    def _check_times(self, line: Line, start: Number, end: Number) -> None:
        if line.working_time(start) >= min(line.working_time(end), line.horizon):
            raise InputError(f"start, {quoted(start)}, is not before both end and the end of the horizon")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        if self.start is None or self.end is None or not line.by_the_clock:
            yield line.count(self.products, *self._first_and_last(line)) <= 0
            return
        self._check_times(line, self.start, self.end)
        for is_running in line.running(self.products, self.start, self.end):
            yield is_running <= 0

    def obstacle(self, line: Line) -> str | None:
        if self.start is not None and line.by_the_clock:
            return None
        first, last = self._first_and_last(line)
        needed = line.batches(self.products)
        left = line.buckets - (last - first + 1)
        return None if needed <= left else f"{needed} batches must fit in the {left} buckets that are left"


@dataclass(frozen=True)
class Due(Rule):
    """So much of a product is ready in time.

    Args:
        product: Its name.
        units: Whole units.
        bucket: They are made by its end.
        time: In its place, a date, a time of day such as "14:00", or a time from the start such as "2h".
            Except by the clock, only batches that end by then count.
        name, soft, weight: As for `Rule`.
    """

    product: str
    units: int
    bucket: int | None = None
    time: Number | None = field(default=None, kw_only=True)
    time_fields = ("time",)

    def validate(self) -> None:
        self._validate_product("product", allow_idle=False)
        self._validate_whole("units", 0)
        if (self.bucket is None) == (self.time is None):
            raise InputError("give bucket or time: one is missing, or both are given")
        if self.time is None:
            self._validate_whole("bucket", 1)
        else:
            _validate_time(self.time, "time")

    def _due_bucket(self, line: Line) -> int:
        if self.time is None:
            return line.inside(self.bucket or 0)
        return min(line.buckets, math.floor(line.buckets_by(self.time)))

    def constraints(self, line: Line) -> Iterator[Constraint]:
        needed = line.batches_for(self.product, self.units)
        if self.time is None or line.has_takt:
            yield line.made([self.product], self._due_bucket(line)) >= needed
        else:
            yield line.late(self.product, needed, self.time, units=self.units) <= 0

    def obstacle(self, line: Line) -> str | None:
        needed = line.batches_for(self.product, self.units)
        if needed > line.batches([self.product]):
            return f"{self.units} units are more than the whole demand of {self.product}"
        if self.time is not None and not line.has_takt:
            return None
        buckets_in_time = self._due_bucket(line)
        if needed > buckets_in_time:
            return f"it needs more batches ({needed}) than there are buckets in time ({buckets_in_time})"
        return None


@dataclass(frozen=True)
class Quota(GroupRule):
    """A range of buckets holds so many batches of these products.

    Args:
        min, max: The limits; give one or both.
        first, last: The range; by default the plan.
        every: Each whole block of this length from `first` has the quota.
        products, each, name, soft, weight: As for `GroupRule`.
    """

    min: int | None = None
    max: int | None = None
    first: int | None = None
    last: int | None = None
    every: int | None = None

    def validate(self) -> None:
        super().validate()
        if self.min is None and self.max is None:
            raise InputError("give min, max or both")
        self._validate_if_given("min", 0)
        self._validate_if_given("first", 1)
        self._validate_if_given("every", 1)
        self._validate_if_given("max", self.min or 0)
        self._validate_if_given("last", self.first or 1)

    def _validate_if_given(self, field_name: str, least: int) -> None:
        if getattr(self, field_name) is not None:
            self._validate_whole(field_name, least)

    def constraints(self, line: Line) -> Iterator[Constraint]:
        first, last = line.inside(self.first or 1), line.inside(self.last or line.buckets)
        block_length = self.every or last - first + 1
        line.batches(self.products)  # This reports an unknown product even if no block is whole.
        for start in range(first, last - block_length + 2, block_length):
            held = line.count(self.products, start, start + block_length - 1)
            if self.min is not None:
                yield held >= self.min
            if self.max is not None:
                yield held <= self.max


@dataclass(frozen=True)
class Prefix(Rule):
    """The plan starts with a given sequence, as when it is made anew in mid-shift.

    Args:
        sequence: A product for each of the first buckets, and None for idle.
        name, soft, weight: As for `Rule`.
    """

    sequence: Sequence[Name]

    def validate(self) -> None:
        self._validate_products("sequence")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        for bucket, product in enumerate(self.sequence, 1):
            yield line.at([product], line.inside(bucket)) >= 1

    def obstacle(self, line: Line) -> str | None:
        for product in dict.fromkeys(self.sequence):
            listed = self.sequence.count(product)
            planned = line.batches(product)
            if listed > planned:
                return f"it lists {_name_or_idle(product)} {listed} times; the plan has {planned}"
        return None
