"""The answer to phase 1: the number of buckets, and the number of batches of each product."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from prvp.data.instances.instance import Instance
from prvp.data.products.problem import Name, Problem, Use
from prvp.data.products.product import Product
from prvp.data.products.timing import EQUAL, Timing, timing_named


@dataclass(frozen=True)
class Batching:
    """A solution of phase 1.

    Args:
        instance: The plant.
        buckets: How many, idle ones included.
        batches: How many of each product, in the instance's order; 0 without demand.
        timing: `equal`, or `packed` or `clock`, where a bucket is just a position.
    """

    instance: Instance
    buckets: int
    batches: tuple[int, ...]
    timing: Timing = EQUAL

    def __post_init__(self) -> None:
        vars(self)["timing"] = timing_named(self.timing)

    @property
    def idle_buckets(self) -> int:
        return self.buckets - sum(self.batches)

    @property
    def idle_share(self) -> Fraction:
        return Fraction(self.idle_buckets, self.buckets)

    @property
    def horizon(self) -> Fraction:
        """The instance's horizon, or else one unit of time for each bucket."""
        return self.instance.horizon or Fraction(self.buckets)

    @property
    def takt(self) -> Fraction:
        """The length of a bucket, or under packed timing the mean."""
        return self.horizon / self.buckets

    @property
    def run_time(self) -> Fraction:
        """The time that processing all demand takes, without setups."""
        products = self.instance.products
        return sum((product.demand * product.processing_time for product in products), Fraction(0))

    @property
    def time_lost(self) -> Fraction:
        """Time in working buckets that makes nothing: setups and slack."""
        if not self.instance.has_times:
            return Fraction(0)
        return sum(self.batches) * self.takt - self.run_time

    @property
    def setup_share(self) -> Fraction:
        """The share of the horizon that is set aside for setups, with one for every batch."""
        pairs = zip(self.instance.setup_times.reserved(self.timing), self.batches, strict=True)
        return sum(count * setup for setup, count in pairs) / self.horizon

    @property
    def shares(self) -> list[Fraction]:
        """The shares of the horizon in setups, in runs and in slack, with a setup for every batch."""
        run_share = self.run_time / self.horizon
        return [self.setup_share, run_share, 1 - self.setup_share - run_share]

    @property
    def largest_mean_batch(self) -> Fraction:
        return max(Fraction(product.demand, count) for product, count in self._products_with_batches())

    @property
    def batch_sizes(self) -> dict[str, tuple[int, int]]:
        """The smallest and the largest batch of each product that is made."""
        sizes = {}
        for product, count in self._products_with_batches():
            fewest_packs = product.packs // count
            most_packs = -(-product.packs // count)
            sizes[product.name] = (fewest_packs * product.pack, most_packs * product.pack)
        return sizes

    def problem(self, idle_weight: Fraction = Fraction(0), level: str = "products") -> Problem:
        """The problem of phase 2, which is to level the `products`, the `parts`, or `both`."""
        products = self._products_with_batches()
        names: list[Name] = [product.name for product, _ in products]
        counts = [count for _, count in products]
        if level == "parts" or self.timing.by_the_clock:  # Nothing then asks for level positions.
            weights = [Fraction(0)] * len(products)
        else:
            weights = [_weight(product, count) for product, count in products]
        if self.idle_buckets:
            names.append(None)
            counts.append(self.idle_buckets)
            weights.append(idle_weight)
        uses = () if level == "products" else self.part_uses()
        return Problem(tuple(names), tuple(counts), tuple(weights), uses)

    def _products_with_batches(self) -> list[tuple[Product, int]]:
        """Each product that is made, with the number of its batches."""
        pairs = zip(self.instance.products, self.batches, strict=True)
        return [(product, count) for product, count in pairs if count]

    def part_uses(self, check_time: Callable[[], None] = lambda: None) -> tuple[Use, ...]:
        """What a batch of mean size uses of each part. It is worked out once, and then kept.

        Args:
            check_time: Called for each part, and may raise to end the work.
        """
        if "_part_uses" not in vars(self):
            vars(self)["_part_uses"] = self._compute_part_uses(check_time)
        uses: tuple[Use, ...] = vars(self)["_part_uses"]
        return uses

    def _compute_part_uses(self, check_time: Callable[[], None]) -> tuple[Use, ...]:
        products = self._products_with_batches()
        index_by_name = {product.name: index for index, (product, _) in enumerate(products)}
        mean_sizes = [Fraction(product.demand, count) for product, count in products]
        name_count = len(products) + 1 if self.idle_buckets else len(products)
        uses = []
        for part in self.instance.parts:
            check_time()
            amounts = {}
            for name, quantity in part.quantities.items():
                if quantity and name in index_by_name:
                    index = index_by_name[name]
                    amounts[index] = quantity * mean_sizes[index] if self.instance.has_times else quantity
            uses.append(Use(part.name, dict(sorted(amounts.items())), part.weight, name_count))
        return tuple(uses)


def _weight(product: Product, batches: int) -> Fraction:
    """The weight g_i: the mean batch size if the product has times, and otherwise its given weight."""
    return Fraction(product.demand, batches) if product.has_times else product.weight
