"""The bottleneck against a cost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import rounded_text
from prvp.data.plans.plan import Plan, Status
from prvp.plots import style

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
    ax = style.axes_or_new(ax, style.FRONT_SIZE)
    plans = tradeoff.points
    costs, bottlenecks = _coordinates(plans)

    ax.step(costs, bottlenecks, where="post", color=style.BLUE, linewidth=0.8)
    _draw_dots(ax, [plan for plan in plans if plan.status is Status.OPTIMAL], style.BLUE, "proven optimal")
    _draw_dots(ax, [plan for plan in plans if plan.status is Status.FEASIBLE], "white", "best found")
    if len(plans) <= style.MOST_POINTS_WITH_LABELS:
        for plan, x, y in zip(plans, costs, bottlenecks, strict=True):
            text = rounded_text(plan.bottleneck or 0, 3)
            ax.annotate(text, (x, y), xytext=(4, 5), textcoords="offset points", fontsize=8)

    cost = plans[0].settings.cost
    ax.set_title(tradeoff.title, loc="left", fontsize=11)
    ax.set_xlabel(cost.label if cost else "cost", parse_math=False)
    ax.set_ylabel("bottleneck (less: more level)")
    costs_are_whole = all(value.is_integer() for value in costs)
    ax.xaxis.set_major_locator(MaxNLocator(integer=costs_are_whole, min_n_ticks=1))
    style.finish_front(ax, "upper right")
    ax.set_ylim(bottom=0)
    return ax


def _coordinates(plans: Sequence[Plan]) -> tuple[list[float], list[float]]:
    costs = [float(plan.cost or 0) for plan in plans]
    bottlenecks = [float(plan.bottleneck or 0) for plan in plans]
    return costs, bottlenecks


def _draw_dots(ax: Axes, plans: Sequence[Plan], fill: str, label: str) -> None:
    if plans:
        costs, bottlenecks = _coordinates(plans)
        ax.scatter(costs, bottlenecks, s=28, facecolors=fill, edgecolors=style.BLUE, zorder=3, label=label)
