"""Progress on standard error, and Ctrl-C as a request to stop."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yields a function that takes the latest status. Work that is done in two seconds shows nothing."""
    latest = "working"
    done = threading.Event()
    start = time.monotonic()

    def set_status(message: str) -> None:
        nonlocal latest
        latest = message

    # A copy of the descriptor, as Pyomo takes over the original while HiGHS runs.
    with open(os.dup(2), "w", errors="replace") as stream:
        live = stream.isatty()

        def show() -> None:
            pause = 2.0
            while not done.wait(pause):
                line = f"[{time.monotonic() - start:.0f} s] {latest}"
                print(f"\r\x1b[K{line}" if live else line, end="" if live else "\n", file=stream, flush=True)
                pause = 0.5 if live else 5.0
            if live:
                print("\r\x1b[K", end="", file=stream, flush=True)

        ticker = threading.Thread(target=show, daemon=True)
        ticker.start()
        try:
            yield set_status
        finally:
            done.set()
            ticker.join()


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
