"""The heijunka board: which product each bucket holds, and how its time is spent."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from prvp.data.basics.numbers import rounded_text
from prvp.data.plans import schedule
from prvp.data.plans.timeline import find_runs
from prvp.plots import lanes, style
from prvp.plots.time_axis import TimeAxis

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch

    from prvp.data.plans.plan import Plan

# Past each of these limits, the picture gets too crowded to read.
MOST_BUCKETS = 200
MOST_BUCKETS_WITH_LINES = 100
MOST_DIGITS_ACROSS = 150
"""So many digits of a run's units fit side by side."""
MOST_DIGITS_UPRIGHT = 4
NARROWEST_RUN_WITH_UNITS = 1.5
"""In the widths of a digit. A number that does not fit such a run is turned upright."""

_COLOURS = {"setup": "#e8923a", "run": style.BLUE, "slack": "#c5dbef", "idle": style.GREY}
_STRIPE_COLOUR = "#f4f6f8"
_LINE_COLOUR = "#dde2e7"
_BAR_HEIGHT = 0.76


def plot_board(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw the buckets along time, a lane per product. Consecutive batches of a product show as one run.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default the first 200, or under packed timing 200 runs.
    """
    span = lanes.choose_span(plan, span, _most_buckets(plan))
    products = lanes.choose_lanes(plan.problem.counts)
    ax = style.axes_or_new(ax, lanes.picture_size(plan))

    buckets = _buckets_to_draw(plan, span, products)
    edges = plan.timeline.to_times(plan.timeline.edges[span.first - 1 : span.last + 1])
    axis = TimeAxis.over(plan, span)

    every_other_lane = range(0, len(products), 2)
    style.add_bars(ax, axis.left, axis.right - axis.left, every_other_lane, 1, facecolors=_STRIPE_COLOUR)
    if span.buckets <= MOST_BUCKETS_WITH_LINES and not plan.packed:
        ax.vlines(axis.place(edges), -0.5, len(products) - 0.5, colors=_LINE_COLOUR, linewidths=0.5, zorder=1)
    handles: list[Artist] = [*_draw_activities(ax, plan, buckets, axis)]
    handles += axis.draw_breaks(ax, len(products))
    if plan.instance.has_times:
        _mark_runs(ax, _join_runs(buckets), axis)
    handles += _mark_due_dates(ax, plan, products, axis)

    axis.label(ax)
    lanes.label_lanes(ax, plan, products)
    lanes.set_title(ax, _title(plan), plan, span, lanes=len(products), out_of=len(plan.problem.names))
    if handles:
        style.set_legend_above(ax, handles)
    return ax


def _most_buckets(plan: Plan) -> int:
    """How many buckets are shown by default. A packed plan shows as many runs as another shows buckets."""
    if not plan.packed:
        return MOST_BUCKETS
    _, sequence = plan.require_plan()
    _, lasts = find_runs(sequence)
    return int(lasts[:MOST_BUCKETS][-1]) + 1


def _buckets_to_draw(plan: Plan, span: lanes.Span, products: list[int]) -> pd.DataFrame:
    """The schedule of the span's buckets whose product has a lane, with that lane as one more column."""
    _, sequence = plan.require_plan()
    sequence_in_span = sequence[span.first - 1 : span.last]
    has_lane = np.isin(sequence_in_span, products)
    buckets = schedule.bucket_frame(plan.timeline, plan.problem, span.last, None).iloc[span.first - 1 :]
    return buckets[has_lane].assign(lane=np.searchsorted(products, sequence_in_span[has_lane]))


def _join_runs(buckets: pd.DataFrame) -> pd.DataFrame:
    """A row for each run, with its times, its lane, its units and its number of batches."""
    begins_run = (buckets["lane"].diff() != 0) | (buckets["bucket"].diff() != 1)
    how_joined = {"start": "first", "end": "last", "lane": "first", "units": "sum", "bucket": "count"}
    return buckets.groupby(begins_run.cumsum()).agg(how_joined).rename(columns={"bucket": "batches"})


def _draw_activities(ax: Axes, plan: Plan, buckets: pd.DataFrame, axis: TimeAxis) -> list[Patch]:
    """Draw each bucket's setup, run and slack, or its idle time. Return the entries for the legend."""
    from matplotlib.patches import Patch

    batching, _ = plan.require_plan()
    is_idle = buckets["product"].isna().to_numpy()
    durations = {activity: np.where(is_idle, 0, buckets[activity]) for activity in ("setup", "run", "slack")}
    durations["idle"] = np.where(is_idle, float(batching.takt), 0)

    lane = buckets["lane"].to_numpy()
    begin = buckets["start"].to_numpy()
    handles = []
    for activity, duration in durations.items():
        occurs = duration > 0
        if occurs.any():
            colour = _COLOURS[activity]
            left = axis.place(begin[occurs])
            width = axis.place((begin + duration)[occurs], is_end=True) - left
            style.add_bars(ax, left, width, lane[occurs], _BAR_HEIGHT, facecolors=colour, label=activity)
            handles.append(Patch(color=colour, label=activity))
        begin = begin + duration
    return handles


def _mark_runs(ax: Axes, runs: pd.DataFrame, axis: TimeAxis) -> None:
    """Write each run's units on it if they fit. A frame holds its batches together."""
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    label: dict[str, Any] = {"ha": "center", "va": "center", "bbox": box}
    runs = runs[runs["units"] > 0]
    lefts = axis.place(runs["start"])
    widths = axis.place(runs["end"], is_end=True) - lefts
    for left, width, lane, units in zip(lefts, widths, runs["lane"], runs["units"], strict=True):
        digits_that_fit = MOST_DIGITS_ACROSS * width / (axis.right - axis.left)
        if digits_that_fit >= len(str(units)):
            ax.text(left + width / 2, lane, str(units), fontsize=7, **label)
        elif digits_that_fit >= NARROWEST_RUN_WITH_UNITS and len(str(units)) <= MOST_DIGITS_UPRIGHT:
            ax.text(left + width / 2, lane, str(units), fontsize=6, rotation=90, **label)
    if (runs["batches"] > 1).any():
        frame = {"facecolors": "none", "edgecolors": style.INK, "linewidths": 0.6, "label": "frame"}
        style.add_bars(ax, lefts, widths, runs["lane"], _BAR_HEIGHT, **frame)


def _mark_due_dates(ax: Axes, plan: Plan, products: list[int], axis: TimeAxis) -> list[Artist]:
    """Mark each due date at the top of its product's lane. Return the entries for the legend."""
    lane_of = {plan.problem.names[product]: lane for lane, product in enumerate(products)}
    on_time: list[tuple[float, float]] = []
    late: list[tuple[float, float]] = []
    for delivery in plan.deliveries:
        if delivery.deadline is None or delivery.order.product not in lane_of:
            continue
        if axis.begin <= delivery.deadline.time <= axis.end:
            place = float(axis.place(float(delivery.deadline.time), is_end=True))
            marks = late if delivery.late else on_time
            marks.append((place, lane_of[delivery.order.product] - _BAR_HEIGHT / 2))
    handles: list[Artist] = []
    for marks, colour, label in ((on_time, style.INK, "order due"), (late, style.RED, "order due, and late")):
        if marks:
            places, heights = zip(*marks, strict=True)
            look = {"s": 42, "marker": "v", "edgecolors": "white", "linewidths": 0.6, "zorder": 4}
            handles.append(ax.scatter(places, heights, color=colour, label=label, clip_on=False, **look))  # type: ignore[arg-type]
    return handles


def _title(plan: Plan) -> str:
    if plan.instance.horizon is None:
        return "Heijunka board"
    if plan.packed:
        return "Heijunka board, by the clock" if plan.chosen_starts else "Heijunka board, packed timing"
    batching, _ = plan.require_plan()
    return f"Heijunka board, takt {rounded_text(batching.takt, 4)} {plan.instance.time_unit or ''}".rstrip()
