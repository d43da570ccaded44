"""The time limit, the stop signal and the progress line of one solve."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event


class OutOfTime(Exception):
    """Abandons a model that is being built. Never leaves the package."""


class Clock:
    def __init__(
        self,
        time_limit: float | None = None,
        stop: Event | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._stop = stop
        self._progress = progress
        self.build_seconds = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._limit - self.elapsed)

    @property
    def interrupted(self) -> bool:
        return self._stop is not None and self._stop.is_set()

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
            self.build_seconds += self.elapsed - before

    @contextmanager
    def share(self, fraction: float, at_most: float = math.inf) -> Iterator[None]:
        """Within the block, time runs out after this fraction of what remains, or `at_most` seconds."""
        limit = self._limit
        self._limit = self.elapsed + min(self.remaining * fraction, at_most)
        try:
            yield
        finally:
            self._limit = limit
