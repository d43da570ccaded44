"""Phase 1 on the chosen solver, with the enumeration as its start or its check."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any, ClassVar, NamedTuple

from prvp.data.basics.errors import CheckError, InputError, OutOfTime
from prvp.data.checks import checker
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Conflict
from prvp.data.products.timing import EQUAL, Timing
from prvp.data.rules import BatchingRule
from prvp.models.batching import BatchingModel
from prvp.solvers.backends.backend import Backend, apply_edit
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact import batching as enumeration
from prvp.solvers.exact import find_optimum
from prvp.solvers.exact.diagnosis import why_no_batching
from prvp.solvers.phases.conflict import minimal_conflict
from prvp.solvers.phases.model_front import ModelFront

Leveller = Callable[[Batching, Fraction | None, Clock], Fraction | None]
"""Gives a batching's least bottleneck without rules, or perhaps None if that is not below the given value."""

_MERITS: dict[str, Callable[[Batching], Fraction | int]] = {
    "buckets": lambda point: point.buckets,
    "idle": lambda point: point.idle_buckets,
    "idle-share": lambda point: point.idle_share,
}


class Choice(NamedTuple):
    batching: Batching | None
    """None if it is proven that there is none."""
    proven: bool = True
    """False if it is only the best that was reached in time."""


def exact_leveller(idle_weight: Fraction) -> Leveller:
    def least(batching: Batching, _: Fraction | None, clock: Clock) -> Fraction:
        optimum = find_optimum(batching.problem(idle_weight), expired=clock.expired)
        if not optimum.proven:
            raise OutOfTime
        return optimum.value

    return least


