"""Runs any solver that Pyomo reaches.

Nothing is known of the gap at which such a solver calls a solution optimal. So an optimum with a whole cost
counts as proven only once the solver finds that no solution costs one less.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from prvp.data.basics.errors import InputError, quoted
from prvp.data.plans.solver_options import SolverValue, solver_options_text
from prvp.models.base import Constraint, Variable
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.matrix import Matrix
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.backends.pyomo_call import Attempt, solve_once
from prvp.solvers.backends.pyomo_plugins import Plugin
from prvp.solvers.core.clock import Clock


def check(backend: Backend, has_time_limit: bool) -> None:
    """Few of these solvers can list their options, so the options are tried out on a tiny model."""
    plugin = Plugin(backend.name)
    if has_time_limit and not plugin.takes_time_limit:
        raise InputError(f"solver {backend.name} takes no time_limit: no way is known to pass it on")
    plugin.native_options(backend.options)
    if not backend.options:
        return
    fault = _fault_in_trial(backend, backend.options)
    if fault is None:
        return
    _try_out(replace(backend, options={}, verbose=False))  # The fault may not be the options'.
    for key, value in backend.options.items():
        fault_of_one = _fault_in_trial(backend, {key: value})
        if fault_of_one is not None:
            raise InputError(f"solver option {key} cannot be {quoted(value)}: {fault_of_one}")
    raise InputError(f"the solver options {solver_options_text(backend.options)} do not go together: {fault}")


def _fault_in_trial(backend: Backend, options: Mapping[str, SolverValue]) -> str | None:
    try:
        _try_out(replace(backend, options=options, verbose=False))
    except InputError as error:
        return str(error)
    return None


def _try_out(backend: Backend) -> None:
    """Solve a tiny model whose optimum is not that of its LP, and then one that has no solution."""
    model = pyo.ConcreteModel()
    model.x = pyo.VarList(domain=pyo.Integers, bounds=(0, 3))
    first, second = model.x.add(), model.x.add()
    model.cost = pyo.Objective(expr=-3 * first - 4 * second)
    model.rows = pyo.ConstraintList()
    model.rows.add(2 * first + 3 * second <= 10)
    best = solve_once(model, backend, Clock())
    model.rows.add(first + second >= 5)
    impossible = solve_once(model, backend, Clock())
    is_right = best.values is not None and [round(value) for value in best.values] == [2, 2]
    if not (is_right and best.finished and impossible == Attempt(finished=True)):
        raise InputError(f"the solver {backend.name} gives a wrong answer on a trial model")


def run(model: PyomoModel, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    with clock.building():
        matrix = Matrix(model, clock.check)
        if matrix.has_contradiction:
            return Outcome(proven=True)
        if not matrix.variables:
            return Outcome(matrix.accept([]), proven=True, bound=matrix.exact_cost([]))
        plain = _plain_model(matrix, clock)
    return _optimise(plain, matrix, backend, clock.share(at_most=seconds))


def _optimise(plain: Any, matrix: Matrix, backend: Backend, clock: Clock) -> Outcome:
    """Solve, and ask for a cheaper solution until there is none. A cost in floats gets no such proof."""
    best = solve_once(plain, backend, clock)
    if best.values is None:
        return Outcome(proven=best.finished, hit_other_time_limit=best.hit_other_time_limit)
    values = best.values
    if not matrix.costs:
        return Outcome(matrix.accept(values), proven=True, bound=Fraction(matrix.offset))
    cost = matrix.exact_cost(values)
    while cost is not None:
        plain.rows.add(plain.cost.expr <= int(cost - matrix.offset) - 1)
        cheaper = solve_once(plain, backend, clock)
        if cheaper.values is None:
            bound = cost if cheaper.finished else None
            return Outcome(matrix.accept(values), cheaper.finished, bound, cheaper.hit_other_time_limit)
        next_cost = matrix.exact_cost(cheaper.values)
        if next_cost is None or next_cost >= cost:  # the solver met the new row only within its tolerances
            return Outcome(matrix.accept(values), proven=False)
        values = cheaper.values
        cost = next_cost
    return Outcome(matrix.accept(values), best.finished, hit_other_time_limit=best.hit_other_time_limit)


def _plain_model(matrix: Matrix, clock: Clock) -> Any:
    """The matrix as a Pyomo model again. It has no logic, and no variable with just one value."""
    model = pyo.ConcreteModel()
    model.x = pyo.VarList()
    model.rows = pyo.ConstraintList()
    x = []
    for bounds, whole in zip(matrix.ranges, matrix.integral, strict=True):
        clock.check()
        variable = model.x.add()
        variable.domain = pyo.Integers if whole else pyo.Reals
        variable.bounds = bounds
        x.append(variable)
    row_spans = pairwise([*matrix.row_starts, len(matrix.columns)])
    for (start, end), (low, high) in zip(row_spans, matrix.row_ranges, strict=True):
        clock.check()
        terms = zip(matrix.factors[start:end], matrix.columns[start:end], strict=True)
        model.rows.add((low, pyo.quicksum(factor * x[column] for factor, column in terms), high))
    if not matrix.row_starts:
        model.rows.add(_placeholder_row(x[0]))
    cost = pyo.quicksum(factor * x[column] for column, factor in matrix.costs.items())
    model.cost = pyo.Objective(expr=cost)
    return model


def _placeholder_row(variable: Variable) -> Constraint:
    """Some solvers take no model without a row. This one is looser than a bound that the variable has."""
    if variable.has_lb():
        return variable >= min(0, variable.lb) - 1
    return variable <= (variable.ub or 0) + 1
