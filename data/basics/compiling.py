"""Numba, loaded only when a problem is large enough to repay it.

Numba renews a kernel's cached machine code only when the kernel's own file changes. But that code also holds
the subroutines, the constants and the order of the fields of named tuples, which may come from other files.
So each kernel is cached under a name that ends in a stamp of all these.
"""

import hashlib
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from enum import EnumType
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

Kernel = Callable[..., Any]

STAMP_BYTES = 8
"""The stamp is in a file's name, so it is short. It need only tell the versions of one kernel apart."""
LOADING_SECONDS = 0.7
"""This is enough to load Numba and a kernel from the cache. Compiling a kernel takes some seconds."""


@cache
def compile_kernel(kernel: Kernel, *subroutines: Kernel) -> Kernel:
    """Return the kernel compiled by Numba, with its machine code cached on disk where that is possible.

    `subroutines` are the functions that the kernel calls. They must not create arrays, because they are
    compiled without reference counting, which would cost more than the call.
    """
    import numba.extending

    for subroutine in subroutines:
        numba.extending.register_jitable(_nrt=False, forceinline=True, error_model="numpy")(subroutine)
    contents = [fact for function in (kernel, *subroutines) for fact in _describe_function(function)]
    uncached = numba.njit(nogil=True)(kernel)
    by_fields: dict[tuple[str, ...], Kernel] = {}

    def call(*arguments: Any) -> Any:
        fields = tuple(_field_names(arguments))
        if fields not in by_fields:
            try:
                by_fields[fields] = numba.njit(cache=True, nogil=True)(_stamp(kernel, [*contents, *fields]))
            except RuntimeError:  # Numba found no folder for its cache.
                by_fields[fields] = uncached
        try:
            return by_fields[fields](*arguments)
        except Exception as error:
            if not _comes_from_cache(error):
                raise
        by_fields[fields] = uncached
        return uncached(*arguments)

    return call


def is_compiled(first_call: Callable[[], object], plain_seconds: float) -> bool:
    """Whether a kernel is ready to run. If not, the caller runs plain Python, and so keeps its time limit.

    `first_call` calls the kernel on a tiny input, and runs once, in a thread. Waiting for it is worth no more
    than `plain_seconds`, the time that plain Python would take.
    """
    return bool(wait([_start_in_thread(first_call)], plain_seconds).done)


@cache
def _start_in_thread(first_call: Callable[[], object]) -> Future[object]:
    """The process waits for the thread before it exits, so the compiler's work is cached."""
    pool = ThreadPoolExecutor(1)
    call = pool.submit(first_call)
    pool.shutdown(wait=False)
    wait([call], LOADING_SECONDS)
    return call


def _comes_from_cache(error: Exception) -> bool:
    """A damaged or unwritable cache raises errors of many types, all before the kernel has run."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == "numba.core.caching" for frame, _ in frames)


def _stamp(kernel: Any, facts: list[object]) -> Kernel:
    """Return a copy of the kernel whose name, and so its files in the cache, depend on the facts."""
    copy = FunctionType(kernel.__code__, kernel.__globals__, None, kernel.__defaults__, kernel.__closure__)
    stamp = hashlib.blake2b(repr(facts).encode(), digest_size=STAMP_BYTES).hexdigest()
    copy.__qualname__ = f"{kernel.__qualname__}_{stamp}"
    return copy


def _field_names(values: Iterable[object]) -> Iterator[str]:
    """The fields of the named tuples among the values, and of those within them."""
    for value in values:
        if isinstance(value, tuple):
            yield from getattr(value, "_fields", ())
            yield from _field_names(value)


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
