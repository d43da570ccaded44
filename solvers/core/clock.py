"""The time limit, the stop signal and the progress line of one solve."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import Self

GRACE_SECONDS = 0.5
"""Quick steps may run until a solve is this old, so that even the shortest limit gets a plan."""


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

    def part(self, share: float = 1, at_most: float = math.inf) -> Self:
        """A clock that runs out after this share of what remains, or `at_most` seconds."""
        part = copy.copy(self)
        part._limit = self.elapsed + min(self.remaining * share if share else 0, at_most)
        return part

    def until(self, called_off: Event) -> Self:
        """A clock that also runs out when the event is set."""
        watchful = copy.copy(self)
        watchful._called_off = called_off
        return watchful

    def with_grace(self, seconds: float = GRACE_SECONDS) -> Self:
        """A clock that does not run out before the solve is this old."""
        lenient = copy.copy(self)
        lenient._grace = seconds
        return lenient
