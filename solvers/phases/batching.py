"""Phase 1 on the chosen solver.

The enumeration (`exact/batching.py`) chooses the batching, and a solver's model then has to reach the same
one. Under `independent` the model chooses and the enumeration checks. The model works alone where the
enumeration cannot decide: under an edit, or a rule that asks for more batches across several products.
"""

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
    """It is None if it is proven that there is no batching."""
    proven: bool = True
    """It is False if the batching is only the best that was reached in time."""


def exact_leveller(idle_weight: Fraction) -> Leveller:
    def least_bottleneck(batching: Batching, _: Fraction | None, clock: Clock) -> Fraction:
        optimum = find_optimum(batching.problem(idle_weight), expired=clock.expired)
        if not optimum.proven:
            raise OutOfTime
        return optimum.value

    return least_bottleneck


def _merit_of(
    point: Batching, pick: str, to_beat: Fraction | int | None, leveller: Leveller, clock: Clock
) -> Fraction | int | None:
    """More is better. It is None if the point is known to be no better than `to_beat`."""
    if pick in _MERITS:
        return _MERITS[pick](point)
    bottleneck = leveller(point, None if to_beat is None else Fraction(-to_beat), clock)
    return None if bottleneck is None else -bottleneck


@dataclass(frozen=True)
class BatchingPhase:
    """Phase 1 with equal buckets. A point is a `Batching`, and points come by falling number of buckets."""

    instance: Instance
    rules: Sequence[BatchingRule]
    clock: Clock
    backend: Backend | None = None
    """Without one, the enumeration works alone."""
    buckets: int | None = None
    edit: Callable[[Any], object] | None = None
    built: BatchingModel | None = None
    """A model that the user has built and edited, which is solved in place of a new one."""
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
        is_independent = self.independent and self.instance.has_times
        return self.backend is not None and (is_independent or not self.has_reference)

    def points(self) -> list[Batching]:
        """The Pareto front by falling buckets, or the one plan with the given buckets."""
        if self.backend is None:
            return list(self._points_by_enumeration())
        # The pick "deviation" has to see every point of the front.
        points = list(map(self._check, self._points_by_model("deviation", self.clock)))
        if self.has_reference:
            self._compare(points, list(self._points_by_enumeration()))
        return points

    def every_point(self) -> Iterator[Batching]:
        """The best plan for each feasible number of buckets, on the front or not, by falling buckets."""
        if self._has_one_point:
            return filter(None, [self._finest_point()])
        if self._model_leads:
            return map(self._check, self._build_front().every_point())
        return map(self._check, self._every_point_by_enumeration())

    def finest_within(self, buckets: int) -> Batching | None:
        """The enumeration's batching with the most buckets up to this number, on the front or not."""
        points = replace(self, buckets=buckets)._every_point_by_enumeration()
        return next((point for point in points if point.buckets <= buckets), None)

    def choose(self, pick: str, leveller: Leveller, *, share: float = 1) -> Choice:
        """One point of the front. Ties go to the most buckets.

        Once there is a plan, the search for a better one gets `share` of the time.
        """
        later_clock = self.clock.share(share)
        if self._model_leads:
            points = self._points_by_model(pick, later_clock)
        else:
            later_clock = later_clock.with_grace()
            points = self._points_by_enumeration()
            if pick == "buckets":
                points = islice(points, 1)
        best, best_merit = None, None
        try:
            for point in points:
                if best is None:
                    best = point  # It stands if time runs out before its merit is known.
                else:
                    later_clock.check()
                merit = _merit_of(point, pick, best_merit, leveller, later_clock)
                if merit is None:
                    continue
                if best_merit is None or (merit, point.buckets) >= (best_merit, best.buckets):
                    best, best_merit = point, merit
        except OutOfTime:
            if best is None:
                raise
            return Choice(self._check(best), proven=False)
        return Choice(None if best is None else self._check(best))

    def confirm_by_model(self, point: Batching | None, pick: str) -> None:
        """Have the model reach the point that the enumeration chose."""
        if self.backend is None or not self.instance.has_times or self._model_leads:
            return
        if point is not None and pick not in _MERITS:
            reached = self._counterpart_on_model(point, pick)
        else:
            points = list(self._points_by_model(pick, self.clock))
            reached = points[-1] if points else None
        self._compare([reached], [point])

    def confirm_by_enumeration(self, point: Batching | None, pick: str, idle_weight: Fraction) -> None:
        """Have the enumeration reach the point that the model chose."""
        if self._model_leads and self.has_reference:
            reference = replace(self, backend=None)
            if pick == "feasible":
                # Only phase 2 can judge the number of buckets, so the enumeration confirms the batches at it.
                reference = replace(reference, buckets=point.buckets if point else None)
                pick = "buckets"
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
            return self._finest_point() is not None
        return None

    def explain(self) -> tuple[str, Conflict | None]:
        """Why there is no plan, once that is proven."""
        fits = self._fits_without_rules()
        is_unconstrained = not (self.rules or self.edited)
        if fits is False or (fits is None and is_unconstrained):
            return self._why_none_fits(), None
        self._refuse_if_idle_buckets_may_help()
        needed, minimal = minimal_conflict(
            self.rules, lambda rules: replace(self, rules=rules).can_hold(), self.clock.with_grace()
        )
        labels = tuple(rule.label for rule in needed)
        causes = " and ".join([*labels, "the native constraints"] if self.edited else labels)
        fitting = "the plant fits its horizon, but " if fits else ""
        return f"{fitting}no batching plan meets {causes}", Conflict(labels, minimal)

    def _fits_without_rules(self) -> bool | None:
        return type(self)(self.instance, (), self.clock, buckets=self.buckets).can_hold()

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

    @property
    def _has_one_point(self) -> bool:
        return self.buckets is not None or not self.instance.has_times

    def _check(self, point: Batching) -> Batching:
        checker.check_batching(point, self.rules)
        return point

    def _finest_point(self) -> Batching | None:
        """The point with the most buckets, or None if there is no point."""
        return self.choose("buckets", exact_leveller(Fraction(0))).batching

    def _points_by_enumeration(self) -> Iterator[Batching]:
        points: Iterator[Batching]
        if self.buckets is None:
            check_time = self.clock.with_grace().check
            points = enumeration.falling_front(self.instance, self.rules, check_time=check_time)
        else:
            points = filter(None, [enumeration.batching_at(self.instance, self.buckets, self.rules)])
        return map(self._check, points)

    def _points_by_model(self, pick: str, later_clock: Clock) -> Iterator[Batching]:
        """The points after the first are found on `later_clock`."""
        front = self._build_front()
        for point in self._candidates(front, pick):
            front.clock = later_clock
            yield point

    def _candidates(self, front: ModelFront, pick: str) -> Iterator[Batching]:
        """The points of the model among which the pick's best is."""
        if self._has_one_point:
            return front.points_towards("buckets")
        return front.points_towards(pick) if pick in _MERITS else front.points()

    def _counterpart_on_model(self, point: Batching, pick: str) -> Batching | None:
        """What the model has in the place of a point that was picked for its sequence."""
        front = self._build_front()
        return front.at_most(point.buckets) if pick == "feasible" else front.at_share_of(point)

    def _every_point_by_enumeration(self) -> Iterator[Batching]:
        return enumeration.every_batching(self.instance, self.rules, self.clock.with_grace().check)

    def _why_none_fits(self) -> str:
        return why_no_batching(self.instance, self.buckets, self.clock.with_grace().check)

    def _build_front(self) -> ModelFront:
        assert self.backend is not None
        model, clock = self.built, self.clock
        if model is None:
            clock.check()
            with clock.building():
                model = self.backend.batching_model()(
                    self.instance, self.rules, self.buckets, clock.check, self.timing
                )
                apply_edit(model, self.edit)
        return ModelFront(model, self.backend, clock)

    def _compare(self, points: Sequence[Batching | None], reference: Sequence[Batching | None]) -> None:
        def describe(point: Batching | None) -> str:
            return f"{point.buckets} buckets, {point.idle_buckets} idle" if point else "no plan"

        assert self.backend is not None
        for point, expected in zip_longest(points, reference):
            if point != expected:
                solver = self.backend.name
                raise CheckError(
                    f"{solver} finds {describe(point)}, but the exact reference {describe(expected)}"
                )
