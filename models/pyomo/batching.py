"""(4) to (7), linear and without a big-M: the plan climbs a ladder, and each rung adds batches.

(4) says q_i = ceil(d_i / b_i), where b_i = floor((T / Q - s_i) / p_i) is the largest batch that fits. That is
not linear. But v batches suffice as long as Q is at most the *cap* T / (s_i + p_i ceil(d_i / v)). With T =
60, s_i = 2, p_i = 1 and d_i = 10, one batch suffices up to Q = 5, two up to Q = 8, and three up to Q = 10.

The caps of all products, sorted, are the ladder. A binary for each *rung* says that Q passes its cap, and
adds the batches that are needed beyond it. No aim gains by more batches, so at least so many is as good as
exactly. The *fineness* is the cap that the plan climbs to. `models/batching.py` makes it Q, and has the aims
(1) to (3).
"""

from typing import Any

import pyomo.environ as pyo

from prvp.models.base import Constraint
from prvp.models.batching import BatchingModel
from prvp.models.ladders import Ladder
from prvp.models.pyomo.base import PyomoModel


class Batches(BatchingModel, PyomoModel):
    def formulate(self, ladder: Ladder) -> None:
        self._add_variables(ladder)
        caps = ladder.caps

        def rungs_in_order(model: Any, t: int) -> Constraint:
            """A rung is taken only if the one below it is."""
            return model.taken[t] <= model.taken[t - 1]

        def enough_batches(model: Any, i: int) -> Constraint:
            """(4): q_i is at least what the rungs add up to. A rule may ask for more."""
            added = sum(batches * model.taken[t] for t, batches in ladder.added[i].items())
            return model.batches[i] >= ladder.fewest[i] + added

        def fineness_is_climbed(model: Any) -> Constraint:
            """The plan is no finer than the cap that its rungs reach."""
            climbed = sum((caps[t + 1] - caps[t]) * model.taken[t] for t in ladder.rungs)
            return model.fineness <= caps[0] + climbed

        def buckets_add_up(model: Any) -> Constraint:
            """(5): every bucket holds a batch or is idle."""
            return sum(model.batches.values()) + model.idle == model.buckets

        model = self.native
        model.rungs_in_order = pyo.Constraint(ladder.rungs[1:], rule=rungs_in_order)
        model.enough_batches = pyo.Constraint(range(len(self.q)), rule=enough_batches)
        model.fineness_is_climbed = pyo.Constraint(rule=fineness_is_climbed)
        model.buckets_add_up = pyo.Constraint(rule=buckets_add_up)

    def _add_variables(self, ladder: Ladder) -> None:
        """(6) and (7) are the domain of Q."""
        model = self.native
        packs = [product.packs for product in self.instance.products]
        model.buckets = pyo.Var(domain=pyo.Integers, bounds=(1, ladder.most_buckets))
        model.idle = pyo.Var(domain=pyo.Integers, bounds=(0, ladder.most_buckets))
        model.batches = pyo.Var(range(len(packs)), domain=pyo.Integers, bounds=lambda _, i: (0, packs[i]))
        model.fineness = pyo.Var(domain=pyo.Integers, bounds=(0, ladder.caps[-1]))
        model.taken = pyo.Var(ladder.rungs, domain=pyo.Binary)
        self.buckets = model.buckets
        self.idle = model.idle
        self.q = list(model.batches.values())
        self.fineness = model.fineness
