"""A Pyomo model as plain rows and columns, through Pyomo's public interface alone."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from prvp.data.basics.errors import InputError
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.edits import NativeRow, linearised


class Matrix:
    """A variable with one value is no column: its part of a row is a constant."""

    def __init__(self, model: PyomoModel, check_time: Callable[[], None]) -> None:
        self.variables: list[Any] = []
        self.ranges: list[tuple[float, float]] = []
        self.integral: list[bool] = []
        self.starts: list[int] = []
        self.columns: list[int] = []
        self.factors: list[float] = []
        self.sides: list[tuple[float, float]] = []
        self.contradicts = False
        """A variable has no value, or a row without variables is false."""
        self._column: dict[int, int] = {}
        self._constant: dict[int, Any] = {}
        self._native: list[NativeRow] = []
        native, self._twin = linearised(model.native) if model.edited else (model.native, {})
        for variable in native.component_data_objects(pyo.Var):
            check_time()
            self._add_variable(variable)
        for component in native.component_objects(pyo.Constraint, active=True):
            foreign = model.edited and component.name not in model.own_rows
            for row in component.values():
                check_time()
                if row.active:
                    self._add_row(row, foreign)
        objective = next(native.component_data_objects(pyo.Objective, active=True))
        self.costs, self.offset = self._linear(objective.expr, objective)

    def accept(self, values: Sequence[float]) -> Callable[[Any], int]:
        """A reader of the solution, once every native row is seen to hold with the integers rounded."""
        rounded = self._rounded(values)
        for row in self._native:
            row.check(rounded, self.integral)

        def value_of(variable: Any) -> int:
            key = id(self._twin.get(id(variable), variable))
            return int(round(self._constant[key] if key in self._constant else rounded[self._column[key]], 0))

        return value_of

    def exact_cost(self, values: Sequence[float]) -> Fraction | None:
        """None unless whole costs meet whole variables only."""
        rounded = self._rounded(values)
        cost = self.offset + sum(factor * rounded[column] for column, factor in self.costs.items())
        return Fraction(cost) if isinstance(cost, int) else None

    def _rounded(self, values: Sequence[float]) -> list[Any]:
        return [round(value) if whole else value for value, whole in zip(values, self.integral, strict=True)]

    def _add_variable(self, variable: Any) -> None:
        (low, high), whole = variable.bounds, variable.is_integer()
        if not (whole or variable.is_continuous()):
            raise InputError(f"the variable {variable.name} is neither continuous nor integer: restate it")
        low = -math.inf if low is None else math.ceil(low) if whole else low
        high = math.inf if high is None else math.floor(high) if whole else high
        if variable.fixed:
            if (value := variable.value) is None:
                raise InputError(f"the variable {variable.name} is fixed without a value")
            self.contradicts |= not low <= value <= high or (whole and value != round(value))
            low = high = value
        self.contradicts |= low > high
        if low >= high:
            self._constant[id(variable)] = low
        else:
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
            self.ranges.append((low, high))
            self.integral.append(whole)

    def _linear(self, expression: Any, owner: Any) -> tuple[dict[int, Any], Any]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"HiGHS takes linear constraints only, and {owner.name} is not linear")
        terms, constant = {}, form.constant
        for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
            if (column := self._column.get(id(variable))) is not None:
                terms[column] = factor
            elif id(variable) in self._constant:
                constant += factor * self._constant[id(variable)]
            else:
                raise InputError(f"{owner.name} uses the variable {variable.name}, which is not on the model")
        return terms, constant

    def _add_row(self, row: Any, foreign: bool) -> None:
        try:
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise InputError(f"the constraint {row.name} cannot be handed to HiGHS: {error}") from None
        terms, constant = self._linear(body, row)
        rows = [
            (
                terms,
                -math.inf if low is None else low - constant,
                math.inf if high is None else high - constant,
            )
        ]
        if foreign:
            native = NativeRow(row.name, terms, constant, low, high)
            self._native.append(native)
            rows = native.conditioned(self.ranges, self.integral)
        for terms, low, high in rows:
            if terms:
                self.starts.append(len(self.columns))
                self.columns += terms
                self.factors += terms.values()
                self.sides.append((low, high))
            else:
                self.contradicts |= not low <= 0 <= high
