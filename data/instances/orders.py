"""Customers' orders: which units are whose, and the rules that their due dates amount to.

A product's units go to its orders by due date, and then in the order of the table. So an order is finished
once its own units and those of the orders before it are made, and its date is a `Due` rule on that sum.
"""

import datetime
import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.clock_times import WallClock, moment_within_the_day, parse_time_of_day, read_date
from prvp.data.basics.errors import (
    Caveat,
    InputError,
    listed,
    located,
    mistyped,
    quoted,
    raise_faults,
)
from prvp.data.basics.limits import MAX_DEMAND
from prvp.data.basics.numbers import whole
from prvp.data.products.product import Product, printable_name
from prvp.data.rules import Due
from prvp.data.rules.views import Plant

_SKIPPED_SHOWN = 50
"""A planner must be able to see that none of the line's own orders is among those that are skipped."""
_SLIPS_SOUGHT = 10
"""The search for a mistyped name goes through all products, so only so many faults get one."""


@dataclass(frozen=True)
class CustomerOrder:
    """One line of the orders. Several lines may have the same name."""

    name: str
    product: str
    units: int = 1
    due: str | None = None
    """An ISO date with or without a time, a time of day, or a time from the start such as "8 h"."""
    soft: bool = False
    """Whether it may be late."""
    place: str = field(default="", compare=False)
    """Where it was read, for messages."""

    def __post_init__(self) -> None:
        printable_name(self.name, "customer order")
        vars(self)["units"] = whole(self.units, "the quantity", 1, MAX_DEMAND)
        if not isinstance(self.due, str | None) or not isinstance(self.soft, bool):
            raise InputError(f"{self.where}: due must be text, and soft true or false")

    @property
    def where(self) -> str:
        order = f"order {quoted(self.name)}"
        return f"{self.place}, {order}" if self.place else order

    def to_dict(self) -> dict[str, object]:
        """The record that a saved plan holds."""
        record: dict[str, object] = {"name": self.name, "product": self.product, "units": self.units}
        if self.due is not None:
            record |= {"due": self.due, "soft": self.soft}
        return record


class Deadline(NamedTuple):
    time: Fraction
    """The working time from the start. In an instance without a horizon it counts buckets."""
    moment: datetime.datetime | None
    """It is None if the order gives only a time from the start."""
    is_overdue: bool = False
    """Whether the date had passed at the start. Its time is then 0."""


class Allotment(NamedTuple):
    """An order's share of its product's units."""

    order: CustomerOrder
    deadline: Deadline | None
    last_unit: int
    """The order is finished when so many units of the product are made."""


def units_by_product(orders: Sequence[CustomerOrder]) -> Counter[str]:
    ordered: Counter[str] = Counter()
    for order in orders:
        ordered[order.product] += order.units
    return ordered


def without_unplanned(
    orders: Sequence[CustomerOrder], products: Sequence[Product], notes: list[str]
) -> list[CustomerOrder]:
    """Leave out the orders of other products. Another spelling of a planned one stays, to be refused."""
    planned_forms = {cells.bare_form(product.name) for product in products}
    kept = [order for order in orders if cells.bare_form(order.product) in planned_forms]
    skipped = [order for order in orders if cells.bare_form(order.product) not in planned_forms]
    if not kept:  # That is more likely the wrong column or the wrong file.
        return list(orders)
    if skipped:
        lacking = listed(dict.fromkeys(repr(order.product) for order in skipped), most=_SKIPPED_SHOWN)
        names = listed(dict.fromkeys(repr(order.name) for order in skipped), most=_SKIPPED_SHOWN)
        notes.append(Caveat(f"the table of products lacks {lacking}, so their orders are left out: {names}"))
    return kept


def _unknown_product_faults(orders: Sequence[CustomerOrder], names: Collection[str]) -> list[str]:
    """A product is suggested only if the order's looks like a slip for it, and not like its sibling."""
    unknown = [order for order in orders if order.product not in names]
    by_bare_form = {cells.bare_form(name): name for name in names} if unknown else {}
    faults: list[str] = []
    for order in unknown:
        if meant := by_bare_form.get(cells.bare_form(order.product)):
            hint = f"did you mean {meant!r}?"
        elif len(unknown) == len(orders):
            hint = f"no order is for one of the products, which are {listed(map(repr, names))}"
        elif len(faults) < _SLIPS_SOUGHT and (meant := mistyped(order.product, names)):
            hint = f"did you mean {meant!r}? If not, --skip-unplanned leaves out such orders"
        else:
            hint = "the table of products lacks it; --skip-unplanned leaves out such orders"
        faults.append(f"{order.where}: unknown product {quoted(order.product)}: {hint}")
    return faults


