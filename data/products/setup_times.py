"""How long the setup before a batch takes, which may depend on what ran before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import permutations

from prvp.data.basics.errors import InputError
from prvp.data.products.attributes import kinds_by
from prvp.data.products.product import Product
from prvp.data.products.timing import Timing


@dataclass(frozen=True)
class SetupTable:
    """From-to setup times, in the instance's unit of time."""

    times: Mapping[str, Mapping[str, Fraction]] = field(hash=False)
    """`times[before][after]`, by the products' labels."""
    by: str | None = None
    """The attribute whose values are the labels. Without it, they are the products' names."""
    previous: str | None = None
    """The product that ran just before the plan. It need not have a demand, but a setup may start from it."""


class SetupTimes:
    """The setups of some products. Where no table has an entry, a product takes its own `setup_time`."""

    def __init__(self, products: Sequence[Product], table: SetupTable | None) -> None:
        self.table = table
        self._products = products
        self._labels = kinds_by(products, table.by) if table else {}
        if table and table.previous is not None and table.by is None:
            self._labels[table.previous] = table.previous

    def follow_the_sequence(self, timing: Timing) -> bool:
        """Whether it takes phase 2 to tell if the setups fit the horizon."""
        return timing.by_the_clock or (self.table is not None and not timing.has_takt)

    def between(self, before: str | None, after: Product, timing: Timing) -> Fraction:
        """The setup for a batch of `after`. `before` is None if nothing is known to have run."""
        if before == after.name and not timing.has_takt:
            return Fraction(0)
        if self.table is None or before not in self._labels:
            return after.setup_time
        entries = self.table.times.get(self._labels[before], {})
        return entries.get(self._labels[after.name], after.setup_time)

    def before_plan(self, last: str, *, cyclic: bool) -> str | None:
        """What the first setup starts from, in a plan that ends with `last`.

        Without a table it is None, so the first batch has its own setup time whatever ran before.
        """
        if self.table is None:
            return None
        return last if cyclic else self.table.previous

    def reserved(self, timing: Timing) -> list[Fraction]:
        """For each product, the time that phase 1 sets aside for the setup of every batch.

        An equal bucket has room for the product's longest setup, so that every sequence fits. Where the
        setups follow the sequence, batches of one product merge for free, and nothing is set aside.
        """
        if self.follow_the_sequence(timing):
            return [Fraction(0)] * len(self._products)
        if self.table is None:
            return [product.setup_time for product in self._products]
        longest: dict[str | None, Fraction] = {}
        for before in self._labels_that_may_precede():
            for after, time in self.table.times.get(before, {}).items():
                longest[after] = max(time, longest.get(after, time))
        return [
            max(product.setup_time, longest.get(self._labels.get(product.name), Fraction(0)))
            for product in self._products
        ]

    def check_is_complete(self) -> None:
        """Raise InputError if the table lacks a pair, and no product has a setup time to fall back on."""
        table = self.table
        if table is None or any(product.setup_time for product in self._products):
            return
        made = self._labels_that_are_made()
        pairs = list(permutations(made, 2))
        if table.previous is not None:
            if table.previous not in self._labels:
                raise InputError(f"the previous product {table.previous!r} has no {table.by} to set up from")
            if self._labels[table.previous] not in made:
                pairs += [(self._labels[table.previous], after) for after in made]
        missing = [(before, after) for before, after in pairs if after not in table.times.get(before, ())]
        if missing:
            before, after = missing[0]
            more = f", and so are {len(missing) - 1} more" if len(missing) > 1 else ""
            raise InputError(
                f"the setup from {before!r} to {after!r} is missing{more}: "
                "add it, or give the products a setup_time for the pairs that are left out"
            )

    def _labels_that_are_made(self) -> list[str]:
        return list(dict.fromkeys(self._labels[product.name] for product in self._products if product.demand))

    def _labels_that_may_precede(self) -> list[str]:
        labels = self._labels_that_are_made()
        if self.table is not None and self.table.previous in self._labels:
            labels.append(self._labels[self.table.previous])
        return labels
