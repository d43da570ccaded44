"""Numba, loaded only when a problem is large enough to repay it."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(kernel: Callable[..., Any], *helpers: Callable[..., Any]) -> Callable[..., Any]:
    """`helpers` are the functions that the kernel calls. They make no arrays."""
    import numba.extending

    for helper in helpers:
        # Counting references would cost more than the call.
        numba.extending.register_jitable(_nrt=False)(helper)
    uncached = numba.njit(nogil=True)(kernel)
    try:
        function = numba.njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # no folder to cache in
        function = uncached

    def call(*arguments: Any) -> Any:
        nonlocal function
        try:
            return function(*arguments)
        except Exception:  # a damaged or unwritable cache raises many kinds, all before the kernel runs
            function = uncached
            return function(*arguments)

    return call
