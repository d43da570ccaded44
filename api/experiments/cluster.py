"""The same runs on Dask. Tasks and outcomes travel as values, so no disk is shared."""

import logging
import uuid
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from prvp.data.basics.errors import InputError, PrvpWarning, quoted
from prvp.experiments.processes import Job, Pool
from prvp.experiments.task import Outcome

_POOLS: dict[str, Pool] = {}
"""On a Dask worker: the processes of each experiment. A run that crashes takes no Dask worker with it."""


def _run(experiment: str, job: Job) -> Outcome:
    return _POOLS.setdefault(experiment, Pool()).run(job)


def _release(experiment: str) -> None:
    if pool := _POOLS.pop(experiment, None):
        pool.close()


def run_on_cluster(jobs: Mapping[str, Job], scheduler: Any) -> Generator[tuple[str, Outcome], None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'prvp[cluster]'") from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            if not scheduler or not (isinstance(scheduler, str) or hasattr(scheduler, "scheduler_address")):
                raise InputError(
                    f"scheduler must be an address, a cluster or a client, not {quoted(scheduler)}"
                )
            # Dask logs a lost connection with tracebacks. The error below says it once.
            log = logging.getLogger("distributed.client")
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        if not client.nthreads():
            warnings.warn(
                "the Dask cluster has no workers yet: the runs wait for them", PrvpWarning, stacklevel=3
            )
        experiment = uuid.uuid4().hex
        keys = {
            client.submit(_run, experiment, job, key=f"prvp-{experiment}{key}"): key
            for key, job in jobs.items()
        }
        try:
            for future in distributed.as_completed(keys, loop=client.loop):
                try:
                    outcome = future.result()
                except distributed.KilledWorker:
                    outcome = Outcome.failure("crash", "every Dask worker that took this run was lost")
                except Exception as error:
                    if future.status != "error":
                        raise InputError("the Dask scheduler was lost; run again to resume") from None
                    # A run's own failure is an outcome, so this is the machine's or the installation's.
                    hint = "" if isinstance(error, OSError) else "; has it the same prvp?"
                    raise InputError(
                        f"Dask cannot start a run ({type(error).__name__}: {error}){hint}"
                    ) from None
                yield keys.pop(future), outcome
                future.release()
        finally:
            with suppress(OSError, RuntimeError, CancelledError):
                if client.status == "running":
                    client.cancel(list(keys))
                    client.run(_release, experiment, on_error="ignore")
