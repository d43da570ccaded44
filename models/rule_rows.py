"""The rules' constraints that no formulation states itself.

These are logic, rows of no special shape, and the rows of soft rules wherever violations are allowed.
"""

from collections.abc import Iterator, Sequence

from prvp.data.constraints import General
from prvp.data.constraints.constrained import Statement
from prvp.data.constraints.rows import RowFamily
from prvp.models.base import Expression, HasCounts, check_coefficients
from prvp.models.logic import LogicRows


class RuleRows:
    """Adds these rows to a model, each under the name of its rule."""

    def __init__(self, model: HasCounts, statements: Sequence[Statement], *, allow_violations: bool) -> None:
        self._model = model
        self.violations: list[Expression] = []
        """The weighted violations of each constraint of a soft rule."""
        self.unavoidable_violations = 0
        """Every sequence has so many beyond those in `violations`. They may be too many for a solver."""
        self.with_helpers: dict[int, LogicRows] = {}
        """The logic of each rule that has helper variables, by the rule's position."""

        for number, statement in enumerate(statements, 1):
            name = f"rule{number}_{statement.rule.type}"
            soft = statement.rule.soft and allow_violations
            self._state_logic(name, statement, soft=soft)
            self._state_families(name, statement, soft=soft)

    def _state_logic(self, name: str, statement: Statement, *, soft: bool) -> None:
        logic = LogicRows(self._model, statement.rule, name, statement.helpers)
        for constraint, _ in statement.logic:
            if soft:
                violations = logic.count_violations(constraint)
                weight = statement.rule.violation_weight
                self.violations.append(weight * violations.expression)
                self.unavoidable_violations += weight * violations.constant
            else:
                logic.require(constraint)
        if logic.helpers:
            self.with_helpers[statement.position] = logic

    def _state_families(self, name: str, statement: Statement, *, soft: bool) -> None:
        for family, shaped in statement.families:
            if not shaped:
                continue  # the family constrains nothing
            if not soft and not isinstance(shaped[0], General):
                continue  # the formulation has stated it in its shape
            check_coefficients(statement.rule, (factor for _, _, factor in family.terms))
            if soft:
                self._state_soft_family(name, family, statement.rule.violation_weight)
            else:
                self._state_hard_family(name, family)

    def _state_hard_family(self, name: str, family: RowFamily) -> None:
        """Each row stays within its limit."""
        # All limits that the side cannot meet say the same, so the nearest stands for them.
        limit = max(family.limit, -family.largest_side(self._model.problem.buckets) - 1)
        self._model.require(name, (side <= limit for side in self._left_sides(family)))

    def _state_soft_family(self, name: str, family: RowFamily, weight: int) -> None:
        """Each row may pass its limit, by as much as it counts in violations."""
        largest_side = family.largest_side(self._model.problem.buckets)
        limit = max(family.limit, -largest_side)
        self.unavoidable_violations += weight * (limit - family.limit) * len(family.starts)
        most = largest_side + abs(limit)
        violations = self._model.integers(f"{name}_excess", [(0, most)] * len(family.starts))
        self.violations += [weight * over for over in violations]
        rows = zip(self._left_sides(family), violations, strict=True)
        self._model.require(name, (side - over <= limit for side, over in rows))

    def _left_sides(self, family: RowFamily) -> Iterator[Expression]:
        model = self._model
        for start in family.starts.tolist():
            yield model.sum(
                factor * model.made(group, start + offset) for group, offset, factor in family.terms
            )
