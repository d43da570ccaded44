"""The layout that the pictures of a plan share.

Each item, which is a product or a part, has a horizontal lane. Lane n is centred on y = n, and lane 0 is at
the top. The horizontal axis covers a span of buckets.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from prvp.data.plans.plan import Plan

MOST_LANES = 60
"""A picture with more lanes would not fit a page."""
LONGEST_LABEL = 28
"""A longer name would take too much room from the lanes."""


class Span(NamedTuple):
    """The first and the last bucket of a picture, counted from 1."""

    first: int
    last: int

    @property
    def buckets(self) -> int:
        return self.last - self.first + 1


def picture_size(plan: Plan) -> tuple[float, float]:
    """The width and the height in inches. The height grows with the number of lanes."""
    lanes = min(len(plan.problem.names) + len(plan.instance.parts), MOST_LANES)
    return 11.0, 1.5 + 0.27 * max(5, lanes)


def choose_lanes(scores: Sequence[float]) -> list[int]:
    """The indices of the highest scores, as many as fit a picture, in rising order."""
    highest_first = sorted(range(len(scores)), key=lambda index: -scores[index])
    return sorted(highest_first[:MOST_LANES])


def choose_span(plan: Plan, span: tuple[int, int] | None, most_buckets: int) -> Span:
    """Check the span that the caller asked for. Without one, take up to `most_buckets` from the start."""
    buckets = plan.problem.buckets
    if span is None:
        return Span(1, min(buckets, most_buckets))
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"span must be (first bucket, last bucket), not {quoted(span)}")
    first = whole(span[0], "the span's first bucket", 1, buckets)
    last = whole(span[1], "the span's last bucket", first, buckets)
    return Span(first, last)


def label_bucket_axis(ax: Axes, label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.set_xlabel(label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def label_lanes(ax: Axes, plan: Plan, items: Sequence[int]) -> None:
    """Write each item's name beside its lane. The parts are numbered after the products."""
    names = ["(idle)" if name is None else name for name in plan.problem.names]
    for part in plan.instance.parts:
        names.append(f"part {part.name}" if part.name in plan.instance.names else part.name)
    labels = [_shorten(names[item]) for item in items]
    ax.set_yticks(range(len(items)), labels, parse_math=False, usetex=False, fontsize=9)
    ax.set_ylim(len(items) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)


def _shorten(name: str) -> str:
    """Drop the middle of a long name, as the names of one family often differ only at the end."""
    if len(name) <= LONGEST_LABEL:
        return name
    half = LONGEST_LABEL // 2
    return f"{name[: half - 1]}…{name[-half:]}"


def set_title(ax: Axes, title: str, plan: Plan, span: Span, *, lanes: int, out_of: int) -> None:
    """Set the title, and say in it if the picture leaves out buckets or lanes."""
    if span != (1, plan.buckets):
        title += f"; buckets {span.first:,} to {span.last:,} of {plan.buckets:,}"
    if lanes < out_of:
        title += f"; {lanes} of {out_of:,} lanes"
    ax.set_title(title, loc="left", fontsize=11, pad=22)
