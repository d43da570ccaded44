"""What every sequencing model has: variables by product name, the rules, and a question to answer."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from prvp.data.constraints import RuledProblem
from prvp.data.errors import CheckError, InputError, TooLargeError, one_of
from prvp.data.problem import Name, Order, Problem
from prvp.data.rules import Line
from prvp.data.rules.views import Cumulative
from prvp.models.bands import Band, band
from prvp.models.base import Lookup, Model
from prvp.models.peaks import minimise_peaks
from prvp.models.question import Goal, Question
from prvp.models.total import minimise_total

MAX_CELLS = 1_000_000


def check_size(problem: Problem) -> None:
    cells = len(problem.counts) * problem.buckets
    if cells > MAX_CELLS:
        raise TooLargeError(
            f"{len(problem.counts):,} products in {problem.buckets:,} buckets need {cells:,} variables, "
            f"above the limit of {MAX_CELLS:,} for a model: use --solver exact, or fewer --buckets"
        )


class SequencingModel(Model):
    """Phase 2. `cumulative[product, k]` is x_ik, and `at[product, k]` is 1 if bucket k holds the product.

    None is idle. A product that is not made has variables too, fixed at 0.
    """

    x: list[list[Any]]
    """x_ik as the formulation uses it: a plain integer where the band leaves one value."""

    def __init__(
        self,
        ruled: RuledProblem,
        question: Question,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        batching, problem = ruled.batching, ruled.problem
        check_size(problem)
        super().__init__()
        self.tick = tick
        self.ruled, self.batching, self.problem, self.rules = ruled, batching, problem, ruled.rules
        self.products = batching.instance.names
        self.buckets = range(1, problem.buckets + 1)
        self.cumulative = Lookup(lambda key: self._by_name(key, self._variable, first=0))
        self.at = Lookup(lambda key: self._by_name(key, self._indicator, first=1))
        self._index = {name: index for index, name in enumerate(problem.names)}
        self._group_totals: dict[Cumulative, Any] = {}
        self._excess: list[Any] = []
        self._limits = band(problem, question.bound, question.cap)
        self.formulate(self._limits, question)
        self._state_rules()

    @abstractmethod
    def formulate(self, limits: Band, question: Question) -> None:
        """Make `x` and the constraints that make it a sequence within `limits`."""

    @abstractmethod
    def _variable(self, product: int, bucket: int) -> Any:
        """x_ik as a native variable, even where it has one value."""

    @abstractmethod
    def _indicator(self, product: int, bucket: int) -> Any: ...

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        raise NotImplementedError("only the textbook formulation has the bound as a variable")

    @abstractmethod
    def _rebounded(self, product: int, bucket: int) -> bool:
        """Whether x_ik may have left the band that it was made with."""

    def restore_bands(self) -> None:
        """An edit that fixes a variable or sets its bounds overwrites the band: state it again as rows."""
        self.require(
            "band_of_edited",
            [
                row
                for i, cells in enumerate(self._limits)
                for k, (low, high) in enumerate(cells)
                if self._rebounded(i, k)
                for row in (self._variable(i, k) >= low, self._variable(i, k) <= high)
            ],
        )

    def restrict(self, question: Question) -> None:
        """Impose the question's bound and cap on a model that was built without them."""
        if question.bound is None and question.cap is None:
            return
        rows = zip(self.x, band(self.problem, question.bound, question.cap), band(self.problem), strict=True)
        cells = [cell for row in rows for cell in zip(*row, strict=True)]
        self.require("band_floor", (x >= new[0] for x, new, old in cells if new[0] > old[0]))
        self.require("band_ceiling", (x <= new[1] for x, new, old in cells if new[1] < old[1]))

    def pose(self, question: Question) -> None:
        """Add all of the question but its bound and cap."""
        self.objective_unit, self.objective_offset = Fraction(1), Fraction(0)
        self.flow &= not question.excluded
        if question.budget is not None and self._excess:
            self.require("violation_budget", [self.sum(self._excess) <= question.budget])
        if question.fixed is not None:
            self.require("given_sequence", (x == value for x, value in self._values(question.fixed)))
        self.require(
            "other_sequence", (self._matches(order) <= len(order) - 1 for order in question.excluded)
        )
        if question.hint is not None:
            self.hint((x, value) for x, value in self._values(question.hint) if not isinstance(x, int))
        if question.goal is Goal.BOTTLENECK:
            self.minimise_bottleneck(question.at_least)
        elif question.goal is Goal.TOTAL:
            limits = band(self.problem, question.bound, question.cap)
            minimise_total(self, self.x, self.problem, limits, question.power, question.reach)
        elif question.goal is Goal.PEAKS and question.bound is not None:
            minimise_peaks(self, self.x, self.problem, self._limits, question.at_least, question.bound)
        else:
            self.minimise(self.sum(self._excess) if question.goal is Goal.VIOLATIONS else None)

    def order(self, value_of: Callable[[Any], int]) -> Order:
        counts = np.array([[x if isinstance(x, int) else value_of(x) for x in row] for row in self.x])
        steps = np.diff(counts)
        if steps.min() < 0 or (steps.sum(axis=0) != 1).any():
            raise CheckError(f"{self.solver} returned values that are not a sequence")
        order: Order = steps.argmax(axis=0).astype(np.int32)
        return order

    def _values(self, order: Sequence[int]) -> Iterable[tuple[Any, int]]:
        for product, row in enumerate(self.x):
            yield from zip(row, accumulate((int(i == product) for i in order), initial=0), strict=True)

    def _matches(self, order: Sequence[int]) -> Any:
        return self.sum(self.x[i][k] - self.x[i][k - 1] for k, i in enumerate(order, 1))

    def _group_total(self, variable: Cumulative) -> Any:
        if variable not in self._group_totals:
            group, bucket = variable
            self._group_totals[variable] = self.sum(self.x[i][bucket] for i in sorted(group))
        return self._group_totals[variable]

    def _state_rules(self) -> None:
        line = Line(self.batching)
        for number, rule in enumerate(self.rules, 1):
            rows = rule.inequalities(line)
            excess: list[Any] = [0] * len(rows)
            if rule.soft:
                spans = (sum(map(abs, row.terms.values())) * line.buckets + abs(row.limit) for row in rows)
                excess = self.integers(f"rule{number}_excess", [(0, span) for span in spans])
                self._excess += excess
            self.require(
                f"rule{number}_{rule.type}",
                (
                    self.left_side(rule, row, self._group_total) - over <= row.limit
                    for row, over in zip(rows, excess, strict=True)
                ),
            )

    @cached_property
    def _never(self) -> Any:
        return self.integers("never_made", [(0, 0)])[0]

    def _by_name(self, key: tuple[Name, int], variable: Callable[[int, int], Any], first: int) -> Any:
        name, bucket = key
        if name is not None and name not in self._index:
            one_of(name, self.products, "product")
        if not first <= bucket <= self.problem.buckets:
            raise InputError(
                f"bucket {bucket} is out of range: the plan has buckets 1 to {len(self.buckets)}"
            )
        return variable(self._index[name], bucket) if name in self._index else self._never
