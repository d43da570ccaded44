"""Runs CP-SAT so that it can be stopped, and reads from it only what is exact."""

import math
import sys
from fractions import Fraction

from ortools.sat.python import cp_model

from prvp.data.basics.errors import InputError
from prvp.models.base import Model, Structure
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.core.clock import Clock


def run(model: Model, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    clock.check()
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = backend.threads
    parameters.random_seed = backend.seed
    parameters.max_time_in_seconds = min(seconds, clock.remaining)
    parameters.catch_sigint_signal = False
    parameters.presolve_inclusion_work_limit = 0  # that presolve step has given false optima
    # The models are network flows at heart: the full LP sees at once what clause learning cannot count.
    parameters.linearization_level = 2
    if model.structure is Structure.FLOW:
        parameters.cp_model_presolve = parameters.add_lp_constraints_lazily = False
        parameters.cp_model_probing_level = parameters.symmetry_level = parameters.cut_level = 0
        parameters.root_lp_iterations = 10**8
    if model.structure is Structure.CLAUSES:
        # Presolve and probing cost these models more than they save, and frequent restarts suit proofs.
        parameters.linearization_level = parameters.cp_model_probing_level = parameters.symmetry_level = 0
        parameters.cp_model_presolve = False
        parameters.default_restart_algorithms = "LBD_MOVING_AVERAGE_RESTART"
        parameters.subsolvers.extend(["no_lp", "quick_restart_no_lp"] * (backend.threads > 1))
        parameters.num_full_subsolvers = min(2, backend.threads)
    elif 1 < backend.threads < 8:
        parameters.subsolvers.extend(["max_lp", "no_lp"])
        parameters.num_full_subsolvers = 2
    if backend.verbose:
        parameters.log_search_progress, parameters.log_to_stdout = True, False
        solver.log_callback = lambda line: print(line, file=sys.stderr)

    status = clock.wait_for(lambda: solver.solve(model.native), stop=solver.stop_search)

    if status == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses the model: {model.native.validate() or solver.solution_info()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(proven=status == cp_model.INFEASIBLE)
    proven = status == cp_model.OPTIMAL
    if model.objective is None:
        return Outcome(solver.value, proven, Fraction(0))
    bound = solver.value(model.objective) if proven else math.floor(solver.best_objective_bound)
    return Outcome(solver.value, proven, Fraction(bound))
