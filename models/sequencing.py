"""What every model of phase 2 has: variables by product name, the rules, and a question to answer.

A model is built in two steps. The constructor states what makes the counts x_ik a sequence that meets the
rules within a band. `pose` then adds the rest of a question, and its objective. A user's edit comes between
the two, or after both.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from prvp.data.basics.errors import CheckError, InputError, TooLargeError, one_of, quoted
from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape, Shape
from prvp.data.constraints.constrained import COST_POSITION
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence, Name, Problem
from prvp.data.rules.charges import Changes
from prvp.data.rules.views import Cumulative, Group
from prvp.data.rules.work_times import Late, Running
from prvp.models.bands import Band, band_of
from prvp.models.base import Constraint, Expression, Lookup, Model, Structure, Variable
from prvp.models.changeovers import ChangeoverRows
from prvp.models.due_times import DueTimeRows
from prvp.models.logic import LogicRows
from prvp.models.part_rows import require_parts
from prvp.models.peaks import peak_cost
from prvp.models.question import Question
from prvp.models.rule_rows import RuleRows
from prvp.models.time_windows import TimeWindowRows, why_clock_fits_no_model
from prvp.models.total import total_of

MAX_CELLS = 1_000_000
"""The most counts x_ik that a model is built with."""


def fits_a_model(problem: Problem) -> bool:
    return len(problem.counts) * problem.buckets <= MAX_CELLS


def check_size(constrained: ConstrainedProblem) -> None:
    problem = constrained.problem
    if reason := why_clock_fits_no_model(constrained):
        raise TooLargeError(reason)
    if not fits_a_model(problem):
        cells = len(problem.counts) * problem.buckets
        raise TooLargeError(
            f"{len(problem.counts):,} products in {problem.buckets:,} buckets need {cells:,} variables, "
            f"above the limit of {MAX_CELLS:,} for a model: use --solver exact, or fewer --buckets"
        )


class SequencingModel(Model):
    """Phase 2 as a model. `build_sequencing` makes one.

    The product None stands for idle buckets. A product that is not made has variables too, fixed at 0.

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
    x: list[list[Expression]]
    """`x[i][k]` is x_ik as the formulation uses it. It may be a plain integer where it has one value."""

    def __init__(
        self,
        constrained: ConstrainedProblem,
        question: Question,
        check_time: Callable[[], None] = lambda: None,
    ) -> None:
        check_size(constrained)
        super().__init__()
        self.check_time = check_time
        self.constrained = constrained
        self.batching = constrained.batching
        self.problem = constrained.problem
        self.rules = constrained.rules
        self.products = self.batching.instance.names
        self.buckets = range(1, self.problem.buckets + 1)
        self.cumulative = Lookup(lambda key: self._find_by_name(key, self._count_variable, first_bucket=0))
        self.at = Lookup(lambda key: self._find_by_name(key, self._indicator, first_bucket=1))

        self._bound = question.bound
        self._product_index = {name: i for i, name in enumerate(self.problem.names)}
        self._group_counts: dict[Cumulative, Expression] = {}
        self._copies: dict[str, Variable] = {}
        self._changeover_rows: dict[Changes, ChangeoverRows] = {}
        self._due_time_rows: DueTimeRows | None = None

        self.band = band_of(constrained, question)
        if self.band.empty:
            self.require("band_not_empty", [False])
            self.band = self.band.collapse()
        self.formulate(constrained.binding(question.max_violations))
        self._time_window_rows: TimeWindowRows | None = None
        if constrained.work_times is not None and Shape.CLOCK in constrained.shapes:
            setups = self._rows_for(constrained.work_times.setups)
            self._time_window_rows = TimeWindowRows(self, constrained, setups)
        self._rule_rows = RuleRows(
            self, constrained.statements, allow_violations=question.max_violations != 0
        )

    # What a formulation provides

    @abstractmethod
    def formulate(self, constraints: ConstraintsByShape) -> None:
        """Make `x` a sequence within `band` that meets these constraints, except for the general ones."""

    def minimise_bottleneck(self, at_least: Fraction) -> None:
        """State (8) with the bound as a variable, and minimise that."""
        raise NotImplementedError("only the textbook formulation has the bound as a variable")

    # Variables for a user's edit. A formulation that has them already hands out its own.

    def _count_variable(self, product: int, bucket: int) -> Variable:
        """x_ik as a native variable, even where it has one value."""
        most = self.problem.counts[product]
        return self._copy_for_edit(f"cumulative_{product}_{bucket}", most, self.x[product][bucket])

    def _indicator(self, product: int, bucket: int) -> Expression:
        """x_ik - x_i,k-1, which is 1 if bucket k holds product i."""
        rise = self.x[product][bucket] - self.x[product][bucket - 1]
        return self._copy_for_edit(f"at_{product}_{bucket}", 1, rise)

    def _may_have_lost_band(self, product: int, bucket: int) -> bool:
        """Whether an edit may have overwritten the bounds that x_ik was made with."""
        return False

    def _copy_for_edit(self, name: str, greatest: int, value: Expression) -> Variable:
        """An edit gets a copy of the value, so that fixing or bounding it cannot overwrite the band."""
        if name not in self._copies:
            (self._copies[name],) = self.integers(name, [(0, greatest)])
            self.require("copy_for_edit", [self._copies[name] == value])
        return self._copies[name]

    # Expressions in the counts

    def made(self, group: Group, bucket: int) -> Expression:
        """The group's batches in buckets 1..k."""
        if (group, bucket) not in self._group_counts:
            self._group_counts[group, bucket] = self.sum(self.x[i][bucket] for i in sorted(group))
        return self._group_counts[group, bucket]

    def changes(self, changes: Changes) -> Expression:
        """An expression that is at least what these changeovers cost. The first call adds its rows."""
        return self._rows_for(changes).cost

    def lateness(self, late: Late) -> tuple[Expression, int]:
        """An expression that is at least what `late` counts, and its greatest value."""
        if self._time_window_rows is not None:
            return self._time_window_rows.minutes_late(late)
        if self._due_time_rows is None:
            horizon = late.times.ticks_within(self.batching.horizon)
            self._due_time_rows = DueTimeRows(self, late.times, self._rows_for(late.times.setups), horizon)
        self._due_time_rows = self._due_time_rows.on(self)
        return self._due_time_rows.late_batches(late), late.batches

    def is_running(self, hole: Running) -> Expression:
        """A variable that is 1 if the product runs in the hole."""
        assert self._time_window_rows is not None
        return self._time_window_rows.is_running(hole)

    def _rows_for(self, changes: Changes) -> ChangeoverRows:
        known = self._changeover_rows
        if changes not in known:
            rows = ChangeoverRows(self, changes, f"changeovers{len(known)}" if known else "changeovers")
            # The dictionary is replaced and not changed, because a trial must leave no trace in it.
            self._changeover_rows = known | {changes: rows}
            if rows.is_tight:
                self.structure = Structure.TIGHT
        return self._changeover_rows[changes]

    # Bands as rows

    def restrict(self, limits: Band, implied: Band) -> None:
        """State the band `limits` as rows, where it is narrower than the band that is `implied` already."""
        for i, k in np.argwhere(limits.least > implied.least).tolist():
            self.require("band_floor", [self.x[i][k] >= int(limits.least[i, k])])
        for i, k in np.argwhere(limits.greatest < implied.greatest).tolist():
            self.require("band_ceiling", [self.x[i][k] <= int(limits.greatest[i, k])])

    def restore_bands(self) -> None:
        """State the band again, as rows, where an edit may have fixed a variable or set its bounds."""
        self.require("band_of_edited", self._band_of_edited())

    def _band_of_edited(self) -> Iterator[Constraint]:
        for i, cells in enumerate(self.band.cells):
            for k, (least, greatest) in enumerate(cells):
                if self._may_have_lost_band(i, k):
                    yield self._count_variable(i, k) >= least
                    yield self._count_variable(i, k) <= greatest

    # The question

    def pose(self, question: Question) -> None:
        """Add all of the question that is not in the band."""
        if question.excluded:
            self.structure = Structure.ROWS
        if question.aim in (Aim.TOTAL, Aim.COST) and self.structure is Structure.CLAUSES:
            self.structure = Structure.ROWS  # the proof of a sum needs the LP
        self._require_limits(question)
        if question.hint is not None:
            self.hint_sequence(question.hint)
        self._set_objective(question)

    def _require_limits(self, question: Question) -> None:
        if question.bound is not None:
            require_parts(self, question.bound)
            if self._time_window_rows is not None:
                self._time_window_rows.on(self).require_windows(question.bound)
        if question.max_violations is not None and self._rule_rows.violations:
            self.require("violation_budget", [self._violation_budget(question.max_violations)])
        if question.fixed is not None:
            self.require("given_sequence", self._given_sequence(question.fixed))
        self.require("other_sequence", map(self._other_sequence, question.excluded))

    def _violation_budget(self, max_violations: int) -> Constraint:
        """The violations are within their limit. All budgets below 0 say the same, so -1 stands for them."""
        budget = max(-1, max_violations - self._rule_rows.unavoidable_violations)
        return self.sum(self._rule_rows.violations) <= budget

    def _given_sequence(self, sequence: Sequence[int]) -> Iterator[Constraint]:
        """Every count has the value that it has in the sequence."""
        for x_ik, count in self._counts_in(sequence):
            yield x_ik == count

    def _other_sequence(self, sequence: Sequence[int]) -> Constraint:
        """Some bucket holds another product than it does in the sequence."""
        same_buckets = self.sum(self.x[i][k] - self.x[i][k - 1] for k, i in enumerate(sequence, 1))
        return same_buckets <= len(sequence) - 1

    def hint_sequence(self, sequence: Sequence[int]) -> None:
        self.hint((x_ik, count) for x_ik, count in self._counts_in(sequence) if not isinstance(x_ik, int))

    def _counts_in(self, sequence: Sequence[int]) -> Iterator[tuple[Expression, int]]:
        """Each x_ik, with the value that it has in the sequence."""
        for i, x_i in enumerate(self.x):
            count = 0
            yield x_i[0], count
            for x_ik, product in zip(x_i[1:], sequence, strict=True):
                if product == i:
                    count += 1
                yield x_ik, count

    def _set_objective(self, question: Question) -> None:
        self.objective_unit = Fraction(1)
        self.objective_offset = Fraction(0)
        if question.aim is Aim.BOTTLENECK:
            self.minimise_bottleneck(question.at_least)
        elif question.aim is Aim.TOTAL:
            self._minimise_total(question)
        elif question.aim is Aim.COST:
            self._minimise_cost()
        elif question.steer and question.bound is not None:
            self.minimise(peak_cost(self, question.at_least, question.bound))
        elif question.aim is Aim.VIOLATIONS:
            self._minimise_violations()
        else:
            self.minimise(None)

    def _minimise_violations(self) -> None:
        rows = self._rule_rows
        self._minimise_with_constant(self.sum(rows.violations), rows.unavoidable_violations)

    def _minimise_total(self, question: Question) -> None:
        total = total_of(self, band_of(self.constrained, question), question.power, question.reach)
        self.objective_unit = total.unit
        self.objective_offset = total.offset
        self.minimise(total.expression)

    def _minimise_cost(self) -> None:
        scaled_cost = self.constrained.cost
        assert scaled_cost is not None
        if self.structure is Structure.FLOW and (scaled_cost.changes or scaled_cost.has_excess):
            self.structure = Structure.ROWS
        logic = self._rule_rows.with_helpers.get(COST_POSITION)
        # The rows go to this model, which in a trial is not the one that made the variables.
        logic = LogicRows(self, scaled_cost.cost, "cost") if logic is None else logic.on(self)
        terms = logic.add_up(scaled_cost.terms)
        self._minimise_with_constant(terms.expression, scaled_cost.shift + terms.constant)

    def _minimise_with_constant(self, expression: Expression, constant: int) -> None:
        """The constant is in the native objective, so that an export shows it, unless it is too large."""
        if isinstance(expression, int):  # the band leaves no choice
            self.objective_offset = Fraction(expression + constant)
            self.minimise(None)
        elif abs(constant) > self.max_cost:
            self.objective_offset = Fraction(constant)
            self.minimise(expression)
        else:
            self.minimise(expression + constant)

    # Reading a solution

    def sequence(self, value_of: Callable[[Variable], int]) -> IndexSequence:
        """Read the sequence from a solution. Raises CheckError if its counts are no sequence."""
        counts = [[x_ik if isinstance(x_ik, int) else value_of(x_ik) for x_ik in x_i] for x_i in self.x]
        rises = np.diff(np.array(counts))
        has_every_batch = (rises.sum(axis=1) == self.problem.counts).all()
        if rises.min() < 0 or (rises.sum(axis=0) != 1).any() or not has_every_batch:
            raise CheckError(
                f"the solution of formulation {self.formulation} on {self.solver} is not a sequence"
            )
        sequence: IndexSequence = rises.argmax(axis=0).astype(np.int32)
        return sequence

    def helper_values(self, value_of: Callable[[Variable], int]) -> dict[int, tuple[int, ...]]:
        """The values of each rule's helper variables, by the rule's position."""
        with_helpers = self._rule_rows.with_helpers
        return {position: tuple(map(value_of, logic.helpers)) for position, logic in with_helpers.items()}

    # Variables by the user's names

    def _find_by_name(
        self, key: tuple[Name, int], find: Callable[[int, int], Expression], first_bucket: int
    ) -> Expression:
        if not (isinstance(key, tuple) and len(key) == 2 and hasattr(key[1], "__index__")):
            raise InputError(f"give a product and a whole bucket, as in model.at['A', 1], not {quoted(key)}")
        name, bucket = key
        if name is not None and name not in self._product_index:
            one_of(name, self.products, "product")
        if not first_bucket <= bucket <= self.problem.buckets:
            raise InputError(
                f"bucket {bucket} is out of range: the plan has buckets 1 to {len(self.buckets)}"
            )
        if name not in self._product_index:
            return self._never_made
        return find(self._product_index[name], bucket)

    @cached_property
    def _never_made(self) -> Variable:
        return self.integers("never_made", [(0, 0)])[0]
