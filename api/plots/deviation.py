"""Each product's and each part's lead or lag on its ideal output, inside the bottleneck's band."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.data.basics.numbers import rounded_text
from prvp.plots import lanes as style

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from prvp.data.plans.plan import Plan

HALF_BAND = 0.42
MOST_POINTS = 4000
GREEN = "#2e8b6a"


def plot_deviation(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """Draw the weighted deviation in a lane per product or part, ahead upwards. A dot marks the bottleneck.

    Args:
        plan: A result.
        ax: Where to draw; by default in a new figure.
        span: The first and the last bucket; by default all.
    """
    import numpy as np
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    from prvp.data.checks import checker
    from prvp.data.plans.schedule import deviations

    order, problem, bottleneck = plan.require_plan()[1], plan.measured, plan.bottleneck or Fraction(0)
    first, last = style.bucket_span(plan, span, problem.buckets)
    peaks, products = checker.peaks(problem, order), len(problem.names)
    levelled = checker.peaks(plan.problem, order) if problem.parts else peaks
    # Idle buckets, and products where only parts are levelled, have a lane only if they have a weight.
    rows = [
        row
        for row in range(len(peaks))
        if row >= products
        or plan.problem.weights[row]
        or (problem.names[row] and plan.settings.level != "parts")
    ]
    lanes = [rows[at] for at in style.top_lanes([float(peaks[row]) for row in rows])]
    scale = HALF_BAND / float(max(peaks[row] for row in rows) or 1)
    ax = style.axes_or_new(ax, style.WIDTH, style.lane_height(plan))
    band = 2 * float(bottleneck) * scale
    style.add_bars(ax, first - 1, last - first + 1, range(len(lanes)), band, facecolors=style.PALE)
    ax.hlines(range(len(lanes)), first - 1, last, colors=style.GREY, linewidths=0.4)

    buckets = np.arange(first - 1, last + 1)
    for lane, (row, whole) in enumerate(zip(lanes, deviations(problem, order, lanes), strict=True)):
        gap = np.append(0, whole)[first - 1 : last + 1]
        kept, colour = _outline(gap), style.BLUE if row < products else GREEN
        ax.plot(
            buckets[kept],
            lane - gap[kept] * scale,
            color=colour,
            linewidth=1.2 if len(buckets) <= 300 else 0.6,
        )
        worst = int(np.abs(gap).argmax())
        if bottleneck and levelled[row : row + 1] == [bottleneck] and abs(gap[worst]) == np.abs(whole).max():
            ax.scatter(
                buckets[worst], lane - gap[worst] * scale, s=22, color=style.RED, zorder=3, clip_on=False
            )
    ax.set_xlim(first - 1, last)
    ax.set_xlabel("end of bucket")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.label_lanes(ax, plan, lanes)
    style.set_title(ax, "Deviation from level output", plan, (first, last), len(lanes), len(rows))
    handles = [
        Line2D([], [], color=style.BLUE, label="ahead (up) or behind (down)"),
        *[Line2D([], [], color=GREEN, label="a part's use")] * bool(problem.parts),
        Patch(color=style.PALE, label=f"band of ±{rounded_text(bottleneck)}"),
        Line2D([], [], color=style.RED, marker="o", markersize=4, linestyle="", label="bottleneck"),
    ]
    style.set_legend(ax, handles)
    return ax


def _outline(values: NDArray[np.float64]) -> list[int]:
    """The positions to draw. A long curve keeps the extremes of each stretch, so no peak is lost."""
    if len(values) <= MOST_POINTS:
        return list(range(len(values)))
    step = -(-2 * len(values) // MOST_POINTS)
    kept = {0, len(values) - 1}
    for start in range(0, len(values), step):
        stretch = values[start : start + step]
        kept |= {start + int(stretch.argmin()), start + int(stretch.argmax())}
    return sorted(kept)
