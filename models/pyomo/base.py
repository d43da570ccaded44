"""The common operations, and the sequencing variables, in Pyomo."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.expr_common import ExpressionType

from prvp.data.plans.plan import ModelSize
from prvp.models.base import Constraint, Expression, Model, Variable
from prvp.models.pyomo.edits import linearise
from prvp.models.sequencing import SequencingModel


class PyomoModel(Model):
    solver = "highs"
    suffixes = (".lp", ".mps")

    def __init__(self) -> None:
        super().__init__()
        self.native = pyo.ConcreteModel("prvp")
        self._block = self.native
        """New components go here. During a trial it is a block that is removed afterwards."""
        self.has_hint = False
        self.trusted_rows: set[str] = set()
        """The names of the lists of rows that no user wrote. Their numbers are known to suit a solver."""

    def _attach(self, name: str, component: Any) -> Any:
        """Add a component under the name, or under one like it that is valid and free."""
        name = re.sub(r"\W", "_", name)
        while self._block.component(name) is not None:
            name += "_"
        self._block.add_component(name, component)
        return component

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Variable]:
        indexed = self._attach(name, pyo.Var(pyo.Any, domain=pyo.Integers, dense=False))
        return self._fill(indexed, enumerate(ranges))

    def _fill(self, indexed: Any, bounds_by_index: Iterable[tuple[Any, tuple[int, int]]]) -> list[Variable]:
        """Make the members of an indexed variable one by one, so that the time is checked between them."""
        variables = []
        for index, bounds in bounds_by_index:
            self.check_time()
            variable = indexed[index]
            variable.bounds = bounds
            variables.append(variable)
        return variables

    def is_constraint(self, value: object) -> bool:
        if not isinstance(value, ExpressionBase):
            return False
        return bool(value.is_logical_type() or value.is_expression_type(ExpressionType.RELATIONAL))

    def add(self, constraint: Constraint) -> None:
        if self.is_constraint(constraint) and not constraint.is_expression_type(ExpressionType.RELATIONAL):
            self._attach("user_logic", pyo.LogicalConstraint(expr=constraint))
        else:
            super().add(constraint)

    def require(self, name: str, constraints: Iterable[Constraint]) -> None:
        rows = self._rows_named(name)
        for constraint in constraints:
            self.check_time()
            if constraint is False:
                # Pyomo refuses a plain False, so the solver gets a row that cannot hold.
                (zero,) = self.integers("zero", [(0, 0)])
                rows.add(zero >= 1)
                return
            if constraint is not True:
                rows.add(constraint)

    def _rows_named(self, name: str) -> Any:
        """The ConstraintList of this name. It is made if there is none yet."""
        rows = self._block.component(name)
        if not isinstance(rows, pyo.ConstraintList):
            rows = self._attach(name, pyo.ConstraintList())
            if name != "user":
                self.trusted_rows.add(rows.name)
        return rows

    def sum(self, terms: Iterable[Expression]) -> Expression:
        return pyo.quicksum(terms)

    def minimise(self, expression: Expression | None) -> None:
        for objective in self._active_objectives():
            objective.deactivate()
        self.objective = None if isinstance(expression, int) else expression
        self._attach("goal", pyo.Objective(expr=0 if self.objective is None else self.objective))

    def hint(self, values: Iterable[tuple[Variable, int]]) -> None:
        for variable, value in values:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        self.has_hint = True

    def objective_signature(self) -> object:
        objectives = self._active_objectives()
        return [(objective.name, objective.sense, str(objective.expr)) for objective in objectives]

    def _active_objectives(self) -> list[Any]:
        return list(self.native.component_data_objects(pyo.Objective, active=True))

    @contextmanager
    def trial(self) -> Iterator[Self]:
        """A Pyomo model is slow to copy, so what the trial adds goes into a block that is then removed."""
        attributes = dict(vars(self))
        objectives = self._active_objectives()
        self._block = self._attach("trial", pyo.Block(concrete=True))
        try:
            yield self
        finally:
            self.native.del_component(self._block)
            vars(self).clear()
            vars(self).update(attributes)
            for objective in objectives:
                objective.activate()

    def size(self) -> ModelSize:
        return ModelSize(self.native.nvariables(), self.native.nconstraints())

    def write(self, path: Path) -> None:
        linearise(self.native).native.write(str(path), io_options={"symbolic_solver_labels": True})


class PyomoSequencing(SequencingModel, PyomoModel):
    def _add_native_x(self, bounds: Iterable[Iterable[tuple[int, int]]]) -> list[list[Variable]]:
        """Add the variables `native.x[i, k]`, with the bounds `bounds[i][k]`."""
        products = range(len(self.problem.counts))
        self.native.x = pyo.Var(products, range(len(self.buckets) + 1), domain=pyo.Integers, dense=False)
        return [
            self._fill(self.native.x, (((i, k), cell) for k, cell in enumerate(cells)))
            for i, cells in enumerate(bounds)
        ]

    def _count_variable(self, product: int, bucket: int) -> Variable:
        return self.native.x[product, bucket]

    def _indicator(self, product: int, bucket: int) -> Expression:
        return self.native.x[product, bucket] - self.native.x[product, bucket - 1]

    def _may_have_lost_band(self, product: int, bucket: int) -> bool:
        variable = self.native.x[product, bucket]
        return bool(variable.fixed or variable.bounds != self.band.cells[product][bucket])
