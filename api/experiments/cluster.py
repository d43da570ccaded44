"""Doing runs on a Dask cluster. Tasks and outcomes travel as values, so no disk needs to be shared."""

import logging
import uuid
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from prvp.data.basics.errors import InputError, give_notice, quoted
from prvp.experiments.processes import Job, Pool
from prvp.experiments.task import Outcome

_POOLS: dict[str, Pool] = {}
"""On a Dask worker, this holds the processes of each experiment.

A run has a process apart from the Dask worker's, so if it crashes, the Dask worker lives on.
"""


def run_on_cluster(jobs: Mapping[str, Job], scheduler: Any) -> Generator[tuple[str, Outcome], None, None]:
    """Yield each job's key and outcome as it ends. Closing the generator cancels the jobs that are left."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'prvp[cluster]'") from None
    with _connect(scheduler) as client:
        if not client.nthreads():
            give_notice("the Dask cluster has no workers yet: the runs wait for them")
        experiment = uuid.uuid4().hex
        key_by_future = {
            client.submit(_run_job, experiment, job, key=f"prvp-{experiment}{key}"): key
            for key, job in jobs.items()
        }
        try:
            for future in distributed.as_completed(key_by_future, loop=client.loop):
                outcome = _fetch_outcome(future)
                yield key_by_future.pop(future), outcome
                future.release()
        finally:
            with suppress(OSError, RuntimeError, CancelledError):
                if client.status == "running":
                    client.cancel(list(key_by_future))
                    client.run(_close_pool, experiment, on_error="ignore")


@contextmanager
def _connect(scheduler: Any) -> Iterator[Any]:
    """Yield a Dask client. One that the caller gave stays open afterwards."""
    import distributed

    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    is_address_or_cluster = isinstance(scheduler, str) or hasattr(scheduler, "scheduler_address")
    if not scheduler or not is_address_or_cluster:
        raise InputError(f"scheduler must be an address, a cluster or a client, not {quoted(scheduler)}")
    with ExitStack() as stack:
        # Dask logs a lost connection with tracebacks. The errors that are raised here say it once.
        log = logging.getLogger("distributed.client")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        try:
            client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        yield client


def _fetch_outcome(future: Any) -> Outcome:
    import distributed

    try:
        outcome: Outcome = future.result()
    except distributed.KilledWorker:
        return Outcome.failure("crash", "every Dask worker that took this run was lost")
    except Exception as error:
        if future.status != "error":
            raise InputError("the Dask scheduler was lost; run again to resume") from None
        # A run that fails still returns an outcome, so this error comes from the machine or the installation.
        hint = "" if isinstance(error, OSError) else "; has it the same prvp?"
        raise InputError(f"Dask cannot start a run ({type(error).__name__}: {error}){hint}") from None
    return outcome


# A Dask worker calls these two.


def _run_job(experiment: str, job: Job) -> Outcome:
    return _POOLS.setdefault(experiment, Pool()).run(job)


def _close_pool(experiment: str) -> None:
    pool = _POOLS.pop(experiment, None)
    if pool is not None:
        pool.close()
