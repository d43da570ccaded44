"""The view on which rules and costs of phase 2 are stated.

Every expression is built from cumulative counts: the batches of a group in buckets first..last are its count
by `last` less its count by `first` - 1. What ran before the plan is known, so it only adds to the constant.
"""

from __future__ import annotations

import json
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import BucketError, InputError, one_of, quoted
from prvp.data.basics.limits import MAX_HELPER
from prvp.data.basics.numbers import Number, rounded_text, whole
from prvp.data.products.attributes import are_columns, kinds_by, with_attributes
from prvp.data.products.problem import Name, units_in_batches
from prvp.data.products.product import Product
from prvp.data.rules.charges import Charge, Excess, check_charges
from prvp.data.rules.evaluation import valuation
from prvp.data.rules.linear import AnyOf, Helper, Inequality, Linear
from prvp.data.rules.logic import Condition, all_of
from prvp.data.rules.views import NO_SEAMS, BatchedPlant, Group, Products, Seams
from prvp.data.rules.work_times import Late, Running, WorkTimes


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

    def __init__(self, batching: BatchedPlant, seams: Seams = NO_SEAMS) -> None:
        self.buckets = batching.buckets
        self.products = batching.instance.names
        self.horizon = batching.instance.horizon or Fraction(0)
        """The time available, or 0 if the instance has no horizon."""
        self.previous = seams.previous
        self.cyclic = seams.cyclic
        self.first = 1 - len(seams.previous)
        """The earliest bucket that a rule may name."""
        self.helpers: list[tuple[int, int]] = []
        """The range of each variable that the rule being stated has made."""
        self.requirements: list[Inequality | AnyOf] = []
        """What the cost or the rule being stated has passed to `require`."""
        self.charged = False
        """Whether any expression has had a charge in it."""
        self.has_takt = batching.timing.has_takt
        """Whether a bucket's times are known before the sequence is."""
        self.by_the_clock = batching.timing.by_the_clock
        """Whether the plan chooses when its runs start."""
        self.due_times: list[Late] = []
        """All that `late` has handed out. The timeline keeps to them."""
        self.check_time: Callable[[], None] = lambda: None
        """Raises when the time is up. A rule or a cost may call it during a long computation."""

        self._batching = batching
        self._instance = batching.instance
        self._timing = batching.timing
        self._problem = batching.problem()
        self._index_by_name = {name: index for index, name in enumerate(self._problem.names)}
        self._product_by_name: dict[Name, Product | None] = {None: None}
        self._product_by_name.update((product.name, product) for product in self._instance.products)

        # Rules ask for the same things at bucket after bucket, so the answers are kept.
        self._group_cache: dict[tuple[Name, ...], Group] = {}
        self._attribute_cache: dict[str, tuple[Name, ...]] = {}
        self._cell_cache: dict[tuple[str, int], Linear] = {}

    def made(self, products: Products, by: int) -> Linear:
        """An expression: the batches of some products from the start.

        Args:
            products: A name, None for idle, several of them, `"all"`, or attributes such as a colour.
            by: The last bucket that counts.
        """
        names = self.names(products)
        self._check_bucket(by, earliest=self.first - 1)
        # Counts are 0 at the start of the plan, so before it they are negative.
        constant = -self._count_in_previous(names, by + 1, 0) if by < 0 else 0
        return Linear({(self.group(names), max(0, by)): 1}, constant)

    def count(self, products: Products, first: int, last: int) -> Linear:
        """An expression: the batches of some products in a range.

        Args:
            products: As for `made`.
            first, last: Both buckets count.
        """
        self.check_time()  # A cost is one expression, however long it takes to write.
        names = self.names(products)
        group = self.group(names)
        self._check_bucket(first, earliest=self.first)
        self._check_bucket(last, earliest=self.first)
        if first > last:
            raise InputError(f"the first bucket, {first}, is after the last, {last}")
        constant = self._count_in_previous(names, first, min(last, 0)) if first < 1 else 0
        return Linear({(group, max(0, last)): 1}, constant) + Linear({(group, max(0, first - 1)): -1})

    def at(self, products: Products, bucket: int) -> Linear:
        """An expression: 1 if the bucket holds one of these products, else 0.

        Args:
            products: As for `made`.
            bucket: Its number.
        """
        if not (isinstance(products, str) and type(bucket) is int):
            return self.count(products, bucket, bucket)
        cell = self._cell_cache.get((products, bucket))
        if cell is None:
            cell = self._cell_cache[products, bucket] = self.count(products, bucket, bucket)
        return cell

    def variable(self, low: int, high: int) -> Linear:
        """A new whole variable of the rule's or the cost's own. A plan stores its value.

        Args:
            low, high: Its bounds.
        """
        self.check_time()
        low = whole(low, "a variable's low end", -MAX_HELPER, MAX_HELPER)
        high = whole(high, "a variable's high end", low, MAX_HELPER)
        helper = Helper(number=len(self.helpers))
        self.helpers.append((low, high))
        return Linear({helper: 1})

    def require(self, constraint: Condition) -> None:
        """Tie a cost's variables to the sequence. The cost is the least that such constraints allow.

        Args:
            constraint: A comparison, logic over comparisons, or a list of them.
        """
        self.requirements += all_of(constraint)

    def excess(self, condition: Condition) -> Linear:
        """How far a constraint is off, as a soft rule would count it: for a cost, or to be limited.

        Args:
            condition: A comparison, logic over comparisons, or a list of them.
        """
        constraints = all_of(condition)
        check_charges(constraints)
        return sum((self.charge(Excess(constraint)) for constraint in constraints), Linear({}))

    def charge(self, variable: Charge) -> Linear:
        """An expression for a variable that follows from the sequence but is no sum of counts."""
        self.charged = True
        return Linear({variable: 1})

    @cached_property
    def work_times(self) -> WorkTimes:
        """The setups and runs of the batches."""
        return WorkTimes.of(self._batching, cyclic=self.cyclic)

    def setup_time(self) -> Linear:
        """An expression: the time that all setups take, in the unit of the table."""
        instance = self._instance
        if not instance.products[0].has_times:
            raise InputError("the table has no setup times; to count the changes, use the cost changeovers")
        if self.has_takt and instance.setup_times.table is None:  # Every batch then has its product's setup.
            pairs = zip(instance.products, self._batching.batches, strict=True)
            return Linear({}, sum(count * product.setup_time for product, count in pairs))
        # A factor that is a Fraction is divided out of a comparison, which leaves a limit on changeovers.
        times = self.work_times
        return Linear(dict.fromkeys(self.charge(times.setups).terms, times.setup_unit))

    def late(self, product: str, batches: int, time: Number, *, units: int | None = None) -> Linear:
        """Under packed timing, an expression: how many of a product's first batches do not end by a time.

        By the clock it counts the minutes by which the last of them is late. If only so many `units` are
        due, the rest of that batch may come later.
        """
        planned = self.batches([product])
        overhang = Fraction(0)
        if self.by_the_clock and units is not None and 0 < batches <= planned:
            overhang = self._run_time_beyond(product, batches, units)
        due = min(self.working_time(time) + overhang, self.horizon)
        if planned == 0 or (self.by_the_clock and batches > planned):
            return Linear({}, batches - planned)  # A batch that the plan lacks never ends.
        if batches == 0 or (due == self.horizon and batches <= planned):
            return Linear({})
        late = Late(self.work_times, self._index_by_name[product], batches, due, overhang)
        self.due_times.append(late)
        return self.charge(late)

    def _run_time_beyond(self, product: str, batches: int, units: int) -> Fraction:
        """That of the whole packs which a product's first batches hold beyond so many units."""
        details = self._product_by_name[product]
        assert details is not None
        packs = units_in_batches(batches, details.packs, self.batches([product]))
        return (packs * details.pack - units) // details.pack * details.pack * details.processing_time

    def running(self, products: Products, start: Number, end: Number) -> list[Linear]:
        """By the clock, an expression for each product that is made: 1 if it runs between two times."""
        times = self.work_times
        first_tick = times.ticks_within(self.working_time(start))
        last_tick = math.ceil(min(self.working_time(end), self.horizon) / times.tick)
        made = sorted(self.group(self.names(products)))
        return [self.charge(Running(times, product, first_tick, last_tick)) for product in made]

    def kinds(self, by: str | None) -> dict[str, str]:
        """The kind of each product: its value in the column `by`, or else its own name."""
        return kinds_by(self._instance.products, by)

    def windows(self, length: int) -> list[tuple[int, int]]:
        """The first and the last bucket of every window that overlaps the plan.

        Args:
            length: In buckets.
        """
        earliest_start = max(self.first, 2 - length)
        latest_start = self.buckets if self.cyclic else self.buckets - length + 1
        return [(first, first + length - 1) for first in range(earliest_start, latest_start + 1)]

    def inside(self, bucket: int) -> int:
        """Return the bucket, or raise BucketError if it is not one of 1..Q."""
        if isinstance(bucket, str):
            raise BucketError(f"a bucket is a number, not {quoted(bucket)}: the products come first")
        if not hasattr(bucket, "__index__") or not 1 <= bucket <= self.buckets:
            raise BucketError(f"bucket {bucket} is out of range: the plan has buckets 1 to {self.buckets}")
        return bucket

    def buckets_by(self, time: Number) -> Fraction:
        """How many buckets have passed at this time."""
        if not self.has_takt:
            raise InputError(
                f"under --timing {self._timing} a batch's time depends on the sequence: "
                "state the rule in buckets, or give the times when the line stands still with --shifts; "
                "under --timing clock, the rule forbidden takes times"
            )
        return self.working_time(time) * self.buckets / (self._instance.horizon or 1)

    def working_time(self, time: Number) -> Fraction:
        """A rule's time in the table's unit. A number without a unit is taken to be in that one."""
        table_unit = self._instance.time_unit
        duration = cells.typed_duration(time, "the time")
        if self._instance.horizon is None:
            raise InputError("a rule by time needs a horizon (--horizon T)")
        return duration.assuming(table_unit).in_unit(table_unit, f"the time {quoted(time)}")

    def bucket_at(self, time: Number) -> int:
        """The bucket that holds a time. Where two meet, it is the later.

        Args:
            time: From the start of the horizon. A number without a unit is in that of the table.
        """
        passed = self.buckets_by(time)
        if not 0 <= passed <= self.buckets:
            horizon = f"{rounded_text(self.horizon)}{self._instance.time_unit or ''}"
            raise InputError(f"the time {quoted(time)} is outside the horizon of {horizon}")
        return min(self.buckets, int(passed) + 1)

    def names(self, products: Products) -> tuple[Name, ...]:
        """The names of the products that are meant. `"all"` means all, unless a product has that name.

        A dictionary selects by attributes, as {"colour": "red"} does. But if all its keys are products, and
        not all are headers, it means those products.
        """
        if isinstance(products, str) or not isinstance(products, Iterable):
            means_all = products == "all" and "all" not in self._product_by_name
            return self.products if means_all else (products,)
        if not isinstance(products, Mapping):
            return tuple(products)
        key = repr(products)
        if key not in self._attribute_cache:
            self._attribute_cache[key] = self._names_in_mapping(products)
        return self._attribute_cache[key]

    def _names_in_mapping(self, products: Mapping[str, Any]) -> tuple[Name, ...]:
        are_products = all(name in self._product_by_name for name in products)
        if are_products and not are_columns(self._instance.products, products):
            return tuple(products)
        return with_attributes(self._instance.products, products)

    def batches(self, products: Products) -> int:
        """A number: the batches of some products in the whole plan.

        Args:
            products: As for `made`.
        """
        return self._problem.batches_of(self.group(self.names(products)))

    def batches_for(self, product: str, units: int) -> int:
        """The fewest batches that hold so many units. If all hold less, it is one more than there are.

        Args:
            product: Its name.
            units: Whole units.
        """
        batches = self.batches([product])
        if batches == 0:
            return min(units, 1)
        details = self._product_by_name[product]
        if details is None:  # Idle buckets hold no units.
            packs, units_per_pack = 0, 1
        else:
            packs, units_per_pack = details.packs, details.pack

        def units_in(first_batches: int) -> int:
            return units_in_batches(first_batches, packs, batches) * units_per_pack

        return bisect_left(range(batches + 1), units, key=units_in)

    def evaluator(
        self, sequence: Sequence[Name], helpers: Sequence[int] = (), starts: Sequence[Fraction] | None = None
    ) -> Callable[[Any], int]:
        """A function that gives the value of any variable in `sequence`."""
        indices = [self._index_by_name.get(name) for name in sequence]

        @cache
        def counts_of(group: Group) -> list[int]:
            return list(accumulate((1 if product in group else 0 for product in indices), initial=0))

        is_timed = self.by_the_clock and starts is not None
        return valuation(counts_of, helpers, self.work_times.in_ticks(starts or ()) if is_timed else None)

    def group(self, names: tuple[Name, ...]) -> Group:
        """The indices of those of these products that have batches. Raises InputError for an unknown name."""
        if names not in self._group_cache:
            for name in names:
                if name not in self._product_by_name:
                    self._refuse_product(name)
            self._group_cache[names] = frozenset(
                self._index_by_name[name] for name in names if name in self._index_by_name
            )
        return self._group_cache[names]

    def _refuse_product(self, name: object) -> None:
        listed = [piece.strip() for piece in str(name).split(",")]
        if len(listed) > 1 and all(piece in self._product_by_name for piece in listed):
            as_list = json.dumps(listed, ensure_ascii=False)
            raise InputError(f"unknown product {quoted(name)}: write several as a list, {as_list}")
        one_of(name, self.products, "product")

    def _count_in_previous(self, names: tuple[Name, ...], first: int, last: int) -> int:
        """The batches of these products in buckets `first` to `last` of what ran before, where last <= 0."""
        ran = self.previous[first - self.first : last - self.first + 1]
        return sum(1 for name in ran if name in names)

    def _check_bucket(self, bucket: int, earliest: int) -> None:
        """Raise BucketError unless the bucket is in the plan, or across a seam and not before `earliest`."""
        if hasattr(bucket, "__index__") and (earliest <= bucket < 1 or (self.cyclic and bucket > 0)):
            return
        self.inside(bucket)
