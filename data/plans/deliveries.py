"""Which batches make each customer order, and when it is finished."""

from __future__ import annotations

import datetime
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from prvp.data.basics.clock_times import WallClock
from prvp.data.basics.numbers import exact_text
from prvp.data.instances.orders import CustomerOrder, Deadline, allot
from prvp.data.plans.timeline import Timeline, units_before_and_after

if TYPE_CHECKING:
    import pandas as pd

Time = Fraction | datetime.datetime | datetime.time


class Delivery(NamedTuple):
    """The place of a customer's order in a plan."""

    order: CustomerOrder
    deadline: Deadline | None
    buckets: Sequence[int]
    """The buckets that make its units, counted from 1."""
    finish: Fraction
    """The working time at which the last of those buckets ends."""

    @property
    def late(self) -> Fraction:
        """The working time by which it misses its date."""
        if self.deadline is None:
            return Fraction(0)
        return max(Fraction(0), self.finish - self.deadline.time)


def find_deliveries(timeline: Timeline, clock: WallClock | None) -> list[Delivery]:
    """The customers' orders, sorted by when they are finished."""
    instance = timeline.batching.instance
    names = timeline.batching.problem().names
    _, units_after = units_before_and_after(timeline.batching, timeline.sequence)
    buckets_of = defaultdict(list)
    units_by_batch = defaultdict(list)  # A product's units so far, after each of its batches.
    products_and_units = zip(timeline.sequence.tolist(), units_after.tolist(), strict=True)
    for bucket, (product, units) in enumerate(products_and_units, 1):
        buckets_of[names[product]].append(bucket)
        units_by_batch[names[product]].append(units)

    ends = timeline.ends.tolist()
    products = {product.name: product for product in instance.products}
    deliveries = []
    for order, deadline, last_unit in allot(instance.orders, instance, clock):
        made = units_by_batch[order.product]
        first_batch = bisect_right(made, last_unit - order.units)
        last_batch = bisect_left(made, last_unit)
        buckets = buckets_of[order.product][first_batch : last_batch + 1]
        finish = Fraction(ends[buckets[-1] - 1], timeline.ticks_per_time_unit)
        if timeline.batching.timing.by_the_clock:  # The batch may go on after the order's last pack.
            product = products[order.product]
            finish -= (made[last_batch] - last_unit) // product.pack * product.pack * product.processing_time
        deliveries.append(Delivery(order, deadline, buckets, finish))
    return sorted(deliveries, key=lambda delivery: delivery.buckets[-1])


def order_names(deliveries: Sequence[Delivery], spans: Sequence[tuple[int, int]]) -> list[str]:
    """For each first and last bucket, the orders that get units there, with commas between."""
    names_by_bucket = defaultdict(list)
    for delivery in deliveries:
        for bucket in delivery.buckets:
            names_by_bucket[bucket].append(delivery.order.name)
    texts = []
    for first, last in spans:
        names = (name for bucket in range(first, last + 1) for name in names_by_bucket[bucket])
        texts.append(", ".join(dict.fromkeys(names)))
    return texts


def _fields(delivery: Delivery, clock: WallClock | None) -> dict[str, Any]:
    order, deadline = delivery.order, delivery.deadline
    finish: Time = delivery.finish
    due: Time | None = None if deadline is None else deadline.time
    if clock is not None:
        finish = clock.shown(delivery.finish, is_end=True)
        if deadline is not None and (moment := deadline.moment or clock.end_of(deadline.time)):
            due = moment if clock.dated else moment.time()
    return {
        "order": order.name,
        "product": order.product,
        "units": order.units,
        "bucket": delivery.buckets[-1],
        "finish": finish,
        "due": due,
        "late": delivery.late,
    }


def _as_saved(value: object) -> object:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return exact_text(value) if isinstance(value, Fraction) else value


def delivery_records(deliveries: Sequence[Delivery], clock: WallClock | None) -> list[dict[str, Any]]:
    """The orders as a saved plan lists them."""
    return [
        {key: _as_saved(value) for key, value in _fields(delivery, clock).items()} for delivery in deliveries
    ]


def delivery_frame(deliveries: Sequence[Delivery], clock: WallClock | None) -> pd.DataFrame:
    import pandas as pd

    rows = [
        [
            float(value) if isinstance(value, Fraction) else value
            for value in _fields(delivery, clock).values()
        ]
        for delivery in deliveries
    ]
    columns = ["order", "product", "units", "bucket", "finish", "due", "late"]
    frame = pd.DataFrame(rows, columns=columns, dtype=object)
    return frame.astype({"units": int, "bucket": int, "late": float})
