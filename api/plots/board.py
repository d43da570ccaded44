"""The heijunka board: which product each bucket holds, and how its time is spent."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.numbers import rounded_text
from prvp.data.plans import schedule
from prvp.plots import lanes, style

if TYPE_CHECKING:
    from datetime import datetime

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch

    from prvp.data.basics.clock_times import WallClock
    from prvp.data.plans.plan import Plan

# Past each of these limits, the picture gets too crowded to read.
MOST_BUCKETS = 200
MOST_BUCKETS_WITH_LINES = 100
MOST_BUCKETS_WITH_UNITS = 45
MOST_DIGITS_ACROSS = 2 * MOST_BUCKETS_WITH_UNITS

_COLOURS = {"setup": "#e8923a", "run": style.BLUE, "slack": "#c5dbef", "idle": style.GREY}
_STRIPE_COLOUR = "#f4f6f8"
_LINE_COLOUR = "#dde2e7"
_BAR_HEIGHT = 0.76


def plot_board(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw the buckets along time, a lane per product.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default the first 200.
    """
    span = lanes.choose_span(plan, span, MOST_BUCKETS)
    products = lanes.choose_lanes(plan.problem.counts)
    ax = style.axes_or_new(ax, lanes.picture_size(plan))

    buckets = _buckets_to_draw(plan, span, products)
    # Without a horizon the axis counts buckets, so bucket k is centred on k.
    shift = 0.5 if plan.instance.horizon is None else 0.0
    edges = plan.timeline.to_times(plan.timeline.edges[span.first - 1 : span.last + 1]) + shift
    left, right = edges[0], edges[-1]

    every_other_lane = range(0, len(products), 2)
    style.add_bars(ax, left, right - left, every_other_lane, 1, facecolors=_STRIPE_COLOUR)
    handles = _draw_activities(ax, plan, buckets, shift)
    if span.buckets <= MOST_BUCKETS_WITH_LINES:
        ax.vlines(edges, -0.5, len(products) - 0.5, colors=_LINE_COLOUR, linewidths=0.5)
    if plan.instance.has_times and span.buckets <= MOST_BUCKETS_WITH_UNITS:
        _write_units(ax, buckets, span)

    _label_time_axis(ax, plan, left, right)
    lanes.label_lanes(ax, plan, products)
    lanes.set_title(ax, _title(plan), plan, span, lanes=len(products), out_of=len(plan.problem.names))
    if handles:
        style.set_legend_above(ax, handles)
    return ax


def _buckets_to_draw(plan: Plan, span: lanes.Span, products: list[int]) -> pd.DataFrame:
    """The schedule of the span's buckets whose product has a lane, with that lane as one more column."""
    import numpy as np

    _, order = plan.require_plan()
    order_in_span = order[span.first - 1 : span.last]
    has_lane = np.isin(order_in_span, products)
    buckets = schedule.bucket_frame(plan.timeline, plan.problem, span.last, None).iloc[span.first - 1 :]
    return buckets[has_lane].assign(lane=np.searchsorted(products, order_in_span[has_lane]))


def _draw_activities(ax: Axes, plan: Plan, buckets: pd.DataFrame, shift: float) -> list[Patch]:
    """Draw each bucket's setup, run and slack, or its idle time. Return the entries for the legend."""
    import numpy as np
    from matplotlib.patches import Patch

    batching, _ = plan.require_plan()
    is_idle = buckets["product"].isna().to_numpy()
    durations = {activity: np.where(is_idle, 0, buckets[activity]) for activity in ("setup", "run", "slack")}
    durations["idle"] = np.where(is_idle, float(batching.takt), 0)

    lane = buckets["lane"].to_numpy()
    left = buckets["start"].to_numpy() + shift
    handles = []
    for activity, width in durations.items():
        occurs = width > 0
        if occurs.any():
            colour = _COLOURS[activity]
            style.add_bars(
                ax, left[occurs], width[occurs], lane[occurs], _BAR_HEIGHT, facecolors=colour, label=activity
            )
            handles.append(Patch(color=colour, label=activity))
        left = left + width
    return handles


def _write_units(ax: Axes, buckets: pd.DataFrame, span: lanes.Span) -> None:
    """Write each batch's size on its bar, if the number fits there."""
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    middles = (buckets["start"] + buckets["end"]) / 2
    for middle, lane, units in zip(middles, buckets["lane"], buckets["units"], strict=True):
        if units and len(str(units)) * span.buckets <= MOST_DIGITS_ACROSS:
            ax.text(middle, lane, str(units), ha="center", va="center", fontsize=7, bbox=box)


def _title(plan: Plan) -> str:
    if plan.instance.horizon is None:
        return "Heijunka board"
    if plan.packed:
        return "Heijunka board, packed timing"
    batching, _ = plan.require_plan()
    return f"Heijunka board, takt {rounded_text(batching.takt, 4)} {plan.instance.time_unit or ''}".rstrip()


def _label_time_axis(ax: Axes, plan: Plan, left: float, right: float) -> None:
    if plan.instance.horizon is None:
        lanes.label_bucket_axis(ax, "bucket")
    elif plan.instance.time_unit:
        ax.set_xlabel(f"time ({plan.instance.time_unit})")
    else:
        ax.set_xlabel("time")
    if plan.wall_clock is not None:
        _mark_clock_times(ax, plan.wall_clock, left, right)
    ax.set_xlim(left, right)


def _mark_clock_times(ax: Axes, clock: WallClock, left: float, right: float) -> None:
    """Mark round times of the day. The axis itself stays in the plan's unit of time."""
    moments = _round_moments(clock.moment(left), clock.moment(right))
    places = [(moment - clock.moment(0)).total_seconds() / float(SECONDS[clock.unit]) for moment in moments]
    time_format = "%H:%M:%S" if any(moment.second for moment in moments) else "%H:%M"
    shows_days = clock.dated or clock.day(places[-1]) != 1

    labels = []
    previous_day = None
    for moment, place in zip(moments, places, strict=True):
        label = f"{moment:{time_format}}"
        day = f"{moment:%Y-%m-%d}" if clock.dated else f"day {clock.day(place)}"
        if shows_days and day != previous_day:
            label += f"\n{day}"
        labels.append(label)
        previous_day = day
    ax.set_xticks(places, labels)
    ax.set_xlabel("time")


def _round_moments(begin: datetime, end: datetime) -> list[datetime]:
    """A few round moments from `begin` to `end`, or `begin` alone if there are none."""
    from matplotlib.dates import AutoDateLocator, num2date

    if begin >= end:
        return [begin]
    moments = [num2date(number).replace(tzinfo=None) for number in AutoDateLocator().tick_values(begin, end)]
    return [moment for moment in moments if begin <= moment <= end] or [begin]