@dataclass(frozen=True)
class BatchingPhase:
    """Phase 1 with equal buckets. A point is a `Batching`, and points come by falling number of buckets."""

    instance: Instance
    rules: Sequence[BatchingRule]
    clock: Clock
    backend: Backend | None = None
    """None for the enumeration alone."""
    buckets: int | None = None
    edit: Callable[[Any], object] | None = None
    built: BatchingModel | None = None
    independent: bool = False
    timing: ClassVar[Timing] = EQUAL

    @property
    def edited(self) -> bool:
        return self.edit is not None or self.built is not None

    @cached_property
    def has_reference(self) -> bool:
        """Whether the enumeration can decide this problem."""
        return not self.edited and enumeration.can_enumerate(self.instance, self.rules)

    @property
    def _model_leads(self) -> bool:
        """Whether the model chooses and the enumeration at most checks, and not the other way round."""
        alone = self.independent and self.instance.has_times
        return self.backend is not None and (alone or not self.has_reference)

    def points(self) -> list[Batching]:
        """The Pareto front by falling buckets, or the one plan with the given buckets."""
        if self.backend is None:
            return list(self._points_by_enumeration(whole=True))
        points = list(map(self._check, self._points_by_model(self.clock, "deviation")))
        if self.has_reference:
            self._compare(points, list(self._points_by_enumeration(whole=True)))
        return points

    def every_point(self) -> Iterator[Batching]:
        """The best plan for each feasible number of buckets, on the front or not, by falling buckets."""
        if self._has_one_point:
            return filter(None, [self.choose("buckets", exact_leveller(Fraction(0))).batching])
        found = (
            self._front(self.clock).every_point() if self._model_leads else self._every_point_by_enumeration()
        )
        return map(self._check, found)

    def choose(self, pick: str, leveller: Leveller, *, share: float = 1) -> Choice:
        """One point of the front. Ties go to the most buckets.

        Once there is a plan, the search for a better one gets `share` of the time.
        """
        if not self._model_leads:
            hurried = self.clock.share(share).with_grace()
            points = self._points_by_enumeration(whole=pick != "buckets")
        else:
            hurried = self.clock.share(share)
            points = self._points_by_model(self.clock, pick, later=hurried)
        best, best_merit = None, None
        try:
            for point in points:
                if best is not None:
                    hurried.check()
                best = best or point
                merit = self._merit(pick, point, best_merit, leveller, hurried)
                if merit is None:
                    continue
                if best_merit is None or (merit, point.buckets) >= (best_merit, best.buckets):
                    best, best_merit = point, merit
        except OutOfTime:
            if best is None:
                raise
            return Choice(self._check(best), proven=False)
        return Choice(best and self._check(best))

    def confirm_by_model(self, point: Batching | None, pick: str) -> None:
        """Have the model reach the point that the enumeration chose."""
        if self.backend is not None and self.instance.has_times and not self._model_leads:
            if point is not None and pick not in _MERITS:
                reached = self._on_model(point, pick, self.clock)
            else:
                reached = [None, *self._points_by_model(self.clock, pick)][-1]
            self._compare([reached], [point])

    def confirm_by_enumeration(self, point: Batching | None, pick: str, idle_weight: Fraction) -> None:
        """Have the enumeration reach the point that the model chose."""
        if self._model_leads and self.has_reference:
            reference = replace(self, backend=None)
            if pick == "feasible":
                reference, pick = replace(reference, buckets=point.buckets if point else None), "buckets"
            expected = reference.choose(pick, exact_leveller(idle_weight))
            if expected.proven:
                self._compare([point], [expected.batching])

    def check_given(self, batching: Batching) -> None:
        try:
            checker.check_batching(batching, self.rules)
        except CheckError as error:
            raise InputError(f"the given batching is no plan: {error}") from None

    def can_hold(self) -> bool | None:
        """Whether there is any batching. None if the time runs out."""
        with suppress(OutOfTime):
            return self.choose("buckets", exact_leveller(Fraction(0))).batching is not None
        return None

    def explain(self) -> tuple[str, Conflict | None]:
        """Why there is no plan, once that is proven."""
        fits = type(self)(self.instance, (), self.clock, buckets=self.buckets).can_hold()
        is_unconstrained = not (self.rules or self.edited)
        if fits is False or (fits is None and is_unconstrained):
            return self._why_none_fits(), None
        self._refuse_if_idle_buckets_may_help()
        if self.built is not None:
            return "no batching plan meets the edited model", None
        needed, minimal = minimal_conflict(
            self.rules, lambda rules: replace(self, rules=rules).can_hold(), self.clock.with_grace()
        )
        labels = tuple(rule.label for rule in needed)
        causes = " and ".join([*labels, "the native constraints"] if self.edited else labels)
        fitting = "the plant fits its horizon, but " if fits else ""
        return f"{fitting}no batching plan meets {causes}", Conflict(labels, minimal)

    def _refuse_if_idle_buckets_may_help(self) -> None:
        if not self.instance.has_times and self.buckets is None:
            least = enumeration.least_buckets_without_times(self.instance, self.rules)
            if least is not None:
                cause = "the edit" if self.edited else "a batching rule"
                flag = " (--buckets)" if self.edited else f", such as --buckets {least}"
                raise InputError(
                    f"{cause} cannot hold without idle buckets, and a table without times has none "
                    f"unless you give the number of buckets{flag}"
                )

    def _merit(
        self, pick: str, point: Batching, best: Fraction | int | None, leveller: Leveller, clock: Clock
    ) -> Fraction | int | None:
        """More is better. None if the point is known to be no better than `best`."""
        if pick in _MERITS:
            return _MERITS[pick](point)
        value = leveller(point, None if best is None else Fraction(-best), clock)
        return None if value is None else -value

    @property
    def _has_one_point(self) -> bool:
        return self.buckets is not None or not self.instance.has_times

    def _check(self, point: Batching) -> Batching:
        checker.check_batching(point, self.rules)
        return point

    def _points_by_enumeration(self, *, whole: bool) -> Iterator[Batching]:
        instance, rules, check_time = self.instance, self.rules, self.clock.with_grace().check
        if self.buckets is not None:
            points = filter(None, [enumeration.batching_at(instance, self.buckets, rules)])
            return map(self._check, points)
        front = enumeration.falling_front(instance, rules, check_time=check_time)
        return map(self._check, islice(front, None if whole else 1))

    def _points_by_model(self, clock: Clock, pick: str, later: Clock | None = None) -> Iterator[Batching]:
        """The points after the first are on the `later` clock."""
        front = self._front(clock)
        for point in self._candidates(front, pick):
            front.clock = later or clock
            yield point

    def _candidates(self, front: ModelFront, pick: str) -> Iterator[Batching]:
        pick = "buckets" if self._has_one_point else pick
        return front.towards(pick) if pick in _MERITS else front.points()

    def _on_model(self, point: Batching, pick: str, clock: Clock) -> Batching | None:
        """What the model has in the place of a point that was picked for its sequence."""
        front = self._front(clock)
        return front.at_most(point.buckets) if pick == "feasible" else front.at_share_of(point)

    def _every_point_by_enumeration(self) -> Iterator[Batching]:
        return enumeration.every_batching(self.instance, self.rules, self.clock.with_grace().check)

    def _why_none_fits(self) -> str:
        return why_no_batching(self.instance, self.buckets, self.clock.with_grace().check)

    def _front(self, clock: Clock) -> ModelFront:
        assert self.backend is not None
        model = self.built
        if model is None:
            clock.check()
            with clock.building():
                model = self.backend.batching_model()(
                    self.instance, self.rules, self.buckets, clock.check, self.timing
                )
                apply_edit(model, self.edit)
        return ModelFront(model, self.backend, clock)

    def _compare(self, points: Sequence[Batching | None], reference: Sequence[Batching | None]) -> None:
        def shown(point: Batching | None) -> str:
            return f"{point.buckets} buckets, {point.idle_buckets} idle" if point else "no plan"

        assert self.backend is not None
        for point, expected in zip_longest(points, reference):
            if point != expected:
                solver = self.backend.name
                raise CheckError(f"{solver} finds {shown(point)}, but the exact reference {shown(expected)}")
