"""What the pictures of a plan share: a lane for each product, and a stretch of buckets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import whole

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from prvp.data.plans.plan import Plan

MAX_LANES = 60
LABEL_LENGTH = 28
WIDTH = 11.0
INK, GREY, PALE, BLUE, RED = "#22303c", "#9aa3ab", "#e9edf1", "#3b7dbf", "#d1382f"


def lane_height(plan: Plan) -> float:
    """Inches for a picture with a lane per product."""
    return 1.5 + 0.27 * max(5, min(len(plan.problem.names) + len(plan.instance.parts), MAX_LANES))


def axes_or_new(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def top_lanes(scores: Sequence[float]) -> list[int]:
    """The products with the highest scores that fit a picture, in their own order."""
    return sorted(sorted(range(len(scores)), key=lambda index: -scores[index])[:MAX_LANES])


def bucket_span(plan: Plan, span: tuple[int, int] | None, most: int) -> tuple[int, int]:
    """The first and last bucket to draw: those asked for, or as many from the start as stay legible."""
    buckets = plan.problem.buckets
    if span is None:
        return 1, min(buckets, most)
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"span must be (first bucket, last bucket), not {quoted(span)}")
    first = whole(span[0], "the span's first bucket", 1, buckets)
    return first, whole(span[1], "the span's last bucket", first, buckets)


def label_lanes(ax: Axes, plan: Plan, lanes: Sequence[int]) -> None:
    """The parts are numbered on from the products."""
    every = [
        *plan.problem.names,
        *(
            f"part {part.name}" if part.name in plan.instance.names else part.name
            for part in plan.instance.parts
        ),
    ]
    names = [every[index] for index in lanes]
    labels = ["(idle)" if name is None else _shortened(name) for name in names]
    ax.set_yticks(range(len(lanes)), labels, parse_math=False, usetex=False, fontsize=9)
    ax.set_ylim(len(lanes) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)


def _shortened(name: str) -> str:
    # The middle goes, as the names of one family often differ only at the end.
    half = LABEL_LENGTH // 2
    return name if len(name) <= LABEL_LENGTH else f"{name[: half - 1]}…{name[-half:]}"


def set_title(ax: Axes, title: str, plan: Plan, span: tuple[int, int], lanes: int, products: int) -> None:
    """The title says what the picture leaves out."""
    if span != (1, plan.buckets):
        title += f"; buckets {span[0]:,} to {span[1]:,} of {plan.buckets:,}"
    if lanes < products:
        title += f"; {lanes} of {products:,} lanes"
    ax.set_title(title, loc="left", fontsize=11, pad=22)


def set_legend(ax: Axes, handles: Sequence[Artist]) -> None:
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


def add_bars(
    ax: Axes, left: ArrayLike, width: ArrayLike, middle: ArrayLike, height: ArrayLike, **style: Any
) -> None:
    """Many rectangles as one artist, which draws far faster than `barh`."""
    import numpy as np
    from matplotlib.collections import PolyCollection

    x, across, y, up = np.broadcast_arrays(
        *(np.asarray(v, dtype=float) for v in (left, width, middle, height))
    )
    corners = [(x, y - up / 2), (x + across, y - up / 2), (x + across, y + up / 2), (x, y + up / 2)]
    ax.add_collection(PolyCollection(list(np.array(corners).transpose(2, 0, 1)), linewidths=0, **style))
