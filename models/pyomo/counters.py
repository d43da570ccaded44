"""The counters as rows. A row counts the literals that hold, and a negated variable y counts as 1 - y."""

import operator
from functools import cached_property

from prvp.data.constraints.rows import Integers
from prvp.models.base import Expression, Variable
from prvp.models.counters import Cardinality, CounterModel
from prvp.models.pyomo.base import PyomoModel

_COMPARISONS = {
    Cardinality.AT_LEAST_ONE: operator.ge,
    Cardinality.AT_MOST_ONE: operator.le,
    Cardinality.EXACTLY_ONE: operator.eq,
}


class Counters(CounterModel, PyomoModel):
    bytes_per_variable = 10_000

    @cached_property
    def _booleans(self) -> list[Variable]:
        return []

    def add_booleans(self, name: str, count: int) -> None:
        self.check_time()
        self._booleans.extend(self.integers(name, [(0, 1)] * count))

    def boolean(self, number: int) -> Variable:
        return self._booleans[number - 1]

    def require_cardinality(self, name: str, cardinality: Cardinality, table: Integers) -> None:
        compare = _COMPARISONS[cardinality]
        self.require(name, (compare(self._count_true(literals), 1) for literals in table.tolist()))

    def _count_true(self, literals: list[int]) -> Expression:
        return self.sum(
            self.boolean(literal) if literal > 0 else 1 - self.boolean(-literal) for literal in literals
        )
