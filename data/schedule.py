"""From an order of batches to whole units, times and tables."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from prvp.data.batching import Batching
from prvp.data.checker import peak_gaps
from prvp.data.problem import Order, Problem, units_in_batches

if TYPE_CHECKING:
    import pandas as pd

Integers = NDArray[np.int64]


def _per_bucket(batching: Batching, order: Order, attribute: str, dtype: type) -> NDArray[np.int64]:
    """An attribute of each bucket's product; 0 when idle."""
    made = [getattr(product, attribute) for product in batching.instance.products if product.demand]
    return np.array([*made, 0], dtype=dtype)[order]


def _units_before_and_after(batching: Batching, order: Order) -> tuple[Integers, Integers]:
    """Cumulative units of each bucket's product, at the bucket's start and at its end."""
    counts = np.array(batching.problem().counts)
    by_product = np.argsort(order, kind="stable")
    earlier = np.empty(len(order), dtype=np.int64)
    earlier[by_product] = np.arange(len(order)) - (np.cumsum(counts) - counts)[order[by_product]]
    demand, batches = _per_bucket(batching, order, "demand", np.int64), counts[order]
    return units_in_batches(earlier, demand, batches), units_in_batches(earlier + 1, demand, batches)


def quantities(batching: Batching, order: Order) -> Integers:
    before, after = _units_before_and_after(batching, order)
    return after - before


def whole_unit_deviation(batching: Batching, order: Order) -> Fraction:
    # A product is furthest behind just before one of its batches, and furthest ahead just after.
    before, after = _units_before_and_after(batching, order)
    demand, buckets = _per_bucket(batching, order, "demand", np.int64), len(order)
    ideal = np.arange(buckets) * demand
    behind, ahead = ideal - before * buckets, after * buckets - ideal - demand
    return Fraction(int(max(behind.max(), ahead.max(), 0)), buckets)


def _deviation(order: Order, problem: Problem, index: int) -> NDArray[np.float64]:
    gaps = np.cumsum(order == index) * problem.buckets - np.arange(1, len(order) + 1) * problem.counts[index]
    weight = problem.weights[index]
    return np.asarray(gaps * float(weight.numerator) / float(weight.denominator * problem.buckets))


def bucket_frame(batching: Batching, order: Order, problem: Problem, head: int | None) -> pd.DataFrame:
    import pandas as pd

    before, after = (units[:head] for units in _units_before_and_after(batching, order))
    order, units, takt = order[:head], after - before, batching.takt
    edges = np.arange(len(order) + 1) * float(takt.numerator) / float(takt.denominator)
    # Times are exact for each kind of batch and rounded once, so a full bucket shows no slack.
    kinds, kind_of = np.unique(np.stack([order, units]), axis=1, return_inverse=True)
    made = [product for product in batching.instance.products if product.demand]
    times = []
    for index, size in kinds.T.tolist():
        setup = run = Fraction(0)
        if index < len(made):
            setup = made[index].setup_time
            run = size * made[index].processing_time if batching.instance.has_times else takt
        times.append((setup, run, takt - setup - run))
    setups, runs, slacks = np.array(times, dtype=float).reshape(-1, 3)[kind_of.ravel()].T
    worst = np.zeros(len(order))
    for index in range(len(problem.names)):
        np.maximum(worst, np.abs(_deviation(order, problem, index)), out=worst)
    return pd.DataFrame(
        {
            "bucket": np.arange(1, len(order) + 1),
            "start": edges[:-1],
            "end": edges[1:],
            "product": pd.Series(np.array(problem.names, dtype=object)[order], dtype=object),
            "units": units,
            "setup": setups,
            "run": runs,
            "slack": slacks,
            "cumulative": after,
            "deviation": worst,
        }
    )


def product_frame(batching: Batching, order: Order, problem: Problem) -> pd.DataFrame:
    import pandas as pd

    worst = {
        name: float(weight * gap / problem.buckets)
        for name, weight, gap in zip(problem.names, problem.weights, peak_gaps(problem, order), strict=True)
    }
    sizes = batching.batch_sizes
    rows = [
        (product.name, product.demand, count, *sizes.get(product.name, (0, 0)), worst.get(product.name, 0.0))
        for product, count in zip(batching.instance.products, batching.batches, strict=True)
    ]
    return pd.DataFrame(rows, columns=["product", "demand", "batches", "smallest", "largest", "deviation"])


def deviation_frame(order: Order, problem: Problem) -> pd.DataFrame:
    import pandas as pd

    columns = {
        name: np.append(0.0, _deviation(order, problem, index))
        for index, name in enumerate(problem.names)
        if name is not None
    }
    return pd.DataFrame(columns).rename_axis("bucket")
