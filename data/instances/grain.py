"""How fine phase 1 cuts the demand where from-to setups follow the sequence.

Batches of one product then merge for free, so any number of them fits, and phase 1 only sets the grain in
which phase 2 can size its runs. A finer grain levels better, until the search gets too slow.
"""

from fractions import Fraction

from prvp.data.instances.instance import Instance
from prvp.data.products.timing import PACKED
from prvp.data.rules.horizon import spare_time

BATCHES_PER_SETUP = 14
"""The batches for each average setup that fits. With eight, a week's bottleneck is some 2% higher."""
MOST_BATCHES = 1000
"""With more batches, the annealing gets less far in half a minute."""
BATCHES_PER_PRODUCT = 8
"""The plan has so many for each product in any case, so that even a small one can have several runs."""


def least_mean_batch(instance: Instance, buckets: int | None) -> Fraction:
    """Under packed timing, phase 1 takes no smaller largest mean batch than this.

    With `buckets`, it leaves room for more batches than that, so that the number can be reached.
    """
    made = [product for product in instance.products if product.demand]
    largest_pack = Fraction(max(product.pack for product in made))
    if not instance.setup_times.follow_the_sequence(PACKED):
        return largest_pack
    batches = _default_batches(instance) if buckets is None else buckets + 1
    return max(largest_pack, Fraction(sum(product.demand for product in made), batches))


def _default_batches(instance: Instance) -> int:
    """Several batches for each average setup that fits, and for each product in any case."""
    made = [product for product in instance.products if product.demand]
    setup_times = instance.setup_times
    all_pairs = sum(setup_times.between(before.name, after, PACKED) for before in made for after in made)
    batches = MOST_BATCHES
    if all_pairs:
        mean_setup = all_pairs / (len(made) * (len(made) - 1))
        batches = min(batches, int(BATCHES_PER_SETUP * spare_time(instance) / mean_setup))
    return max(batches, BATCHES_PER_PRODUCT * len(made))
