"""The Pareto front of batching plans."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import rounded_text
from prvp.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from prvp.data.plans.front import BatchingPoints, FrontPoint


def plot_front(front: BatchingPoints, ax: Axes | None = None, chosen: int | None = None) -> Axes:
    """Draw the idle share, or under packed timing the setup share, against the buckets.

    Args:
        front: What `prvp.front` returned.
        ax: Where to draw; by default in a new figure.
        chosen: Ring the plan with this number of buckets.
    """
    if not front.points:
        raise InputError(f"there is no batching plan to draw: {front.reason}")
    buckets = [point.buckets for point in front.points]
    if chosen is not None:
        _check_chosen(chosen, buckets)
    timing = front.points[0].batching.timing
    packed = not timing.has_takt
    shares = [float(getattr(point, timing.front_share)) for point in front.points]
    ax = style.axes_or_new(ax, style.FRONT_SIZE)

    has_labels = len(buckets) <= style.MOST_POINTS_WITH_LABELS
    ax.plot(
        buckets,
        shares,
        "o-",
        color=style.BLUE,
        linewidth=0.8,
        markersize=5 if has_labels else 3,
        label="Pareto plan, with its bottleneck" if has_labels else "Pareto plan",
    )
    for point, share in zip(front.points, shares, strict=True):
        if has_labels:
            _label_point(ax, point, share, packed=packed)
        if point.buckets == chosen:
            _ring_point(ax, point, share, packed=packed)
    _label_axes(ax, packed=packed)
    style.finish_front(ax, "upper left" if packed else "upper right")
    return ax


def _check_chosen(chosen: int, buckets: list[int]) -> None:
    if chosen in buckets:
        return
    message = f"no plan on the front has {quoted(chosen)} buckets"
    if type(chosen) is int:
        nearest = min(buckets, key=lambda count: abs(count - chosen))
        message += f"; the nearest has {nearest}"
    raise InputError(message)


def _label_point(ax: Axes, point: FrontPoint, share: float, *, packed: bool) -> None:
    # The label stands clear of the line, which rises under packed timing and falls otherwise.
    place: dict[str, Any] = {"xytext": (-7, 6), "ha": "right"} if packed else {"xytext": (7, 6)}
    text = rounded_text(point.objective, 3)
    ax.annotate(text, (point.buckets, share), textcoords="offset points", fontsize=8, **place)


def _ring_point(ax: Axes, point: FrontPoint, share: float, *, packed: bool) -> None:
    if packed:
        size = f"{point.buckets:,} batches"
    else:
        size = f"{point.buckets:,} buckets, {point.idle_buckets:,} idle"
    label = f"chosen: {size}, bottleneck {rounded_text(point.objective, 3)}"
    ax.scatter(
        point.buckets, share, s=150, facecolors="none", edgecolors=style.RED, linewidths=1.6, label=label
    )


def _label_axes(ax: Axes, *, packed: bool) -> None:
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    ax.set_title("Pareto front of batching plans", loc="left", fontsize=11)
    if packed:
        ax.set_xlabel("batches (more: less work in process)")
        ax.set_ylabel("share of the horizon in setups")
    else:
        ax.set_xlabel("buckets (more: less work in process)")
        ax.set_ylabel("idle share (more: less time lost)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
