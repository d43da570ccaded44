"""Worker processes that serve run after run, and are killed and replaced when one crashes or overstays.

They are started as programs and not through multiprocessing. So a user's script needs no `__main__` guard,
and a Dask worker, which is a daemon, can have them too.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from prvp.experiments import memory, user_code
from prvp.experiments.task import Outcome, Started

START_SECONDS = 300
POLL_SECONDS = 0.05
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Job:
    payload: bytes
    """A pickled task. Only the worker process opens it, so only that one imports a user's code."""
    kill_after: float | None
    code: user_code.Code
    """The user's source, for the whole experiment."""


class Worker:
    def __init__(self, code: user_code.Code) -> None:
        folders = [os.path.abspath(entry) for entry in sys.path]
        # A copy lacks the data files beside the source, so it serves only where the original does not.
        self._copy = None if user_code.is_here(code) else tempfile.TemporaryDirectory(prefix="prvp-")
        if self._copy:
            user_code.unpack(code, Path(self._copy.name))
            folders.insert(0, self._copy.name)
        path = os.pathsep.join(folders)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "prvp.experiments.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": path, **dict.fromkeys(THREAD_VARIABLES, "1")},
            # Ctrl-C is for the parent; here it would be stored as a result. The second is for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._watched = psutil.Process(self._process.pid)
        self._replies: queue.SimpleQueue[Outcome | EOFError | Started] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(EOFError())

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job) -> Outcome:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # a dead worker is noticed below
            self._process.stdin.write(pickle.dumps(job.payload))
            self._process.stdin.flush()
        started, before, peak, outcome = time.monotonic(), None, 0, None
        allowed: float = START_SECONDS
        working = self._watched
        while outcome is None:
            try:
                reply = self._replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if not self.alive and self._replies.empty():
                    outcome = self._crash()
                elif time.monotonic() - started > allowed:
                    self.kill()
                    outcome = Outcome.failure("overstay", f"killed after {allowed:g} s")
            else:
                if isinstance(reply, Started):
                    started, allowed, before = time.monotonic(), job.kill_after or math.inf, reply.bytes
                    with suppress(psutil.Error):
                        working = psutil.Process(reply.pid)
                else:
                    outcome = self._crash() if isinstance(reply, EOFError) else reply
            if before is not None:
                peak = max(peak, before, memory.peak(working))
        outcome.row.setdefault("seconds", time.monotonic() - started)
        if before is not None:
            outcome.row.update(peak_mb=round(peak / 1e6, 1), added_mb=round((peak - before) / 1e6, 1))
        return outcome

    def _crash(self) -> Outcome:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        status = self._process.returncode
        how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
        return Outcome.failure("crash", f"the worker process ended with {how}")

    def kill(self) -> None:
        """End the process, and any that a user's method started."""
        with suppress(psutil.Error):
            for child in self._watched.children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        if self._copy:
            self._copy.cleanup()


class Pool:
    """A worker for each thread that asks. Linux ties a worker's life to the thread that started it."""

    def __init__(self) -> None:
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job) -> Outcome:
        with self._lock:
            if self._closed:
                raise RuntimeError("the experiment has ended")
            worker = self._workers.get(threading.get_ident())
            if worker is None or not worker.alive:
                worker = self._workers[threading.get_ident()] = Worker(job.code)
        return worker.run(job)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()


def run_locally(jobs: Mapping[str, Job], at_once: int) -> Generator[tuple[str, Outcome], None, None]:
    pool, threads = Pool(), ThreadPoolExecutor(at_once)
    try:
        keys = {threads.submit(pool.run, job): key for key, job in jobs.items()}
        for future in as_completed(keys):
            yield keys.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()
