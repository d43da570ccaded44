"""Each product's and each part's lead or lag on its ideal output, inside the bottleneck's band."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from prvp.data.basics.numbers import rounded_text
from prvp.data.checks import checker
from prvp.data.plans.schedule import deviations
from prvp.plots import lanes, style

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from prvp.data.plans.plan import Plan

HALF_BAND = 0.42
"""How far the largest deviation lies from the middle of its lane. The lane ends at 0.5."""
MOST_POINTS = 4000
"""A picture has too few pixels to show more points of one curve."""
MOST_POINTS_ON_A_THICK_LINE = 300


def plot_deviation(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw the weighted deviation in a lane per product or part, ahead upwards. A dot marks the bottleneck.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default all.
    """
    _, order = plan.require_plan()
    problem = plan.measured
    bottleneck = plan.bottleneck or Fraction(0)
    span = lanes.choose_span(plan, span, problem.buckets)

    peaks = checker.peaks(problem, order)
    # An item that is not levelled may deviate further than the bottleneck, but does not set it.
    levelled_peaks = checker.peaks(plan.problem, order) if problem.parts else peaks
    bottleneck_items = {item for item, peak in enumerate(levelled_peaks) if peak == bottleneck}
    candidates = _items_worth_a_lane(plan)
    items = [candidates[index] for index in lanes.choose_lanes([float(peaks[item]) for item in candidates])]
    scale = HALF_BAND / float(max(peaks[item] for item in candidates) or 1)

    ax = style.axes_or_new(ax, lanes.picture_size(plan))
    _draw_bands(ax, span, len(items), height=2 * float(bottleneck) * scale)
    for lane, (item, curve) in enumerate(zip(items, deviations(problem, order, items), strict=True)):
        colour = style.BLUE if item < len(problem.names) else style.GREEN
        mark_peak = bottleneck != 0 and item in bottleneck_items
        _draw_curve(ax, curve, span, lane, scale, colour, mark_peak=mark_peak)

    ax.set_xlim(span.first - 1, span.last)
    lanes.label_bucket_axis(ax, "end of bucket")
    lanes.label_lanes(ax, plan, items)
    lanes.set_title(ax, "Deviation from level output", plan, span, lanes=len(items), out_of=len(candidates))
    style.set_legend_above(ax, _legend_entries(bottleneck, has_parts=bool(problem.parts)))
    return ax


def _items_worth_a_lane(plan: Plan) -> list[int]:
    """Every part and product. Idle needs a weight, and so do the products if only parts are levelled."""
    problem = plan.problem
    items = []
    for product, (name, weight) in enumerate(zip(problem.names, problem.weights, strict=True)):
        if weight or (name is not None and plan.settings.level != "parts"):
            items.append(product)
    first_part = len(problem.names)
    return [*items, *range(first_part, first_part + len(plan.measured.parts))]


def _draw_bands(ax: Axes, span: lanes.Span, lane_count: int, height: float) -> None:
    """Draw each lane's band, and the line in its middle that stands for level output."""
    style.add_bars(ax, span.first - 1, span.buckets, range(lane_count), height, facecolors=style.PALE)
    ax.hlines(range(lane_count), span.first - 1, span.last, colors=style.GREY, linewidths=0.4)


def _draw_curve(
    ax: Axes,
    curve: NDArray[np.float64],
    span: lanes.Span,
    lane: int,
    scale: float,
    colour: str,
    *,
    mark_peak: bool,
) -> None:
    """Draw the span's stretch of `curve`, which holds one item's deviations at k = 1, ..., Q."""
    buckets = np.arange(span.first - 1, span.last + 1)
    stretch = np.append(0, curve)[buckets]
    heights = lane - stretch * scale  # The vertical axis points down.
    points = _points_to_draw(stretch)
    linewidth = 1.2 if len(buckets) <= MOST_POINTS_ON_A_THICK_LINE else 0.6
    ax.plot(buckets[points], heights[points], color=colour, linewidth=linewidth)

    peak = int(np.abs(stretch).argmax())
    peak_is_in_span = abs(stretch[peak]) == np.abs(curve).max()
    if mark_peak and peak_is_in_span:
        ax.scatter(buckets[peak], heights[peak], s=22, color=style.RED, zorder=3, clip_on=False)


def _points_to_draw(values: NDArray[np.float64]) -> list[int]:
    """A long curve is cut into pieces, and each keeps its lowest and highest point. So no peak is lost."""
    if len(values) <= MOST_POINTS:
        return list(range(len(values)))
    piece_length = math.ceil(2 * len(values) / MOST_POINTS)
    points = {0, len(values) - 1}
    for start in range(0, len(values), piece_length):
        piece = values[start : start + piece_length]
        points |= {start + int(piece.argmin()), start + int(piece.argmax())}
    return sorted(points)


def _legend_entries(bottleneck: Fraction, *, has_parts: bool) -> list[Artist]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    entries: list[Artist] = [Line2D([], [], color=style.BLUE, label="ahead (up) or behind (down)")]
    if has_parts:
        entries.append(Line2D([], [], color=style.GREEN, label="a part's use"))
    entries.append(Patch(color=style.PALE, label=f"band of ±{rounded_text(bottleneck)}"))
    entries.append(
        Line2D([], [], color=style.RED, marker="o", markersize=4, linestyle="", label="bottleneck")
    )
    return entries
