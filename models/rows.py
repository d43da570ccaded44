"""The constraints as linear rows in the counts x_ik, which read the same in Pyomo and in CP-SAT."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from prvp.data.constraints import ConstraintsByShape, Shape
from prvp.models.base import Structure
from prvp.models.sequencing import SequencingModel

KEEP_A_FLOW = Shape.COUNT_BOUND | Shape.CLOSED_CELL


def require_flow(model: SequencingModel) -> None:
    """(9) and (10), inside the bands."""
    x, buckets = model.x, model.buckets
    model.structure = Structure.ROWS if model.constrained.shapes & ~KEEP_A_FLOW else Structure.FLOW
    # (9)
    model.require("one_batch_per_bucket", (model.sum(row[k] for row in x) == k for k in buckets))
    # (10), where the bounds do not imply it
    model.require(
        "never_decreasing",
        (
            row[k - 1] <= row[k]
            for row, cells in zip(x, model.band.cells, strict=True)
            for k in buckets
            if cells[k - 1][1] > cells[k][0]
        ),
    )


def require_shapes(model: SequencingModel, constraints: ConstraintsByShape) -> None:
    """A count bound needs no row: it is part of the band."""
    model.require("closed_cell", _closed_cells(model, constraints))
    model.require("lead", _leads(model, constraints))
    made = model.made
    model.require(
        "difference",
        (
            made(own.group, head) - made(own.group, tail) <= most
            for own in constraints.differences
            for tail, head, most in np.transpose([own.tails, own.heads, own.most]).tolist()
        ),
    )
    model.require(
        "pair",
        (
            made(own.before, k) - made(own.before, k - 1) + made(own.after, k + 1) - made(own.after, k) <= 1
            for own in constraints.pairs
            for k in own.buckets.tolist()
        ),
    )


def _closed_cells(model: SequencingModel, constraints: ConstraintsByShape) -> Iterator[Any]:
    limits = model.band
    for i, row in enumerate(model.x if constraints.closed else ()):
        may_rise = limits.greatest[i, 1:] > limits.least[i, :-1]
        for k in np.flatnonzero(may_rise & ~constraints.open_buckets(i, len(model.buckets))[1:]).tolist():
            yield row[k + 1] == row[k]


def _leads(model: SequencingModel, constraints: ConstraintsByShape) -> Iterator[Any]:
    for lead in constraints.leads:
        all_made, cells = model.problem.counts[lead.leader], model.band.cells
        for k in lead.buckets.tolist():
            ahead, behind = model.x[lead.leader][k - lead.lag], model.x[lead.follower][k] - lead.slack
            fewest, most = cells[lead.leader][k - lead.lag][0], cells[lead.follower][k][1] - lead.slack
            if fewest >= min(most, all_made):
                continue
            if most <= all_made:
                yield behind <= ahead
            else:  # the follower may pull ahead, once the leader is used up
                (used_up,) = model.integers(f"used_up_{lead.leader}_{lead.follower}_{k}", [(0, 1)])
                yield ahead >= fewest + (all_made - fewest) * used_up
                yield behind <= ahead + (most - all_made) * used_up
