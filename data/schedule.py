"""From an order of batches to whole units, times and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.batching import Batching
from prvp.data.checker import peak_gaps
from prvp.data.clock_times import WallClock
from prvp.data.problem import Order, Problem
from prvp.data.timeline import Timeline, units_before_and_after

if TYPE_CHECKING:
    import pandas as pd

Integers = NDArray[np.int64]


def quantities(batching: Batching, order: Order) -> Integers:
    before, after = units_before_and_after(batching, order)
    return after - before


def _deviation(order: Order, problem: Problem, index: int) -> NDArray[np.float64]:
    gaps = np.cumsum(order == index) * problem.buckets - np.arange(1, len(order) + 1) * problem.counts[index]
    weight = problem.weights[index]
    return np.asarray(gaps * float(weight.numerator) / float(weight.denominator * problem.buckets))


def bucket_frame(
    timeline: Timeline, problem: Problem, head: int | None, clock: WallClock | None
) -> pd.DataFrame:
    import pandas as pd

    batching = timeline.batching
    before, after = (units[:head] for units in units_before_and_after(batching, timeline.order))
    order, units = timeline.order[:head], after - before
    edges = timeline.floats(timeline.edges[: len(order) + 1])
    setups, runs, slacks = (
        timeline.floats(own[:head]) for own in (timeline.setups, timeline.runs, timeline.slacks)
    )
    times: dict[str, Any] = {"start": edges[:-1], "end": edges[1:]}
    if batching.timing == "packed":
        times["end"] = edges[1:] - slacks
    if clock is not None:
        times = {
            name: pd.Series(list(map(clock.shown, own.tolist())), dtype=object) for name, own in times.items()
        }
        if not clock.dated and clock.day(float(batching.takt * batching.buckets)) > 1:
            times = {"day": list(map(clock.day, edges[:-1].tolist())), **times}
    worst = np.zeros(len(order))
    for index in range(len(problem.names)):
        np.maximum(worst, np.abs(_deviation(order, problem, index)), out=worst)
    return pd.DataFrame(
        {
            "bucket": np.arange(1, len(order) + 1),
            **times,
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
