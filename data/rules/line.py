"""What a rule sees of phase 2."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import BucketError, InputError, one_of, quoted
from prvp.data.basics.limits import MAX_HELPER
from prvp.data.basics.numbers import Number, rounded_text, whole
from prvp.data.products.attributes import kinds_by, with_attributes
from prvp.data.products.problem import Name, units_in_batches
from prvp.data.products.product import Product
from prvp.data.rules.charges import Changes, Excess, check_charges
from prvp.data.rules.evaluation import valuation
from prvp.data.rules.linear import Helper, Linear
from prvp.data.rules.logic import Condition, all_of
from prvp.data.rules.views import NO_SEAMS, Batched, Group, Products, Seams


class Line:
    """What a rule or a cost sees of phase 2.

    Buckets count from 1. What ran before has the buckets up to 0, and a cyclic plan goes on past its last.

    Args:
        batching: The batches to be put in order.
        seams: What lies beyond the ends of the plan.

    Attributes:
        buckets: How many there are.
        products: The names of all of them.
    """

    def __init__(self, batching: Batched, seams: Seams = NO_SEAMS) -> None:
        self._instance, self.previous = batching.instance, seams.previous
        self._problem, self._timing = batching.problem(), batching.timing
        self._index = {name: index for index, name in enumerate(self._problem.names)}
        self._named: dict[Name, Product | None] = {None: None, **{p.name: p for p in self._instance.products}}
        self._groups: dict[tuple[Name, ...], Group] = {}
        self._selected: dict[str, tuple[Name, ...]] = {}
        self._cells: dict[tuple[str, int], Linear] = {}
        self.buckets = batching.buckets
        self.products = self._instance.names
        self.first, self.cyclic = 1 - len(seams.previous), seams.cyclic
        self.helpers: list[tuple[int, int]] = []
        """The range of each variable that the rule being stated has made."""
        self.charged = False
        """Whether any expression has had a charge in it."""

    def made(self, products: Products, by: int) -> Linear:
        """An expression: the batches of some products from the start.

        Args:
            products: A name, None for idle, several of them, `"all"`, or attributes such as a colour.
            by: The last bucket that counts.
        """
        return self._between(self.names(products), 0, self._bucket(by, self.first - 1))

    def count(self, products: Products, first: int, last: int) -> Linear:
        """An expression: the batches of some products in a range.

        Args:
            products: As for `made`.
            first, last: Both buckets count.
        """
        names = self.names(products)
        self.group(names)
        if self._bucket(first, self.first) > self._bucket(last, self.first):
            raise InputError(f"the first bucket, {first}, is after the last, {last}")
        between = self._between(names, first - 1, last)
        return between + Linear({(self.group(names), max(0, first - 1)): -1})

    def at(self, products: Products, bucket: int) -> Linear:
        """An expression: 1 if the bucket holds one of these products, else 0.

        Args:
            products: As for `made`.
            bucket: Its number.
        """
        if not (isinstance(products, str) and type(bucket) is int):
            return self.count(products, bucket, bucket)
        if (cell := self._cells.get((products, bucket))) is None:  # transition rules ask for each many times
            cell = self._cells[products, bucket] = self.count(products, bucket, bucket)
        return cell

    def variable(self, low: int, high: int) -> Linear:
        """A new whole variable of the rule's own. A plan stores its value.

        Args:
            low, high: Its bounds.
        """
        low = whole(low, "a variable's low end", -MAX_HELPER, MAX_HELPER)
        self.helpers.append((low, whole(high, "a variable's high end", low, MAX_HELPER)))
        return Linear({Helper(len(self.helpers) - 1): 1})

    def excess(self, condition: Condition) -> Linear:
        """How far a constraint is off, as a soft rule would count it: for a cost, or to be limited.

        Args:
            condition: A comparison, logic over comparisons, or a list of them.
        """
        check_charges(parts := all_of(condition))
        return sum((self.charge(Excess(part)) for part in parts), Linear({}))

    def charge(self, variable: Changes | Excess) -> Linear:
        self.charged = True
        return Linear({variable: 1})

    def kinds(self, by: str | None) -> dict[str, str]:
        return kinds_by(self._instance.products, by)

    def windows(self, length: int) -> list[tuple[int, int]]:
        """First and last bucket of every window that the plan has a part in.

        Args:
            length: In buckets.
        """
        latest = self.buckets if self.cyclic else self.buckets - length + 1
        return [(first, first + length - 1) for first in range(max(self.first, 2 - length), latest + 1)]

    def inside(self, bucket: int) -> int:
        """The bucket, if it is one of the plan's own."""
        if not hasattr(bucket, "__index__") or not 1 <= bucket <= self.buckets:
            raise BucketError(f"bucket {bucket} is out of range: the plan has buckets 1 to {self.buckets}")
        return bucket

    def buckets_by(self, time: Number) -> Fraction:
        """How many buckets have passed at this time. A number without a unit is in that of the table."""
        horizon, unit = self._instance.horizon, self._instance.time_unit
        amount, given = cells.typed_duration(time, "the time")
        if not self._timing.has_takt:
            raise InputError(
                f"under --timing {self._timing} a batch's time depends on the sequence: "
                "state the rule in buckets"
            )
        if horizon is None:
            raise InputError("a rule by time needs a horizon (--horizon T)")
        if given is not None and unit is None:
            raise InputError(f"the time {quoted(time)} has a unit, and the table has none: give --time-unit")
        in_unit = (
            amount if given is None or unit is None else amount * cells.SECONDS[given] / cells.SECONDS[unit]
        )
        return in_unit * self.buckets / horizon

    def bucket_at(self, time: Number) -> int:
        """The bucket that holds a time. Where two meet, it is the later.

        Args:
            time: From the start of the horizon. A number without a unit is in that of the table.
        """
        if not 0 <= (passed := self.buckets_by(time)) <= self.buckets:
            horizon = f"{rounded_text(self._instance.horizon or 0)}{self._instance.time_unit or ''}"
            raise InputError(f"the time {quoted(time)} is outside the horizon of {horizon}")
        return min(self.buckets, int(passed) + 1)

    def names(self, products: Products) -> tuple[Name, ...]:
        """The products that are meant."""
        if isinstance(products, str) or not isinstance(products, Iterable):
            return self.products if products == "all" and "all" not in self._named else (products,)
        if not isinstance(products, Mapping) or all(name in self._named for name in products):
            return tuple(products)
        if repr(products) not in self._selected:
            self._selected[repr(products)] = with_attributes(self._instance.products, products)
        return self._selected[repr(products)]

    def batches(self, products: Products) -> int:
        """A number: the batches of some products in the whole plan.

        Args:
            products: As for `made`.
        """
        return sum(self._problem.counts[index] for index in self.group(self.names(products)))

    def batches_for(self, product: str, units: int) -> int:
        """The fewest batches that hold so many units; one more than there are, if all don't.

        Args:
            product: Its name.
            units: Whole units.
        """
        total = self.batches(product)
        if total == 0:
            return min(units, 1)
        own = self._named[product]
        packs, pack = (own.packs, own.pack) if own else (0, 1)
        return bisect_left(
            range(total + 1), units, key=lambda made: units_in_batches(made, packs, total) * pack
        )

    def evaluator(self, sequence: Sequence[Name], helpers: Sequence[int] = ()) -> Callable[[Any], int]:
        """The value of each variable in `sequence`."""
        order = [self._index.get(name) for name in sequence]

        @cache
        def running(group: Group) -> list[int]:
            return list(accumulate((int(index in group) for index in order), initial=0))

        return valuation(running, helpers)

    def _between(self, names: tuple[Name, ...], after: int, last: int) -> Linear:
        """made(last), and what ran before the plan in the buckets after `after` and up to `last`."""
        end, before = len(self.previous), 0
        if min(after, last) < 0:
            low, high = sorted((min(after, 0), min(last, 0)))
            before = sum(name in names for name in self.previous[end + low : end + high])
        return Linear({(self.group(names), max(0, last)): 1}, before if after < last else -before)

    def group(self, names: tuple[Name, ...]) -> Group:
        if names not in self._groups:
            for name in names:
                if name not in self._named:
                    one_of(name, self.products, "product")
            self._groups[names] = frozenset(self._index[name] for name in names if name in self._index)
        return self._groups[names]

    def _bucket(self, bucket: int, least: int) -> int:
        beyond = hasattr(bucket, "__index__") and (least <= bucket < 1 or (self.cyclic and bucket > 0))
        return bucket if beyond else self.inside(bucket)
