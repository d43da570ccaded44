"""The colours, sizes and pieces of drawing that all pictures share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

INK = "#22303c"
GREY = "#9aa3ab"
PALE = "#e9edf1"
BLUE = "#3b7dbf"
GREEN = "#2e8b6a"
RED = "#d1382f"

FRONT_SIZE = (8.0, 4.5)
"""The width and the height of a picture of a front, in inches."""
MOST_POINTS_WITH_LABELS = 15
"""On a front with more points, their labels would overlap."""


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The caller's axes, or those of a new pyplot figure of this width and height in inches."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    _, new_axes = pyplot.subplots(figsize=size, layout="constrained")
    return new_axes


def add_bars(
    ax: Axes, left: ArrayLike, width: ArrayLike, middle: ArrayLike, height: ArrayLike, **style: Any
) -> None:
    """Draw many rectangles as one artist, which is far faster than `barh`."""
    from matplotlib.collections import PolyCollection

    lefts, widths, middles, heights = np.broadcast_arrays(
        *(np.asarray(values, dtype=float) for values in (left, width, middle, height))
    )
    rights = lefts + widths
    bottoms = middles - heights / 2
    tops = middles + heights / 2
    corners = np.array([(lefts, bottoms), (rights, bottoms), (rights, tops), (lefts, tops)])
    rectangles = corners.transpose(2, 0, 1)  # The axes become: rectangle, corner, coordinate.
    ax.add_collection(PolyCollection(list(rectangles), **{"linewidths": 0, **style}))


def set_legend_above(ax: Axes, handles: Sequence[Artist]) -> None:
    ax.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(handles),
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
        borderpad=0.1,
    )


def finish_front(ax: Axes, legend_place: Literal["upper left", "upper right"]) -> None:
    """Give a picture of a front its margins, grid and legend."""
    ax.margins(0.08, 0.12)
    ax.grid(color=PALE)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize=9, loc=legend_place)
