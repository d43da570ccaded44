"""Runs any solver that Pyomo reaches. Nothing is known of its gaps, so each optimum is confirmed."""

import math
import subprocess
import sys
from contextlib import redirect_stdout
from fractions import Fraction
from threading import Lock
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from prvp.data.basics.errors import InputError
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.edits import quiet
from prvp.models.pyomo.matrix import Matrix
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.core.clock import POLL_SECONDS, Clock, OutOfTime

_ONE_AT_A_TIME = Lock()
"""Pyomo keeps one stack of temporary files for the whole process."""
_NO_SOLUTION = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_SOLVED = (TerminationCondition.optimal, TerminationCondition.globallyOptimal, TerminationCondition.feasible)


def solver_named(backend: Backend) -> Any:
    name = backend.name.removeprefix("pyomo:")
    with quiet():
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f"Pyomo cannot reach the solver {name!r}: is it installed, and on the PATH?")
    return solver


def run(model: PyomoModel, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    with clock.building():
        matrix = Matrix(model, clock.check)
        plain = None if matrix.contradicts or not matrix.variables else _plain_model(matrix, clock)
    if plain is None:
        return (
            Outcome(proven=True)
            if matrix.contradicts
            else Outcome(matrix.accept([]), True, matrix.exact_cost([]))
        )
    clock = clock.share(at_most=seconds)
    values, proven = _solve(plain, backend, clock)
    while values is not None and matrix.costs and (cost := matrix.exact_cost(values)) is not None:
        plain.rows.add(plain.goal.expr <= int(cost - matrix.offset) - 1)
        better, proven = _solve(plain, backend, clock)
        if better is None or not (matrix.exact_cost(better) or 0) < cost:
            proven &= better is None
            return Outcome(matrix.accept(values), proven, cost if proven else None)
        values = better
    if values is None:
        return Outcome(proven=proven)
    return Outcome(matrix.accept(values), proven, None if matrix.costs else Fraction(matrix.offset))


def _plain_model(matrix: Matrix, clock: Clock) -> Any:
    """The rows as they were conditioned, with no logic and no variable that has one value."""
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(), pyo.ConstraintList()
    x = []
    for limits, whole in zip(matrix.ranges, matrix.integral, strict=True):
        clock.check()
        x.append(model.x.add())
        x[-1].domain, x[-1].bounds = pyo.Integers if whole else pyo.Reals, limits
    for start, end, (low, high) in zip(matrix.starts, [*matrix.starts[1:], None], matrix.sides, strict=False):
        clock.check()
        terms = zip(matrix.factors[start:end], matrix.columns[start:end], strict=True)
        model.rows.add((low, pyo.quicksum(factor * x[column] for factor, column in terms), high))
    if not matrix.starts:  # some solvers take no model without a row
        model.rows.add(x[0] >= min(0, x[0].lb or 0) - 1 if x[0].has_lb() else x[0] <= (x[0].ub or 0) + 1)
    model.goal = pyo.Objective(
        expr=pyo.quicksum(factor * x[column] for column, factor in matrix.costs.items())
    )
    return model


def _solve(model: Any, backend: Backend, clock: Clock) -> tuple[list[float] | None, bool]:
    """The values, and whether the solver finished."""
    while not _ONE_AT_A_TIME.acquire(timeout=POLL_SECONDS):
        clock.check()
    try:
        if clock.expired():
            return None, False
        limit = {"timelimit": math.ceil(clock.remaining)} if math.isfinite(clock.remaining) else {}
        with quiet(), redirect_stdout(sys.stderr):
            results = solver_named(backend).solve(model, load_solutions=False, tee=backend.verbose, **limit)
            ending = results.solver.termination_condition
            # A solver that is stopped may offer values that are no solution.
            if ending not in _SOLVED:
                if ending in _NO_SOLUTION or limit or clock.interrupted:
                    return None, ending in _NO_SOLUTION
                raise InputError(f"it ended with {ending}")
            model.solutions.load_from(results)
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    except Exception as error:  # each of Pyomo's interfaces fails in its own way
        clock.check()
        raise InputError(f"the solver {backend.name} failed: {error}") from None
    finally:
        _ONE_AT_A_TIME.release()
    values = [next(v for v in (own.value, own.lb, own.ub, 0) if v is not None) for own in model.x.values()]
    if any(
        own.is_integer() and abs(v - round(v)) > 1e-4 for own, v in zip(model.x.values(), values, strict=True)
    ):
        raise InputError(
            f"the solver {backend.name} gave fractions for whole variables: it must be a MILP solver"
        )
    return values, ending != TerminationCondition.feasible
