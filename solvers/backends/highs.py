"""Runs HiGHS on a Pyomo model, guarded against the ways in which it gives wrong answers.

Each solve has a thread of its own. HiGHS keeps its pool of workers by thread, so the caller's is left alone.
"""

import math
import sys
from dataclasses import replace
from fractions import Fraction
from threading import Event
from typing import Any

import highspy
import numpy as np

from prvp.data.basics.errors import InputError
from prvp.models.base import Structure
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.matrix import Matrix
from prvp.solvers.backends.backend import Backend, Ending, Outcome
from prvp.solvers.backends.highs_options import checked_options
from prvp.solvers.core.clock import Clock

INTEGRALITY_TOLERANCE = 1e-8
"""By default HiGHS takes a value within 1e-6 of a whole number as whole, and a big-M then leaks."""
BOUND_MARGIN = Fraction(1, 10**5)
"""An unfinished run's bound is lowered by this share, well beyond the solver's tolerances."""
_ONLY_BRANCHING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_root_presolve_only": True,
    "mip_pscost_minreliable": 0,
    "presolve_rule_off": 1 << 15,  # probing
}
"""The options for a model with a tight LP. They make a front of changeovers about three times as fast."""
ENDINGS = {
    "kOptimal": Ending.OPTIMAL,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnboundedOrInfeasible": Ending.INFEASIBLE,  # every objective here is bounded
    "kTimeLimit": Ending.STOPPED,
    "kInterrupt": Ending.STOPPED,
    "kUnknown": Ending.UNCLEAR,
    "kHighsInterrupt": Ending.UNCLEAR,
    "kNotset": Ending.FAILED,
    "kLoadError": Ending.FAILED,
    "kModelError": Ending.FAILED,
    "kPresolveError": Ending.FAILED,
    "kSolveError": Ending.FAILED,
    "kPostsolveError": Ending.FAILED,
    "kMemoryLimit": Ending.FAILED,
    # No model that HiGHS gets is empty or unbounded, and none has these limits.
    "kModelEmpty": Ending.FAILED,
    "kUnbounded": Ending.FAILED,
    "kObjectiveBound": Ending.FAILED,
    "kObjectiveTarget": Ending.FAILED,
    "kIterationLimit": Ending.FAILED,
    "kSolutionLimit": Ending.FAILED,
}


def check(backend: Backend, _has_time_limit: bool) -> None:
    checked_options(backend.options)


def run(model: PyomoModel, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    with clock.building():
        matrix = Matrix(model, clock.check)
    if matrix.has_contradiction:
        return Outcome(proven=True, nodes=0)
    if not matrix.variables:
        return replace(_optimum(matrix, []), nodes=0)
    clock = clock.share(at_most=seconds)
    options = _options_for(model.structure, backend)
    # Presolve has called feasible models infeasible, so that verdict needs a run without it.
    presolve_settings = ["off"] if options["presolve"] == "off" else [options["presolve"], "off"]
    nodes = 0
    for presolve in presolve_settings:
        solver = _make_solver(options | {"presolve": presolve}, verbose=backend.verbose)
        _load_columns(solver, matrix)
        _load_rows(solver, matrix)
        if model.has_hint:
            _load_hint(solver, matrix)
        _solve(solver, clock)
        ending = _ending_of(solver, clock)
        nodes += max(0, solver.getInfo().mip_node_count)  # It is -1 if there was no branch and bound.
        if ending is Ending.OPTIMAL:
            return replace(_optimum(matrix, solver.getSolution().col_value), nodes=nodes)
        if ending is not Ending.INFEASIBLE:
            return replace(_outcome_so_far(solver, matrix), nodes=nodes)
    return Outcome(proven=True, nodes=nodes)


def _options_for(structure: Structure, backend: Backend) -> dict[str, Any]:
    """The user's options take the place of ours."""
    options = {
        "log_to_console": False,
        "threads": backend.threads,
        "random_seed": backend.seed,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": INTEGRALITY_TOLERANCE,
        "presolve": "off" if structure is Structure.FLOW else "on",
    }
    if structure is Structure.TIGHT:
        options |= _ONLY_BRANCHING
    return options | checked_options(backend.options)


def _make_solver(options: dict[str, Any], *, verbose: bool) -> Any:
    solver = highspy.Highs()
    for name, value in options.items():
        solver.setOptionValue(name, value)
    if verbose:
        solver.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr))
    return solver


