"""The time limit, the stop signal and the progress line of one solve."""

import copy
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from threading import Event, Thread
from typing import Self, TypeVar

from prvp.data.basics.errors import OutOfTime
from prvp.data.basics.loading import working_time

GRACE_SECONDS = 0.5
"""Quick steps may run until a solve is this old, so that even the shortest limit gets a plan."""
STOPPING_SECONDS = 0.3
"""The time that work in a thread gets to stop and hand over what it has. With the grace, it is under 1 s."""
POLL_SECONDS = 0.02
"""How often a waiting thread looks at the clock."""

T = TypeVar("T")


class Clock:
    """Tells each step of a solve how much time it has left.

    A clock runs out at its time limit or when the user sets `stop`, but not before its grace is over. It
    also runs out, at once, when its work is called off. `share`, `until`, `afterwards` and `with_grace`
    return copies with other terms. All copies count their seconds from the start of the solve, and
    stand still while a kernel is loaded.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        stop: Event | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._start = working_time()
        self._limit = math.inf if time_limit is None else time_limit
        self._grace = 0.0
        """Until the solve is this old, neither the limit nor `stop` makes the clock run out."""
        self._stop = stop
        self._called_off: tuple[Event, ...] = ()
        self._progress = progress
        self._build_times: list[float] = []
        """The seconds that each model took to build. All copies of the clock share this list."""
        self._check_times: list[float] = []
        """The seconds that each check of a user's own code took. All copies share this list too."""

    @property
    def elapsed(self) -> float:
        return working_time() - self._start

    @property
    def remaining(self) -> float:
        if any(event.is_set() for event in self._called_off):
            return 0.0
        limit = 0.0 if self.interrupted else self._limit
        return max(0.0, max(limit, self._grace) - self.elapsed)

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked the solve to stop."""
        return self._stop is not None and self._stop.is_set()

    @property
    def build_seconds(self) -> float:
        return sum(self._build_times, 0.0)

    @property
    def check_seconds(self) -> float:
        return sum(self._check_times, 0.0)

    def expired(self) -> bool:
        return self.remaining <= 0

    def check(self) -> None:
        """Raise OutOfTime if the clock has run out. Algorithms take this as their `check_time`."""
        if self.expired():
            raise OutOfTime

    def check_stop(self) -> None:
        """As `check`, but only if the user has stopped the solve or the work is called off."""
        if self.interrupted or any(event.is_set() for event in self._called_off):
            self.check()

    def wait_for(self, work: Callable[[], T], stop: Callable[[], object] | None = None) -> T:
        """Run `work` in a thread, so that this thread still notices the time limit and Ctrl-C.

        On either, `stop` is called to end the work. Work that does not end soon after is left running, and
        OutOfTime is raised. If it has a `stop`, the process waits for it before it exits, since a solver
        would crash if the process exited under it.
        """
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

        thread = Thread(target=run, daemon=stop is None)
        thread.start()
        try:
            wait([result], POLL_SECONDS)
            while not result.done() and not self.expired():
                wait([result], POLL_SECONDS)
        finally:
            give_up_at = self.elapsed + STOPPING_SECONDS
            while not result.done() and self.elapsed < give_up_at:
                if stop is not None:
                    stop()
                wait([result], POLL_SECONDS)
        if not result.done():
            raise OutOfTime
        thread.join()
        return result.result()

    def report(self, message: str) -> None:
        """Show a line of progress, if the user has asked for them."""
        if self._progress is not None:
            self._progress(message)

    def building(self) -> AbstractContextManager[None]:
        """Count the block as time spent on building models."""
        return self._record_seconds(self._build_times)

    def checking(self) -> AbstractContextManager[None]:
        """Count the block as time spent on checking a user's own code, which is not charged to that code."""
        return self._record_seconds(self._check_times)

    @contextmanager
    def _record_seconds(self, times: list[float]) -> Iterator[None]:
        before = self.elapsed
        try:
            yield
        finally:
            times.append(self.elapsed - before)

    def share(self, fraction: float = 1, at_most: float = math.inf) -> Self:
        """A clock that runs out after this fraction of what remains, or after `at_most` seconds if sooner."""
        seconds = self.remaining * fraction if fraction else 0  # infinity times 0 is not a number
        shorter = copy.copy(self)
        shorter._limit = self.elapsed + min(seconds, at_most)
        return shorter

    def until(self, called_off: Event) -> Self:
        """A clock that also runs out when the event is set."""
        watchful = copy.copy(self)
        watchful._called_off = (*self._called_off, called_off)
        return watchful

    def afterwards(self) -> Self:
        """A clock with a fresh grace, in which the reference checks a result once the solver is done."""
        return self.with_grace(min(self.elapsed, self._limit) + GRACE_SECONDS)

    def with_grace(self, seconds: float = GRACE_SECONDS) -> Self:
        """A clock that does not run out before the solve is this old."""
        lenient = copy.copy(self)
        lenient._grace = max(seconds, self._grace)
        return lenient
