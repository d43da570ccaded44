"""The time that goes to loading a kernel, which counts against no limit.

Loading is one step for the whole process, and keeps Python busy. So all clocks stand still while it lasts.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock

observers: list[Callable[[bool], None]] = []
"""Each is told True when a kernel begins to load, and False when that is over."""

_one_at_a_time = Lock()
_pauses: tuple[float, float | None] = (0.0, None)
"""The seconds of all loading that is over, and the start of any that goes on. Threads read both at once."""


def working_time() -> float:
    """As `time.perf_counter`, but without the time that went to loading."""
    seconds_paused, paused_at = _pauses
    return (time.perf_counter() if paused_at is None else paused_at) - seconds_paused


def is_loading() -> bool:
    return _pauses[1] is not None


@contextmanager
def loading() -> Iterator[None]:
    """Stop the clocks for the block."""
    global _pauses
    with _one_at_a_time:
        seconds_paused, paused_at = _pauses[0], time.perf_counter()
        try:
            _pauses = seconds_paused, paused_at
            for observer in observers:
                observer(True)
            yield
        finally:
            _pauses = seconds_paused + time.perf_counter() - paused_at, None
            for observer in observers:
                observer(False)
