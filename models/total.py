"""Total deviation as a linear objective.

The cost of x_ik is convex, so x_ik is its ideal's floor plus steps up minus steps down, each step at its
marginal cost. Weights appear in the objective alone, and without rules the model stays a network flow.
"""

import math
from fractions import Fraction
from typing import Any

from prvp.data.problem import Problem
from prvp.models.bands import Band
from prvp.models.base import Model


def _steps(gap: int, stride: int, room: int, reach: int, power: int) -> list[tuple[int, int]]:
    """(size, marginal cost) of each step away from `gap`. The last takes all the room that is left."""
    count = min(room, reach)
    return [
        (
            1 if step < count - 1 else room - step,
            abs(gap + (step + 1) * stride) ** power - abs(gap + step * stride) ** power,
        )
        for step in range(count)
    ]


def minimise_total(
    model: Model, x: list[list[Any]], problem: Problem, band: Band, power: int, reach: int
) -> None:
    buckets = problem.buckets
    prices = [(weight / buckets) ** power for weight in problem.weights]
    denominator = math.lcm(*(price.denominator for price in prices))
    cells, sizes, costs, offset = [], [], [], 0
    for i, count in enumerate(problem.counts):
        model.tick()
        price = int(prices[i] * denominator)
        for k, (least, greatest) in enumerate(band.cells[i] if price else ()):
            base = min(max(k * count // buckets, least), greatest)
            gap = base * buckets - k * count
            offset += price * abs(gap) ** power
            up = _steps(gap, buckets, greatest - base, reach + 1, power)
            down = _steps(gap, -buckets, base - least, reach, power)
            cells.append((x[i][k], base, len(up), len(down)))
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
    model.minimise(model.sum(cost // unit * step for cost, step in zip(costs, steps, strict=True)))
    model.objective_unit, model.objective_offset = Fraction(unit, denominator), Fraction(offset, denominator)
