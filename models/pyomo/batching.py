"""(4)-(7), linear and without big-M: each product picks a number of batches, which caps the buckets."""

from typing import Any

import pyomo.environ as pyo

from prvp.models.batching import BatchingModel
from prvp.models.pyomo.base import PyomoModel


class Batches(BatchingModel, PyomoModel):
    def formulate(self, choices: list[list[tuple[int, int]]], least: int, most: int) -> None:
        model, products = self.native, range(len(choices))
        demands = [product.demand for product in self.instance.products]

        # (6), (7)
        model.buckets = pyo.Var(domain=pyo.Integers, bounds=(least, most))
        model.idle = pyo.Var(domain=pyo.Integers, bounds=(0, most))
        model.batches = pyo.Var(products, domain=pyo.Integers, bounds=lambda _, i: (0, demands[i]))
        model.picked = pyo.Var([(i, v) for i in products for v, _ in choices[i]], domain=pyo.Binary)

        def one_choice(model: Any, i: int) -> Any:
            return sum(model.picked[i, v] for v, _ in choices[i]) == 1

        def enough_batches(model: Any, i: int) -> Any:
            """(4): q_i is at least the picked count. A side constraint may ask for more."""
            return model.batches[i] >= sum(v * model.picked[i, v] for v, _ in choices[i])

        def batch_fits_takt(model: Any, i: int) -> Any:
            """(4): a setup and the largest batch of the picked count fit in T / Q."""
            return model.buckets <= sum(cap * model.picked[i, v] for v, cap in choices[i])

        def buckets_add_up(model: Any) -> Any:
            """(5)"""
            return sum(model.batches.values()) + model.idle == model.buckets

        model.one_choice = pyo.Constraint(products, rule=one_choice)
        model.enough_batches = pyo.Constraint(products, rule=enough_batches)
        model.batch_fits_takt = pyo.Constraint(products, rule=batch_fits_takt)
        model.buckets_add_up = pyo.Constraint(rule=buckets_add_up)
        self.buckets, self.idle, self.q = model.buckets, model.idle, list(model.batches.values())
