"""Each product's and each part's lead or lag on its ideal output, inside the bottleneck's band."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from prvp.data.basics.numbers import rounded_text
from prvp.data.checks import checker
from prvp.data.plans.clock_timeline import ClockTimeline
from prvp.plots import lanes, style
from prvp.plots.time_axis import TimeAxis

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


class _Curve(NamedTuple):
    """One item's deviations, and where on the axis each lies."""

    places: NDArray[Any]
    deviations: NDArray[np.float64]


def plot_deviation(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw the weighted deviation in a lane per product or part, ahead upwards. A dot marks the bottleneck.

    A plan by the clock is drawn against time, with a mark wherever its orders bend level output.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default all.
    """
    _, sequence = plan.require_plan()
    problem = plan.measured
    bottleneck = plan.bottleneck or Fraction(0)
    span = lanes.choose_span(plan, span, problem.buckets)

    timeline = plan.timeline
    peaks = checker.peaks(problem, sequence) if problem.parts else timeline.peaks(problem)
    # An item that is not levelled may deviate further than the bottleneck, but does not set it.
    levelled_peaks = checker.peaks(plan.problem, sequence) if problem.parts else peaks
    bottleneck_items = {item for item, peak in enumerate(levelled_peaks) if peak == bottleneck}
    candidates = _items_worth_a_lane(plan)
    items = [candidates[index] for index in lanes.choose_lanes([float(peaks[item]) for item in candidates])]
    scale = HALF_BAND / float(max(peaks[item] for item in candidates) or 1)

    ax = style.axes_or_new(ax, lanes.picture_size(plan))
    legend = _legend_entries(bottleneck, has_parts=bool(problem.parts))
    if isinstance(timeline, ClockTimeline):
        axis = TimeAxis.over(plan, span)
        left, right = axis.left, axis.right
        curves = [_curve_by_the_clock(timeline, item, axis) for item in items]
    else:
        left, right = span.first - 1, span.last
        buckets = np.arange(span.first - 1, span.last + 1)
        curves = [
            _Curve(buckets, np.append(0, curve)[buckets]) for curve in timeline.deviations(problem, items)
        ]
    _draw_bands(ax, left, right, len(items), height=2 * float(bottleneck) * scale)
    for lane, (item, curve) in enumerate(zip(items, curves, strict=True)):
        colour = style.BLUE if item < len(problem.names) else style.GREEN
        peak = float(bottleneck) if item in bottleneck_items else 0.0
        _draw_curve(ax, curve, lane, scale, colour, peak)

    if isinstance(timeline, ClockTimeline):
        legend += [*axis.draw_breaks(ax, len(items)), *_mark_bends(ax, plan, items, axis)]
        axis.label(ax)
    else:
        ax.set_xlim(left, right)
        lanes.label_bucket_axis(ax, "end of bucket")
    lanes.label_lanes(ax, plan, items)
    lanes.set_title(ax, "Deviation from level output", plan, span, lanes=len(items), out_of=len(candidates))
    style.set_legend_above(ax, legend)
    return ax


def _curve_by_the_clock(timeline: ClockTimeline, product: int, axis: TimeAxis) -> _Curve:
    """The lead is straight but where a run begins or ends or level output bends. It rests over a break."""
    level = list(timeline.batching.instance.level_outputs.values())[product]
    turns = [float(time) for time, _ in (*timeline.turning_points[product], *level.corners)]
    times = np.unique(np.clip([*turns, *axis.break_times, axis.end], axis.begin, axis.end))
    places = np.column_stack([axis.place(times, is_end=True), axis.place(times)]).ravel()
    return _Curve(places, timeline.leads_at(product, times).repeat(2))


def _mark_bends(ax: Axes, plan: Plan, products: list[int], axis: TimeAxis) -> list[Artist]:
    """Return the entries for the legend."""
    level_outputs = list(plan.instance.level_outputs.values())
    bends = [
        (float(axis.place(float(time), is_end=True)), lane)
        for lane, product in enumerate(products)
        for time, _ in level_outputs[product].corners
        if axis.begin < time < axis.end
    ]
    if not bends:
        return []
    places, heights = zip(*bends, strict=True)
    return [ax.scatter(places, heights, 14, style.INK, marker="D", zorder=4, label="level output slows")]


def _items_worth_a_lane(plan: Plan) -> list[int]:
    """Every part and product. Idle needs a weight, and so do the products if only parts are levelled."""
    problem = plan.problem
    items = []
    for product, (name, weight) in enumerate(zip(problem.names, problem.weights, strict=True)):
        if weight or (name is not None and plan.settings.level != "parts"):
            items.append(product)
    first_part = len(problem.names)
    return [*items, *range(first_part, first_part + len(plan.measured.parts))]


def _draw_bands(ax: Axes, left: float, right: float, lane_count: int, height: float) -> None:
    """Draw each lane's band, and the line in its middle that stands for level output."""
    style.add_bars(ax, left, right - left, range(lane_count), height, facecolors=style.PALE)
    ax.hlines(range(lane_count), left, right, colors=style.GREY, linewidths=0.4)


def _draw_curve(ax: Axes, curve: _Curve, lane: int, scale: float, colour: str, peak: float) -> None:
    """A dot marks where the curve reaches `peak`, if that is above 0 and within the picture."""
    heights = lane - curve.deviations * scale  # The vertical axis points down.
    points = _points_to_draw(curve.deviations)
    linewidth = 1.2 if len(heights) <= MOST_POINTS_ON_A_THICK_LINE else 0.6
    ax.plot(curve.places[points], heights[points], color=colour, linewidth=linewidth)

    furthest = int(np.abs(curve.deviations).argmax())
    if peak and math.isclose(abs(curve.deviations[furthest]), peak):
        ax.scatter(curve.places[furthest], heights[furthest], s=22, color=style.RED, zorder=3, clip_on=False)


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
