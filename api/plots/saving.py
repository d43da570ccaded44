"""Pictures as files. These figures never pass through pyplot, so they need no display."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError, PrvpWarning, one_of
from prvp.data.basics.files import FilePath, atomic_write, check_output
from prvp.data.plans.front import BatchingPoints, CostPoints
from prvp.plots.board import plot_board
from prvp.plots.deviation import plot_deviation
from prvp.plots.front import SIZE, plot_front
from prvp.plots.lanes import WIDTH, lane_height
from prvp.plots.tradeoff import plot_tradeoff
from prvp.plots.windows import plot_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
PLAN_PLOTS = {"board": plot_board, "deviation": plot_deviation, "windows": plot_windows}


def plan_figure(plan: Plan, kind: str | None = None) -> Figure:
    from matplotlib.figure import Figure

    if kind is not None:
        one_of(kind, tuple(PLAN_PLOTS), "kind of plot")
    kinds = ["board", "deviation"] if kind is None else [kind]
    figure = Figure(figsize=(WIDTH, len(kinds) * lane_height(plan)), layout="constrained")
    for row, name in enumerate(kinds, 1):
        PLAN_PLOTS[name](plan, figure.add_subplot(len(kinds), 1, row))
    return figure


def front_figure(front: Points[Any], chosen: int | None = None) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=SIZE, layout="constrained")
    if isinstance(front, BatchingPoints):
        plot_front(front, figure.add_subplot(), chosen)
    elif isinstance(front, CostPoints) and chosen is None:
        plot_tradeoff(front, figure.add_subplot())
    else:
        raise InputError("expected a front, or a trade-off without chosen")
    return figure


def render(figure: Figure, format: str) -> bytes:
    """SVG keeps text as text, so the viewer's fonts draw any script."""
    import matplotlib

    content = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(content, format=format, dpi=140)
    others = [notice for notice in caught if not str(notice.message).startswith("Glyph ")]
    for notice in others:
        warnings.warn(notice.message, stacklevel=2)
    if len(others) < len(caught) and format != "svg":
        message = (
            "the plot's font lacks some letters of the product names; .svg and .html use the viewer's fonts"
        )
        warnings.warn(message, PrvpWarning, stacklevel=2)
    return content.getvalue()


def save_figure(figure: Figure, target: Path) -> None:
    with atomic_write(target) as scratch:
        scratch.write_bytes(render(figure, scratch.suffix[1:]))


def save_plot(plan: Plan, path: FilePath, kind: str | None = None) -> None:
    """Write a picture of a plan.

    Args:
        plan: A result.
        path: A .png, .svg or .pdf file.
        kind: `board`, `deviation` or `windows`; by default the first two together.
    """
    target = check_output(path, PLOT_SUFFIXES)
    save_figure(plan_figure(plan, kind), target)


def save_front_plot(front: Points[Any], path: FilePath, chosen: int | None = None) -> None:
    """Write the picture of `plot_front`.

    Args:
        path: A .png, .svg or .pdf file.
        front, chosen: As for `plot_front`.
    """
    target = check_output(path, PLOT_SUFFIXES)
    save_figure(front_figure(front, chosen), target)
