"""What a reader finds."""

from collections.abc import Sequence
from typing import NamedTuple

from prvp.data.basics.numbers import Number
from prvp.data.instances.orders import CustomerOrder
from prvp.data.products.product import Product
from prvp.data.rules import AnyRule


class Contents(NamedTuple):
    """What an instance is built from, and the place where it was read."""

    place: str
    products: Sequence[Product]
    horizon: Number | None = None
    time_unit: str | None = None
    rules: Sequence[AnyRule] = ()
    name: str = ""
    orders: Sequence[CustomerOrder] = ()
    left_out: frozenset[str] = frozenset()
    """The products of the table that --where has not selected."""
