"""Numba, loaded only when a problem is large enough to repay it."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compile_kernel(kernel: Callable[..., Any], *subroutines: Callable[..., Any]) -> Callable[..., Any]:
    """Return the kernel compiled by Numba, with its machine code cached on disk where that is possible.

    `subroutines` are the functions that the kernel calls. They must not create arrays, because they are
    compiled without reference counting, which would cost more than the call.
    """
    import numba.extending

    for subroutine in subroutines:
        numba.extending.register_jitable(_nrt=False)(subroutine)
    uncached = numba.njit(nogil=True)(kernel)
    try:
        function = numba.njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # Numba found no folder for its cache.
        function = uncached

    def call(*arguments: Any) -> Any:
        nonlocal function
        try:
            return function(*arguments)
        except Exception:
            # A damaged or unwritable cache raises errors of many types, all before the kernel runs.
            function = uncached
            return function(*arguments)

    return call
