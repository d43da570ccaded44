"""What a rule sees of phase 1."""

from __future__ import annotations

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.rules.linear import Linear
from prvp.data.rules.views import Plant


class BatchingView:
    """What a rule sees of phase 1. Inside, a variable is a product's index, or None for the buckets.

    Args:
        instance: The plant.

    Attributes:
        buckets, idle: Expressions for the number of all buckets, and of the idle ones.
    """

    def __init__(self, instance: Plant) -> None:
        self._instance = instance
        self.products = instance.names
        slowest = max(p.setup_time + p.pack_time for p in instance.products if p.demand)
        fitting = instance.horizon // slowest if instance.horizon and slowest else MAX_BUCKETS
        self.most_buckets = min(max(1, fitting), MAX_BUCKETS)
        """No plan has more buckets."""
        self.buckets = Linear({None: 1})
        self.idle = Linear({None: 1} | dict.fromkeys(range(len(instance.products)), -1))

    @property
    def setup_share(self) -> Linear:
        """Of the horizon, with a setup for every batch."""
        products, horizon = self._instance.products, self._instance.horizon
        if horizon is None or not products[0].has_times:
            raise InputError("the table has no setup times")
        return Linear({i: product.setup_time for i, product in enumerate(products)}) / horizon

    def pack(self, product: str) -> int:
        """A number: the units in a product's pack.

        Args:
            product: Its name.
        """
        return self._instance.products[self._position(product)].pack

    def batches(self, product: str) -> Linear:
        """An expression: the number of a product's batches.

        Args:
            product: Its name.
        """
        return Linear({self._position(product): 1})

    def demand(self, product: str) -> int:
        """A number: the demand of a product.

        Args:
            product: Its name.
        """
        return self._instance.products[self._position(product)].demand

    def _position(self, product: str) -> int:
        one_of(product, self.products, "product")
        return self.products.index(product)
