"""The best plan and the bound over the time of a solve."""

from __future__ import annotations

from fractions import Fraction
from itertools import cycle
from typing import TYPE_CHECKING

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.numbers import rounded_text
from prvp.data.plans.history import Advance, as_float, better_plans
from prvp.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from prvp.data.plans.plan import Plan

WIDTH, PANEL_HEIGHT = 8.0, 3.2
"""In inches. Each aim has a panel."""
WIDE_RANGE = 20
"""An axis is logarithmic if its values span this factor, as the first plans are quick and poor."""
MARKS = tuple(
    zip("osD^vP", (style.BLUE, style.RED, style.GREEN, "#d98e04", "#7d4fa3", style.INK), strict=True)
)
"""The methods get these markers and colours, in the order in which they first come."""


def plot_history(plan: Plan, ax: Axes | None = None, *, aim: str | None = None) -> Axes:
    """Draw the best plan's value and the lower bound against the seconds, with a mark for who moved them.

    Args:
        plan: A result.
        ax: Where to draw. By default a new figure has a panel for each aim, and the last is returned.
        aim: `violations`, `bottleneck`, `total` or `cost`. With `ax`, the default is that of `objective`.
    """
    aims = _aims_of(plan)
    if ax is None and aim is None:
        from matplotlib import pyplot

        return draw_histories(plan, pyplot.figure(layout="constrained"))
    aim = aim or plan.settings.levelling_aim.name.lower()
    one_of(aim, aims, "aim of this history")
    ax = style.axes_or_new(ax, (WIDTH, PANEL_HEIGHT))
    rows = [advance for advance in plan.history if advance.aim == aim]
    end = max(plan.seconds, plan.history[-1].seconds)
    _draw_lines(ax, rows, end)
    _draw_marks(ax, rows, plan)
    _set_scales(ax, rows, plan.history[0].seconds, end)

    best, bound = rows[-1].best, rows[-1].bound
    reached = "no plan" if best is None else rounded_text(best)
    name = _name_of(aim, plan)
    ax.set_title(f"{name}: {reached}, bound {rounded_text(bound)}", loc="left", fontsize=11, parse_math=False)
    ax.set_xlabel("seconds")
    ax.set_ylabel(name, parse_math=False)
    ax.grid(color=style.PALE)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def draw_histories(plan: Plan, figure: Figure) -> Axes:
    """Fill the figure with a panel for each aim, and return the last."""
    aims = _aims_of(plan)
    figure.set_size_inches(WIDTH, PANEL_HEIGHT * len(aims))
    for position, aim in enumerate(aims, 1):
        ax = plot_history(plan, figure.add_subplot(len(aims), 1, position), aim=aim)
    return ax


def _aims_of(plan: Plan) -> list[str]:
    """Those that the history has, the most important first."""
    present = {advance.aim for advance in plan.history}
    aims = [aim.name.lower() for aim in plan.settings.aims if aim.name.lower() in present]
    if not aims:
        raise InputError("there is no history to draw: this result records no plan or bound being found")
    return aims


def _name_of(aim: str, plan: Plan) -> str:
    settings = plan.settings
    if aim == "cost" and settings.cost is not None:
        return settings.cost.label
    name = "total deviation" if aim == "total" else aim
    return f"{name}, power {settings.power}" if settings.power > 1 and aim != "violations" else name


def _draw_lines(ax: Axes, rows: list[Advance], end: float) -> None:
    """Both lines run on to the end of the solve, which shows how long it went without a gain."""
    seconds = [*(advance.seconds for advance in rows), end]
    best = [as_float(advance.best) for advance in (*rows, rows[-1])]
    bounds = [as_float(advance.bound) for advance in (*rows, rows[-1])]
    ax.step(seconds, best, where="post", color=style.INK, linewidth=1.2, label="best plan")
    ax.step(seconds, bounds, where="post", color=style.GREY, linewidth=1.2, linestyle="--", label="bound")


def _draw_marks(ax: Axes, rows: list[Advance], plan: Plan) -> None:
    marks = [(advance, advance.best) for advance in better_plans(rows)]
    bounds_before = [Fraction(0), *(advance.bound for advance in rows)]
    marks += [
        (row, row.bound) for row, before in zip(rows, bounds_before, strict=False) if row.bound > before
    ]
    methods = dict.fromkeys(advance.method for advance in plan.history)
    for method, (marker, colour) in zip(methods, cycle(MARKS)):
        points = [(advance.seconds, as_float(value)) for advance, value in marks if advance.method == method]
        if points:
            seconds, values = zip(*points, strict=True)
            ax.scatter(seconds, values, s=20, marker=marker, color=colour, zorder=3, label=method)


def _set_scales(ax: Axes, rows: list[Advance], start: float, end: float) -> None:
    from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

    if end > WIDE_RANGE * start > 0:
        ax.set_xscale("log")
        ax.set_xlim(start / 1.2, end * 1.1)
    else:
        ax.set_xlim(0, end * 1.02 or None)
    values = [advance.best for advance in rows if advance.best is not None]
    if values and max(values) > WIDE_RANGE * max(min(values), Fraction(1)):
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)  # It is linear below 1, so that 0 can be shown.
    elif rows[0].aim == "violations":
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.update_datalim([(end, 0)])
    ax.autoscale_view(scalex=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
