"""Phase 1 on the chosen solver, with the enumeration as its check."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

from prvp.data import checker
from prvp.data.batching import Batching
from prvp.data.errors import CheckError, InputError
from prvp.data.instance import Instance
from prvp.data.plan import Conflict
from prvp.data.rules import BatchingRule
from prvp.models.batching import BatchingModel
from prvp.solvers.backends.backend import Backend, apply_edit
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.exact import batching as enumeration
from prvp.solvers.exact import level
from prvp.solvers.exact.diagnosis import why_no_batching
from prvp.solvers.phases.conflict import minimal_conflict
from prvp.solvers.phases.front_search import model_front


@dataclass
class BatchingPhase:
    instance: Instance
    rules: Sequence[BatchingRule]
    clock: Clock
    backend: Backend | None = None
    """None for the enumeration alone."""
    buckets: int | None = None
    edit: Callable[[Any], object] | None = None
    built: BatchingModel | None = None
    _enumerations: dict[bool, list[Batching]] = field(default_factory=dict)

    @property
    def edited(self) -> bool:
        return self.edit is not None or self.built is not None

    @cached_property
    def has_reference(self) -> bool:
        return not self.edited and enumeration.can_enumerate(self.instance, self.rules)

    def points(self, *, first_only: bool = False, on_model: bool = True) -> list[Batching]:
        """The Pareto front by falling buckets, or the one plan with the given buckets.

        Without `on_model`, the solver runs only where the enumeration cannot decide.
        """
        first_only = first_only or self.buckets is not None or not self.instance.has_times
        if self.backend is None or (self.has_reference and not on_model):
            return self._enumerated(first_only)
        points = list(islice(self._modelled(self.backend), 1 if first_only else None))
        if not self.has_reference:
            return self._checked(points)
        self._compare(points, self._enumerated(first_only), self.backend.name)
        return points

    def every_point(self) -> list[Batching]:
        """The best plan for each feasible number of buckets, on the front or not, by falling buckets."""
        return self._checked(enumeration.every_batching(self.instance, self.rules))

    def choose(self, pick: str | None, idle_weight: Fraction) -> Batching | None:
        """One point of the front, from the enumeration if it can decide. Ties go to the most buckets."""

        def evenness(point: Batching) -> Fraction:
            self.clock.check()
            return -level(point.problem(idle_weight)).value

        merits: dict[str, Callable[[Batching], Fraction | int]] = {
            "buckets": lambda point: point.buckets,
            "idle": lambda point: point.idle_buckets,
            "idle-share": lambda point: point.idle_share,
            "deviation": evenness,
        }
        pick = pick or "buckets"
        return max(self.points(first_only=pick == "buckets", on_model=False), key=merits[pick], default=None)

    def confirm(self, pick: str | None) -> None:
        """Have the model reach the points that `choose` took from the enumeration."""
        if self.backend is not None and self.instance.has_times and self.has_reference:
            self.points(first_only=pick in (None, "buckets"))

    def check_given(self, batching: Batching) -> None:
        try:
            checker.check_batching(batching, self.rules)
        except CheckError as error:
            raise InputError(f"the given batching is no plan: {error}") from None

    def explain(self) -> tuple[str, Conflict | None]:
        """Why there is no plan, once that is proven."""
        bare = BatchingPhase(self.instance, (), Clock(), buckets=self.buckets)
        if not bare.points(first_only=True):
            return why_no_batching(self.instance, self.buckets), None
        if self.built is not None:
            return "no batching plan meets the edited model", None

        def can_hold(rules: list[BatchingRule]) -> bool | None:
            try:
                return bool(
                    replace(self, rules=rules, _enumerations={}).points(first_only=True, on_model=False)
                )
            except OutOfTime:
                return None

        needed, minimal = minimal_conflict(self.rules, can_hold)
        labels = tuple(rule.label for rule in needed)
        causes = " and ".join([*labels, *(["the native constraints"] if self.edited else [])])
        return f"the plant fits its horizon, but no batching plan meets {causes}", Conflict(labels, minimal)

    def _checked(self, points: list[Batching]) -> list[Batching]:
        for point in points:
            checker.check_batching(point, self.rules)
        return points

    def _enumerated(self, first_only: bool) -> list[Batching]:
        if first_only not in self._enumerations:
            self._enumerations[first_only] = self._checked(self._enumerate(first_only))
        return self._enumerations[first_only]

    def _enumerate(self, first_only: bool) -> list[Batching]:
        instance, rules, buckets = self.instance, self.rules, self.buckets
        if not first_only:
            return enumeration.pareto_front(instance, rules, check=self.clock.with_grace().check)[::-1]
        if buckets is None:
            feasible = enumeration.feasible_batchings(instance, rules, check=self.clock.with_grace().check)
            buckets, _ = next(feasible, (None, None))
        point = None if buckets is None else enumeration.batching_at(instance, buckets, rules)
        return [point] if point else []

    def _modelled(self, backend: Backend) -> Iterator[Batching]:
        model = self.built
        if model is None:
            self.clock.check()
            with self.clock.building():
                model = backend.batching_model()(self.instance, self.rules, self.buckets, self.clock.check)
                apply_edit(model, self.edit)
        return model_front(model, backend, self.clock)

    @staticmethod
    def _compare(points: list[Batching], reference: list[Batching], solver: str) -> None:
        def shown(point: Batching | None) -> str:
            return f"{point.buckets} buckets, {point.idle_buckets} idle" if point else "no plan"

        for point, expected in zip_longest(points, reference):
            if point != expected:
                raise CheckError(f"{solver} finds {shown(point)}, but the exact reference {shown(expected)}")
