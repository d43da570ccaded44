"""The bottleneck against a cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import rounded_text
from prvp.data.plans.plan import Plan, Status
from prvp.plots import lanes as style
from prvp.plots.front import MOST_LABELLED, SIZE, frame_front

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from prvp.data.plans.front import CostPoints


def plot_tradeoff(tradeoff: CostPoints[Plan], ax: Axes | None = None) -> Axes:
    """Draw the bottleneck against the cost. A point that is not proven optimal is hollow.

    Args:
        tradeoff: What `prvp.tradeoff` returned.
        ax: Where to draw; by default in a new figure.
    """
    from matplotlib.ticker import MaxNLocator

    if not tradeoff.points:
        raise InputError(f"there is no plan to draw: {tradeoff.reason}")
    ax, cost = style.axes_or_new(ax, *SIZE), tradeoff[0].settings.cost
    points = [(float(plan.cost or 0), float(plan.bottleneck or 0), plan) for plan in tradeoff]
    ax.step(
        [x for x, _, _ in points], [y for _, y, _ in points], where="post", color=style.BLUE, linewidth=0.8
    )
    for status, face, label in (
        (Status.OPTIMAL, style.BLUE, "proven optimal"),
        (Status.FEASIBLE, "white", "best found"),
    ):
        if own := [(x, y) for x, y, plan in points if plan.status is status]:
            across, up = zip(*own, strict=True)
            ax.scatter(across, up, s=28, facecolors=face, edgecolors=style.BLUE, zorder=3, label=label)
    for x, y, plan in points if len(points) <= MOST_LABELLED else ():
        text = rounded_text(plan.bottleneck or 0, 3)
        ax.annotate(text, (x, y), xytext=(4, 5), textcoords="offset points", fontsize=8)
    ax.set_title(tradeoff.title, loc="left", fontsize=11)
    ax.set_xlabel(cost.label if cost else "cost", parse_math=False)
    ax.set_ylabel("bottleneck (less: more level)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=all(x.is_integer() for x, _, _ in points), min_n_ticks=1))
    frame_front(ax, "upper right")
    ax.set_ylim(bottom=0)
    return ax
