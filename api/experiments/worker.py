"""The process that does runs: pickled tasks come in on standard input, outcomes leave on standard output."""

import ctypes
import gc
import os
import pickle
import platform
import queue
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from importlib import metadata
from typing import Any, BinaryIO

from prvp import __version__
from prvp.data.basics import loading
from prvp.data.basics.errors import CheckError, InputError, PrvpWarning, UserCodeError
from prvp.data.basics.numbers import exact_text, readable
from prvp.data.basics.user_code import CodeName
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import puts_cost_first
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.plan_file import plan_to_json
from prvp.data.rules import Rule
from prvp.experiments.memory import start_afresh
from prvp.experiments.task import Loading, Outcome, RunRecord, RunStart, Task
from prvp.experiments.user_code import Function
from prvp.solvers.methods.user_method import split_return_value
from prvp.solving.pipeline import solve

PR_SET_PDEATHSIG = 1
"""With this request to Linux's `prctl`, a process gets a signal when its parent dies."""


def main() -> None:
    if sys.platform == "linux":
        # This ends the worker with its parent even while native code keeps the listener from running.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    # What a solver or a user's method reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def send(message: Outcome | RunStart | Loading) -> None:
        sys.stdout.flush()
        replies.write(pickle.dumps(message))
        replies.flush()

    def announce_start() -> None:
        send(RunStart(start_afresh(), os.getpid()))

    loading.observers.append(lambda has_begun: send(Loading(has_begun)))
    while True:
        send(_attempt(inbox.get(), announce_start))


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent dies, however it dies."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    os._exit(0)


def _attempt(payload: bytes, announce_start: Callable[[], None]) -> Outcome:
    """Do the run of a pickled task. Whatever it raises becomes its outcome."""
    try:
        outcome = _run(pickle.loads(payload), announce_start)
    except UserCodeError as error:
        outcome = Outcome.failure("exception", str(error))
    except InputError as error:
        outcome = Outcome.failure("bad_input", str(error))
    except CheckError as error:
        outcome = Outcome.failure("check_failed", str(error))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{os.path.basename(frame.filename)}, line {frame.lineno}"
        outcome = Outcome.failure("exception", f"{type(error).__name__}: {error} ({place})")
    outcome.row["versions"] = _versions()
    return outcome


def _run(task: Task, announce_start: Callable[[], None]) -> Outcome:
    functions = {name: function.load() for name, function in task.functions.items()}
    options: dict[str, Any] = vars(task.settings) | functions
    claims: list[bool] = []
    if "solver" in task.functions:
        options["solver"] = _record_claims(task.functions["solver"], claims)
    _warm_up(task.settings.solver, task.settings.objective, task.settings.threads)
    announce_start()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PrvpWarning)
        plan = solve(task.instance, rules=task.rules, verbose=task.verbose, **options)
    row = _row(plan)
    notices = [str(warning.message) for warning in caught]
    if any(claims) and plan.has_plan:
        # Only the row carries the claim, for other runs to contradict. The plan says what is proven.
        row |= {"status": Status.OPTIMAL.value, "lower_bound": row["objective"], "proved_by": plan.found_by}
        notices += _objections_to_claim(plan)
    try:
        plan_text = plan_to_json(plan)
    except InputError as error:
        # A rule that cannot be saved costs the run its plan file, but not its figures.
        plan_text = None
        notices.append(str(error))
    row["notices"] = "; ".join(dict.fromkeys(notices)) or None
    return Outcome(row, plan_text)


def _record_claims(method: Function, claims: list[bool]) -> str:
    """Wrap the method, so that each call adds to `claims` whether it calls its sequence optimal."""
    function = method.load()

    def call(*arguments: Any) -> Any:
        sequence, claims_optimal = split_return_value(function(*arguments))
        claims.append(claims_optimal)
        return sequence

    name = CodeName(method.name)
    name.code = call
    return name


def _objections_to_claim(plan: Plan) -> list[str]:
    """If nothing restricts the sequence, a plan above the optimum without rules is not optimal."""
    must_fit_setups = plan.instance.setup_times.follow_the_sequence(plan.settings.timing)
    has_rules = any(isinstance(rule, Rule) for rule in plan.rules)
    if must_fit_setups or has_rules or puts_cost_first(plan.settings.aims):
        return []
    if plan.objective is None or plan.without_rules is None or plan.objective <= plan.without_rules:
        return []
    claim = f"{plan.found_by} calls {readable(plan.objective)} optimal"
    return [f"{claim}, but the exact reference reaches {readable(plan.without_rules)}"]


@cache
def _warm_up(solver: str, objective: str, threads: int | None) -> None:
    """Load the solver's libraries, so that a worker's first run is timed like its others."""
    with warnings.catch_warnings(action="ignore"):  # The run itself gives the same notices.
        solve(
            Instance.from_demands([2, 3]),
            solver=solver,
            objective=objective,
            threads=threads,
            cost="changeovers" if "cost" in objective else None,
        )
    gc.collect()
    gc.freeze()  # Otherwise every later collection would walk the libraries again.


def _row(plan: Plan) -> RunRecord:
    def text(value: Fraction | None) -> str | None:
        return None if value is None else exact_text(value)

    return {
        "status": plan.status.value,
        "stop_reason": plan.stop_reason.value,
        "objective": text(plan.objective),
        "lower_bound": text(plan.lower_bound),
        "total_deviation": text(plan.total_deviation),
        "cost": text(plan.cost),
        "violations": plan.violation_count if plan.has_plan else None,
        "used_buckets": plan.buckets,
        "idle_buckets": plan.idle_buckets,
        "seconds": plan.seconds,
        "build_seconds": plan.build_seconds,
        "solve_seconds": plan.solve_seconds,
        "seconds_to_best": plan.seconds_to_best,
        "nodes": plan.nodes,
        "found_by": plan.found_by,
        "proved_by": plan.proved_by,
        "used_formulation": plan.formulation,
        "model_variables": None if plan.model_size is None else plan.model_size.variables,
        "model_rows": None if plan.model_size is None else plan.model_size.rows,
        "cause": plan.reason,
    }


@cache
def _versions() -> str:
    libraries = [
        f"{name} {metadata.version(name)}" for name in ("ortools", "highspy", "pyomo", "numpy", "numba")
    ]
    return "; ".join([f"prvp {__version__}", f"python {platform.python_version()}", *libraries])


if __name__ == "__main__":
    main()
