"""Runs HiGHS through Pyomo, guarded against the ways in which the pair gives wrong answers."""

import math
import sys
from fractions import Fraction
from threading import Lock
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.contrib.solver.solvers.highs import Highs

from prvp.data.errors import InputError
from prvp.models.base import Structure
from prvp.models.pyomo.base import PyomoModel, quiet
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.core.clock import Clock

# Pyomo captures the output of the whole process: two solves at once would hang.
_ONE_AT_A_TIME = Lock()
_ROWS_AT_ONCE = 2000
_NO_UPDATES = dict.fromkeys(Highs.CONFIG.auto_updates, False)


class _Highs(Highs):  # type: ignore[misc]
    """Pyomo's interface, with a hand-over that is quick and that watches the clock."""

    def load(self, native: Any, clock: Clock) -> None:
        self._model, self._solver_model = native, highspy.Highs()
        self._solver_model.setOptionValue("log_to_console", False)
        rows = list(native.component_data_objects(pyo.Constraint, active=True))
        # Pyomo would add the columns row by row, which costs more than the solve.
        self.add_variables(
            [v for v in native.component_data_objects(pyo.Var) if v.lb != v.ub or v.lb is None]
        )
        self.add_parameters(
            [value for p in native.component_objects(pyo.Param) if p.mutable for value in p.values()]
        )
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            clock.check()
            self.add_constraints(rows[start : start + _ROWS_AT_ONCE])
        self.add_sos_constraints(list(native.component_data_objects(pyo.SOSConstraint, active=True)))
        self.set_objective(next(native.component_data_objects(pyo.Objective, active=True)))
        if self._solver_model.getNumRow() != len(rows):
            raise InputError("HiGHS dropped constraints: a coefficient is above 1e15; rescale it")

        def stop_if_asked(event: Any) -> None:
            if clock.expired():
                event.interrupt()

        self._solver_model.cbMipInterrupt.subscribe(stop_if_asked)
        self._solver_model.cbSimplexInterrupt.subscribe(stop_if_asked)

    def store_solution(self) -> None:
        values = self._sol.col_value
        for key, column in self._pyomo_var_to_solver_var_map.items():
            variable = self._vars[key][0]
            if not variable.fixed:
                value = values[column]
                variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)


def _integer_value(variable: Any) -> int:
    unused = variable.value is None or variable.lb == variable.ub
    return round(float(variable.lb if unused else variable.value))


def run(model: PyomoModel, backend: Backend, clock: Clock, seconds: float) -> Outcome:
    with _ONE_AT_A_TIME, quiet():
        solver = _Highs()
        with clock.building():
            try:
                solver.load(model.native, clock)
            except (IncompatibleModelError, NotImplementedError) as error:
                raise InputError(f"HiGHS takes linear constraints only: {error}") from None
        clock = clock.part(at_most=seconds)
        # Presolve has called feasible models infeasible, so that verdict needs a run without it.
        for presolve in ("off",) if model.structure is Structure.FLOW else ("on", "off"):
            results = _solve(solver, model, backend, clock, presolve)
            if results.termination_condition != TerminationCondition.provenInfeasible:
                return _outcome(solver, model, results)
        return Outcome(proven=True)


def _solve(solver: _Highs, model: PyomoModel, backend: Backend, clock: Clock, presolve: str) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # or else a changed thread count fails
    results = solver.solve(
        model.native,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        auto_updates=_NO_UPDATES,
        tee=[sys.stderr] if backend.verbose else [],
        threads=backend.threads,
        time_limit=clock.remaining,
        rel_gap=0,
        abs_gap=0,
        warmstart_discrete_vars=model.hinted,
        solver_options={"presolve": presolve, "random_seed": backend.seed, "mip_feasibility_tolerance": 1e-8},
    )
    if results.termination_condition == TerminationCondition.error:
        if "KeyboardInterrupt" in results.solver_log:  # HiGHS swallows it
            raise KeyboardInterrupt
        raise InputError(f"HiGHS failed on the model: {results.solver_log.strip()[-300:]}")
    return results


def _outcome(solver: _Highs, model: PyomoModel, results: Any) -> Outcome:
    if (
        results.termination_condition == TerminationCondition.unknown
        and solver._solver_model.getNumCol() == 0
    ):
        return Outcome(_integer_value, proven=True, bound=Fraction(0))  # the bands left nothing to decide
    proven = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    found = proven or results.incumbent_objective is not None
    if found:
        solver.store_solution()
    bound = None
    if model.objective is None:
        bound = Fraction(0)
    elif proven:
        # Whole costs of whole variables are exact. An optimum in floats is left for exact probes to confirm.
        bound = Fraction(value) if isinstance(value := pyo.value(model.objective), int) else None
    elif results.objective_bound is not None and math.isfinite(results.objective_bound):
        bound = Fraction(results.objective_bound)
        bound -= (1 + abs(bound)) / 10**5  # well beyond the solver's tolerances
    return Outcome(_integer_value if found else None, proven, bound)
