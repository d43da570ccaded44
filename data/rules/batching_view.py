"""The view on which rules of phase 1 are stated.

In its expressions, the variable i is the number of batches of the instance's product i, and the variable None
is the number of buckets.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.products.timing import EQUAL, timing_named
from prvp.data.rules.linear import Linear
from prvp.data.rules.views import Plant


class BatchingView:
    """What a rule sees of phase 1.

    Args:
        instance: The plant.
        timing: As for `solve`.

    Attributes:
        buckets, idle: Expressions for the number of all buckets, and of the idle ones.
    """

    def __init__(self, instance: Plant, timing: str = EQUAL) -> None:
        self._instance = instance
        timing = timing_named(timing)
        self._setups = instance.setup_times.reserved(timing)
        self.knows_setups = not instance.setup_times.follow_the_sequence(timing)
        """Whether the batches settle the setups. From-to setups under packed timing follow the sequence."""
        self.products = instance.names
        self.buckets = Linear({None: 1})
        self.idle = Linear({None: 1} | dict.fromkeys(range(len(instance.products)), -1))

    @cached_property
    def most_buckets(self) -> int:
        """No plan has more buckets."""
        return _most_buckets(self._instance, self._setups)

    @property
    def setup_share(self) -> Linear:
        """An expression: the share of the horizon that setups take, with one for every batch."""
        products, horizon = self._instance.products, self._instance.horizon
        if horizon is None or not products[0].has_times:
            raise InputError("the table has no setup times")
        if not self.knows_setups:
            raise InputError(
                "the setups follow the sequence here, so phase 1 cannot tell: use max_setup_share"
            )
        return Linear(dict(enumerate(self._setups))) / horizon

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


def _most_buckets(instance: Plant, setups: list[Fraction]) -> int:
    """Every bucket must be long enough for a setup and one pack of the slowest product."""
    shortest_takt = max(
        setup + product.pack_time
        for product, setup in zip(instance.products, setups, strict=True)
        if product.demand
    )
    if not instance.horizon or not shortest_takt:
        return MAX_BUCKETS
    return min(max(1, instance.horizon // shortest_takt), MAX_BUCKETS)
