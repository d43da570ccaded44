"""Lets a user's rule use the name `weight` for something else than the weight of its violations.

    @dataclass(frozen=True)
    class LightStart(Rule):
        product: str
        weight: float  # kilograms
        most: int

`Rule` has a field `weight` too, and to `@dataclass` this is that field declared again. It would keep the
inherited default and place, so the arguments would be (weight=1, product, most), which Python refuses. This
file makes them (product, weight, most). It does nothing to a class without a `weight` of its own.

`@dataclass` orders the fields by where each name first appears, going through the bases from the last to the
first. It has no way to drop an inherited field. So the order is set by adding a last base, which lists the
names and has no other effect.
"""

import copy
import inspect
from dataclasses import field
from typing import Any, ClassVar

from prvp.data.rules.field_values import is_built_in


def owner_of_weight(rule_type: type) -> type | None:
    """The user's class among its bases that says what `weight` is, if there is one."""
    for base in rule_type.__mro__:
        declares_weight = "weight" in vars(base) or "weight" in inspect.get_annotations(base)
        if declares_weight and not is_built_in(base):
            return base
    return None


def make_way_for_own_weight(rule_type: Any, owner: type) -> None:
    """Prepare a class that `@dataclass` has yet to see. `owner` is the class that says what `weight` is."""
    if "weight" not in inspect.get_annotations(owner):
        # The user's is a property or a constant, so the class must have no such field.
        rule_type.__annotations__["weight"] = ClassVar
    elif "weight" in rule_type.__annotations__ and "weight" not in vars(rule_type):
        # The user's is a field without a default, so it must not find that of `Rule`.
        rule_type.weight = field()
    rule_type.__bases__ += (_base_that_orders_fields(rule_type),)


def _base_that_orders_fields(rule_type: Any) -> type:
    """A class that looks like a dataclass, with a class variable for the name of each field.

    A class variable is no argument. It only holds the place until the real field of that name takes it.
    """
    placeholders = {}
    for name in _field_names(rule_type):
        placeholders[name] = copy.copy(rule_type.__dataclass_fields__["noun"])  # Any class variable would do.
        placeholders[name].name = name
    namespace = {
        "__slots__": (),
        "__dataclass_params__": rule_type.__dataclass_params__,
        "__dataclass_fields__": placeholders,
    }
    return type("FieldOrder", (), namespace)


def _field_names(rule_type: type) -> list[str]:
    """The names of the fields, in the order that they would have if `Rule` had no `weight`."""
    names = []
    for base in reversed(rule_type.__mro__):
        if base is rule_type or "__dataclass_fields__" in vars(base):
            for name in inspect.get_annotations(base):
                if name != "weight" or not is_built_in(base):
                    names.append(name)
    return names
