"""Runs CP-SAT so that it can be stopped, and reads from it only what is exact."""

import math
import sys
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from prvp.data.basics.errors import InputError
from prvp.models.base import Model, Structure
from prvp.solvers.backends.backend import Backend, Ending, Outcome, ended_early
from prvp.solvers.backends.cpsat_options import apply_options, check_options
from prvp.solvers.core.clock import Clock

THREADS_FOR_DEFAULT_WORKERS = 8
"""From this many threads up, CP-SAT's own choice of workers has one with the full LP and one with none."""
ROOT_LP_ITERATIONS = 10**8
"""This is in effect no limit, so that the first LP of a network flow is solved to its end."""
SHARE_USED_AT_WORK_LIMIT = 0.5
"""CP-SAT may stop ahead of its limit on work, so that counts as reached once it has used this share."""
ENDINGS = {
    cp_model.OPTIMAL: Ending.OPTIMAL,
    cp_model.INFEASIBLE: Ending.INFEASIBLE,
    # CP-SAT has no status for a limit on time. It gives these two at its limit on memory as well.
    cp_model.FEASIBLE: Ending.UNCLEAR,
    cp_model.UNKNOWN: Ending.UNCLEAR,
    cp_model.MODEL_INVALID: Ending.FAILED,
}


def check(backend: Backend, _has_time_limit: bool) -> None:
    check_options(backend.options)


def run(model: Model, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    clock.check()
    seconds = min(seconds, clock.remaining)
    solver = _make_solver(model.structure, backend, seconds)
    status = clock.wait_for(lambda: solver.solve(model.native), stop=solver.stop_search)
    ending = ENDINGS.get(status, Ending.FAILED)
    if ending is Ending.FAILED:
        raise InputError(f"CP-SAT refuses the model: {model.native.validate() or solver.solution_info()}")
    has_time_left = not clock.expired() and ended_early(solver.wall_time, seconds)
    has_work_left = solver.deterministic_time < backend.most_work * SHARE_USED_AT_WORK_LIMIT
    if ending is Ending.UNCLEAR and has_time_left and has_work_left:
        raise InputError(
            f"CP-SAT gave up with the status {status.name} long before its time was up: "
            "it is out of memory, or its options leave it no complete search"
        )
    return replace(_read_outcome(solver, status, model), nodes=solver.num_branches)


def _make_solver(structure: Structure, backend: Backend, seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = backend.threads
    parameters.random_seed = backend.seed
    parameters.max_time_in_seconds = seconds
    parameters.max_deterministic_time = backend.most_work
    parameters.catch_sigint_signal = False
    parameters.presolve_inclusion_work_limit = 0  # that presolve step has given false optima
    if structure is Structure.CLAUSES:
        _tune_for_clauses(parameters)
    else:
        # The models are network flows at heart: the full LP sees at once what clause learning cannot count.
        parameters.linearization_level = 2
    if structure is Structure.FLOW:
        _tune_for_flow(parameters)
    if "subsolvers" not in backend.options:
        _choose_workers(parameters, structure, backend.threads)
    apply_options(parameters, backend.options)
    if backend.verbose:
        parameters.log_search_progress = True
        parameters.log_to_stdout = False
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    return solver


def _choose_workers(parameters: Any, structure: Structure, threads: int) -> None:
    if structure is Structure.CLAUSES:
        if threads > 1:
            parameters.subsolvers.extend(["no_lp", "quick_restart_no_lp"])
        parameters.num_full_subsolvers = min(2, threads)
    elif 1 < threads < THREADS_FOR_DEFAULT_WORKERS:
        parameters.subsolvers.extend(["max_lp", "no_lp"])
        parameters.num_full_subsolvers = 2


def _tune_for_flow(parameters: Any) -> None:
    """One LP over all rows settles a network flow, so nothing is to delay it."""
    _skip_preparation(parameters)
    parameters.add_lp_constraints_lazily = False
    parameters.cut_level = 0
    parameters.root_lp_iterations = ROOT_LP_ITERATIONS


def _tune_for_clauses(parameters: Any) -> None:
    """Presolve, probing and the LP cost these models more than they save. Frequent restarts suit proofs."""
    _skip_preparation(parameters)
    parameters.linearization_level = 0
    parameters.default_restart_algorithms = "LBD_MOVING_AVERAGE_RESTART"


def _skip_preparation(parameters: Any) -> None:
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0


def _read_outcome(solver: cp_model.CpSolver, status: Any, model: Model) -> Outcome:
    if status == cp_model.INFEASIBLE:
        return Outcome(proven=True)
    if status == cp_model.UNKNOWN:
        # A run that is stopped before its search begins reports the bound 0, whatever the objective's range.
        has_bound = model.objective is not None and solver.best_objective_bound != 0
        return Outcome(bound=_safe_bound(solver) if has_bound else None)
    proven = status == cp_model.OPTIMAL
    if model.objective is None:
        return Outcome(solver.value, proven, Fraction(0))
    if proven:
        return Outcome(solver.value, proven, Fraction(solver.value(model.objective)))
    return Outcome(solver.value, proven, _safe_bound(solver))


def _safe_bound(solver: cp_model.CpSolver) -> Fraction | None:
    """The bound is a whole number in a float, which may have been rounded up if it is above 2^53."""
    bound = solver.best_objective_bound
    if not math.isfinite(bound):
        return None
    return Fraction(math.floor(bound) - math.floor(math.ulp(bound)))
