"""Runs any solver that Pyomo reaches.

Nothing is known of the gap at which such a solver calls a solution optimal. So an optimum with a whole cost
counts as proven only once the solver finds that no solution costs one less.
"""

import math
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from threading import Lock
from typing import Any, NamedTuple

import pyomo.environ as pyo

from prvp.data.basics.errors import InputError, quoted
from prvp.data.plans.solver_options import SolverValue, solver_options_text
from prvp.models.base import Constraint, Variable
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.edits import silence_pyomo
from prvp.models.pyomo.matrix import Matrix
from prvp.solvers.backends.backend import Backend, Ending, Outcome, ended_early
from prvp.solvers.backends.pyomo_plugins import Plugin
from prvp.solvers.core.clock import POLL_SECONDS, Clock

INTEGRALITY_TOLERANCE = 1e-4
"""A solver that leaves a whole variable further than this from a whole number has solved only the LP."""
FEASIBILITY_TOLERANCE = 1e-6
"""A stopped run's values are a solution if they miss no row by more. This is the solvers' own default."""
SHARE_USED_AT_TIME_LIMIT = 0.5
"""A solver may stop well ahead of its limit, so its time counts as up once it has used this share."""
ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "globallyOptimal": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "infeasibleOrUnbounded": Ending.INFEASIBLE,  # every objective here is bounded
    "maxTimeLimit": Ending.STOPPED,
    "feasible": Ending.STOPPED,  # GLPK says this at its time limit, if it has a solution
    "locallyOptimal": Ending.STOPPED,
    "intermediateNonInteger": Ending.UNCLEAR,  # CBC says this at its time limit, if it has no solution
    "noSolution": Ending.UNCLEAR,
    "userInterrupt": Ending.UNCLEAR,
    "resourceInterrupt": Ending.UNCLEAR,
    "other": Ending.UNCLEAR,
    "unknown": Ending.UNCLEAR,
    "error": Ending.FAILED,
    "internalSolverError": Ending.FAILED,
    "solverFailure": Ending.FAILED,
    "licensingProblems": Ending.FAILED,
    "invalidProblem": Ending.FAILED,
    "unbounded": Ending.FAILED,
    # These are limits that we never set. The same question would meet them again.
    "maxIterations": Ending.FAILED,
    "maxEvaluations": Ending.FAILED,
    "minFunctionValue": Ending.FAILED,
    "minStepLength": Ending.FAILED,
}
_ONE_AT_A_TIME = Lock()
"""Pyomo keeps one stack of temporary files for the whole process."""


class _Attempt(NamedTuple):
    """What one call of the solver gave."""

    values: list[float] | None = None
    """The value of each column, or None without a solution."""
    finished: bool = False
    """Whether the solver calls the solution optimal, or the model infeasible."""
    hit_other_time_limit: bool = False


def check(backend: Backend, has_time_limit: bool) -> None:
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
        if fault_of_one := _fault_in_trial(backend, {key: value}):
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
    best = _solve(model, backend, Clock())
    model.rows.add(first + second >= 5)
    impossible = _solve(model, backend, Clock())
    is_right = best.values is not None and [round(value) for value in best.values] == [2, 2]
    if not (is_right and best.finished and impossible == _Attempt(finished=True)):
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
    best = _solve(plain, backend, clock)
    if best.values is None:
        return Outcome(proven=best.finished, hit_other_time_limit=best.hit_other_time_limit)
    values = best.values
    if not matrix.costs:
        return Outcome(matrix.accept(values), proven=True, bound=Fraction(matrix.offset))
    cost = matrix.exact_cost(values)
    while cost is not None:
        plain.rows.add(plain.cost.expr <= int(cost - matrix.offset) - 1)
        cheaper = _solve(plain, backend, clock)
        if cheaper.values is None:
            bound = cost if cheaper.finished else None
            return Outcome(matrix.accept(values), cheaper.finished, bound, cheaper.hit_other_time_limit)
        next_cost = matrix.exact_cost(cheaper.values)
        if next_cost is None or next_cost >= cost:  # the solver met the new row only within its tolerances
            return Outcome(matrix.accept(values), proven=False)
        values, cost = cheaper.values, next_cost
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


