"""The windows of Theorem 1 at a plan's bottleneck, and where the plan puts each batch."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import partial
from typing import TYPE_CHECKING

from prvp.data.basics.numbers import readable
from prvp.plots import lanes as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from prvp.data.plans.plan import Plan

MOST_BUCKETS = 100
MOST_TRACKS = 4
_WINDOW = "#9cc2e5"


def plot_windows(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw a bar per batch over the buckets that it may take.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default the first 100.
    """
    import numpy as np
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    from prvp.data.checks import checker
    from prvp.solvers.exact import windows

    order, problem = plan.require_plan()[1], plan.problem
    first, last = style.bucket_span(plan, span, MOST_BUCKETS)
    bound, buckets = checker.bottleneck(problem, order), problem.buckets
    lanes = style.top_lanes(problem.counts)
    ax = style.axes_or_new(ax, style.WIDTH, style.lane_height(plan))

    limits = windows.Scale(problem).limits(bound)
    for lane, index in enumerate(lanes):
        placed = np.flatnonzero(order == index) + 1
        if problem.weights[index]:
            own = {"count": problem.counts[index], "buckets": buckets, "limit": limits[index]}
            opens, closes = partial(windows.earliest, **own), partial(windows.latest, **own)
            batches = range(1, len(placed) + 1)
            seen = slice(bisect_left(batches, first, key=closes), bisect_right(batches, last, key=opens))
            earliest, latest = (np.array(list(map(end, batches[seen])), dtype=int) for end in (opens, closes))
            placed = placed[seen]
        else:
            earliest, latest = np.array([1]), np.array([buckets])
        # Windows that overlap take turns on tracks within the lane.
        turn = np.arange(len(earliest))
        tracks = min(MOST_TRACKS, int((np.searchsorted(earliest, latest, "right") - turn).max(initial=1)))
        middle = lane - 0.4 + 0.8 * (turn % tracks + 0.5) / tracks
        height = min(0.4, 0.62 / tracks)
        style.add_bars(
            ax, earliest - 0.4, latest - earliest + 0.8, middle, height, facecolors=_WINDOW, label="window"
        )
        inside = (placed >= first) & (placed <= last)
        dots = np.broadcast_to(middle, placed.shape)[inside]
        ax.scatter(
            placed[inside], dots, s=18 if last - first < 50 else 8, color=style.INK, linewidths=0, zorder=3
        )

    ax.hlines(np.arange(len(lanes) - 1) + 0.5, first - 0.5, last + 0.5, colors=style.PALE, linewidths=0.8)
    ax.set_xlim(first - 0.5, last + 0.5)
    ax.set_xlabel("bucket")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.label_lanes(ax, plan, lanes)
    style.set_title(
        ax, f"Windows at B = {readable(bound)}", plan, (first, last), len(lanes), len(problem.names)
    )
    handles = [
        Patch(color=_WINDOW, label="where a batch may sit"),
        Line2D([], [], color=style.INK, marker="o", markersize=4, linestyle="", label="where it sits"),
    ]
    style.set_legend(ax, handles)
    return ax
