"""Time and memory. A run gets a process of its own, so that the peak memory is the run's."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor


def in_own_process(work, *arguments):
    # One pool with `max_tasks_per_child=1` can hang when it replaces its worker.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def timed(work, *arguments, **keywords):
    """Return what the work returns, and its seconds."""
    started = time.perf_counter()
    returned = work(*arguments, **keywords)
    return returned, time.perf_counter() - started
