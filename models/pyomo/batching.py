"""(4)-(7), linear and without big-M: the plan climbs a ladder, and each rung adds batches."""

from typing import Any

import pyomo.environ as pyo

from prvp.models.batching import BatchingModel
from prvp.models.ladders import Ladder
from prvp.models.pyomo.base import PyomoModel


class Batches(BatchingModel, PyomoModel):
    def formulate(self, ladder: Ladder) -> None:
        model, products, caps = self.native, range(len(ladder.fewest)), ladder.caps
        demands = [product.packs for product in self.instance.products]

        # (6), (7)
        model.buckets = pyo.Var(domain=pyo.Integers, bounds=(1, ladder.most_buckets))
        model.idle = pyo.Var(domain=pyo.Integers, bounds=(0, ladder.most_buckets))
        model.batches = pyo.Var(products, domain=pyo.Integers, bounds=lambda _, i: (0, demands[i]))
        model.fineness = pyo.Var(domain=pyo.Integers, bounds=(0, caps[-1]))
        model.taken = pyo.Var(ladder.rungs, domain=pyo.Binary)

        def rungs_in_order(model: Any, t: int) -> Any:
            return model.taken[t] <= model.taken[t - 1]

        def enough_batches(model: Any, i: int) -> Any:
            """(4): q_i is at least what the rungs add up to. A side constraint may ask for more."""
            added = sum(more * model.taken[t] for t, more in ladder.added[i].items())
            return model.batches[i] >= ladder.fewest[i] + added

        def fineness_is_climbed(model: Any) -> Any:
            return model.fineness <= caps[0] + sum(
                (caps[t + 1] - caps[t]) * model.taken[t] for t in ladder.rungs
            )

        def buckets_add_up(model: Any) -> Any:
            """(5)"""
            return sum(model.batches.values()) + model.idle == model.buckets

        model.rungs_in_order = pyo.Constraint(ladder.rungs[1:], rule=rungs_in_order)
        model.enough_batches = pyo.Constraint(products, rule=enough_batches)
        model.fineness_is_climbed = pyo.Constraint(rule=fineness_is_climbed)
        model.buckets_add_up = pyo.Constraint(rule=buckets_add_up)
        self.fineness = model.fineness
        self.buckets, self.idle, self.q = model.buckets, model.idle, list(model.batches.values())
