"""A process for each run, so that the peak memory is the run's own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor


def in_own_process(work, *arguments):
    # One pool with `max_tasks_per_child=1` can hang when it replaces its worker.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
