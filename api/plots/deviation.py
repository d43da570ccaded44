"""Each product's lead or lag on its ideal output, inside the bottleneck's band."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prvp.data.numbers import rounded_text
from prvp.plots import lanes as style

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from prvp.data.plan import Plan

HALF_BAND = 0.42
MOST_POINTS = 4000


def plot_deviation(plan: Plan, ax: Axes | None = None, *, span: tuple[int, int] | None = None) -> Axes:
    """g_i (x_ik - k r_i) in a lane per product, ahead upwards. A dot marks a product at the bottleneck."""
    import numpy as np
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    from prvp.data.checker import peak_gaps

    order, problem = plan.require_plan()[1], plan.problem
    first, last = style.bucket_span(plan, span, problem.buckets)
    gaps = peak_gaps(problem, order)
    peaks = [weight * gap / problem.buckets for weight, gap in zip(problem.weights, gaps, strict=True)]
    unweighted_idle = problem.names[-1] is None and problem.weights[-1] == 0
    products = len(peaks) - unweighted_idle
    bottleneck, lanes = max(peaks), style.top_lanes([float(peak) for peak in peaks[:products]])
    ax = style.axes_or_new(ax, style.WIDTH, style.lane_height(plan))

    style.add_bars(ax, first - 1, last - first + 1, range(len(lanes)), 2 * HALF_BAND, facecolors=style.PALE)
    ax.hlines(range(len(lanes)), first - 1, last, colors=style.GREY, linewidths=0.4)
    buckets = np.arange(first - 1, last + 1)
    for lane, index in enumerate(lanes):
        made = np.append(0, np.cumsum(order[:last] == index))[first - 1 :]
        gap = made * problem.buckets - buckets * problem.counts[index]
        scale = float(problem.weights[index] / problem.buckets / (bottleneck or 1)) * HALF_BAND
        kept = _outline(gap)
        width = 1.2 if len(buckets) <= 300 else 0.6
        ax.plot(buckets[kept], lane - gap[kept] * scale, color=style.BLUE, linewidth=width)
        worst = int(np.abs(gap).argmax())
        if bottleneck and peaks[index] == bottleneck and abs(gap[worst]) == gaps[index]:
            ax.scatter(
                buckets[worst], lane - gap[worst] * scale, s=22, color=style.RED, zorder=3, clip_on=False
            )

    ax.set_xlim(first - 1, last)
    ax.set_xlabel("end of bucket")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.label_lanes(ax, plan, lanes)
    style.set_title(ax, "Deviation from level output", plan, (first, last), len(lanes), products)
    handles = [
        Line2D([], [], color=style.BLUE, label="ahead (up) or behind (down)"),
        Patch(color=style.PALE, label=f"band of ±{rounded_text(bottleneck)}"),
        Line2D([], [], color=style.RED, marker="o", markersize=4, linestyle="", label="bottleneck"),
    ]
    style.set_legend(ax, handles)
    return ax


def _outline(values: NDArray[np.int64]) -> list[int]:
    """The positions to draw. A long curve keeps the extremes of each stretch, so no peak is lost."""
    if len(values) <= MOST_POINTS:
        return list(range(len(values)))
    step = -(-2 * len(values) // MOST_POINTS)
    kept = {0, len(values) - 1}
    for start in range(0, len(values), step):
        stretch = values[start : start + step]
        kept |= {start + int(stretch.argmin()), start + int(stretch.argmax())}
    return sorted(kept)
