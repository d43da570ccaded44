"""The common operations, and the sequencing variables, in CP-SAT."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ortools.sat.python import cp_model

from prvp.models.base import Model
from prvp.models.sequencing import SequencingModel


class CpSatModel(Model):
    solver = "cpsat"
    suffixes = (".pb", ".pbtxt", ".txt")
    max_cost = 10**8  # false optima have been seen from 10**9 up

    def __init__(self) -> None:
        super().__init__()
        self.native = cp_model.CpModel()

    def is_constraint(self, value: object) -> bool:
        return isinstance(value, cp_model.BoundedLinearExpression)

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Any]:
        variables = []
        for at, limits in enumerate(ranges):
            self.check_time()
            variables.append(self.native.new_int_var(*limits, f"{name}[{at}]"))
        return variables

    def require(self, name: str, constraints: Iterable[Any]) -> None:
        for constraint in constraints:
            self.check_time()
            if constraint is not True:
                self.native.add(constraint).with_name(name)

    def sum(self, terms: Iterable[Any]) -> Any:
        listed = list(terms)
        return sum(listed) if all(type(term) is int for term in listed) else cp_model.LinearExpr.sum(listed)

    def minimise(self, expression: Any) -> None:
        self.objective = None if isinstance(expression, int) else expression
        self.native.clear_objective()
        if self.objective is not None:
            self.native.minimize(expression)

    def hint(self, values: Iterable[tuple[Any, int]]) -> None:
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
        twin = copy.copy(self)
        twin.native = self.native.clone()
        yield twin

    def write(self, path: Path) -> None:
        if not self.native.export_to_file(str(path)):
            raise OSError("CP-SAT could not export the model")


class CpSatSequencing(SequencingModel, CpSatModel):
    @cached_property
    def _literals(self) -> dict[tuple[int, int], Any]:
        return {}

    @cached_property
    def _handed_out(self) -> dict[tuple[int, int], Any]:
        return {}

    def _variable(self, product: int, bucket: int) -> Any:
        if (product, bucket) not in self._handed_out:
            x = self.x[product][bucket]
            self._handed_out[product, bucket] = self.native.new_int_var(x, x, "") if isinstance(x, int) else x
        return self._handed_out[product, bucket]

    def _rebounded(self, product: int, bucket: int) -> bool:
        return (product, bucket) in self._handed_out

    def _indicator(self, product: int, bucket: int) -> Any:
        """A Boolean, so that it serves in `only_enforce_if` too. Made when first asked for."""
        if (product, bucket) not in self._literals:
            literal = self._literals[product, bucket] = self.native.new_bool_var(f"at[{product},{bucket}]")
            self.native.add(literal == self.x[product][bucket] - self.x[product][bucket - 1])
        return self._literals[product, bucket]
