"""The name under which a kernel's machine code is cached.

Numba renews that code only when the kernel's own file changes. But it also holds the subroutines, the
constants and the order of the fields of named tuples, which may come from other files. So each kernel is
cached under a name that ends in a stamp of all these.
"""

import hashlib
from collections.abc import Iterable, Iterator
from enum import EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

STAMP_BYTES = 8
"""The stamp is in a file's name, so it is short. It need only tell the versions of one kernel apart."""


def stamped(kernel: Any, subroutines: Iterable[Any], argument_types: Iterable[object]) -> FunctionType:
    """A copy of the kernel whose name, and so its files in the cache, depend on all that its code holds."""
    facts = [fact for function in (kernel, *subroutines) for fact in _describe_function(function)]
    stamp = hashlib.blake2b(repr([*facts, *argument_types]).encode(), digest_size=STAMP_BYTES).hexdigest()
    copy = FunctionType(kernel.__code__, kernel.__globals__, None, kernel.__defaults__, kernel.__closure__)
    copy.__qualname__ = f"{kernel.__qualname__}_{stamp}"
    return copy


def types_of(values: Iterable[object]) -> Iterator[object]:
    """All that tells the machine code for these arguments from that for others, down to a tuple's fields."""
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags
            yield value.dtype, value.ndim, flags.writeable, flags.c_contiguous or (flags.f_contiguous and "F")
        elif isinstance(value, tuple):
            yield getattr(value, "_fields", len(value))
            yield from types_of(value)
        else:
            yield _SAME_TO_NUMBA.get(type(value), type(value))


_SAME_TO_NUMBA: dict[type, type] = {np.int64: int, np.float64: float, np.bool_: bool}


def _describe_function(function: Any) -> Iterator[object]:
    yield function.__defaults__
    yield from _describe_code(function.__code__, function.__globals__)


def _describe_code(code: CodeType, namespace: dict[str, Any]) -> Iterator[object]:
    """The instructions, and the value of each constant and global name in them."""
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, namespace)
        else:
            yield constant
    values = [namespace[name] for name in code.co_names if name in namespace]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module)[name] for name in code.co_names if name in vars(module)]
    yield from map(_describe_value, values)


def _describe_value(value: Any) -> object:
    """What Numba freezes of a global value, in a form that is the same in every process."""
    if isinstance(value, EnumType):
        return list(value)
    if isinstance(value, type) and issubclass(value, tuple):
        return getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    if isinstance(value, np.ndarray):
        return value.dtype, value.tolist()
    return getattr(value, "__name__", value)
