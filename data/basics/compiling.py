"""Kernels: the innermost loops, which Numba compiles when a problem is large enough to repay it.

Compiling is loading. The first call of a kernel reads its machine code from the cache, or else compiles it,
and the caller waits. `prvp compile` does that ahead of time for the kernels that `solvers/kernels.py` lists.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from prvp.data.basics.kernel_stamps import stamped, types_of
from prvp.data.basics.loading import loading

Kernel = Callable[..., Any]

logger = logging.getLogger(__name__)
"""It tells of compiling. Unless a program has set up logging, that goes to standard error."""
cache_folders: dict[Kernel, str | None] = {}
"""Where the machine code of each loaded kernel is kept, or None if it could not be saved."""

_check_stop: ContextVar[Callable[[], None]] = ContextVar("check_stop", default=lambda: None)


@cache
def compile_kernel(kernel: Kernel, *subroutines: Kernel) -> Kernel:
    """Return a function that runs the kernel as machine code. Nothing is loaded until it is called.

    `subroutines` are the functions that the kernel calls. They must not create arrays, because they are
    compiled without reference counting, which would cost more than the call.
    """
    loaded: dict[tuple[object, ...], Kernel] = {}

    def call(*arguments: Any) -> Any:
        argument_types = tuple(types_of(arguments))
        if argument_types not in loaded:
            with loading():
                if argument_types not in loaded:  # Another thread may have been first.
                    loaded[argument_types] = _load(kernel, subroutines, arguments)
        return loaded[argument_types](*arguments)

    return call


@contextmanager
def stoppable_by(check_stop: Callable[[], None]) -> Iterator[None]:
    """Compiling within the block calls `check_stop` now and then, and ends with any error that it raises."""
    token = _check_stop.set(check_stop)
    try:
        yield
    finally:
        _check_stop.reset(token)


def _load(kernel: Kernel, subroutines: tuple[Kernel, ...], arguments: tuple[Any, ...]) -> Kernel:
    from prvp.data.basics.compiler import is_switched_off, load_or_compile

    if is_switched_off():
        return kernel
    name = ".".join(kernel.__module__.split(".")[-2:])

    def announce() -> None:
        logger.warning("compiling %s, which does not count against the time limit", name)

    copy = stamped(kernel, subroutines, types_of(arguments))
    machine_code, folder = load_or_compile(copy, subroutines, arguments, announce, _check_stop.get())
    if folder is None and None not in cache_folders.values():
        logger.warning(
            "compiled code cannot be saved, so every run compiles: set NUMBA_CACHE_DIR to a writable folder"
        )
    cache_folders[kernel] = folder
    return machine_code
