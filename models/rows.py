"""The constraints that are linear rows in the counts x_ik. They read the same in Pyomo and in CP-SAT."""

from collections.abc import Iterator

import numpy as np

from prvp.data.constraints import ConstraintsByShape, Shape
from prvp.models.base import Constraint, Structure
from prvp.models.groups import edges_in
from prvp.models.sequencing import SequencingModel

FLOW_SHAPES = Shape.COUNT_BOUND | Shape.CLOSED_CELL
"""With constraints of these shapes alone, the model is still a network flow."""


def require_flow(model: SequencingModel) -> None:
    """State (9) and (10) for counts that have their bands as bounds."""
    model.structure = Structure.ROWS if model.constrained.shapes & ~FLOW_SHAPES else Structure.FLOW
    model.require("one_batch_per_bucket", _one_batch_per_bucket(model))
    model.require("never_decreasing", _never_decreasing(model))


def require_shapes(model: SequencingModel, constraints: ConstraintsByShape) -> None:
    """State the constraints of each special shape. A count bound needs no row, as it narrows the band."""
    model.require("closed_cell", _closed_cell(model, constraints))
    model.require("lead", _lead(model, constraints))
    model.require("difference", _difference(model, constraints))
    model.require("pair", _pair(model, constraints))


def _one_batch_per_bucket(model: SequencingModel) -> Iterator[Constraint]:
    """(9): the sum of x_ik over all products i is k."""
    for k in model.buckets:
        yield model.sum(x_i[k] for x_i in model.x) == k


def _never_decreasing(model: SequencingModel) -> Iterator[Constraint]:
    """(10): x_i,k-1 <= x_ik, where the band does not imply it."""
    band = model.band
    for x_i, least, greatest in zip(model.x, band.least.tolist(), band.greatest.tolist(), strict=True):
        for k in model.buckets:
            if greatest[k - 1] > least[k]:
                yield x_i[k - 1] <= x_i[k]


def _closed_cell(model: SequencingModel, constraints: ConstraintsByShape) -> Iterator[Constraint]:
    """x_ik = x_i,k-1 if bucket k is closed to product i, where the band does not imply it."""
    if not constraints.closed:
        return
    for i, x_i in enumerate(model.x):
        may_rise = model.band.greatest[i, 1:] > model.band.least[i, :-1]
        is_closed = ~constraints.open_buckets(i, len(model.buckets))[1:]
        for k in (np.flatnonzero(may_rise & is_closed) + 1).tolist():
            yield x_i[k] == x_i[k - 1]


def _lead(model: SequencingModel, constraints: ConstraintsByShape) -> Iterator[Constraint]:
    """x_follower,k - slack <= x_leader,k-lag, until the leader is used up."""
    for lead in constraints.leads:
        leader_batches = model.problem.counts[lead.leader]
        for k in lead.buckets.tolist():
            leader = model.x[lead.leader][k - lead.lag]
            follower = model.x[lead.follower][k] - lead.slack
            leader_least = int(model.band.least[lead.leader, k - lead.lag])
            follower_greatest = int(model.band.greatest[lead.follower, k]) - lead.slack
            if leader_least >= min(follower_greatest, leader_batches):
                continue  # the band implies the row
            if follower_greatest <= leader_batches:
                yield follower <= leader
            else:  # the follower may pull ahead, once the leader is used up
                (used_up,) = model.integers(f"used_up_{lead.leader}_{lead.follower}_{k}", [(0, 1)])
                yield leader >= leader_least + (leader_batches - leader_least) * used_up
                yield follower <= leader + (follower_greatest - leader_batches) * used_up


def _difference(model: SequencingModel, constraints: ConstraintsByShape) -> Iterator[Constraint]:
    """x_G,head - x_G,tail <= most, for a group G."""
    for differences in constraints.differences:
        group = differences.group
        for tail, head, most in edges_in(differences):
            yield model.made(group, head) - model.made(group, tail) <= most


def _pair(model: SequencingModel, constraints: ConstraintsByShape) -> Iterator[Constraint]:
    """If bucket k holds a product of the group `before`, bucket k + 1 holds none of the group `after`."""
    made = model.made
    for pairs in constraints.pairs:
        before, after = pairs.before, pairs.after
        for k in pairs.buckets.tolist():
            yield made(before, k) - made(before, k - 1) + made(after, k + 1) - made(after, k) <= 1
