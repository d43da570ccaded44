"""The common operations, and the sequencing variables, in CP-SAT."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Self

from ortools.sat.python import cp_model

from prvp.data.plans.plan import ModelSize
from prvp.models.base import Constraint, Expression, Model, Variable
from prvp.models.sequencing import SequencingModel


class CpSatModel(Model):
    solver = "cpsat"
    suffixes = (".pb", ".pbtxt", ".txt")

    def __init__(self) -> None:
        super().__init__()
        self.native = cp_model.CpModel()

    def is_constraint(self, value: object) -> bool:
        return isinstance(value, cp_model.BoundedLinearExpression)

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Variable]:
        variables = []
        for index, (least, greatest) in enumerate(ranges):
            self.check_time()
            variables.append(self.native.new_int_var(least, greatest, f"{name}[{index}]"))
        return variables

    def require(self, name: str, constraints: Iterable[Constraint]) -> None:
        for constraint in constraints:
            self.check_time()
            if constraint is not True:
                self.native.add(constraint).with_name(name)

    def sum(self, terms: Iterable[Expression]) -> Expression:
        summands = list(terms)
        if all(type(summand) is int for summand in summands):
            return sum(summands)
        return cp_model.LinearExpr.sum(summands)

    def minimise(self, expression: Expression | None) -> None:
        self.objective = None if isinstance(expression, int) else expression
        self.native.clear_objective()
        if self.objective is not None:
            self.native.minimize(self.objective)

    def hint(self, values: Iterable[tuple[Variable, int]]) -> None:
        self.native.clear_hints()  # a variable hinted twice makes the model invalid
        for variable, value in values:
            self.native.add_hint(variable, value)

    def objective_signature(self) -> object:
        proto = self.native.proto
        if proto.has_floating_point_objective():
            return str(proto.floating_point_objective)
        return str(proto.objective) if proto.has_objective() else None

    @contextmanager
    def trial(self) -> Iterator[Self]:
        """CP-SAT cannot remove a constraint, so the block works on a copy."""
        twin = copy.copy(self)
        twin.native = self.native.clone()
        yield twin

    def size(self) -> ModelSize:
        return ModelSize(len(self.native.proto.variables), len(self.native.proto.constraints))

    def write(self, path: Path) -> None:
        if not self.native.export_to_file(str(path)):
            raise OSError("CP-SAT could not export the model")


class CpSatSequencing(SequencingModel, CpSatModel):
    """The variables for an edit are made when it first asks for them."""

    @cached_property
    def _counts_for_edit(self) -> dict[tuple[int, int], Variable]:
        return {}

    @cached_property
    def _indicators_for_edit(self) -> dict[tuple[int, int], Variable]:
        return {}

    def _count_variable(self, product: int, bucket: int) -> Variable:
        if (product, bucket) not in self._counts_for_edit:
            count = self.x[product][bucket]
            if isinstance(count, int):
                count = self.native.new_int_var(count, count, "")
            self._counts_for_edit[product, bucket] = count
        return self._counts_for_edit[product, bucket]

    def _indicator(self, product: int, bucket: int) -> Expression:
        """This is a Boolean variable, so that it serves in `only_enforce_if` too."""
        if (product, bucket) not in self._indicators_for_edit:
            indicator = self.native.new_bool_var(f"at[{product},{bucket}]")
            self.native.add(indicator == self.x[product][bucket] - self.x[product][bucket - 1])
            self._indicators_for_edit[product, bucket] = indicator
        return self._indicators_for_edit[product, bucket]

    def _may_have_lost_band(self, product: int, bucket: int) -> bool:
        return (product, bucket) in self._counts_for_edit
