"""The value of a rule's or a cost's field, to JSON and back.

JSON has no fractions, tuples or sets, and its keys are text. So a value is read back by the type that its
field declares: under `dict[int, Fraction]`, {"3": "1/2"} becomes {3: Fraction(1, 2)} again.
"""

import ast
import datetime
import sys
from collections import abc
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from pathlib import PurePath
from types import SimpleNamespace, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import exact_text, from_exact_text

_COLLECTIONS = (list, tuple, set, frozenset, range, np.ndarray)


def as_json(value: Any) -> Any:
    """The value of a field, in the types that JSON has."""
    if isinstance(value, Fraction):
        return exact_text(value)
    if isinstance(value, abc.Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(as_json, value), key=str)
    if isinstance(value, list | tuple | range):
        return [as_json(item) for item in value]
    if hasattr(value, "tolist"):  # a NumPy array or number
        return value.tolist()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def is_built_in(some_class: type) -> bool:
    """Whether the class belongs to this package, and not to a user."""
    return some_class.__module__.startswith("prvp.")


def types_of_user_fields(user_class: type) -> dict[str, Any]:
    """The declared type of each field that a user has added.

    The built-in fields read their values themselves.
    """
    types = {}
    for owner in reversed(user_class.__mro__):
        if is_built_in(owner):
            continue
        names_in_module = getattr(sys.modules.get(owner.__module__), "__dict__", {})
        for name, annotation in getattr(owner, "__annotations__", {}).items():
            types[name] = Any
            # An annotation may name what only a type checker imports.
            with suppress(NameError, AttributeError, TypeError, SyntaxError):
                types |= get_type_hints(SimpleNamespace(__annotations__={name: annotation}), names_in_module)
    return types


def from_json(value: Any, declared_type: Any) -> Any:
    """The inverse of `as_json`. A value that the type does not explain stays as it is."""
    outer_type, inner_types = get_origin(declared_type) or declared_type, get_args(declared_type)
    if outer_type in (Union, UnionType):
        if isinstance(value, str) and str in inner_types:
            return value
        readings = (from_json(value, member) for member in inner_types)
        return next((reading for reading in readings if reading is not value), value)
    if not isinstance(outer_type, type):
        return value
    if isinstance(value, dict) and issubclass(outer_type, abc.Mapping):
        key_type, item_type = (*inner_types, Any, Any)[:2]  # A bare `dict` names neither.
        return {_read_key(key, key_type): from_json(item, item_type) for key, item in value.items()}
    with suppress(InputError, ArithmeticError, ValueError, TypeError):
        if isinstance(value, list):
            return _read_list(value, outer_type, inner_types)
        return _read_single(value, outer_type)
    return value


def _read_key(key: Any, key_type: Any) -> Any:
    """A key was written as Python prints it, such as "3", "None" or "('A', 'B')"."""
    allowed = get_args(key_type) if get_origin(key_type) in (Union, UnionType) else (key_type,)
    outer_types = [get_origin(member) or member for member in allowed]
    if str not in outer_types or key == "None":
        with suppress(ValueError, SyntaxError, TypeError, RecursionError):
            literal = ast.literal_eval(key)
            if type(literal) in outer_types:
                return literal
    return from_json(key, key_type)


def _read_list(items: list[Any], outer_type: type, inner_types: tuple[Any, ...]) -> Any:
    if outer_type is np.ndarray:
        return np.array(items)
    if outer_type is range:
        step = items[1] - items[0] if len(items) > 1 else 1
        as_range = range(items[0], items[-1] + step, step) if items else range(0)
        return as_range if list(as_range[: len(items) + 1]) == items else items
    if not issubclass(outer_type, abc.Iterable) or issubclass(outer_type, str | abc.Mapping):
        return items
    if outer_type is tuple and len(inner_types) == len(items) and Ellipsis not in inner_types:
        return tuple(map(from_json, items, inner_types))
    members = [from_json(item, inner_types[0] if inner_types else Any) for item in items]
    return outer_type(members) if outer_type in (tuple, set, frozenset) else members


def _read_single(value: Any, declared_type: type) -> Any:
    if issubclass(declared_type, Enum):
        return next((member for member in declared_type if as_json(member) == value), value)
    if not isinstance(value, str):
        return value
    if issubclass(declared_type, Decimal | PurePath):
        return declared_type(value)
    if issubclass(declared_type, datetime.date | datetime.time):
        return declared_type.fromisoformat(value)
    if declared_type in (Fraction, int, float):
        # A fraction is often given where the type says int or float.
        number = from_exact_text(value, "a field")
        return int(number) if declared_type is int and number.denominator == 1 else number
    return value


def is_same(value: Any, reloaded: Any) -> bool:
    """Whether a rule would work alike with either. A list may stand for a tuple or a set."""
    if isinstance(value, abc.Mapping) and isinstance(reloaded, abc.Mapping):
        return value.keys() == reloaded.keys() and all(is_same(value[key], reloaded[key]) for key in value)
    if isinstance(value, _COLLECTIONS) and isinstance(reloaded, _COLLECTIONS):
        members, reloaded_members = _in_saved_order(value), _in_saved_order(reloaded)
        return len(members) == len(reloaded_members) and all(map(is_same, members, reloaded_members))
    is_equal = value == reloaded  # Comparing DataFrames gives a DataFrame, which counts as a difference.
    return is_equal is True or is_equal is np.True_


def _in_saved_order(collection: Any) -> list[Any]:
    if isinstance(collection, set | frozenset):
        return sorted(collection, key=lambda member: str(as_json(member)))
    return list(collection)
