"""The Pareto front of batching plans."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import rounded_text
from prvp.plots import lanes as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from prvp.data.plans.front import BatchingPoints

SIZE = (8.0, 4.5)
MOST_LABELLED = 15


def plot_front(front: BatchingPoints, ax: Axes | None = None, chosen: int | None = None) -> Axes:
    """Draw the idle share, or under packed timing the setup share, against the buckets.

    Args:
        front: What `prvp.front` returned.
        ax: Where to draw; by default in a new figure.
        chosen: Ring the plan with this number of buckets.
    """
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    if not front.points:
        raise InputError(f"there is no batching plan to draw: {front.reason}")
    buckets = [point.buckets for point in front.points]
    timing = front.points[0].batching.timing
    packed = not timing.has_takt
    shares = [float(getattr(point, timing.front_share)) for point in front.points]
    if chosen is not None and chosen not in buckets:
        nearest = (
            f"; the nearest has {min(buckets, key=lambda q: abs(q - chosen))}" if type(chosen) is int else ""
        )
        raise InputError(f"no plan on the front has {quoted(chosen)} buckets{nearest}")
    ax = style.axes_or_new(ax, *SIZE)

    few = len(buckets) <= MOST_LABELLED
    ax.plot(
        buckets,
        shares,
        "o-",
        color=style.BLUE,
        linewidth=0.8,
        markersize=5 if few else 3,
        label="Pareto plan, with its bottleneck" if few else "Pareto plan",
    )
    # The label stands clear of the line, which rises when packed and falls otherwise.
    beside: dict[str, Any] = {"xytext": (-7, 6), "ha": "right"} if packed else {"xytext": (7, 6)}
    for point, share in zip(front.points, shares, strict=True):
        value = rounded_text(point.objective, 3)
        if few:
            ax.annotate(value, (point.buckets, share), textcoords="offset points", fontsize=8, **beside)
        if point.buckets == chosen:
            size = "batches" if packed else f"buckets, {point.idle_buckets:,} idle"
            label = f"chosen: {point.buckets:,} {size}, bottleneck {value}"
            ax.scatter(
                point.buckets,
                share,
                s=150,
                facecolors="none",
                edgecolors=style.RED,
                linewidths=1.6,
                label=label,
            )
    ax.set_title("Pareto front of batching plans", loc="left", fontsize=11)
    ax.set_xlabel(f"{'batches' if packed else 'buckets'} (more: less work in process)")
    ax.set_ylabel("share of the horizon in setups" if packed else "idle share (more: less time lost)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    frame_front(ax, "upper left" if packed else "upper right")
    return ax


def frame_front(ax: Axes, legend: Literal["upper left", "upper right"]) -> None:
    ax.margins(0.08, 0.12)
    ax.grid(color=style.PALE)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize=9, loc=legend)
