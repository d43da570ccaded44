"""Points of the Pareto front from the batching model.

Each step solves the model with a few more rows, which hold only for that step. A step that ends without a
proof raises OutOfTime.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from prvp.data.basics.errors import InputError, OutOfTime
from prvp.data.instances.batching import Batching
from prvp.models.batching import BatchingModel
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core.clock import Clock

T = TypeVar("T")


@dataclass
class ModelFront:
    model: BatchingModel
    backend: Backend
    clock: Clock

    def points(self) -> Iterator[Batching]:
        """Yield the front by the epsilon-constraint method: next come fewer buckets and more idle share."""
        point = self._most_buckets([])
        while point is not None:
            self.clock.report(f"{self.backend.name}: batching plan with {point.buckets} buckets")
            yield point
            gain = self.model.aim_of_idle_share(point)
            point = self._most_buckets([gain >= 1, self.model.buckets <= point.buckets - 1])

    def every_point(self) -> Iterator[Batching]:
        """Yield the best plan for each feasible number of buckets, from the largest down."""
        point = self._most_buckets([])
        while point is not None:
            yield point
            point = self.at_most(point.buckets - 1)

    def at_most(self, buckets: int) -> Batching | None:
        return self._most_buckets([self.model.buckets <= buckets])

    def points_towards(self, pick: str) -> Iterator[Batching]:
        """Yield ever better plans in `buckets`, `idle` or `idle-share`. Ties go to the most buckets."""
        model = self.model
        point = self._most_buckets([]) if pick == "buckets" else self._best(model.aim_of_idle_buckets, [])
        if point is None:
            return
        yield point
        # Dinkelbach's method: take the plan that gains most on the share so far, until none gains.
        while pick == "idle-share":
            gain = model.aim_of_idle_share(point)
            better = self._best(gain, [gain >= 1])
            if better is None:
                break
            point = better
            yield point
        if pick != "buckets":
            tie = model.idle >= point.idle_buckets if pick == "idle" else model.aim_of_idle_share(point) >= 0
            yield self._most_buckets([tie]) or point

    def at_share_of(self, point: Batching) -> Batching | None:
        """The plan with the most buckets and no smaller idle share: `point` itself, if it is on the front."""
        return self._most_buckets([self.model.aim_of_idle_share(point) >= 0])

    def _most_buckets(self, rows: list[Any]) -> Batching | None:
        """The finest plan, with the fewest batches for that."""
        model = self.model
        finest = self._maximise(model.aim_of_buckets, rows, lambda value_of: value_of(model.fineness))
        if finest is None:
            return None
        return self._best(model.idle - model.buckets, [*rows, model.fineness == finest])

    def _best(self, merit: Any, rows: list[Any]) -> Batching | None:
        return self._maximise(merit, rows, self.model.batching)

    def _maximise(self, merit: Any, rows: list[Any], read: Callable[[Callable[[Any], int]], T]) -> T | None:
        """Maximise `merit` under the further rows, and `read` the solution. None if there is none."""
        with self.model.trial() as trial:
            trial.require("epsilon", rows)
            trial.minimise(-merit)
            outcome = self.backend.run(trial, self.clock)
            if outcome.proven:
                return None if outcome.value_of is None else read(outcome.value_of)
        if math.isinf(self.clock.remaining):
            raise InputError(f"the solver {self.backend.name} stopped without a proof, at a limit of its own")
        raise OutOfTime
