"""The view on which rules of phase 1 are stated.

In its expressions, the variable i is the number of batches of the instance's product i, and the variable None
is the number of buckets.
"""

from __future__ import annotations

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.rules.linear import Linear
from prvp.data.rules.views import Plant


class BatchingView:
    """What a rule sees of phase 1.

    Args:
        instance: The plant.

    Attributes:
        buckets, idle: Expressions for the number of all buckets, and of the idle ones.
    """

    def __init__(self, instance: Plant) -> None:
        self._instance = instance
        self.products = instance.names
        self.most_buckets = _most_buckets(instance)
        """No plan has more buckets."""
        self.buckets = Linear({None: 1})
        self.idle = Linear({None: 1} | dict.fromkeys(range(len(instance.products)), -1))

    @property
    def setup_share(self) -> Linear:
        """An expression: the share of the horizon that setups take, with one for every batch."""
        products, horizon = self._instance.products, self._instance.horizon
        if horizon is None or not products[0].has_times:
            raise InputError("the table has no setup times")
        return Linear({index: product.setup_time for index, product in enumerate(products)}) / horizon

    def pack(self, product: str) -> int:
        """A number: the units in a product's pack.

        Args:
            product: Its name.
        """
        return self._instance.products[self._index_of(product)].pack

    def batches(self, product: str) -> Linear:
        """An expression: the number of a product's batches.

        Args:
            product: Its name.
        """
        return Linear({self._index_of(product): 1})

    def demand(self, product: str) -> int:
        """A number: the demand of a product.

        Args:
            product: Its name.
        """
        return self._instance.products[self._index_of(product)].demand

    def _index_of(self, product: str) -> int:
        one_of(product, self.products, "product")
        return self.products.index(product)


def _most_buckets(instance: Plant) -> int:
    """Every bucket must be long enough for a setup and one pack of the slowest product."""
    shortest_takt = max(
        product.setup_time + product.pack_time for product in instance.products if product.demand
    )
    if not instance.horizon or not shortest_takt:
        return MAX_BUCKETS
    return min(max(1, instance.horizon // shortest_takt), MAX_BUCKETS)
