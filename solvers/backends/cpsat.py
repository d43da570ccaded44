"""Runs CP-SAT so that it can be stopped, and reads from it only what is exact."""

import math
import sys
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from prvp.data.basics.errors import InputError
from prvp.models.base import Model, Structure
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.core.clock import Clock

THREADS_FOR_DEFAULT_WORKERS = 8
"""From this many threads up, CP-SAT's own choice of workers has one with the full LP and one with none."""
ROOT_LP_ITERATIONS = 10**8
"""This is in effect no limit, so that the first LP of a network flow is solved to its end."""


def run(model: Model, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    clock.check()
    solver = _make_solver(model.structure, backend, min(seconds, clock.remaining))
    status = clock.wait_for(lambda: solver.solve(model.native), stop=solver.stop_search)
    return _read_outcome(solver, status, model)


def _make_solver(structure: Structure, backend: Backend, seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = backend.threads
    parameters.random_seed = backend.seed
    parameters.max_time_in_seconds = seconds
    parameters.catch_sigint_signal = False
    parameters.presolve_inclusion_work_limit = 0  # that presolve step has given false optima
    if structure is Structure.CLAUSES:
        _tune_for_clauses(parameters, backend.threads)
    else:
        _tune_for_rows(parameters, backend.threads)
    if structure is Structure.FLOW:
        _tune_for_flow(parameters)
    if backend.verbose:
        parameters.log_search_progress = True
        parameters.log_to_stdout = False
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    return solver


def _tune_for_rows(parameters: Any, threads: int) -> None:
    """The models are network flows at heart: the full LP sees at once what clause learning cannot count."""
    parameters.linearization_level = 2
    if 1 < threads < THREADS_FOR_DEFAULT_WORKERS:
        parameters.subsolvers.extend(["max_lp", "no_lp"])
        parameters.num_full_subsolvers = 2


def _tune_for_flow(parameters: Any) -> None:
    """One LP over all rows settles a network flow, so nothing is to delay it."""
    _skip_preparation(parameters)
    parameters.add_lp_constraints_lazily = False
    parameters.cut_level = 0
    parameters.root_lp_iterations = ROOT_LP_ITERATIONS


def _tune_for_clauses(parameters: Any, threads: int) -> None:
    """Presolve, probing and the LP cost these models more than they save. Frequent restarts suit proofs."""
    _skip_preparation(parameters)
    parameters.linearization_level = 0
    parameters.default_restart_algorithms = "LBD_MOVING_AVERAGE_RESTART"
    if threads > 1:
        parameters.subsolvers.extend(["no_lp", "quick_restart_no_lp"])
    parameters.num_full_subsolvers = min(2, threads)


def _skip_preparation(parameters: Any) -> None:
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0


def _read_outcome(solver: cp_model.CpSolver, status: Any, model: Model) -> Outcome:
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses the model: {model.native.validate() or solver.solution_info()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(proven=status == cp_model.INFEASIBLE)
    proven = status == cp_model.OPTIMAL
    if model.objective is None:
        bound = 0
    elif proven:
        bound = solver.value(model.objective)  # `objective_value` is a float
    else:
        bound = math.floor(solver.best_objective_bound)
    return Outcome(solver.value, proven, Fraction(bound))
