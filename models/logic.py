"""Either-or and helper variables as linear rows, with each big-M taken from the bands."""

from typing import Any, Protocol

from prvp.data.constraints.ruled import Statement
from prvp.data.problem import Problem
from prvp.data.rules.linear import AnyOf, Helper, Inequality
from prvp.data.rules.views import Group
from prvp.models.bands import Band
from prvp.models.base import Model, check_coefficients


class Counts(Protocol):
    problem: Problem
    limits: Band

    def made(self, group: Group, bucket: int) -> Any: ...


class LogicRows:
    """Of one rule."""

    def __init__(self, model: Model, counts: Counts, statement: Statement, name: str) -> None:
        self._model, self._counts, self._statement, self._name = model, counts, statement, name
        self._switches = 0
        self.helpers = model.integers(f"{name}_helper", statement.helpers) if statement.helpers else []

    def require(self, *, soft: bool) -> list[Any]:
        """Returns the variables that count its violations."""
        excess = []
        for constraint, _ in self._statement.logic:
            if not soft:
                self._unless(constraint, 0)
            elif isinstance(constraint, AnyOf):
                excess += self._new(1, 1)
                self._unless(constraint, excess[-1])
            else:
                side, most_excess = self._side(constraint)
                excess += self._new(1, max(0, most_excess))
                self._model.require(self._name, [side - excess[-1] <= constraint.limit])
        return excess

    def _unless(self, constraint: Inequality | AnyOf, off: Any) -> None:
        """It holds where `off` is 0, and is free where that is 1."""
        if isinstance(constraint, AnyOf):
            chosen = self._new(len(constraint.options), 1)
            self._model.require(self._name, [self._model.sum(chosen) + off >= 1])
            for option, switch in zip(constraint.options, chosen, strict=True):
                for part in option:
                    self._unless(part, 1 - switch)
        else:
            side, most_excess = self._side(constraint)
            if most_excess > 0:
                check_coefficients(self._statement.rule, [] if isinstance(off, int) else [most_excess])
                self._model.require(self._name, [side - most_excess * off <= constraint.limit])

    def _new(self, count: int, most: int) -> list[Any]:
        self._switches += 1
        return self._model.integers(f"{self._name}_switch{self._switches}", [(0, most)] * count)

    def _side(self, row: Inequality) -> tuple[Any, int]:
        """The left side, and the most by which the bands let it pass the limit."""
        check_coefficients(self._statement.rule, row.terms.values())
        problem, limits = self._counts.problem, self._counts.limits
        terms, most = [], -row.limit
        for key, factor in row.terms.items():
            if isinstance(key, Helper):
                value, extreme = self.helpers[key.number], self._statement.helpers[key.number][factor > 0]
            else:
                (group, bucket), edge = key, limits.greatest if factor > 0 else limits.least
                rounds, bucket = divmod(bucket, problem.buckets)  # past the end of a cyclic plan
                earlier = rounds * sum(problem.counts[i] for i in group)
                value = earlier + self._counts.made(group, bucket)
                extreme = earlier + sum(int(edge[i, bucket]) for i in group)
            terms.append(factor * value)
            most += factor * extreme
        return self._model.sum(terms), most
