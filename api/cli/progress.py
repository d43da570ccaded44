"""Progress on standard error, and Ctrl-C as a request to stop."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prvp.data.basics import compiling
from prvp.data.basics.loading import is_loading

QUIET_SECONDS = 2.0
"""Work that is done sooner shows no progress."""
TERMINAL_PAUSE_SECONDS = 0.5
LOG_PAUSE_SECONDS = 5.0
"""A terminal shows one line that is overwritten. A log keeps every line, so it gets fewer."""
_ERASE_LINE = "\r\x1b[K"


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yields a function that takes the latest status. A thread shows that until the block ends."""
    latest = "working"
    done = threading.Event()
    start = time.monotonic()

    def set_status(message: str) -> None:
        nonlocal latest
        latest = message

    # A copy of the descriptor, as Pyomo takes over the original while HiGHS runs.
    with open(os.dup(2), "w", errors="replace") as stream:
        is_terminal = stream.isatty()

        def show() -> None:
            pause = QUIET_SECONDS
            while not done.wait(pause):
                status = "preparing compiled code" if is_loading() else latest
                line = f"[{time.monotonic() - start:.0f} s] {status}"
                if is_terminal:
                    print(_ERASE_LINE + line, end="", file=stream, flush=True)
                    pause = TERMINAL_PAUSE_SECONDS
                else:
                    print(line, file=stream, flush=True)
                    pause = LOG_PAUSE_SECONDS
            if is_terminal:
                print(_ERASE_LINE, end="", file=stream, flush=True)

        # A line of its own tells of compiling, so it first takes the place of the status.
        handler = logging.StreamHandler(stream)
        handler.setFormatter(logging.Formatter(_ERASE_LINE * is_terminal + "%(message)s"))
        compiling.logger.addHandler(handler)
        printer = threading.Thread(target=show, daemon=True)
        printer.start()
        try:
            yield set_status
        finally:
            done.set()
            printer.join()
            compiling.logger.removeHandler(handler)


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, so the best plan so far is kept. The second aborts."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)
