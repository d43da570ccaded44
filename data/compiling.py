"""Numba, loaded only when a problem is large enough to repay it."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(kernel: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    try:
        function: Callable[..., Any] = numba.njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # no folder to cache in
        function = numba.njit(nogil=True)(kernel)
    return function
