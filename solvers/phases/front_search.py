"""The Pareto front from the batching model, by epsilon-constraint."""

from collections.abc import Iterator

from prvp.data.batching import Batching
from prvp.models.batching import BatchingModel
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core.clock import Clock, OutOfTime


def model_front(model: BatchingModel, backend: Backend, clock: Clock) -> Iterator[Batching]:
    """The points by falling number of buckets. Raises OutOfTime rather than yield an unproven one."""

    def optimum(trial: BatchingModel) -> Batching | None:
        outcome = backend.run(trial, clock)
        if not outcome.proven:
            raise OutOfTime
        return None if outcome.value_of is None else trial.batching(outcome.value_of)

    point: Batching | None = None
    while True:
        with model.trial() as trial:
            if point is not None:
                trial.more_idle_than(point)
            largest = optimum(trial)
            if largest is None:
                return
            trial.require("these_buckets", [trial.buckets == largest.buckets])
            trial.minimise(-trial.idle)
            point = optimum(trial) or largest
        clock.report(f"{backend.name}: batching plan with {point.buckets} buckets")
        yield point
