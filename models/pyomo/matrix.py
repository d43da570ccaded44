"""A Pyomo model as plain rows and columns, read through Pyomo's public interface alone."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from prvp.data.basics.errors import InputError
from prvp.models.base import Expression, Variable
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.edits import LinearModel, linearise
from prvp.models.pyomo.native_rows import NativeRow


class Matrix:
    """The model as a solver takes it. A variable with one value is no column, but a constant in its rows.

    Attributes:
        variables, ranges, integral: For each column, its Pyomo variable, its bounds and whether it is whole.
        row_ranges: For each row, the least and the greatest value of its sum.
        row_starts: For each row, where its entries begin in `columns` and `factors`.
        columns, factors: The entries of all rows, one row after another.
        costs, offset: The objective's factor for each column that has one, and its constant.
        has_contradiction: Whether some variable has no value, or some row without columns is false.
    """

    def __init__(self, model: PyomoModel, check_time: Callable[[], None]) -> None:
        self.variables: list[Variable] = []
        self.ranges: list[tuple[float, float]] = []
        self.integral: list[bool] = []
        self.row_ranges: list[tuple[float, float]] = []
        self.row_starts: list[int] = []
        self.columns: list[int] = []
        self.factors: list[float] = []
        self.has_contradiction = False
        self._column_by_id: dict[int, int] = {}
        self._constant_by_id: dict[int, Any] = {}
        self._rows_to_check: list[NativeRow] = []

        native, self._twins = linearise(model.native) if model.edited else LinearModel(model.native, {})
        for variable in native.component_data_objects(pyo.Var):
            check_time()
            self._add_variable(variable)
        for component in native.component_objects(pyo.Constraint, active=True):
            is_trusted = not model.edited or component.name in model.trusted_rows
            for constraint in component.values():
                check_time()
                if constraint.active:
                    self._add_constraint(constraint, is_trusted)
        objective = next(native.component_data_objects(pyo.Objective, active=True))
        self.costs, self.offset = self._terms_and_constant(objective.expr, objective)

    def accept(self, values: Sequence[float]) -> Callable[[Variable], int]:
        """Check a user's rows with the integers rounded, and return a function that reads the solution."""
        rounded = self._round_integers(values)
        for row in self._rows_to_check:
            row.check(rounded, self.integral)

        def value_of(variable: Variable) -> int:
            key = id(self._twins.get(id(variable), variable))
            if key in self._constant_by_id:
                return int(round(self._constant_by_id[key], 0))
            return int(round(rounded[self._column_by_id[key]], 0))

        return value_of

    def exact_cost(self, values: Sequence[float]) -> Fraction | None:
        """The objective's value, or None unless it has only whole costs of whole variables."""
        rounded = self._round_integers(values)
        cost = self.offset + sum(factor * rounded[column] for column, factor in self.costs.items())
        return Fraction(cost) if isinstance(cost, int) else None

    def _round_integers(self, values: Sequence[float]) -> list[Any]:
        return [round(value) if whole else value for value, whole in zip(values, self.integral, strict=True)]

    def _add_variable(self, variable: Variable) -> None:
        whole = variable.is_integer()
        if not (whole or variable.is_continuous()):
            raise InputError(f"the variable {variable.name} is neither continuous nor integer: restate it")
        low, high = _bounds(variable, whole)
        if variable.fixed:
            value = variable.value
            if value is None:
                raise InputError(f"the variable {variable.name} is fixed without a value")
            if not low <= value <= high or (whole and value != round(value)):
                self.has_contradiction = True
            elif whole:
                # A value such as 2.0 would make a float of the objective's constant, and so of its optimum.
                value = round(value)
                variable.set_value(value)
            low = high = value
        if low > high:
            self.has_contradiction = True
        if low >= high:
            self._constant_by_id[id(variable)] = low
        else:
            self._column_by_id[id(variable)] = len(self.variables)
            self.variables.append(variable)
            self.ranges.append((low, high))
            self.integral.append(whole)

    def _add_constraint(self, constraint: Any, is_trusted: bool) -> None:
        try:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise InputError(f"the constraint {constraint.name} cannot be handed to HiGHS: {error}") from None
        terms, constant = self._terms_and_constant(body, constraint)
        if is_trusted:
            low = -math.inf if low is None else low - constant
            high = math.inf if high is None else high - constant
            self._add_row(terms, low, high)
        else:
            self._add_native_row(NativeRow(constraint.name, terms, constant, low, high))

    def _add_native_row(self, native_row: NativeRow) -> None:
        self._rows_to_check.append(native_row)
        for row in native_row.safe_rows(self.ranges, self.integral):
            terms = {column: float(factor) for column, factor in row.terms.items()}
            self._add_row(terms, -math.inf, float(row.limit))

    def _add_row(self, terms: dict[int, Any], low: float, high: float) -> None:
        if terms:
            self.row_starts.append(len(self.columns))
            self.row_ranges.append((low, high))
            self.columns += terms.keys()
            self.factors += terms.values()
        elif not low <= 0 <= high:
            self.has_contradiction = True

    def _terms_and_constant(self, expression: Expression, owner: Any) -> tuple[dict[int, Any], Any]:
        """Split a linear expression into each column's factor and a constant. Errors name the owner."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"HiGHS takes linear constraints only, and {owner.name} is not linear")
        terms = {}
        constant = form.constant
        for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
            column = self._column_by_id.get(id(variable))
            if column is not None:
                terms[column] = factor
            elif id(variable) in self._constant_by_id:
                constant += factor * self._constant_by_id[id(variable)]
            else:
                raise InputError(f"{owner.name} uses the variable {variable.name}, which is not on the model")
        return terms, constant


def _bounds(variable: Variable, whole: bool) -> tuple[float, float]:
    """A missing bound is infinite, and the bounds of a whole variable are rounded inwards."""
    low, high = variable.bounds
    if low is None:
        low = -math.inf
    elif whole:
        low = math.ceil(low)
    if high is None:
        high = math.inf
    elif whole:
        high = math.floor(high)
    return low, high
