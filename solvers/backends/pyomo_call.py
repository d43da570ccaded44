"""One call of a solver that Pyomo reaches, and what its results are worth."""

import math
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from threading import Lock
from typing import Any, NamedTuple

import pyomo.environ as pyo

from prvp.data.basics.errors import InputError
from prvp.models.pyomo.log import silence_pyomo
from prvp.solvers.backends.backend import Backend, Ending, ended_early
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


class Attempt(NamedTuple):
    """What one call of the solver gave."""

    values: list[float] | None = None
    """The value of each column, or None without a solution."""
    finished: bool = False
    """Whether the solver calls the solution optimal, or the model infeasible."""
    hit_other_time_limit: bool = False


def solve_once(model: Any, backend: Backend, clock: Clock) -> Attempt:
    """Raises InputError if the solver fails. When time is up it raises nothing, so no solution is lost."""
    while not _ONE_AT_A_TIME.acquire(timeout=POLL_SECONDS):
        if clock.expired():
            return Attempt()
    try:
        if clock.expired():
            return Attempt()
        plugin = Plugin(backend.name)
        with _explain_failures(backend, plugin):
            return _call_solver(plugin, model, backend, clock)
    except subprocess.TimeoutExpired:
        return Attempt()
    except InputError:
        if clock.interrupted:  # Ctrl-C reaches the solver's process too, and kills it.
            return Attempt()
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


def _call_solver(plugin: Plugin, model: Any, backend: Backend, clock: Clock) -> Attempt:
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
        return Attempt(finished=not was_stopped)
    if ending is Ending.OPTIMAL:
        model.solutions.load_from(results)
        values = _read_values(model)
        if not _are_whole(model, values):
            raise InputError("gave fractions for whole variables: it must be a MILP solver")
        return Attempt(values, finished=True)
    return Attempt(_incumbent(model, results), hit_other_time_limit=ended_early(used, limit))


def _describe_failure(results: Any, plugin: Plugin) -> str:
    """The status with the solver's messages, or with the end of its log if it has none."""
    report = results.solver
    texts = [f"it ended with {report.termination_condition}"]
    for field in ("message", "termination_message"):
        message = getattr(report, field, None)
        if message and isinstance(message, str) and message not in texts:
            texts.append(message)
    if len(texts) == 1 and plugin.end_of_log:
        texts.append(plugin.end_of_log)
    return ": ".join(texts)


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
