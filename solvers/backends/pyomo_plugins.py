"""What differs between the solvers that Pyomo reaches: the time limit, the options, and the log."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from prvp.data.basics.errors import InputError
from prvp.data.plans.solver_options import SolverValue
from prvp.models.pyomo.log import silence_pyomo
from prvp.solvers.backends.highs_options import checked_options
from prvp.solvers.backends.options import check_key, wrong_value

_READ_TIMELIMIT = ("glpk", "cbc", "cplex", "scip")
"""Of Pyomo's older plug-ins, only these hand its keyword `timelimit` to the solver. All accept it."""
_TIME_OPTIONS = {
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "timelimit",
    "mosek": "dparam.optimizer_max_time",
    "baron": "MaxTime",
    "cuopt": "time_limit",
    "sas": "maxtime",
}
"""The solver's own option for a limit in seconds, by a word of the plug-in's name."""
_GLPK_DEFAULTS = frozenset(
    ["simplex", "scale", "luf", "ft", "primal", "adv", "steep", "relax", "presol", "drtom", "bestb", "intopt"]
)
"""GLPK's options are switches. These are on unless another switch replaces them."""
_COMPLAINT = re.compile(
    r"no match for|possible options for|is illegal for|valid range is|invalid option"
    r"|(unknown|unrecogni[sz]ed) (option|parameter|keyword)|does not exist",
    re.IGNORECASE,
)
"""With such words a solver says that it skips an option."""
LOG_LINES_SHOWN = 3
"""A program that fails says why in the last lines of its log."""


class Plugin:
    """One of Pyomo's solver objects, for one call. Making one raises InputError if it cannot be reached."""

    def __init__(self, solver_name: str) -> None:
        self._name = solver_name.removeprefix("pyomo:")
        with silence_pyomo():
            self._solver = pyo.SolverFactory(self._name)
            if not self._solver.available(exception_flag=False):
                raise InputError(
                    f"Pyomo cannot reach the solver {self._name!r}: is it installed, and on the PATH?"
                )
        # A user's subclass of a plug-in has a name of its own, but keeps the type.
        self._type = str(getattr(self._solver, "type", self._name))
        self._words = re.findall(r"[a-z]+", f"{self._name} {self._type}".lower())

    @property
    def takes_time_limit(self) -> bool:
        return self._reads_timelimit or self._time_option is not None

    def solve(
        self, model: Any, options: Mapping[str, SolverValue], seconds: int | None, verbose: bool
    ) -> Any:
        """Pyomo's results. `options` are as `native_options` gives them."""
        keywords: dict[str, Any] = {}
        if seconds is not None:
            keywords["timelimit"] = seconds
            if self._time_option is not None and not self._reads_timelimit:
                options = {**options, self._time_option: seconds}
        if options:
            keywords["options"] = dict(options)
        return self._solver.solve(model, load_solutions=False, tee=verbose, **keywords)

    def native_options(self, options: Mapping[str, SolverValue]) -> dict[str, SolverValue]:
        """The user's options as this solver takes them. Raises InputError for one that is refused."""
        if "highs" in self._words:
            return checked_options(options)
        if "glpk" in self._words:
            return _glpk_switches(options)
        if "cbc" in self._words:
            return {key: _cbc_value(key, value) for key, value in options.items()}
        for key in options:
            check_key("other", key)
        return dict(options)

    @property
    def complaint(self) -> str | None:
        """The line of the log in which the solver says that it has skipped an option, if there is one."""
        return next((line for line in self._log_lines if _COMPLAINT.search(line)), None)

    @property
    def end_of_log(self) -> str:
        return " / ".join(self._log_lines[-LOG_LINES_SHOWN:])

    @property
    def _log_lines(self) -> list[str]:
        """Plug-ins that run a program keep its output. The others raise errors with the solver's words."""
        lines = str(getattr(self._solver, "_log", None) or "").splitlines()
        return [line.strip() for line in lines if line.strip()]

    @property
    def _reads_timelimit(self) -> bool:
        """The newer plug-ins name the keyword in their signature, and all of those pass it on."""
        return (
            self._type in _READ_TIMELIMIT or "timelimit" in inspect.signature(self._solver.solve).parameters
        )

    @property
    def _time_option(self) -> str | None:
        return next((key for name, key in _TIME_OPTIONS.items() if name in self._words), None)


def _glpk_switches(options: Mapping[str, SolverValue]) -> dict[str, SolverValue]:
    """Pyomo passes an option whose value is empty as a switch."""
    for key, value in options.items():
        check_key("glpk", key)
        if value not in (True, False):
            raise wrong_value(key, value, "true or false")
        if not value and key.lower() in _GLPK_DEFAULTS:
            raise InputError(
                f"solver option {key} is GLPK's default: set the switch that replaces it to true"
            )
    return {key.lower(): "" for key, value in options.items() if value}


def _cbc_value(key: str, value: SolverValue) -> SolverValue:
    check_key("cbc", key)
    if isinstance(value, bool):
        return "on" if value else "off"
    if not re.fullmatch(r"[\w.+-]+", str(value)):
        raise wrong_value(key, value, "one word or number")
    if key.lower() == "preprocess" and str(value).lower().startswith(("sa", "sto")):
        raise wrong_value(key, value, "a mode that writes no file, unlike save and stop")
    return value
