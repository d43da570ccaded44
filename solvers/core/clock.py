"""The time limit, the stop signal and the progress line of one solve."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from threading import Event, Thread
from typing import Self, TypeVar

GRACE_SECONDS = 0.5
"""Quick steps may run until a solve is this old, so that even the shortest limit gets a plan."""
STOPPING_SECONDS = 0.3
"""For work in a thread to stop and hand over what it has. With the grace, still less than a second."""
POLL_SECONDS = 0.02

T = TypeVar("T")


class OutOfTime(Exception):
    """Abandons a step that has nothing to show until it is done. Never leaves the package."""


class Clock:
    def __init__(
        self,
        time_limit: float | None = None,
        stop: Event | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._grace = 0.0
        self._stop = stop
        self._called_off: Event | None = None
        self._progress = progress
        self._builds: list[float] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        if self._called_off is not None and self._called_off.is_set():
            return 0.0
        return max(0.0, max(self._grace, 0.0 if self.interrupted else self._limit) - self.elapsed)

    @property
    def interrupted(self) -> bool:
        return self._stop is not None and self._stop.is_set()

    @property
    def build_seconds(self) -> float:
        return sum(self._builds, 0.0)

    def expired(self) -> bool:
        return self.remaining <= 0

    def check(self) -> None:
        if self.expired():
            raise OutOfTime

    def wait_for(self, work: Callable[[], T], stop: Callable[[], object] | None = None) -> T:
        """Run `work` in a thread, so that this one sees the time and Ctrl-C. Either calls `stop`.

        Work that does not end soon after is left behind, with OutOfTime. If it has a `stop`, the process
        waits for it before it exits, as a solver does not survive that.
        """
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

        Thread(target=run, daemon=stop is None).start()
        try:
            while not (wait([result], POLL_SECONDS).done or self.expired()):
                pass
        finally:
            given_up = self.elapsed + STOPPING_SECONDS
            while not result.done() and self.elapsed < given_up:
                if stop is not None:
                    stop()
                wait([result], POLL_SECONDS)
        if not result.done():
            raise OutOfTime
        return result.result()

    def wait_for_compiler(self, first_call: Callable[[], object]) -> None:
        """After an install that takes seconds. Past the time limit it goes on, so that its work is kept."""
        self.wait_for(first_call, stop=lambda: None)

    def report(self, message: str) -> None:
        if self._progress is not None:
            self._progress(message)

    @contextmanager
    def building(self) -> Iterator[None]:
        """Count the block as time spent on building models."""
        before = self.elapsed
        try:
            yield
        finally:
            self._builds.append(self.elapsed - before)

    def share(self, fraction: float = 1, at_most: float = math.inf) -> Self:
        """A clock that runs out after this fraction of what remains, or `at_most` seconds."""
        shorter = copy.copy(self)
        shorter._limit = self.elapsed + min(self.remaining * fraction if fraction else 0, at_most)
        return shorter

    def until(self, called_off: Event) -> Self:
        """A clock that also runs out when the event is set."""
        watchful = copy.copy(self)
        watchful._called_off = called_off
        return watchful

    def afterwards(self) -> Self:
        """For the reference to check a result once the solver has had its time."""
        return self.with_grace(min(self.elapsed, self._limit) + GRACE_SECONDS)

    def with_grace(self, seconds: float = GRACE_SECONDS) -> Self:
        """A clock that does not run out before the solve is this old."""
        lenient = copy.copy(self)
        lenient._grace = max(seconds, self._grace)
        return lenient
