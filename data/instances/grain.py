"""How fine phase 1 cuts the demand where the setups follow the sequence.

Batches of one product then merge for free, so any number of them fits, and phase 1 only sets the grain in
which phase 2 can size its runs. A finer grain levels better, until the search gets too slow.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from prvp.data.instances.instance import Instance
from prvp.data.products.timing import CLOCK, PACKED, Timing
from prvp.data.rules import AnyRule, BatchingRule, BatchingView
from prvp.data.rules.horizon import spare_time


class _Grain(NamedTuple):
    batches_per_setup: int
    """The batches for each average setup that fits."""
    most_batches: int
    """With more, the annealing gets less far in half a minute."""


_GRAINS: dict[Timing, _Grain] = {PACKED: _Grain(14, 1000), CLOCK: _Grain(40, 1500)}
"""With eight batches for a setup, a packed week's bottleneck is some 2% higher. By the clock a move is judged
run by run, so batches cost the annealing less."""
BATCHES_PER_PRODUCT = 8
"""The plan has so many for each product in any case, so that even a small one can have several runs."""


def least_mean_batch(instance: Instance, buckets: int | None, timing: Timing) -> Fraction:
    """Phase 1 takes no smaller largest mean batch than this.

    With `buckets`, it leaves room for more batches than that, so that the number can be reached.
    """
    made = [product for product in instance.products if product.demand]
    largest_pack = Fraction(max(product.pack for product in made))
    if not instance.setup_times.follow_the_sequence(timing):
        return largest_pack
    batches = _default_batches(instance, timing) if buckets is None else buckets + 1
    return max(largest_pack, Fraction(sum(product.demand for product in made), batches))


def fewest_batches(
    instance: Instance, rules: Iterable[AnyRule], buckets: int | None, timing: Timing
) -> list[int]:
    """By the clock, even the smallest product gets several batches, unless the user asks for fewer."""
    one_each = [min(product.packs, 1) for product in instance.products]
    if not timing.by_the_clock:
        return one_each
    fewest = [min(product.packs, BATCHES_PER_PRODUCT) for product in instance.products]
    view = BatchingView(instance, timing)
    for row in (row for rule in rules if isinstance(rule, BatchingRule) for row in rule.inequalities(view)):
        factors = [row.terms.get(product, 0) + row.terms.get(None, 0) for product in range(len(fewest))]
        pairs = list(zip(factors, fewest, strict=True))
        if sum(factor * count for factor, count in pairs) > row.limit:
            fewest = [min(count, 1) if factor > 0 else count for factor, count in pairs]
    return fewest if buckets is None or buckets >= sum(fewest) else one_each


def _default_batches(instance: Instance, timing: Timing) -> int:
    """Several batches for each average setup that fits, and for each product in any case."""
    made = [product for product in instance.products if product.demand]
    setup_times = instance.setup_times
    all_pairs = sum(setup_times.between(before.name, after, timing) for before in made for after in made)
    batches_per_setup, batches = _GRAINS[timing]
    if all_pairs:
        mean_setup = all_pairs / (len(made) * (len(made) - 1))
        batches = min(batches, int(batches_per_setup * spare_time(instance) / mean_setup))
    return max(batches, BATCHES_PER_PRODUCT * len(made))
