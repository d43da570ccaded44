"""The total deviation as a linear objective.

The cost of a count x_ik is convex. So x_ik is written as a base near its ideal, plus steps up, less steps
down, and each step has its marginal cost. A solver then takes the cheap steps first of its own accord.
Weights appear in the objective alone, and without rules the model stays a network flow. A part's use takes
steps in the same way.

Wherever the objective is not exact it is too low, so a solver's lower bound holds for the true total.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, pairwise
from typing import NamedTuple

from prvp.models.bands import Band
from prvp.models.base import Constraint, Expression, HasCounts, Variable
from prvp.models.part_rows import DIGIT_BASE, use_so_far
from prvp.models.parts import Item, part_items

STEPS_PER_BATCH = 16
"""A part with finer uses takes longer steps. Each has the marginal cost of its start, which is too low."""
LARGEST_OBJECTIVE = 2**52
"""Floats hold every whole number up to here."""


class Total(NamedTuple):
    """The total deviation is at least offset + unit * expression."""

    expression: Expression
    unit: Fraction
    offset: Fraction


class _Step(NamedTuple):
    """A variable from 0 to `size`, of which each unit adds `cost`."""

    size: int
    cost: int


class _Cell(NamedTuple):
    """An item's use u_k by one bucket, as a base and the steps away from it."""

    use: Expression
    base: int
    """The floor of the ideal, or the nearest value to that in the band."""
    base_cost: int
    up: list[_Step]
    down: list[_Step]


class _CostCurve:
    """What one item adds to the total at each gap Q u_k - k U, in units of 1 / `denominator`."""

    def __init__(self, item: Item, power: int, reach: int, denominator: int) -> None:
        self._price = int(item.price**power * denominator)
        self._slack = item.slack
        self._power = power
        self._step_size = -(-item.largest_use // STEPS_PER_BATCH)
        # For the power 1 the curve is straight after its first bend, and needs no further steps.
        self._curved_units = (reach - 1) * item.largest_use if power > 1 else 0

    def cost(self, gap: int) -> int:
        cost: int = self._price * max(0, abs(gap) - self._slack) ** self._power
        return cost

    def steps(self, gap: int, stride: int, room: int) -> list[_Step]:
        """Cover `room` units, of which each adds `stride` to the gap. The last step takes the rest."""
        # The curve first bends after one unit, or where the slack ends.
        bend = self._slack // abs(stride) + 1
        later_starts = range(bend, bend + self._curved_units + 1, self._step_size)
        starts = [start for start in (0, *later_starts) if start < room]
        return [
            _Step(end - start, self.cost(gap + (start + 1) * stride) - self.cost(gap + start * stride))
            for start, end in pairwise([*starts, room])
        ]


def _items_with_uses(model: HasCounts) -> Iterator[tuple[Item, list[Expression]]]:
    """Each product and each part that has a weight, with its u_k by k = 0..Q."""
    problem = model.problem
    for i, (count, weight) in enumerate(zip(problem.counts, problem.weights, strict=True)):
        if weight:
            yield Item({i: 1}, count, weight / problem.buckets), model.x[i]
    for part in part_items(problem, DIGIT_BASE):
        model.check_time()
        yield part, [use_so_far(model, part, k) for k in range(problem.buckets + 1)]


def total_of(model: HasCounts, band: Band, power: int, reach: int) -> Total:
    """Add the steps to the model. The total is exact within `reach` batches of the ideal."""
    items = list(_items_with_uses(model))
    denominator = math.lcm(*((item.price**power).denominator for item, _ in items))
    cells: list[_Cell] = []
    for item, uses in items:
        cells += _cells(model, band, item, uses, _CostCurve(item, power, reach, denominator))
    steps = [step for cell in cells for step in cell.up + cell.down]
    unit = _cost_unit(steps, model.max_cost)

    taken = model.integers("step", [(0, step.size) for step in steps])
    model.require("steps_from_ideal", _steps_from_ideal(model, cells, taken))
    expression = model.sum(step.cost // unit * variable for step, variable in zip(steps, taken, strict=True))
    offset = sum(cell.base_cost for cell in cells)
    return Total(expression, Fraction(unit, denominator), Fraction(offset, denominator))


def _cells(
    model: HasCounts, band: Band, item: Item, uses: Sequence[Expression], curve: _CostCurve
) -> Iterator[_Cell]:
    buckets = model.problem.buckets
    for k, (least, greatest) in enumerate(item.use_ranges(band)):
        model.check_time()
        base = min(max(k * item.total // buckets, least), greatest)
        gap = base * buckets - k * item.total
        up = curve.steps(gap, buckets, greatest - base)
        down = curve.steps(gap, -buckets, base - least)
        yield _Cell(uses[k], base, curve.cost(gap), up, down)


def _cost_unit(steps: Sequence[_Step], max_cost: int) -> int:
    """What every cost is divided by: their gcd, unless that leaves them too large for the solver.

    With a larger unit the costs are rounded down, so the solver's bound stays true.
    """
    exact_unit = math.gcd(*(step.cost for step in steps)) or 1
    largest_cost = max((abs(step.cost) for step in steps), default=0)
    largest_objective = sum(abs(step.cost) * step.size for step in steps)
    if largest_cost <= exact_unit * max_cost and largest_objective <= exact_unit * LARGEST_OBJECTIVE:
        return exact_unit
    return max(-(-largest_cost // max_cost), -(-largest_objective // LARGEST_OBJECTIVE))


def _steps_from_ideal(
    model: HasCounts, cells: Sequence[_Cell], taken: Sequence[Variable]
) -> Iterator[Constraint]:
    """u_k = base + steps up - steps down. `taken` holds the steps' variables, cell after cell."""
    variables = iter(taken)
    for cell in cells:
        if cell.up or cell.down:
            up = model.sum(islice(variables, len(cell.up)))
            down = model.sum(islice(variables, len(cell.down)))
            yield cell.use - up + down == cell.base
