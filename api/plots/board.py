"""The heijunka board: which product each bucket holds, and how its time is spent."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prvp.data.basics.cells import SECONDS
from prvp.data.basics.numbers import rounded_text
from prvp.data.plans import schedule
from prvp.plots import lanes as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from prvp.data.basics.clock_times import WallClock
    from prvp.data.plans.plan import Plan

MOST_BUCKETS = 200
MOST_LABELLED = 45
MOST_RULED = 100
_COLOURS = {"setup": "#e8923a", "run": style.BLUE, "slack": "#c5dbef", "idle": style.GREY}


def plot_board(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw the buckets along time, a lane per product.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default the first 200.
    """
    import numpy as np
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    batching, order = plan.require_plan()
    problem, instance, takt = plan.problem, plan.instance, float(batching.takt)
    first, last = style.bucket_span(plan, span, MOST_BUCKETS)
    lanes = style.top_lanes(problem.counts)
    ax = style.axes_or_new(ax, style.WIDTH, style.lane_height(plan))

    held = order[first - 1 : last]
    shown = np.isin(held, lanes)
    rows = schedule.bucket_frame(plan.timeline, problem, last, None).iloc[first - 1 :][shown]
    lane, idle = np.searchsorted(lanes, held[shown]), rows["product"].isna().to_numpy()
    # Without a horizon the axis counts buckets, so bucket k is centred on k.
    shift = 0.5 if instance.horizon is None else 0.0
    edges = plan.timeline.floats(plan.timeline.edges[first - 1 : last + 1]) + shift
    style.add_bars(ax, edges[0], edges[-1] - edges[0], range(0, len(lanes), 2), 1, facecolors="#f4f6f8")

    widths = {part: np.where(idle, 0, rows[part]) for part in ("setup", "run", "slack")}
    left, handles = rows["start"].to_numpy() + shift, []
    for part, width in (widths | {"idle": idle * takt}).items():
        if (used := width > 0).any():
            style.add_bars(
                ax, left[used], width[used], lane[used], 0.76, facecolors=_COLOURS[part], label=part
            )
            handles.append(Patch(color=_COLOURS[part], label=part))
        left = left + width
    if len(held) <= MOST_RULED:
        ax.vlines(edges, -0.5, len(lanes) - 0.5, colors="#dde2e7", linewidths=0.5)
    if instance.has_times and len(held) <= MOST_LABELLED:
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        for middle, y, units in zip((rows["start"] + rows["end"]) / 2, lane, rows["units"], strict=True):
            if units and len(str(units)) * len(held) <= 2 * MOST_LABELLED:
                ax.text(middle, y, str(units), ha="center", va="center", fontsize=7, bbox=box)

    title = "Heijunka board"
    if instance.horizon is None:
        ax.set_xlabel("bucket")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    else:
        pace = f"takt {rounded_text(batching.takt, 4)} {instance.time_unit or ''}".rstrip()
        title += ", packed timing" if plan.packed else f", {pace}"
        ax.set_xlabel(f"time ({instance.time_unit})" if instance.time_unit else "time")
    if plan.wall_clock is not None:
        _show_clock(ax, plan.wall_clock, edges[0], edges[-1])
    ax.set_xlim(edges[0], edges[-1])
    style.label_lanes(ax, plan, lanes)
    style.set_title(ax, title, plan, (first, last), len(lanes), len(problem.names))
    if handles:
        style.set_legend(ax, handles)
    return ax


def _show_clock(ax: Axes, clock: WallClock, first: float, last: float) -> None:
    """Ticks at round times of the day. The axis itself stays in the plan's unit."""
    from matplotlib.dates import AutoDateLocator, num2date

    begin, end = clock.moment(first), clock.moment(last)
    ticks = (
        [num2date(tick).replace(tzinfo=None) for tick in AutoDateLocator().tick_values(begin, end)]
        if begin < end
        else []
    )
    ticks = [tick for tick in ticks if begin <= tick <= end] or [begin]
    form = "%H:%M:%S" if any(tick.second for tick in ticks) else "%H:%M"
    places = [(tick - clock.moment(0)).total_seconds() / float(SECONDS[clock.unit]) for tick in ticks]
    days = [
        f"{tick:%Y-%m-%d}" if clock.dated else f"day {clock.day(at)}"
        for tick, at in zip(ticks, places, strict=True)
    ]
    named = clock.dated or days[-1] != "day 1"
    labels = [
        f"{tick:{form}}" + f"\n{day}" * (named and day != before)
        for tick, day, before in zip(ticks, days, [None, *days], strict=False)
    ]
    ax.set_xticks(places, labels)
    ax.set_xlabel("time")
