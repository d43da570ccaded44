"""A sequencing problem together with its constraints: what every method is given to solve."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from prvp.data.constraints.rows import running_counts
from prvp.data.constraints.scaled_cost import COST_POSITION, HelperValues, ScaledCost
from prvp.data.constraints.shapes import ConstraintsByShape, Shape
from prvp.data.constraints.statement import ChangeoverLimit, DueTime, Statement
from prvp.data.instances.batching import Batching
from prvp.data.products.problem import IndexSequence, Problem
from prvp.data.rules import AnyRule, Cost, Line, MaxSetupShare, Rule, UnknownRule, Violation
from prvp.data.rules.costs import CostRequirements, UnknownCost
from prvp.data.rules.horizon import SetupsFit, spare_time
from prvp.data.rules.small_prices import RoundedChanges
from prvp.data.rules.views import NO_SEAMS, Seams
from prvp.data.rules.work_times import Running, Starts, WorkTimes

__all__ = ["COST_POSITION", "ConstrainedProblem", "HelperValues", "Statement"]

SETUPS_POSITION = -2
"""The position of `SetupsFit`. No rule of the user has it."""


@dataclass(frozen=True, eq=False)
class ConstrainedProblem:
    """The batches to sequence, and everything that restricts or prices their sequence."""

    batching: Batching
    """The answer to phase 1: the plant, and how many batches each product gets. Rules are stated on it."""
    problem: Problem
    """The same batches as the methods see them: the count q_i and the weight g_i for each product's index."""
    statements: Sequence[Statement] = ()
    """One for each rule on the sequence, then perhaps one for `SetupsFit`, and last one for the cost."""
    edited: bool = False
    """Whether the user adds constraints directly to the Pyomo or CP-SAT model."""
    seams: Seams = NO_SEAMS
    """What ran before the plan, and whether the plan repeats."""
    cost: ScaledCost | None = None
    """The cost, if it is to be minimised or if only a model can work it out."""
    cost_limit: int | None = None
    """The limit that `with_cost_limit` has put on the cost, in the cost's steps.

    The last statement says the same. The methods that build a sequence bucket by bucket read this number
    instead.
    """
    _work_times: WorkTimes | None = None
    """The times on which the rules were stated. `work_times` hides them if `only` has dropped those rules."""

    @classmethod
    def of(
        cls,
        batching: Batching,
        problem: Problem,
        rules: Sequence[AnyRule],
        seams: Seams = NO_SEAMS,
        *,
        edited: bool = False,
        check_time: Callable[[], None] = lambda: None,
    ) -> ConstrainedProblem:
        """State the rules on this batching. Raises InputError for a faulty rule.

        Rules on phase 1 are skipped, and so are saved rules whose class is not imported.
        """
        rule_by_position = {
            position: rule
            for position, rule in enumerate(rules)
            if isinstance(rule, Rule) and not isinstance(rule, UnknownRule)
        }
        setups_fit = SetupsFit.of(batching, rules)
        if setups_fit is not None:
            rule_by_position[SETUPS_POSITION] = setups_fit
        if not rule_by_position:
            return cls(batching, problem, [], edited, seams)
        line = Line(batching, seams)
        line.check_time = check_time
        statements = [
            Statement.of(rule, position, line, problem) for position, rule in rule_by_position.items()
        ]
        work_times = line.work_times if setups_fit or line.due_times else None
        return cls(batching, problem, statements, edited, seams, _work_times=work_times)

    @property
    def rules(self) -> list[Rule]:
        """The rules of all statements but `SetupsFit`, which belongs to the plant."""
        return [statement.rule for statement in self.statements if statement.position != SETUPS_POSITION]

    @cached_property
    def setups_fit(self) -> SetupsFit | None:
        """The limit on from-to setups, where the sequence must keep one."""
        rules = (statement.rule for statement in self.statements)
        return next((rule for rule in rules if isinstance(rule, SetupsFit)), None)

    @property
    def time_for_setups(self) -> Fraction:
        """The most time that a packed plan may spend on its setups."""
        return spare_time(self.batching.instance) if self.setups_fit is None else self.setups_fit.time

    @property
    def work_times(self) -> WorkTimes | None:
        """The setups and runs, if the clock limits the sequence."""
        return self._work_times if self.setups_fit or self.due_times else None

    def only(self, rules: Iterable[Rule]) -> ConstrainedProblem:
        """The same problem with only these of its rules. They match by identity, as two may be equal."""
        kept_ids = {id(rule) for rule in (*rules, self.setups_fit)}
        kept = [statement for statement in self.statements if id(statement.rule) in kept_ids]
        return replace(self, statements=kept)

    def with_setup_share(self, share: MaxSetupShare) -> ConstrainedProblem:
        """The same problem with this limit on the setups that follow the sequence, in place of its own."""
        setups_fit = SetupsFit.of(self.batching, [share])
        assert setups_fit is not None
        limit = Statement.of(setups_fit, SETUPS_POSITION, Line(self.batching, self.seams), self.problem)
        statements = [limit if old.position == SETUPS_POSITION else old for old in self.statements]
        return replace(self, statements=statements)

    @property
    def bare(self) -> ConstrainedProblem:
        """The same products and parts, without rules, seams, edits or a cost."""
        return ConstrainedProblem(self.batching, self.problem)

    def scale_cost(self, cost: Cost, check_time: Callable[[], None] = lambda: None) -> ScaledCost:
        """The cost on this batching, in whole numbers."""
        line = Line(self.batching, self.seams)
        line.check_time = check_time
        return ScaledCost.of(cost, line, self.problem)

    def with_cost(
        self, cost: Cost | None, *, is_minimised: bool, check_time: Callable[[], None] = lambda: None
    ) -> ConstrainedProblem:
        """The same problem with a cost, whose requirements are one more hard rule.

        A faulty cost is refused.
        """
        if cost is None or isinstance(cost, UnknownCost):
            return self
        scaled_cost = self.scale_cost(cost, check_time)
        if scaled_cost.has_variables:
            statements = self._statements_with(CostRequirements(cost), check_time)
            return replace(self, cost=scaled_cost, statements=statements)
        return replace(self, cost=scaled_cost) if is_minimised else self

    def with_cost_limit(
        self, steps: int, check_time: Callable[[], None] = lambda: None
    ) -> ConstrainedProblem:
        """The same problem with one more hard rule: the cost is at most so many of its steps."""
        assert self.cost is not None
        limit = self.cost.cost.at_most(self.cost.value(steps))
        return replace(self, statements=self._statements_with(limit, check_time), cost_limit=steps)

    def _statements_with(self, rule_on_cost: Rule, check_time: Callable[[], None]) -> list[Statement]:
        """A limit holds the cost's requirements and variables, so it replaces their statement."""
        line = Line(self.batching, self.seams)
        line.check_time = check_time
        statement = Statement.of(rule_on_cost, COST_POSITION, line, self.problem)
        return [*self.statements_of_rules, statement]

    @property
    def statements_of_rules(self) -> list[Statement]:
        """All statements but the one for the cost."""
        return [statement for statement in self.statements if statement.position != COST_POSITION]

    @property
    def cost_has_variables(self) -> bool:
        """Whether the cost's own variables are among the helpers. `only` may have dropped them."""
        return any(statement.position == COST_POSITION and statement.helpers for statement in self.statements)

    @cached_property
    def changeover_limits(self) -> list[ChangeoverLimit]:
        return [limit for statement in self.statements for limit in statement.changeover_limits]

    @cached_property
    def has_rounded_setups(self) -> bool:
        """Whether the methods see the setups a little too short, so that their sequences may just fail."""
        return any(isinstance(limit.changes, RoundedChanges) for limit in self.changeover_limits)

    @cached_property
    def due_times(self) -> list[DueTime]:
        return [due for statement in self.statements for due in statement.due_times]

    @cached_property
    def holes(self) -> list[Running]:
        """The times at which a product may not run, the earliest first."""
        holes = (hole for statement in self.statements for hole in statement.holes)
        return sorted(holes, key=lambda hole: hole.first_tick)

    @cached_property
    def soft(self) -> list[Statement]:
        """The statements of the soft rules. Their violations are counted on their rows, not on shapes."""
        return [statement for statement in self.statements if statement.rule.soft]

    @cached_property
    def hard(self) -> ConstraintsByShape:
        """The shaped constraints of the hard rules."""
        return _gather_by_shape(statement for statement in self.statements if not statement.rule.soft)

    @cached_property
    def strict(self) -> ConstraintsByShape:
        """The shaped constraints of all rules, as if the soft ones were hard."""
        return _gather_by_shape(self.statements) if self.soft else self.hard

    def binding(self, max_violations: int | None) -> ConstraintsByShape:
        """The shaped constraints that every sequence with at most so many violations meets. None is no limit.

        Once a single violation is allowed, no one soft constraint is sure to hold.
        """
        return self.strict if max_violations == 0 else self.hard

    @cached_property
    def shapes(self) -> Shape:
        """All that a method must handle to solve this problem."""
        shapes = self.strict.shapes
        if self.soft:
            shapes |= Shape.SOFT
        if self.edited:
            shapes |= Shape.NATIVE
        if self.problem.parts:
            shapes |= Shape.PARTS
        if self.batching.timing.by_the_clock:
            shapes |= Shape.CLOCK
        if self.changeover_limits:
            shapes |= Shape.CHANGEOVERS
        if self.due_times:
            shapes |= Shape.DUE_TIME
        if any(statement.has_logic for statement in self.statements):
            shapes |= Shape.LOGIC
        if any(statement.helpers for statement in self.statements):
            shapes |= Shape.HELPER
        return shapes

    def violations(
        self, sequence: IndexSequence, helpers: HelperValues | None = None, starts: Starts | None = None
    ) -> tuple[list[Violation], list[Violation]]:
        """Where `sequence` breaks the soft rules, and where it breaks the hard ones.

        The check reads the rows and not their shapes, so a fault in `recognise` cannot let a bad sequence
        pass. Without `helpers`, a rule that has helper variables is checked in its rows alone.
        """
        counts_of = running_counts(self.problem, sequence)
        of_soft_rules: list[Violation] = []
        of_hard_rules: list[Violation] = []
        for statement in self.statements:
            helper_values = None if helpers is None else helpers.get(statement.position, ())
            violations = statement.violations(counts_of, len(sequence), helper_values, starts)
            if statement.rule.soft:
                of_soft_rules += violations
            else:
                of_hard_rules += violations
        return of_soft_rules, of_hard_rules


def _gather_by_shape(statements: Iterable[Statement]) -> ConstraintsByShape:
    return ConstraintsByShape(
        constraint
        for statement in statements
        for family in statement.families
        for constraint in family.constraints
    )
