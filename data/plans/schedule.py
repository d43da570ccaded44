"""From an order of batches to whole units, times and tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.clock_times import WallClock
from prvp.data.checks.checker import every_gap, peaks
from prvp.data.instances.batching import Batching
from prvp.data.plans.timeline import Integers, Timeline, units_before_and_after
from prvp.data.products.problem import Order, Problem

if TYPE_CHECKING:
    import pandas as pd


def quantities(batching: Batching, order: Order) -> Integers:
    before, after = units_before_and_after(batching, order)
    return after - before


def deviations(
    problem: Problem, order: Order, rows: Iterable[int] | None = None
) -> Iterator[NDArray[np.float64]]:
    """Signed and weighted, by k from 1: each product's, then each part's."""
    for gaps, unit in every_gap(problem, order, rows):
        wide = gaps.dtype == object or unit.denominator >= 2**53  # Python divides its own integers exactly
        scaled = gaps.astype(object) * unit.numerator if wide else gaps * float(unit.numerator)
        yield np.asarray(scaled / unit.denominator, dtype=float)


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
    times: dict[str, Any] = {"start": edges[:-1], "end": timeline.floats(timeline.ends[:head])}
    if clock is not None:
        times = {
            name: pd.Series(list(map(clock.shown, own.tolist())), dtype=object) for name, own in times.items()
        }
        if not clock.dated and clock.day(float(batching.horizon)) > 1:
            times = {"day": list(map(clock.day, edges[:-1].tolist())), **times}
    worst = np.zeros(len(order))
    for own in deviations(problem, order):
        np.maximum(worst, np.abs(own), out=worst)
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

    worst = dict(zip(problem.names, map(float, peaks(problem.without_parts, order)), strict=True))
    sizes = batching.batch_sizes
    rows = [
        (product.name, product.demand, count, *sizes.get(product.name, (0, 0)), worst.get(product.name, 0.0))
        for product, count in zip(batching.instance.products, batching.batches, strict=True)
    ]
    return pd.DataFrame(rows, columns=["product", "demand", "batches", "smallest", "largest", "deviation"])


def part_frame(order: Order, problem: Problem) -> pd.DataFrame:
    import pandas as pd

    rows = [
        (part.name, float(sum(map(mul, part.per_batch, problem.counts))), float(part.weight), float(peak))
        for part, peak in zip(problem.parts, peaks(problem, order)[len(problem.names) :], strict=True)
    ]
    return pd.DataFrame(rows, columns=["part", "used", "weight", "deviation"])


def deviation_frame(order: Order, problem: Problem, *, parts: bool) -> pd.DataFrame:
    import pandas as pd

    named = (
        enumerate((own.name for own in problem.parts), len(problem.names))
        if parts
        else enumerate(problem.names)
    )
    names = {row: name for row, name in named if name is not None}
    columns = {
        name: np.append(0.0, own)
        for name, own in zip(names.values(), deviations(problem, order, names), strict=True)
    }
    return pd.DataFrame(columns).rename_axis("bucket")
