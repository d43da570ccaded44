"""Runs any solver that Pyomo reaches.

Nothing is known of the gap at which such a solver calls a solution optimal. So an optimum with a whole cost
counts as proven only once the solver finds that no solution costs one less.
"""

import math
import subprocess
import sys
from contextlib import redirect_stdout
from fractions import Fraction
from itertools import pairwise
from threading import Lock
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from prvp.data.basics.errors import InputError, OutOfTime
from prvp.models.base import Constraint, Variable
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.edits import silence_pyomo
from prvp.models.pyomo.matrix import Matrix
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.core.clock import POLL_SECONDS, Clock

INTEGRALITY_TOLERANCE = 1e-4
"""A solver that leaves a whole variable further than this from a whole number has solved only the LP."""
_ONE_AT_A_TIME = Lock()
"""Pyomo keeps one stack of temporary files for the whole process."""
_NO_SOLUTION = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_SOLVED = (TerminationCondition.optimal, TerminationCondition.globallyOptimal, TerminationCondition.feasible)


class _Attempt(NamedTuple):
    """What one call of the solver gave."""

    values: list[float] | None
    """The value of each column, or None without a solution."""
    finished: bool
    """Whether the solver calls the solution optimal, or the model infeasible."""


def solver_named(backend: Backend) -> Any:
    name = backend.name.removeprefix("pyomo:")
    with silence_pyomo():
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f"Pyomo cannot reach the solver {name!r}: is it installed, and on the PATH?")
    return solver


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
    values, finished = _solve(plain, backend, clock)
    if values is None:
        return Outcome(proven=finished)
    if not matrix.costs:
        return Outcome(matrix.accept(values), finished, Fraction(matrix.offset))
    cost = matrix.exact_cost(values)
    while cost is not None:
        plain.rows.add(plain.goal.expr <= int(cost - matrix.offset) - 1)
        next_values, finished = _solve(plain, backend, clock)
        if next_values is None:
            return Outcome(matrix.accept(values), finished, cost if finished else None)
        next_cost = matrix.exact_cost(next_values)
        if (next_cost or 0) >= cost:  # the solver met the new row only within its tolerances
            return Outcome(matrix.accept(values), proven=False)
        values, cost = next_values, next_cost
    return Outcome(matrix.accept(values), finished)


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
    model.goal = pyo.Objective(expr=cost)
    return model


def _placeholder_row(variable: Variable) -> Constraint:
    """Some solvers take no model without a row. This one is looser than a bound that the variable has."""
    if variable.has_lb():
        return variable >= min(0, variable.lb) - 1
    return variable <= (variable.ub or 0) + 1


def _solve(model: Any, backend: Backend, clock: Clock) -> _Attempt:
    while not _ONE_AT_A_TIME.acquire(timeout=POLL_SECONDS):
        clock.check()
    try:
        if clock.expired():
            return _Attempt(None, finished=False)
        ending = _call_solver(model, backend, clock)
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    except Exception as error:  # each of Pyomo's interfaces fails in its own way
        clock.check()
        raise InputError(f"the solver {backend.name} failed: {error}") from None
    finally:
        _ONE_AT_A_TIME.release()
    if ending not in _SOLVED:
        return _Attempt(None, finished=ending in _NO_SOLUTION)
    return _Attempt(_read_values(model, backend), finished=ending != TerminationCondition.feasible)


def _call_solver(model: Any, backend: Backend, clock: Clock) -> Any:
    """Load the solution into the model, if there is one, and return the termination condition."""
    has_time_limit = math.isfinite(clock.remaining)
    options = {"timelimit": math.ceil(clock.remaining)} if has_time_limit else {}
    with silence_pyomo(), redirect_stdout(sys.stderr):
        results = solver_named(backend).solve(model, load_solutions=False, tee=backend.verbose, **options)
        ending = results.solver.termination_condition
        # A solver that is stopped may offer values that are no solution.
        if ending in _SOLVED:
            model.solutions.load_from(results)
        elif not (ending in _NO_SOLUTION or has_time_limit or clock.interrupted):
            raise InputError(f"it ended with {ending}")
    return ending


def _read_values(model: Any, backend: Backend) -> list[float]:
    values = []
    for variable in model.x.values():
        # The solver gives no value to a variable that is in no row, and any within its bounds will do.
        value = next(value for value in (variable.value, variable.lb, variable.ub, 0) if value is not None)
        if variable.is_integer() and abs(value - round(value)) > INTEGRALITY_TOLERANCE:
            raise InputError(
                f"the solver {backend.name} gave fractions for whole variables: it must be a MILP solver"
            )
        values.append(value)
    return values