def _solve(model: Any, backend: Backend, clock: Clock) -> _Attempt:
    """Raises InputError if the solver fails. When time is up it raises nothing, so no solution is lost."""
    while not _ONE_AT_A_TIME.acquire(timeout=POLL_SECONDS):
        if clock.expired():
            return _Attempt()
    try:
        if clock.expired():
            return _Attempt()
        plugin = Plugin(backend.name)
        with _explain_failures(backend, plugin):
            return _call_solver(plugin, model, backend, clock)
    except subprocess.TimeoutExpired:
        return _Attempt()
    except InputError:
        if clock.interrupted:  # Ctrl-C reaches the solver's process too, and kills it.
            return _Attempt()
        raise
    finally:
        _ONE_AT_A_TIME.release()


@contextmanager
def _explain_failures(backend: Backend, plugin: Plugin) -> Iterator[None]:
    try:
        with silence_pyomo(), redirect_stdout(sys.stderr):
            yield
    except subprocess.TimeoutExpired:
        raise
    except InputError as error:
        raise InputError(f"the solver {backend.name} {error}") from None
    except Exception as error:  # each of Pyomo's interfaces fails in its own way
        causes = filter(None, [str(error) or type(error).__name__, plugin.end_of_log])
        raise InputError(f"the solver {backend.name} failed: {': '.join(causes)}") from None


def _call_solver(plugin: Plugin, model: Any, backend: Backend, clock: Clock) -> _Attempt:
    limit = clock.remaining if plugin.takes_time_limit else math.inf
    seconds = max(1, math.ceil(limit)) if math.isfinite(limit) else None
    started = clock.elapsed
    results = plugin.solve(model, plugin.native_options(backend.options), seconds, backend.verbose)
    used = clock.elapsed - started
    if backend.options and plugin.complaint:
        raise InputError(f"skips an option: {plugin.complaint}")
    ending = ENDINGS.get(str(results.solver.termination_condition), Ending.FAILED)
    time_is_up = clock.interrupted or (seconds is not None and used >= seconds * SHARE_USED_AT_TIME_LIMIT)
    if ending is Ending.FAILED or (ending is Ending.UNCLEAR and not time_is_up):
        raise InputError(f"failed: {_describe_failure(results, plugin)}")
    if ending is Ending.INFEASIBLE:
        # A solver that is stopped during presolve may report that as infeasible.
        was_stopped = clock.interrupted or (seconds is not None and used >= seconds)
        return _Attempt(finished=not was_stopped)
    if ending is Ending.OPTIMAL:
        model.solutions.load_from(results)
        values = _read_values(model)
        if not _are_whole(model, values):
            raise InputError("gave fractions for whole variables: it must be a MILP solver")
        return _Attempt(values, finished=True)
    return _Attempt(_incumbent(model, results), hit_other_time_limit=ended_early(used, limit))


def _describe_failure(results: Any, plugin: Plugin) -> str:
    report = results.solver
    messages = [getattr(report, name, None) for name in ("message", "termination_message")]
    texts = [message for message in messages if message and isinstance(message, str)] or [plugin.end_of_log]
    return ": ".join(filter(None, [f"it ended with {report.termination_condition}", *dict.fromkeys(texts)]))


def _incumbent(model: Any, results: Any) -> list[float] | None:
    """A solver that is stopped may offer values that are no solution, so each row is checked."""
    if len(results.solution) == 0:
        return None
    results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load the values under some statuses.
    model.solutions.load_from(results)
    values = _read_values(model)
    if not _are_whole(model, values):
        return None
    for variable, value in zip(model.x.values(), values, strict=True):
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    is_within_bounds = all(_is_within(variable.value, *variable.bounds) for variable in model.x.values())
    meets_rows = all(_is_within(pyo.value(row.body), row.lb, row.ub) for row in model.rows.values())
    return values if is_within_bounds and meets_rows else None


def _is_within(value: float, low: float | None, high: float | None) -> bool:
    is_too_low = low is not None and value < low - FEASIBILITY_TOLERANCE
    is_too_high = high is not None and value > high + FEASIBILITY_TOLERANCE
    return not (is_too_low or is_too_high)


def _read_values(model: Any) -> list[float]:
    """The solver gives no value to a variable that is in no row, and any within its bounds will do."""
    return [
        next(value for value in (variable.value, variable.lb, variable.ub, 0) if value is not None)
        for variable in model.x.values()
    ]


def _are_whole(model: Any, values: list[float]) -> bool:
    return all(
        abs(value - round(value)) <= INTEGRALITY_TOLERANCE
        for variable, value in zip(model.x.values(), values, strict=True)
        if variable.is_integer()
    )
