"""The common operations, and the sequencing variables, in Pyomo."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import pyomo.environ as pyo

from prvp.models.base import Model
from prvp.models.sequencing import SequencingModel


@contextmanager
def quiet() -> Iterator[None]:
    """Pyomo logs, to standard output, each interrupt of ours and each build that we abandon."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


class PyomoModel(Model):
    solver = "highs"
    suffixes = (".lp", ".mps")
    max_cost = 10**8

    def __init__(self) -> None:
        super().__init__()
        self.native = self._block = pyo.ConcreteModel("prvp")
        self.hinted = False

    def _attach(self, name: str, component: Any) -> Any:
        name = re.sub(r"\W", "_", name)
        while self._block.component(name) is not None:
            name += "_"
        self._block.add_component(name, component)
        return component

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Any]:
        variables = pyo.Var(range(len(ranges)), domain=pyo.Integers, bounds=lambda _, at: ranges[at])
        return list(self._attach(name, variables).values())

    def require(self, name: str, constraints: Iterable[Any]) -> None:
        rows = self._block.component(name)
        if not isinstance(rows, pyo.ConstraintList):
            rows = self._attach(name, pyo.ConstraintList())
        for constraint in constraints:
            self.tick()
            if constraint is False:
                # Pyomo refuses a plain False, so the solver gets a row that cannot hold.
                rows.add(self.integers("zero", [(0, 0)])[0] >= 1)
                return
            if constraint is not True:
                rows.add(constraint)

    def sum(self, terms: Iterable[Any]) -> Any:
        return pyo.quicksum(terms)

    def minimise(self, expression: Any) -> None:
        for objective in self._active_objectives():
            objective.deactivate()
        self.objective = None if isinstance(expression, int) else expression
        self._attach("goal", pyo.Objective(expr=0 if self.objective is None else expression))

    def hint(self, values: Iterable[tuple[Any, int]]) -> None:
        for variable, value in values:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        self.hinted = True

    def objective_signature(self) -> object:
        return [(goal.name, goal.sense, str(goal.expr)) for goal in self._active_objectives()]

    def _active_objectives(self) -> list[Any]:
        return list(self.native.component_data_objects(pyo.Objective, active=True))

    @contextmanager
    def trial(self) -> Iterator[Self]:
        before, objectives = dict(vars(self)), self._active_objectives()
        self._block = self._attach("trial", pyo.Block(concrete=True))
        try:
            yield self
        finally:
            self.native.del_component(self._block)
            vars(self).clear()
            vars(self).update(before)
            for objective in objectives:
                objective.activate()

    def write(self, path: Path) -> None:
        self.native.write(str(path), io_options={"symbolic_solver_labels": True})


class PyomoSequencing(SequencingModel, PyomoModel):
    def _variable(self, product: int, bucket: int) -> Any:
        return self.native.x[product, bucket]

    def _rebounded(self, product: int, bucket: int) -> bool:
        variable = self.native.x[product, bucket]
        return bool(variable.fixed or variable.bounds not in (self.limits.cells[product][bucket], (0, None)))

    def _indicator(self, product: int, bucket: int) -> Any:
        return self.native.x[product, bucket] - self.native.x[product, bucket - 1]
