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
from prvp.experiments.task import Loading, Outcome, RunStart

START_SECONDS = 300
"""How long a worker may take to load its libraries, or a kernel. This is generous, for a slow shared disk."""
EXIT_SECONDS = 5
"""How long a worker whose pipe has closed may take to end, so that its exit status can be reported."""
POLL_SECONDS = 0.05
"""How often a run's time and memory are looked at."""
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
"""These are set to 1 for a worker, so that numerical libraries take no cores from other runs."""


@dataclass(frozen=True)
class Job:
    """A run as it is sent to a worker."""

    payload: bytes
    """A pickled task. Only the worker process opens it, so only that one imports a user's code."""
    kill_after: float | None
    """The seconds that the run may take, or None for no limit."""
    code: user_code.Code
    """The user's source, for the whole experiment."""


class _Monitor:
    """Keeps track of the time and the memory of one run, from outside the worker's process."""

    def __init__(self, process: psutil.Process) -> None:
        self._seconds_allowed: float = START_SECONDS
        self._process = process
        self._start_time = time.monotonic()
        self._loading_since: float | None = None
        self._bytes_at_start: int | None = None
        self._peak_bytes = 0

    @property
    def seconds(self) -> float:
        return (self._loading_since or time.monotonic()) - self._start_time

    @property
    def overstay(self) -> str | None:
        """Why the worker is to be killed, if it is."""
        if self._loading_since is not None and time.monotonic() - self._loading_since > START_SECONDS:
            return f"killed after {START_SECONDS} s of compiling"
        return f"killed after {self._seconds_allowed:g} s" if self.seconds > self._seconds_allowed else None

    def note_loading(self, message: Loading) -> None:
        """The clock stands still while a kernel is loaded."""
        self._start_time = time.monotonic() - self.seconds
        self._loading_since = time.monotonic() if message.has_begun else None

    def begin_run(self, message: RunStart, kill_after: float | None) -> None:
        """Restart the clock, since the time that the worker took to get ready does not count."""
        self._seconds_allowed = kill_after or math.inf
        self._start_time = time.monotonic()
        self._bytes_at_start = message.bytes
        with suppress(psutil.Error):
            self._process = psutil.Process(message.pid)

    def sample_memory(self) -> None:
        if self._bytes_at_start is not None:
            self._peak_bytes = max(self._peak_bytes, self._bytes_at_start, memory.peak(self._process))

    def add_measures(self, outcome: Outcome) -> None:
        """Add the memory, and the time unless the run has measured that itself."""
        outcome.row.setdefault("seconds", self.seconds)
        if self._bytes_at_start is not None:
            outcome.row["peak_mb"] = round(self._peak_bytes / 1e6, 1)
            outcome.row["added_mb"] = round((self._peak_bytes - self._bytes_at_start) / 1e6, 1)


class Worker:
    """One process that runs `worker.py`. It answers each job with `RunStart` and then with an outcome."""

    def __init__(self, code: user_code.Code) -> None:
        import_folders = [os.path.abspath(entry) for entry in sys.path]
        # A copy of the user's code lacks the data files beside it, so the original is used if it is here.
        self._code_copy = None
        if not user_code.is_importable_here(code):
            self._code_copy = tempfile.TemporaryDirectory(prefix="prvp-")
            user_code.unpack(code, Path(self._code_copy.name))
            import_folders.insert(0, self._code_copy.name)
        self._process = _start_process(import_folders)
        self._process_info = psutil.Process(self._process.pid)
        self._replies: queue.SimpleQueue[Outcome | EOFError | RunStart | Loading] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        """Queue the replies of the process, and an EOFError when no more can come."""
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(EOFError())

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job) -> Outcome:
        self._send(job)
        monitor = _Monitor(self._process_info)
        outcome = None
        while outcome is None:
            outcome = self._poll(job, monitor)
            monitor.sample_memory()
        monitor.add_measures(outcome)
        return outcome

    def _send(self, job: Job) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # If the process is dead, `_poll` notices.
            self._process.stdin.write(pickle.dumps(job.payload))
            self._process.stdin.flush()

    def _poll(self, job: Job, monitor: _Monitor) -> Outcome | None:
        """Wait briefly for a reply. Return the outcome if the run has ended, and None if it goes on."""
        try:
            reply = self._replies.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if not self.alive and self._replies.empty():
                return self._report_crash()
            if overstay := monitor.overstay:
                self.kill()
                return Outcome.failure("overstay", overstay)
            return None
        if isinstance(reply, RunStart):
            monitor.begin_run(reply, job.kill_after)
            return None
        if isinstance(reply, Loading):
            monitor.note_loading(reply)
            return None
        if isinstance(reply, EOFError):
            return self._report_crash()
        return reply

    def _report_crash(self) -> Outcome:
        """Make sure that the process has ended, and say how it did."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_SECONDS)
        self.kill()
        status = self._process.returncode
        how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
        return Outcome.failure("crash", f"the worker process ended with {how}")

    def kill(self) -> None:
        """End the process, and any that a user's method started."""
        with suppress(psutil.Error):
            for child in self._process_info.children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        if self._code_copy:
            self._code_copy.cleanup()


def _start_process(import_folders: list[str]) -> subprocess.Popen[bytes]:
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(import_folders),
        **dict.fromkeys(THREAD_VARIABLES, "1"),
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "prvp.experiments.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # Ctrl-C must reach only the parent, or the interrupted run would be stored as a result.
        # The first option sees to that on POSIX, and the second on Windows.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


class Pool:
    """Keeps a worker for each thread that asks, as Linux ties its life to the thread that started it."""

    def __init__(self) -> None:
        self._worker_by_thread: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job) -> Outcome:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RuntimeError("the experiment has ended")
            worker = self._worker_by_thread.get(thread)
            if worker is None or not worker.alive:
                worker = Worker(job.code)
                self._worker_by_thread[thread] = worker
        return worker.run(job)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._worker_by_thread.values():
                worker.kill()


def run_locally(jobs: Mapping[str, Job], at_once: int) -> Generator[tuple[str, Outcome], None, None]:
    """Yield each job's key and outcome as it ends. Closing the generator cancels the jobs that are left."""
    pool = Pool()
    threads = ThreadPoolExecutor(at_once)
    try:
        key_by_future = {threads.submit(pool.run, job): key for key, job in jobs.items()}
        for future in as_completed(key_by_future):
            yield key_by_future.pop(future), future.result()
    finally:
        # The threads wait for their workers, so the workers are killed before the threads are joined.
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()
