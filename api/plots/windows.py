"""The windows of Theorem 1 at a plan's bottleneck, and where the plan puts each batch."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import readable
from prvp.data.checks import checker
from prvp.plots import lanes, style
from prvp.solvers.exact import windows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from prvp.data.plans.plan import Plan

# Past each of these limits, the picture gets too crowded to read.
MOST_BUCKETS = 100
MOST_BUCKETS_WITH_LARGE_DOTS = 50
MOST_TRACKS = 4

_WINDOW_COLOUR = "#9cc2e5"


class _DrawnWindows(NamedTuple):
    """The windows of one product that reach into the span, and the buckets that their batches sit in.

    A product without weight has a single window, the whole horizon, for all of its batches.
    """

    earliest: NDArray[np.intp]
    latest: NDArray[np.intp]
    batch_buckets: NDArray[np.intp]


def plot_windows(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw a bar per batch over the buckets that it may take.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default the first 100.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    _, sequence = plan.require_plan()
    if plan.chosen_starts:
        raise InputError("a plan by the clock has no windows of buckets: draw its board or its deviation")
    problem = plan.problem
    span = lanes.choose_span(plan, span, MOST_BUCKETS)
    bottleneck = checker.bottleneck(problem, sequence)
    products = lanes.choose_lanes(problem.counts)
    ax = style.axes_or_new(ax, lanes.picture_size(plan))

    limits = windows.Scale(problem).limits(bottleneck)
    for lane, product in enumerate(products):
        _draw_lane(ax, lane, _windows_in_span(plan, product, limits[product], span), span)

    left, right = span.first - 0.5, span.last + 0.5
    between_lanes = np.arange(len(products) - 1) + 0.5
    ax.hlines(between_lanes, left, right, colors=style.PALE, linewidths=0.8)
    ax.set_xlim(left, right)
    lanes.label_bucket_axis(ax, "bucket")
    lanes.label_lanes(ax, plan, products)
    title = f"Windows at B = {readable(bottleneck)}"
    lanes.set_title(ax, title, plan, span, lanes=len(products), out_of=len(problem.names))
    handles = [
        Patch(color=_WINDOW_COLOUR, label="where a batch may sit"),
        Line2D([], [], color=style.INK, marker="o", markersize=4, linestyle="", label="where it sits"),
    ]
    style.set_legend_above(ax, handles)
    return ax


def _windows_in_span(plan: Plan, product: int, limit: int, span: lanes.Span) -> _DrawnWindows:
    """`limit` is the product's a_i: the bottleneck times Q, divided by its weight and rounded down."""
    _, sequence = plan.require_plan()
    problem = plan.problem
    batch_buckets = np.flatnonzero(sequence == product) + 1
    if not problem.weights[product]:
        return _DrawnWindows(np.array([1]), np.array([problem.buckets]), batch_buckets)

    count = problem.counts[product]
    earliest = partial(windows.earliest, count=count, buckets=problem.buckets, limit=limit)
    latest = partial(windows.latest, count=count, buckets=problem.buckets, limit=limit)
    # Both ends of a window rise with the batch's number, so bisection finds those that reach into the span.
    batches = range(1, count + 1)
    start = bisect_left(batches, span.first, key=latest)
    stop = bisect_right(batches, span.last, key=earliest)
    return _DrawnWindows(
        earliest=np.array([earliest(batch) for batch in batches[start:stop]], dtype=int),
        latest=np.array([latest(batch) for batch in batches[start:stop]], dtype=int),
        batch_buckets=batch_buckets[start:stop],
    )


def _draw_lane(ax: Axes, lane: int, lane_windows: _DrawnWindows, span: lanes.Span) -> None:
    """The lane is divided into tracks, and the windows take turns on them, so that overlaps can be seen."""
    earliest, latest, batch_buckets = lane_windows
    turns = np.arange(len(earliest))
    # For each window, count itself and the later ones that open before it closes.
    open_together = np.searchsorted(earliest, latest, "right") - turns
    tracks = min(MOST_TRACKS, int(open_together.max(initial=1)))
    middles = lane - 0.4 + 0.8 * (turns % tracks + 0.5) / tracks
    height = min(0.4, 0.62 / tracks)
    style.add_bars(
        ax,
        earliest - 0.4,
        latest - earliest + 0.8,
        middles,
        height,
        facecolors=_WINDOW_COLOUR,
        label="window",
    )

    in_span = (batch_buckets >= span.first) & (batch_buckets <= span.last)
    dot_heights = np.broadcast_to(middles, batch_buckets.shape)[in_span]
    dot_size = 18 if span.buckets <= MOST_BUCKETS_WITH_LARGE_DOTS else 8
    ax.scatter(batch_buckets[in_span], dot_heights, s=dot_size, color=style.INK, linewidths=0, zorder=3)
