"""Lets a user's rule keep a field or an attribute of its own that is called `weight`, as `Rule`'s field is.

A dataclass field that is declared again inherits its place among the arguments, and its default. The user's
`weight` would thus become the first argument of their class, and optional. This file undoes both.
"""

import copy
import inspect
from dataclasses import Field, field
from typing import Any, ClassVar


def owner_of_weight(rule_type: type) -> type | None:
    """The user's class among its bases that says what `weight` is, if there is one."""
    for base in rule_type.__mro__:
        declares_weight = "weight" in vars(base) or "weight" in inspect.get_annotations(base)
        if declares_weight and not base.__module__.startswith("prvp."):
            return base
    return None


def make_way_for_own_weight(rule_type: Any, owner: type) -> None:
    """Prepare a class that `@dataclass` has yet to see."""
    if "weight" not in inspect.get_annotations(owner):
        rule_type.__annotations__["weight"] = ClassVar  # It is no field.
    elif "weight" in rule_type.__annotations__ and "weight" not in vars(rule_type):
        rule_type.weight = field()  # It has no default.
    # The fields take the order in which they first appear, from the last base on. So a last base can set it.
    field_order = {
        "__slots__": (),
        "__dataclass_params__": rule_type.__dataclass_params__,
        "__dataclass_fields__": {name: _placeholder(rule_type, name) for name in _field_names(rule_type)},
    }
    rule_type.__bases__ += (type("FieldOrder", (), field_order),)


def _field_names(rule_type: type) -> list[str]:
    """In the order that they would have if `Rule` had no `weight`."""
    names = []
    for base in reversed(rule_type.__mro__):
        is_built_in = base.__module__.startswith("prvp.")
        if base is rule_type or "__dataclass_fields__" in vars(base):
            names += [
                name for name in inspect.get_annotations(base) if not (is_built_in and name == "weight")
            ]
    return names


def _placeholder(rule_type: Any, name: str) -> Field[Any]:
    """It is the entry of a class variable, and so has no effect unless a real field takes its place."""
    placeholder: Field[Any] = copy.copy(rule_type.__dataclass_fields__["noun"])
    placeholder.name = name
    return placeholder
