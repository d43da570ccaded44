"""Runs HiGHS on a Pyomo model, guarded against the ways in which it gives wrong answers.

Each solve has a thread of its own. HiGHS keeps its pool of workers by thread, so the caller's is left alone.
"""

import math
import sys
from fractions import Fraction
from threading import Event
from typing import Any

import highspy
import numpy as np

from prvp.data.basics.errors import InputError
from prvp.models.base import Structure
from prvp.models.pyomo.base import PyomoModel
from prvp.models.pyomo.matrix import Matrix
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.core.clock import Clock

INTEGRALITY = 1e-8
"""HiGHS takes 1e-6 as whole by default, and a big-M then leaks."""
BOUND_MARGIN = Fraction(1, 10**5)
"""An unfinished run's bound is lowered by this share, well beyond the solver's tolerances."""
_ONLY_BRANCHING = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_root_presolve_only": True,
    "mip_pscost_minreliable": 0,
    "presolve_rule_off": 1 << 15,  # probing
}
"""Together these make a front of changeovers about three times as fast."""
_Status = highspy.HighsModelStatus
_NO_SOLUTION = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)  # every objective here is bounded
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kUnknown)


def run(model: PyomoModel, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    with clock.building():
        matrix = Matrix(model, clock.check)
    if matrix.contradicts:
        return Outcome(proven=True)
    if not matrix.variables:
        return _optimum(matrix, [])
    clock = clock.share(at_most=seconds)
    # Presolve has called feasible models infeasible, so that verdict needs a run without it.
    for presolve in ("off",) if model.structure is Structure.FLOW else ("on", "off"):
        solver = _loaded(matrix, model, backend)
        solver.setOptionValue("presolve", presolve)
        _solve(solver, clock)
        if (status := solver.getModelStatus()) not in _NO_SOLUTION:
            return _read(solver, status, matrix)
    return Outcome(proven=True)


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


def _loaded(matrix: Matrix, model: PyomoModel, backend: Backend) -> Any:
    solver = highspy.Highs()
    options = {
        "log_to_console": False,
        "threads": backend.threads,
        "random_seed": backend.seed,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": INTEGRALITY,
    }
    for name, value in (options | (_ONLY_BRANCHING if model.structure is Structure.TIGHT else {})).items():
        solver.setOptionValue(name, value)
    if backend.verbose:
        solver.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr))
    size, rows = len(matrix.variables), len(matrix.starts)
    columns = np.arange(size, dtype=np.int32)
    solver.addVars(size, *np.array(matrix.ranges, dtype=float).T.copy())
    solver.changeColsIntegrality(size, columns, np.array(matrix.integral, dtype=np.uint8))
    solver.changeColsCost(
        size, columns, np.array([matrix.costs.get(at, 0) for at in range(size)], dtype=float)
    )
    solver.changeObjectiveOffset(float(matrix.offset))
    sides = np.array(matrix.sides, dtype=float).reshape(-1, 2).T.copy()
    places = (np.array(own, dtype=np.int32) for own in (matrix.starts, matrix.columns))
    solver.addRows(rows, *sides, len(matrix.columns), *places, np.array(matrix.factors, dtype=float))
    if solver.getNumRow() != rows:
        raise InputError("HiGHS dropped constraints: a coefficient is above 1e15; rescale it")
    if model.hinted:
        known = [
            at for at, own in enumerate(matrix.variables) if matrix.integral[at] and own.value is not None
        ]
        values = np.array([matrix.variables[at].value for at in known], dtype=float)
        solver.setSolution(len(known), np.array(known, dtype=np.int32), values)
    return solver


def _read(solver: Any, status: Any, matrix: Matrix) -> Outcome:
    info = solver.getInfo()
    if status != _Status.kOptimal and status not in _STOPPED:
        raise InputError(f"HiGHS failed on the model: {solver.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if status == _Status.kOptimal:
        return _optimum(matrix, solver.getSolution().col_value)
    bound = None
    if info.valid and math.isfinite(info.mip_dual_bound) and any(matrix.integral):
        bound = Fraction(info.mip_dual_bound) - (1 + abs(Fraction(info.mip_dual_bound))) * BOUND_MARGIN
    return Outcome(matrix.accept(solver.getSolution().col_value) if found else None, False, bound)


def _optimum(matrix: Matrix, values: list[float]) -> Outcome:
    # Whole costs of whole variables are exact. An optimum in floats is left for exact probes to confirm.
    return Outcome(matrix.accept(values), True, matrix.exact_cost(values))
