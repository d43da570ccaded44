"""Whatever an edit puts on a Pyomo model is enforced, or refused by name.

A MILP solver sees only linear rows. So a user's logic is turned into rows, and any other component that the
solver would pass over is refused. `native_rows.py` then makes the rows safe to solve.
"""

from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from prvp.data.basics.errors import InputError
from prvp.models.base import Variable
from prvp.models.pyomo.log import silence_pyomo

_LOGIC_TYPES = (Disjunct, Disjunction, pyo.LogicalConstraint)
_SOLVER_TYPES = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block, pyo.Piecewise)
"""The components that reach the solver."""
_HARMLESS_TYPES = (
    pyo.Param,
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Expression,
    pyo.BooleanVar,
    pyo.Suffix,
    pyo.BuildAction,
    pyo.BuildCheck,
)
"""The components that constrain nothing by themselves."""


class LinearModel(NamedTuple):
    """A Pyomo model whose logic has been turned into rows."""

    native: Any
    twins: dict[int, Variable]
    """If `native` is a copy, this leads from the id of each original variable to its twin in the copy."""


def linearise(native: Any) -> LinearModel:
    """Turn the model's logic into rows, on a copy. Raises InputError for what the solver cannot see."""
    linear = _copy_with_logic_as_rows(native) if _in_force(native, _LOGIC_TYPES) else LinearModel(native, {})
    for component in _in_force(linear.native):
        if component.ctype not in (*_SOLVER_TYPES, *_HARMLESS_TYPES):
            raise InputError(
                f"the solver cannot see the {component.ctype.__name__} {component.name}: "
                "state it in linear rows"
            )
    return linear


def _copy_with_logic_as_rows(native: Any) -> LinearModel:
    copy = native.clone()
    pairs = zip(native.component_data_objects(pyo.Var), copy.component_data_objects(pyo.Var), strict=True)
    twins = {id(variable): twin for variable, twin in pairs}
    try:
        with silence_pyomo():
            pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(copy)
            pyo.TransformationFactory("gdp.bigm").apply_to(copy)
    except Exception as error:  # Pyomo's transformations raise errors of many types
        raise InputError(f"Pyomo cannot turn the edit's logic into rows: {error}") from None
    return LinearModel(copy, twins)


def _in_force(native: Any, component_types: tuple[type, ...] | None = None) -> list[Any]:
    """The active components of these types, or of all types, less those with no active member."""
    components = native.component_objects(component_types, active=True)
    return [component for component in components if not _has_no_active_member(component)]


def _has_no_active_member(component: Any) -> bool:
    if not hasattr(component, "values") or not hasattr(component, "deactivate"):
        return False
    return not any(getattr(member, "active", True) for member in component.values())
