"""From a sequence of batches to whole units, times and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from prvp.data.basics.clock_times import WallClock
from prvp.data.checks.checker import peaks
from prvp.data.instances.batching import Batching
from prvp.data.plans.timeline import Integers, Timeline, find_runs, units_before_and_after
from prvp.data.products.problem import IndexSequence, Problem

if TYPE_CHECKING:
    import pandas as pd


def quantities(batching: Batching, sequence: IndexSequence) -> Integers:
    """The whole units that each bucket makes."""
    before, after = units_before_and_after(batching, sequence)
    return after - before


def bucket_frame(
    timeline: Timeline, problem: Problem, head: int | None, clock: WallClock | None
) -> pd.DataFrame:
    """The schedule of the first `head` buckets, or of all."""
    import pandas as pd

    sequence = timeline.sequence[:head]
    before, after = units_before_and_after(timeline.batching, timeline.sequence)
    return pd.DataFrame(
        {
            "bucket": np.arange(1, len(sequence) + 1),
            **_time_columns(timeline, timeline.edges[: len(sequence)], timeline.ends[:head], clock),
            "product": pd.Series(np.array(problem.names, dtype=object)[sequence], dtype=object),
            "units": after[:head] - before[:head],
            "setup": timeline.to_times(timeline.setups[:head]),
            "run": timeline.to_times(timeline.run_times[:head]),
            "slack": timeline.to_times(timeline.slacks[:head]),
            "cumulative": after[:head],
            "deviation": timeline.largest_deviations(problem)[:head],
        }
    )


def run_frame(timeline: Timeline, problem: Problem, clock: WallClock | None) -> pd.DataFrame:
    """The schedule with a row per run. Idle buckets are left out."""
    import pandas as pd

    firsts, lasts = find_runs(timeline.sequence)
    before, after = units_before_and_after(timeline.batching, timeline.sequence)
    starts, ends = timeline.edges[firsts], timeline.ends[lasts]
    setups, run_times = (np.add.reduceat(ticks, firsts) for ticks in (timeline.setups, timeline.run_times))
    frame = pd.DataFrame(
        {
            **_time_columns(timeline, starts, ends, clock),
            "product": pd.Series(
                np.array(problem.names, dtype=object)[timeline.sequence[firsts]], dtype=object
            ),
            "units": after[lasts] - before[firsts],
            "setup": timeline.to_times(setups),
            "run": timeline.to_times(run_times),
            "slack": timeline.to_times(np.add.reduceat(timeline.slacks, firsts)),
            "first_bucket": firsts + 1,
            "last_bucket": lasts + 1,
        }
    )
    return frame[frame["product"].notna()].reset_index(drop=True)


def _time_columns(
    timeline: Timeline, start_ticks: Integers, end_ticks: Integers, clock: WallClock | None
) -> dict[str, Any]:
    """When some stretches start and end. A plan of several days without a date also shows the day."""
    import pandas as pd

    starts = timeline.to_times(start_ticks)
    ends = timeline.to_times(end_ticks)
    if clock is None:
        return {"start": starts, "end": ends}
    columns: dict[str, Any] = {}
    if not clock.dated and clock.day(float(timeline.batching.horizon), is_end=True) > 1:
        columns["day"] = [clock.day(start) for start in starts.tolist()]
    columns["start"] = pd.Series([clock.shown(start) for start in starts.tolist()], dtype=object)
    columns["end"] = pd.Series([clock.shown(end, is_end=True) for end in ends.tolist()], dtype=object)
    if clock.calendar.shifts is not None:
        columns["breaks"] = [
            float(clock.stopped_between(clock.moment(start), clock.moment(end, is_end=True)))
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
        ]
    return columns


def product_frame(timeline: Timeline, problem: Problem) -> pd.DataFrame:
    import pandas as pd

    batching = timeline.batching
    peak_by_name = dict(zip(problem.names, timeline.peaks(problem), strict=True))
    sizes = batching.batch_sizes
    records = []
    for product, batches in zip(batching.instance.products, batching.batches, strict=True):
        smallest, largest = sizes.get(product.name, (0, 0))
        deviation = float(peak_by_name.get(product.name, 0))
        records.append((product.name, product.demand, batches, smallest, largest, deviation))
    return pd.DataFrame(records, columns=["product", "demand", "batches", "smallest", "largest", "deviation"])


def part_frame(sequence: IndexSequence, problem: Problem) -> pd.DataFrame:
    import pandas as pd

    part_peaks = peaks(problem, sequence)[len(problem.names) :]
    records = []
    for part, peak in zip(problem.parts, part_peaks, strict=True):
        used = part.whole.unit * sum(use * problem.counts[i] for i, use in part.whole.multiples.items())
        records.append((part.name, float(used), float(part.weight), float(peak)))
    return pd.DataFrame(records, columns=["part", "used", "weight", "deviation"])


def deviation_frame(timeline: Timeline, problem: Problem, *, parts: bool) -> pd.DataFrame:
    import pandas as pd

    if parts:
        name_by_item = {item: part.name for item, part in enumerate(problem.parts, len(problem.names))}
    else:
        name_by_item = {item: name for item, name in enumerate(problem.names) if name is not None}
    curves = timeline.deviations(problem, name_by_item.keys())
    # Every deviation is 0 at k = 0.
    columns = {name: np.append(0.0, curve) for name, curve in zip(name_by_item.values(), curves, strict=True)}
    return pd.DataFrame(columns).rename_axis("bucket")
