"""The batching enumeration for large plants. It visits a product only where its number of batches changes.

As the number of buckets Q falls, a product's fewest batches q_i fall in steps, and take only about
2 sqrt(d_i) different values. The Q of the next step has a closed form. So the sweep notes by how much the
left side of a row changes at each step, and a running sum then gives that side for every Q.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from prvp.data.basics.compiling import compile_kernel
from prvp.solvers.exact.plant import BatchingRow, Plant

CHUNK_BUCKETS = 1 << 16
"""So many values of Q are swept at once. This bounds the memory, and the wait for the first result."""
COMPILE_FROM_STEPS = 200_000
"""A sweep with this many steps repays loading the compiled kernel."""


class _Products(NamedTuple):
    """The products that are made, as arrays that Numba can read."""

    demands: Any
    setup_times: Any
    pack_times: Any
    floors: Any
    """The fewest batches that the rules allow, and at least 1."""


def can_sweep(plant: Plant) -> bool:
    """The sweep needs times, and rules whose floors on the batches do not move with the buckets."""
    return plant.has_times and not any(row.per_bucket for row in plant.floor_rows)


def sweep(
    plant: Plant, use_compiler: bool | None, check_time: Callable[[], object]
) -> Iterator[tuple[int, int]]:
    """Yield (buckets, idle buckets) for every feasible number of buckets, from the largest down."""
    made = plant.made_products
    floors = _floors(plant)
    if any(floors[i] > plant.demands[i] for i in made):
        return
    # The first row says that the batches fit into the buckets, so its slack is the number of idle buckets.
    rows = [BatchingRow(dict.fromkeys(made, 1), per_bucket=-1, limit=0), *plant.other_rows]

    # Python's own integers take over where 64 bits could overflow.
    dtype: Any = np.int64 if _largest_number(plant, rows) < 2**62 else object
    if use_compiler is None:
        use_compiler = _steps_expected(plant) >= COMPILE_FROM_STEPS
    add_changes = compile_kernel(_add_changes) if use_compiler and dtype is np.int64 else _add_changes
    products = _Products(
        demands=np.array([plant.demands[i] for i in made], dtype),
        setup_times=np.array([plant.setup_times[i] for i in made], dtype),
        pack_times=np.array([plant.pack_times[i] for i in made], dtype),
        floors=np.array([floors[i] for i in made], dtype),
    )
    factors_by_row = [np.array([row.factors.get(i, 0) for i in made], dtype) for row in rows]

    def slack(row_index: int, buckets: Any) -> Any:
        """How far the row is below its limit, for each of the falling numbers of buckets."""
        check_time()
        changes = np.zeros(len(buckets), dtype)
        add_changes(plant.horizon, products, factors_by_row[row_index], int(buckets[0]), changes)
        row = rows[row_index]
        return row.limit - row.per_bucket * buckets - np.cumsum(changes)

    for top in range(plant.most_buckets, len(made) - 1, -CHUNK_BUCKETS):
        buckets = np.arange(top, max(0, top - CHUNK_BUCKETS), -1).astype(dtype)
        idle = slack(0, buckets)
        is_feasible = idle >= 0
        for row_index in range(1, len(rows)):
            is_feasible &= slack(row_index, buckets) >= 0
        yield from zip(buckets[is_feasible].tolist(), idle[is_feasible].tolist(), strict=True)


def _floors(plant: Plant) -> dict[int, int]:
    floors = dict.fromkeys(plant.made_products, 1)
    for row in plant.floor_rows:
        product, needed = row.floor_at(0)  # it is the same for any number of buckets
        floors[product] = max(floors[product], needed)
    return floors


def _largest_number(plant: Plant, rows: list[BatchingRow]) -> int:
    """No time and no slack that the sweep computes is larger than this."""
    longest_batch = max(
        plant.setup_times[i] + plant.pack_times[i] * plant.demands[i] for i in plant.made_products
    )
    largest_slack = max(
        sum(abs(factor) * plant.demands[i] for i, factor in row.factors.items())
        + abs(row.per_bucket) * plant.most_buckets
        + abs(row.limit)
        for row in rows
    )
    return max(plant.horizon, longest_batch, largest_slack)


def _steps_expected(plant: Plant) -> int:
    """A product takes a step for each value of its q_i, and one more in each chunk."""
    most_buckets = plant.most_buckets
    chunks = most_buckets // CHUNK_BUCKETS
    return sum(min(most_buckets, 2 * math.isqrt(demand)) + chunks for demand in plant.demands)


def _add_changes(horizon: int, products: _Products, factors: Any, top: int, changes: Any) -> None:
    """Fill `changes`, so that its running sum at t is the sum of factor * q_i with `top` - t buckets.

    This runs as plain Python or compiled by Numba.
    """
    for product in range(len(factors)):
        factor = factors[product]
        if factor == 0:
            continue
        demand, floor = products.demands[product], products.floors[product]
        setup_time, pack_time = products.setup_times[product], products.pack_times[product]
        buckets = top
        previous_count = 0
        while buckets > 0 and top - buckets < len(changes):
            largest_batch = (horizon // buckets - setup_time) // pack_time
            count = max(floor, -(-demand // largest_batch))
            changes[top - buckets] += factor * (count - previous_count)
            if count == floor:
                break
            # Go on to the most buckets that are long enough for one batch fewer.
            next_batch_size = -(-demand // (count - 1))
            buckets = horizon // (setup_time + pack_time * next_batch_size)
            previous_count = count
