"""Total deviation as a linear objective.

The cost of x_ik is convex, so x_ik is its ideal's floor plus steps up minus steps down, each step at its
marginal cost. Weights appear in the objective alone, and without rules the model stays a network flow.
A part's use takes steps in the same way.
"""

import math
from fractions import Fraction
from typing import Any

from prvp.models.bands import Band
from prvp.models.base import Counts
from prvp.models.parts import DIGIT, Row, levelled

STEPS_PER_BATCH = 16
"""A part with finer uses takes longer steps, each at the marginal cost of its start, which is too low."""


def _cost(gap: int, row: Row, power: int) -> int:
    cost: int = max(0, abs(gap) - row.slack) ** power
    return cost


def _steps(gap: int, stride: int, room: int, row: Row, reach: int, power: int) -> list[tuple[int, int]]:
    """(size, marginal cost) of each step away from `gap`. The last takes all the room that is left."""
    size, flat = -(-row.largest // STEPS_PER_BATCH), row.slack // abs(stride)
    # The cost bends in the first unit, or where the slack ends. For the power 1 it is straight from there.
    later = range(flat + 1, flat + 2 + (reach - 1) * row.largest * (power > 1), size)
    starts = [start for start in (0, *later) if start < room]
    return [
        (end - start, _cost(gap + (start + 1) * stride, row, power) - _cost(gap + start * stride, row, power))
        for start, end in zip(starts, [*starts[1:], room], strict=False)
    ]


def total_of(model: Counts, band: Band, power: int, reach: int) -> tuple[Any, Fraction, Fraction]:
    """An expression, a unit and an offset: the total is at least offset + unit * expression."""
    buckets, rows = model.problem.buckets, list(levelled(model, DIGIT))
    denominator = math.lcm(*((row.price**power).denominator for row, _ in rows))
    cells, sizes, costs, offset = [], [], [], 0
    for row, values in rows:
        price = int(row.price**power * denominator)
        for k, (least, greatest) in enumerate(row.range(band)):
            model.check_time()
            base = min(max(k * row.total // buckets, least), greatest)
            gap = base * buckets - k * row.total
            offset += price * _cost(gap, row, power)
            up = _steps(gap, buckets, greatest - base, row, reach, power)
            down = _steps(gap, -buckets, base - least, row, reach, power)
            cells.append((values[k], base, len(up), len(down)))
            sizes += [size for size, _ in up + down]
            costs += [price * cost for _, cost in up + down]

    # Costs too large for the solver are rounded down, so its bound stays true.
    unit = math.gcd(*costs) or 1
    largest = max(map(abs, costs), default=0)
    extent = sum(abs(cost) * size for cost, size in zip(costs, sizes, strict=True))
    if largest > unit * model.max_cost or extent > unit * 2**52:
        unit = max(-(-largest // model.max_cost), -(-extent // 2**52))

    steps = model.integers("step", [(0, size) for size in sizes])
    taken = iter(steps)
    model.require(
        "steps_from_ideal",
        (
            cell
            - model.sum([next(taken) for _ in range(ups)])
            + model.sum([next(taken) for _ in range(downs)])
            == base
            for cell, base, ups, downs in cells
            if ups or downs
        ),
    )
    total = model.sum(cost // unit * step for cost, step in zip(costs, steps, strict=True))
    return total, Fraction(unit, denominator), Fraction(offset, denominator)
