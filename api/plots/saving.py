"""Pictures as files. These figures never pass through pyplot, so they need no display."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError, give_notice, one_of
from prvp.data.basics.files import FilePath, atomic_write, check_output
from prvp.data.plans.front import BatchingPoints, CostPoints
from prvp.plots.board import plot_board
from prvp.plots.deviation import plot_deviation
from prvp.plots.front import plot_front
from prvp.plots.history import draw_histories, plot_history
from prvp.plots.lanes import picture_size
from prvp.plots.style import FRONT_SIZE
from prvp.plots.tradeoff import plot_tradeoff
from prvp.plots.windows import plot_windows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
PLAN_PLOTS = {"board": plot_board, "deviation": plot_deviation, "windows": plot_windows}
RESULT_PLOTS = PLAN_PLOTS | {"history": plot_history}


def plot_function(name: str) -> Callable[[Plan, Axes | None], Axes]:
    """The function that draws the picture of this name. An unknown name raises InputError."""
    one_of(name, tuple(RESULT_PLOTS), "kind of plot")
    return RESULT_PLOTS[name]


def plan_figure(plan: Plan, name: str | None = None) -> Figure:
    """A figure with the named picture, or by default with the board above the deviation."""
    from matplotlib.figure import Figure

    if name == "history":
        figure = Figure(layout="constrained")
        draw_histories(plan, figure)
        return figure
    plots = [plot_board, plot_deviation] if name is None else [plot_function(name)]
    width, height = picture_size(plan)
    figure = Figure(figsize=(width, len(plots) * height), layout="constrained")
    for position, plot in enumerate(plots, 1):
        plot(plan, figure.add_subplot(len(plots), 1, position))
    return figure


def front_figure(front: Points[Any], chosen: int | None = None) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=FRONT_SIZE, layout="constrained")
    if isinstance(front, BatchingPoints):
        plot_front(front, figure.add_subplot(), chosen)
    elif isinstance(front, CostPoints) and chosen is None:
        plot_tradeoff(front, figure.add_subplot())
    else:
        raise InputError("expected a front, or a trade-off without chosen")
    return figure


def render(figure: Figure, file_format: str) -> bytes:
    """The content of a file that shows the figure.

    Matplotlib warns of each letter that its font lacks, and one notice takes the place of all those warnings.
    SVG needs none: it keeps text as text, which the viewer draws with its fonts.
    """
    import matplotlib

    content = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(content, format=file_format, dpi=140)
    lacks_letters = False
    for notice in caught:
        if str(notice.message).startswith("Glyph "):
            lacks_letters = True
        else:
            warnings.warn(notice.message, stacklevel=2)
    if lacks_letters and file_format != "svg":
        give_notice(
            "the plot's font lacks some letters of the product names; .svg and .html use the viewer's fonts"
        )
    return content.getvalue()


def save_figure(figure: Figure, target: Path) -> None:
    with atomic_write(target) as scratch:
        scratch.write_bytes(render(figure, scratch.suffix.removeprefix(".")))


def save_plot(plan: Plan, path: FilePath, kind: str | None = None) -> None:
    """Write a picture of a plan.

    Args:
        plan: A result.
        path: A .png, .svg or .pdf file.
        kind: `board`, `deviation`, `windows` or `history`; by default the first two together.
    """
    target = check_output(path, PLOT_SUFFIXES)
    save_figure(plan_figure(plan, kind), target)


def save_front_plot(front: Points[Any], path: FilePath, chosen: int | None = None) -> None:
    """Write the picture of `plot_front`, or for a trade-off that of `plot_tradeoff`.

    Args:
        path: A .png, .svg or .pdf file.
        front, chosen: As for `plot_front`.
    """
    target = check_output(path, PLOT_SUFFIXES)
    save_figure(front_figure(front, chosen), target)
