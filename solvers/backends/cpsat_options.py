"""A user's `solver_options` as parameters of CP-SAT."""

from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.sat_parameters_pb2 import SatParameters

from prvp.data.basics.errors import InputError
from prvp.data.plans.solver_options import SolverValue, solver_options_text
from prvp.solvers.backends.options import check_key, wrong_value

_FIELDS: Mapping[str, Any] = SatParameters.DESCRIPTOR.fields_by_name


def check_options(options: Mapping[str, SolverValue]) -> None:
    """CP-SAT judges the range of a value only when it solves, so it gets an empty model."""
    for key in options:
        check_key("cpsat", key, _FIELDS)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    apply_options(solver.parameters, options)
    if solver.solve(cp_model.CpModel()) == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses {solver_options_text(options)}: {solver.solution_info()}")


def apply_options(parameters: Any, options: Mapping[str, SolverValue]) -> None:
    """A value replaces the one that is set, and a list adds to it."""
    for key, value in options.items():
        parameters.merge_text_format(str(_as_message(key, value)))


def _as_message(key: str, value: SolverValue) -> SatParameters:
    field = _FIELDS[key]
    typed: Any = value
    if field.is_repeated:
        typed = _split(value)
    if field.type == field.TYPE_BOOL:
        if value not in (True, False):
            raise wrong_value(key, value, "true or false")
        typed = bool(value)
    elif isinstance(value, bool):
        raise wrong_value(key, value, _expected(field))
    try:
        if key == "default_restart_algorithms":
            # This is a list of names in one text, in which CP-SAT would skip a wrong name.
            field = _FIELDS["restart_algorithms"]
            SatParameters(restart_algorithms=_split(value))
        message = SatParameters(**{key: typed})
    except (TypeError, ValueError):
        raise wrong_value(key, value, _expected(field)) from None
    return message


def _split(value: SolverValue) -> list[Any]:
    return [name.strip() for name in str(value).split(",")]


def _expected(field: Any) -> str:
    if field.enum_type is not None:
        return "one of " + ", ".join(field.enum_type.values_by_name)
    words = {
        field.TYPE_STRING: "text",
        field.TYPE_INT32: "a whole number of 32 bits",
        field.TYPE_INT64: "a whole number of 64 bits",
    }
    return words.get(field.type, "a number")
