"""The common operations, and the sequencing variables, in Pyomo."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.expr_common import ExpressionType

from prvp.models.base import Model
from prvp.models.pyomo.edits import linearised
from prvp.models.sequencing import SequencingModel


class PyomoModel(Model):
    solver = "highs"
    suffixes = (".lp", ".mps")
    max_cost = 10**8

    def __init__(self) -> None:
        super().__init__()
        self.native = self._block = pyo.ConcreteModel("prvp")
        self.hinted = False
        self.own_rows: set[str] = set()
        """The names of the lists of rows that are known to suit a solver."""

    def _attach(self, name: str, component: Any) -> Any:
        name = re.sub(r"\W", "_", name)
        while self._block.component(name) is not None:
            name += "_"
        self._block.add_component(name, component)
        return component

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Any]:
        return self._integers(
            self._attach(name, pyo.Var(pyo.Any, domain=pyo.Integers, dense=False)), enumerate(ranges)
        )

    def _integers(self, indexed: Any, ranges: Iterable[tuple[Any, tuple[int, int]]]) -> list[Any]:
        """One by one, so that the clock is watched."""
        variables = []
        for index, limits in ranges:
            self.check_time()
            variables.append(variable := indexed[index])
            variable.bounds = limits
        return variables

    def is_constraint(self, value: object) -> bool:
        return isinstance(value, ExpressionBase) and bool(
            value.is_logical_type() or value.is_expression_type(ExpressionType.RELATIONAL)
        )

    def add(self, constraint: Any) -> None:
        if self.is_constraint(constraint) and not constraint.is_expression_type(ExpressionType.RELATIONAL):
            self._attach("user_logic", pyo.LogicalConstraint(expr=constraint))
        else:
            super().add(constraint)

    def require(self, name: str, constraints: Iterable[Any]) -> None:
        rows = self._block.component(name)
        if not isinstance(rows, pyo.ConstraintList):
            rows = self._attach(name, pyo.ConstraintList())
            if name != "user":
                self.own_rows.add(rows.name)
        for constraint in constraints:
            self.check_time()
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
        linearised(self.native)[0].write(str(path), io_options={"symbolic_solver_labels": True})


class PyomoSequencing(SequencingModel, PyomoModel):
    def _counts(self, ranges: Iterable[Iterable[tuple[int, int]]]) -> list[list[Any]]:
        """`native.x[i, k]`, with these bounds."""
        self.native.x = pyo.Var(
            range(len(self.problem.counts)), range(len(self.buckets) + 1), domain=pyo.Integers, dense=False
        )
        return [
            self._integers(self.native.x, (((i, k), limits) for k, limits in enumerate(row)))
            for i, row in enumerate(ranges)
        ]

    def _variable(self, product: int, bucket: int) -> Any:
        return self.native.x[product, bucket]

    def _rebounded(self, product: int, bucket: int) -> bool:
        variable = self.native.x[product, bucket]
        return bool(variable.fixed or variable.bounds != self.band.cells[product][bucket])

    def _indicator(self, product: int, bucket: int) -> Any:
        return self.native.x[product, bucket] - self.native.x[product, bucket - 1]
