"""All dealings with Numba. `compiling.py` imports this only when a kernel is first called."""

import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
import numba.extending
from numba.core import codegen, compiler, event

from prvp.data.basics.garbage import garbage_collection_paused

Function = Callable[..., Any]


def is_switched_off() -> bool:
    """Whether NUMBA_DISABLE_JIT asks for plain Python, which a debugger or a measure of coverage needs."""
    return bool(numba.config.DISABLE_JIT)


def load_or_compile(
    kernel: Function,
    subroutines: tuple[Function, ...],
    arguments: tuple[Any, ...],
    announce: Callable[[], None],
    check_stop: Callable[[], None],
) -> tuple[Function, str | None]:
    """The machine code for such arguments, and the folder that keeps it, or None if none can.

    `announce` is called once if the code is not in the cache, and `check_stop` between the compiler's passes.
    """
    for subroutine in subroutines:
        _register(subroutine)
    signature = tuple(map(numba.typeof, arguments))
    with _watched(announce, check_stop), garbage_collection_paused():
        try:
            cached = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(kernel)
        except RuntimeError:  # Numba found no folder that it can write to.
            pass
        else:
            if _compile_with_cache(cached, signature):
                return cached, cached.stats.cache_path
            if cached.signatures:  # Only the saving has failed.
                return cached, None
        uncached = numba.njit(nogil=True, no_cfunc_wrapper=True)(kernel)
        uncached.compile(signature)
        return uncached, None


def _compile_with_cache(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Tells whether the cache has the code. A damaged cache is emptied, and filled again."""
    with _ignoring_faults_of_the_cache():
        dispatcher.compile(signature)
        return True
    if not dispatcher.signatures:
        with _ignoring_faults_of_the_cache():
            dispatcher.recompile()  # With nothing compiled yet, this only empties the cache.
            dispatcher.compile(signature)
            return True
    return False


@contextmanager
def _ignoring_faults_of_the_cache() -> Iterator[None]:
    """A damaged or unwritable cache raises errors of many types, so they are told by where they come from."""
    try:
        yield
    except Exception as error:
        modules = [frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)]
        if "numba.core.caching" not in modules:
            raise


# Compiling quickly.


@cache
def _register(subroutine: Function) -> None:
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    numba.extending.register_jitable(pipeline_class=_SubroutineCompiler, **options)(subroutine)


class _UnfinishedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is neither optimised as a whole nor turned into machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _SubroutineCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba would finish each subroutine, and again inside each of its callers.

    That is up to a third of all the work, and needless, as a subroutine runs only inlined in its kernel.
    """

    def compile_extra(self, function: Function) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _UnfinishedLibrary(context.codegen(), function.__name__)
        result = super().compile_extra(function)
        # Numba files compiled code under a built-in function, which here is never called. Any new one serves.
        key = [None].clear
        context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


# Stopping safely.


class _Stopped(BaseException):
    """Carries an error out of the compiler, which would take an ordinary one for a fault in the kernel."""


class _Watcher(event.Listener):  # type: ignore[misc]
    """Calls a function before each pass of the compiler in this thread."""

    def __init__(self, before_pass: Callable[[], None]) -> None:
        self._before_pass = before_pass
        self._thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread:
            try:
                self._before_pass()
            except Exception as error:
                raise _Stopped(error) from None

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _watched(announce: Callable[[], None], check_stop: Callable[[], None]) -> Iterator[None]:
    announce_once = cache(announce)
    with _holding_back_ctrl_c() as deliver_ctrl_c:

        def before_pass() -> None:
            deliver_ctrl_c()
            check_stop()
            announce_once()

        try:
            with event.install_listener("numba:run_pass", _Watcher(before_pass)):
                yield
        except _Stopped as stopped:
            raise stopped.args[0] from None


@contextmanager
def _holding_back_ctrl_c() -> Iterator[Callable[[], None]]:
    """Ctrl-C waits until the function that this yields is called, or the block ends.

    LLVM calls back into Python, where a KeyboardInterrupt would be printed and then lost.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return
    held: list[Any] = []

    def deliver() -> None:
        while held:
            handler(*held.pop())

    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()
