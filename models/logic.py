"""Either-or, helper variables and charges as linear rows, with each big-M taken from the bands."""

from collections.abc import Sequence
from typing import Any

from prvp.data.rules.charges import Changes, Excess
from prvp.data.rules.declared import Declared
from prvp.data.rules.linear import AnyOf, Helper, Inequality
from prvp.models.base import Counts, check_coefficients


class LogicRows:
    """Of one rule, or of the cost."""

    def __init__(
        self, model: Counts, owner: Declared, name: str, ranges: Sequence[tuple[int, int]] = ()
    ) -> None:
        self._model, self._owner, self._name, self._ranges = model, owner, name, ranges
        self._switches = 0
        self.helpers = model.integers(f"{name}_helper", ranges) if ranges else []

    def require(self, constraint: Inequality | AnyOf, off: Any = 0) -> None:
        """It holds where `off` is 0, and is free where that is 1."""
        if isinstance(constraint, AnyOf):
            chosen = self._new(len(constraint.options), 1)
            self._model.require(self._name, [self._model.sum(chosen) + off >= 1])
            for option, switch in zip(constraint.options, chosen, strict=True):
                for part in option:
                    self.require(part, 1 - switch)
        else:
            side, most = self.side(constraint.terms)
            if (most_excess := most - constraint.limit) > 0:
                check_coefficients(self._owner, [] if isinstance(off, int) else [most_excess])
                self._model.require(self._name, [side - most_excess * off <= constraint.limit])

    def excess(self, constraint: Inequality | AnyOf) -> tuple[Any, int]:
        """A variable that is at least the constraint's violations, and the most that they can be."""
        if isinstance(constraint, AnyOf):
            (broken,) = self._new(1, 1)
            self.require(constraint, broken)
            return broken, 1
        side, most = self.side(constraint.terms)
        (over,) = self._new(1, most := max(0, most - constraint.limit))
        self._model.require(self._name, [side - over <= constraint.limit])
        return over, most

    def side(self, terms: dict[Any, int]) -> tuple[Any, int]:
        """The terms' sum, and the most that the bands let it be."""
        check_coefficients(self._owner, terms.values())
        found = [(factor, *self._variable(key, factor)) for key, factor in terms.items()]
        return (
            self._model.sum(factor * value for factor, value, _ in found),
            sum(factor * extreme for factor, _, extreme in found),
        )

    def _variable(self, key: Any, factor: int) -> tuple[Any, int]:
        """With its greatest value, or for a negative factor its least."""
        problem, limits = self._model.problem, self._model.band
        if isinstance(key, Helper):
            return self.helpers[key.number], self._ranges[key.number][factor > 0]
        if isinstance(key, Excess):
            return self.excess(key.constraint)
        if isinstance(key, Changes):
            check_coefficients(self._owner, (factor * max(row) for row in (key.opening, *key.prices)))
            return self._model.changes(key), key.most(problem.buckets)
        (group, bucket), edge = key, limits.greatest if factor > 0 else limits.least
        rounds, bucket = divmod(bucket, problem.buckets)  # past the end of a cyclic plan
        earlier = rounds * sum(problem.counts[i] for i in group)
        return earlier + self._model.made(group, bucket), earlier + sum(int(edge[i, bucket]) for i in group)

    def _new(self, count: int, most: int) -> list[Any]:
        self._switches += 1
        return self._model.integers(f"{self._name}_switch{self._switches}", [(0, most)] * count)
