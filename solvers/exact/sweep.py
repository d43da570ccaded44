"""The batching enumeration for large plants: it visits only the buckets at which some count changes."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from prvp.data.basics.compiling import compiled
from prvp.solvers.exact.plant import Plant, Row

CHUNK_BUCKETS = 1 << 16
COMPILE_FROM_STEPS = 200_000


def can_sweep(plant: Plant) -> bool:
    """The sweep needs least counts that do not move with the buckets."""
    return plant.has_times and not any(row.per_bucket for row in plant.floors)


def _add_changes(horizon: int, table: Any, factors: Any, top: int, changes: Any) -> None:
    """Add to changes[t] how the sum of factor * q_i moves from top - t + 1 buckets to top - t."""
    for product in range(len(table)):
        demand, setup, unit_time, floor = table[product]
        buckets, previous = top, 0
        while factors[product] and top - buckets < len(changes):
            count = max(floor, -(-demand // ((horizon // buckets - setup) // unit_time)))
            changes[top - buckets] += factors[product] * (count - previous)
            if count == floor:
                break
            # The most buckets that are long enough for one batch fewer.
            buckets, previous = horizon // (setup - unit_time * (-demand // (count - 1))), count
            if buckets == 0:
                break


def sweep(plant: Plant, use_compiler: bool | None, check: Callable[[], object]) -> Iterator[tuple[int, int]]:
    """Every feasible (buckets, idle buckets), by falling buckets."""
    most, made, demands = plant.most_buckets, plant.made, plant.demands
    floors = dict.fromkeys(made, 1)
    for row in plant.floors:
        ((product, factor),) = row.factors.items()
        floors[product] = max(floors[product], -(row.limit // -factor))
    if any(floors[i] > demands[i] for i in made):
        return
    rows = [Row(dict.fromkeys(made, 1), -1, 0), *plant.checks]  # the slack of the first is q_0

    largest = max(
        plant.horizon,
        *(plant.setups[i] + plant.unit_times[i] * demands[i] for i in made),
        *(
            sum(abs(factor) * demands[i] for i, factor in row.factors.items())
            + abs(row.per_bucket) * most
            + abs(row.limit)
            for row in rows
        ),
    )
    if use_compiler is None:
        steps = sum(min(most, 2 * math.isqrt(demand)) + most // CHUNK_BUCKETS for demand in demands)
        use_compiler = steps >= COMPILE_FROM_STEPS
    # Python's own integers take over where 64 bits could overflow.
    kind: Any = np.int64 if largest < 2**62 else object
    add_changes = compiled(_add_changes) if use_compiler and kind is np.int64 else _add_changes
    table = np.array([(demands[i], plant.setups[i], plant.unit_times[i], floors[i]) for i in made], kind)
    factors = [np.array([row.factors.get(i, 0) for i in made], kind) for row in rows]

    for top in range(most, len(made) - 1, -CHUNK_BUCKETS):
        buckets = np.arange(top, max(0, top - CHUNK_BUCKETS), -1).astype(kind)

        def slack(number: int, top: int = top, buckets: Any = buckets) -> Any:
            check()
            changes = np.zeros(len(buckets), kind)
            add_changes(plant.horizon, table, factors[number], top, changes)
            return rows[number].limit - rows[number].per_bucket * buckets - np.cumsum(changes)

        idle = slack(0)
        feasible = idle >= 0
        for number in range(1, len(rows)):
            feasible &= slack(number) >= 0
        yield from zip(buckets[feasible].tolist(), idle[feasible].tolist(), strict=True)
