"""What every sequencing model has: variables by product name, the rules, and a question to answer."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from prvp.data.basics.errors import CheckError, InputError, TooLargeError, one_of
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape, General
from prvp.data.constraints.rows import Term
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import Name, Order, Problem
from prvp.data.rules.charges import Changes
from prvp.data.rules.views import Cumulative, Group
from prvp.models.bands import Band, band_of
from prvp.models.base import Lookup, Model, Structure, check_coefficients
from prvp.models.changeovers import ChangeoverRows
from prvp.models.logic import LogicRows
from prvp.models.parts import require_parts
from prvp.models.peaks import minimise_peaks
from prvp.models.question import Question
from prvp.models.total import total_of

MAX_CELLS = 1_000_000


def check_size(problem: Problem) -> None:
    cells = len(problem.counts) * problem.buckets
    if cells > MAX_CELLS:
        raise TooLargeError(
            f"{len(problem.counts):,} products in {problem.buckets:,} buckets need {cells:,} variables, "
            f"above the limit of {MAX_CELLS:,} for a model: use --solver exact, or fewer --buckets"
        )


class SequencingModel(Model):
    """Phase 2 as a model. `build_sequencing` makes one.

    None is idle. A product that is not made has variables too, fixed at 0.

    Args:
        constrained: The batches, with the rules' constraints.
        question: The bound, and what is minimised within it.
        check_time: Called often while the model is built, so that a time limit can end that.

    Attributes:
        native: The Pyomo `ConcreteModel` or the CP-SAT `CpModel`.
        cumulative: `cumulative[product, k]` is x_ik, the product's batches in buckets 1..k.
        at: `at[product, k]` is 1 if bucket k holds the product.
        buckets: The range 1..Q.
    """

    formulation: ClassVar[str]
    x: list[list[Any]]
    """x_ik as the formulation uses it: a plain integer where the band leaves one value."""

    def __init__(
        self,
        constrained: ConstrainedProblem,
        question: Question,
        check_time: Callable[[], None] = lambda: None,
    ) -> None:
        batching, problem = constrained.batching, constrained.problem
        check_size(problem)
        super().__init__()
        self.check_time = check_time
        self.constrained, self.batching, self.problem, self.rules = (
            constrained,
            batching,
            problem,
            constrained.rules,
        )
        self.products = batching.instance.names
        self.buckets = range(1, problem.buckets + 1)
        self.cumulative = Lookup(lambda key: self._by_name(key, self._variable, first=0))
        self.at = Lookup(lambda key: self._by_name(key, self._indicator, first=1))
        self._index = {name: index for index, name in enumerate(problem.names)}
        self._group_totals: dict[Cumulative, Any] = {}
        self._changes: dict[Changes, Any] = {}
        self._excess: list[Any] = []
        self._helpers: dict[int, list[Any]] = {}
        self.band = band_of(constrained, question)
        if self.band.empty:
            self.require("band_not_empty", [False])
            self.band = Band(self.band.least, self.band.least)
        self.formulate(constrained.binding(question.max_violations))
        self._state_other_rows(counting_violations=question.max_violations != 0)

    @abstractmethod
    def formulate(self, constraints: ConstraintsByShape) -> None:
        """Make `x` a sequence within `limits` that meets the shapes, but for the general ones."""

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
            (
                row
                for i, cells in enumerate(self.band.cells)
                for k, (low, high) in enumerate(cells)
                if self._rebounded(i, k)
                for row in (self._variable(i, k) >= low, self._variable(i, k) <= high)
            ),
        )

    def restrict(self, limits: Band, implied: Band) -> None:
        """Impose a band as rows, where it is narrower than the one that holds already."""
        for i, k in np.argwhere(limits.least > implied.least).tolist():
            self.require("band_floor", [self.x[i][k] >= int(limits.least[i, k])])
        for i, k in np.argwhere(limits.greatest < implied.greatest).tolist():
            self.require("band_ceiling", [self.x[i][k] <= int(limits.greatest[i, k])])

    def pose(self, question: Question) -> None:
        """Add all of the question that is not in the band."""
        self.objective_unit, self.objective_offset = Fraction(1), Fraction(0)
        adds_up = question.aim in (Aim.TOTAL, Aim.COST)
        if question.excluded or (adds_up and self.structure is Structure.CLAUSES):
            self.structure = Structure.ROWS
        if question.bound is not None:
            require_parts(self, question.bound)
        if question.max_violations is not None and self._excess:
            self.require("violation_budget", [self.sum(self._excess) <= question.max_violations])
        if question.fixed is not None:
            self.require("given_sequence", (x == value for x, value in self._values(question.fixed)))
        self.require(
            "other_sequence", (self._matches(order) <= len(order) - 1 for order in question.excluded)
        )
        if question.hint is not None:
            self.hint_order(question.hint)
        if question.aim is Aim.BOTTLENECK:
            self.minimise_bottleneck(question.at_least)
        elif question.aim is Aim.TOTAL:
            limits = band_of(self.constrained, question)
            total, self.objective_unit, self.objective_offset = total_of(
                self, limits, question.power, question.reach
            )
            self.minimise(total)
        elif question.aim is Aim.COST:
            self._minimise_cost()
        elif question.steer and question.bound is not None:
            minimise_peaks(self, self.x, self.problem, self.band, question.at_least, question.bound)
        else:
            self.minimise(self.sum(self._excess) if question.aim is Aim.VIOLATIONS else None)

    def order(self, value_of: Callable[[Any], int]) -> Order:
        counts = np.array([[x if isinstance(x, int) else value_of(x) for x in row] for row in self.x])
        steps = np.diff(counts)
        if steps.min() < 0 or (steps.sum(axis=0) != 1).any():
            raise CheckError(f"{self.solver} returned values that are not a sequence")
        order: Order = steps.argmax(axis=0).astype(np.int32)
        return order

    def helper_values(self, value_of: Callable[[Any], int]) -> dict[int, tuple[int, ...]]:
        return {position: tuple(map(value_of, own)) for position, own in self._helpers.items()}

    def hint_order(self, order: Sequence[int]) -> None:
        self.hint((x, value) for x, value in self._values(order) if not isinstance(x, int))

    def _values(self, order: Sequence[int]) -> Iterable[tuple[Any, int]]:
        for product, row in enumerate(self.x):
            yield from zip(row, accumulate((int(i == product) for i in order), initial=0), strict=True)

    def _matches(self, order: Sequence[int]) -> Any:
        return self.sum(self.x[i][k] - self.x[i][k - 1] for k, i in enumerate(order, 1))

    def made(self, group: Group, bucket: int) -> Any:
        """The group's batches in buckets 1..k."""
        if (group, bucket) not in self._group_totals:
            self._group_totals[group, bucket] = self.sum(self.x[i][bucket] for i in sorted(group))
        return self._group_totals[group, bucket]

    def changes(self, changes: Changes) -> Any:
        """At least what these changeovers cost."""
        if changes not in self._changes:
            rows = ChangeoverRows(self, changes, f"changeovers{len(self._changes) or ''}")
            self._changes = self._changes | {changes: rows.cost}  # a new one, as a trial must leave no trace
            self.structure = Structure.TIGHT if rows.is_tight else self.structure
        return self._changes[changes]

    def _minimise_cost(self) -> None:
        scaled_cost = self.constrained.cost
        assert scaled_cost is not None
        if self.structure is Structure.FLOW and (scaled_cost.changes or scaled_cost.has_excess):
            self.structure = Structure.ROWS
        steps = scaled_cost.shift + LogicRows(self, scaled_cost.cost, "cost").side(scaled_cost.terms)[0]
        if isinstance(steps, int):  # the band leaves no choice
            self.objective_offset = Fraction(steps)
        self.minimise(steps)

    def _state_other_rows(self, *, counting_violations: bool) -> None:
        """Rows of no special shape, and those of soft rules, each less its excess."""
        for number, statement in enumerate(self.constrained.statements, 1):
            rule, name = statement.rule, f"rule{number}_{statement.rule.type}"
            soft = rule.soft and counting_violations
            logic = LogicRows(self, rule, name, statement.helpers)
            for constraint, _ in statement.logic:
                if soft:
                    self._excess.append(logic.excess(constraint)[0])
                else:
                    logic.require(constraint)
            if logic.helpers:
                self._helpers[statement.position] = logic.helpers
            for rows, shaped in statement.families:
                if shaped and (soft or isinstance(shaped[0], General)):
                    check_coefficients(rule, (factor for _, _, factor in rows.terms))
                    starts = rows.starts.tolist()
                    excess: list[Any] = [0] * len(starts)
                    if soft:
                        span = (0, rows.magnitude(len(self.buckets)))
                        excess = self.integers(f"{name}_excess", [span] * len(starts))
                        self._excess += excess
                    sides = (self._left_side(rows.terms, start) for start in starts)
                    self.require(
                        name, (side - over <= rows.limit for side, over in zip(sides, excess, strict=True))
                    )

    def _left_side(self, terms: Sequence[Term], start: int) -> Any:
        return self.sum(factor * self.made(group, start + offset) for group, offset, factor in terms)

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