def _load_columns(solver: Any, matrix: Matrix) -> None:
    count = len(matrix.variables)
    columns = np.arange(count, dtype=np.int32)
    lows, highs = np.array(matrix.ranges, dtype=float).T.copy()
    costs = np.array([matrix.costs.get(column, 0) for column in range(count)], dtype=float)
    solver.addVars(count, lows, highs)
    solver.changeColsIntegrality(count, columns, np.array(matrix.integral, dtype=np.uint8))
    solver.changeColsCost(count, columns, costs)
    solver.changeObjectiveOffset(float(matrix.offset))


def _load_rows(solver: Any, matrix: Matrix) -> None:
    count = len(matrix.row_starts)
    lows, highs = np.array(matrix.row_ranges, dtype=float).reshape(-1, 2).T.copy()
    starts = np.array(matrix.row_starts, dtype=np.int32)
    columns = np.array(matrix.columns, dtype=np.int32)
    factors = np.array(matrix.factors, dtype=float)
    solver.addRows(count, lows, highs, len(columns), starts, columns, factors)
    if solver.getNumRow() != count:
        raise InputError("HiGHS dropped constraints: a coefficient is above 1e15; rescale it")


def _load_hint(solver: Any, matrix: Matrix) -> None:
    """Start from the whole variables that have a value. HiGHS works out the others."""
    columns = [
        column
        for column, variable in enumerate(matrix.variables)
        if matrix.integral[column] and variable.value is not None
    ]
    values = np.array([matrix.variables[column].value for column in columns], dtype=float)
    solver.setSolution(len(columns), np.array(columns, dtype=np.int32), values)


def _solve(solver: Any, clock: Clock) -> None:
    clock.check()
    stopping = Event()

    def stop_if_asked(event: Any) -> None:
        if stopping.is_set():
            event.interrupt()

    solver.cbMipInterrupt.subscribe(stop_if_asked)
    solver.cbSimplexInterrupt.subscribe(stop_if_asked)
    solver.setOptionValue("time_limit", clock.remaining)
    clock.wait_for(solver.run, stop=stopping.set)


def _ending_of(solver: Any, clock: Clock) -> Ending:
    """Raises InputError if HiGHS has failed."""
    status = solver.getModelStatus()
    ending = ENDINGS.get(status.name, Ending.FAILED)
    if ending is Ending.FAILED or (ending is Ending.UNCLEAR and not clock.expired()):
        raise InputError(f"HiGHS failed on the model: {solver.modelStatusToString(status)}")
    return ending


def _outcome_so_far(solver: Any, matrix: Matrix) -> Outcome:
    info = solver.getInfo()
    value_of = None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        value_of = matrix.accept(solver.getSolution().col_value)
    return Outcome(value_of, proven=False, bound=_safe_bound(info, matrix))


def _safe_bound(info: Any, matrix: Matrix) -> Fraction | None:
    """The lower bound of a run that was stopped, if it has one. An unfinished LP has none."""
    if not (info.valid and math.isfinite(info.mip_dual_bound) and any(matrix.integral)):
        return None
    bound = Fraction(info.mip_dual_bound)
    return bound - (1 + abs(bound)) * BOUND_MARGIN


def _optimum(matrix: Matrix, values: list[float]) -> Outcome:
    """Whole costs of whole variables are exact. An optimum in floats is left for exact questions to prove."""
    return Outcome(matrix.accept(values), proven=True, bound=matrix.exact_cost(values))