def check_orders(orders: Sequence[CustomerOrder], products: Sequence[Product]) -> None:
    """Refuse every order for an unknown product, and the first that takes a product past its demand."""
    demands = {product.name: product.demand for product in products}
    totals = units_by_product(orders)
    left = dict(demands)
    faults = _unknown_product_faults(orders, demands)
    for order in orders:
        if order.product not in demands:
            continue
        if 0 <= left[order.product] < order.units:
            faults.append(
                f"{order.where}: the orders for {order.product!r} come to {totals[order.product]:,} units, "
                f"above its demand of {demands[order.product]:,}"
            )
        left[order.product] -= order.units
    raise_faults(faults)


def allot(orders: Sequence[CustomerOrder], plant: Plant, clock: WallClock | None) -> list[Allotment]:
    """The orders as they are served: by due date, and those without one last."""
    dated, undated, faults = [], [], []
    for order in orders:
        if order.due is None:
            undated.append((order, None))
            continue
        try:
            with located(order.where):
                dated.append((order, _deadline(order, order.due, plant, clock)))
        except InputError as error:
            faults.append(str(error))
    # Without a dated start every date has the same fault, so one message is enough.
    raise_faults(faults if clock is not None and clock.dated else faults[:1])
    # Dates in one break, or past the horizon, have the same working time, so the date breaks the tie.
    dated.sort(key=lambda pair: (pair[1].time, pair[1].moment or datetime.datetime.min))

    made: Counter[str] = Counter()
    allotments = []
    for order, deadline in (*dated, *undated):
        made[order.product] += order.units
        allotments.append(Allotment(order, deadline, made[order.product]))
    return allotments


def _deadline(order: CustomerOrder, due: str, plant: Plant, clock: WallClock | None) -> Deadline:
    """An order that is overdue at the start is due then, which only a soft date can be."""
    time_of_day = parse_time_of_day(due)
    if time_of_day is None:
        moment = read_date(due, "the due date", clock)
    else:
        moment = moment_within_the_day(time_of_day, "the due time", clock)
    if moment is not None and clock is not None:
        deadline = Deadline(clock.elapsed(moment), moment, is_overdue=moment < clock.calendar.origin)
    else:
        duration = cells.typed_duration(due, "the due time")
        if duration.unit is not None and (plant.horizon is None or plant.time_unit is None):
            raise InputError(f"the due time {due} needs a horizon with a unit, such as --horizon 8h")
        time = duration.assuming(plant.time_unit).in_unit(plant.time_unit, "the due time")
        deadline = Deadline(max(time, Fraction(0)), None, is_overdue=time < 0)
    if deadline.is_overdue and not order.soft:
        raise InputError(
            f"the due date {due} is before the start, so it is overdue; --soft makes it due at the start"
        )
    return deadline


def notes_on_overdue_orders(
    orders: Sequence[CustomerOrder], plant: Plant, clock: WallClock | None
) -> list[str]:
    allotments = allot(orders, plant, clock)
    overdue = [repr(order.name) for order, deadline, _ in allotments if deadline and deadline.is_overdue]
    if not overdue:
        return []
    return [
        f"orders that are overdue at the start, and so count as due then: {listed(dict.fromkeys(overdue))}"
    ]


def due_rules(
    orders: Sequence[CustomerOrder], plant: Plant, clock: WallClock | None, buckets: int | None
) -> list[Due]:
    """A rule for each order that is due before the plan ends. It is named after the order.

    Without a horizon, the plan ends after its `buckets`, and by default it has one for each unit.
    """
    end = plant.horizon or buckets or sum(product.demand for product in plant.products)
    allotments = allot(orders, plant, clock)
    rules = []
    for (order, deadline, last_unit), name in zip(allotments, _rule_names(allotments), strict=True):
        if deadline is None or deadline.time >= end:
            continue
        if plant.horizon is None:
            with located(order.where):
                bucket = whole(math.floor(deadline.time), "without a horizon, the due bucket", least=1)
            rules.append(Due(order.product, last_unit, bucket, name=name, soft=order.soft))
        else:
            rules.append(Due(order.product, last_unit, time=deadline.time, name=name, soft=order.soft))
    return rules


def names_an_order(rule_label: str) -> bool:
    """Whether `due_rules` gives a rule such a label."""
    return rule_label.startswith("order ")


def _rule_names(allotments: Sequence[Allotment]) -> list[str]:
    """The lines of one order are told apart by their product and units, so that a conflict is clear."""
    lines = Counter(allotment.order.name for allotment in allotments)
    names = []
    for order, _, last_unit in allotments:
        name = f"order {order.name}"
        if lines[order.name] > 1:
            name += f" ({order.product} up to unit {last_unit})"
        names.append(name)
    return names
