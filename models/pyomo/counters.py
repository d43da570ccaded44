"""The counters as rows: a negated literal is 1 - y."""

import operator
from functools import cached_property
from typing import Any

from prvp.data.constraints.rows import Integers
from prvp.models.counters import CounterModel, Holding
from prvp.models.pyomo.base import PyomoModel

_KINDS = {
    Holding.AT_LEAST_ONE: operator.ge,
    Holding.AT_MOST_ONE: operator.le,
    Holding.EXACTLY_ONE: operator.eq,
}


class Counters(CounterModel, PyomoModel):
    bytes_per_variable = 10_000  # with its rows, in Pyomo and in HiGHS

    @cached_property
    def _variables(self) -> list[Any]:
        return []

    def add_booleans(self, name: str, count: int) -> None:
        self.check_time()
        self._variables.extend(self.integers(name, [(0, 1)] * count))

    def boolean(self, number: int) -> Any:
        return self._variables[number - 1]

    def require_holding(self, name: str, holding: Holding, table: Integers) -> None:
        sums = (
            self.sum(self.boolean(n) if n > 0 else 1 - self.boolean(-n) for n in row)
            for row in table.tolist()
        )
        self.require(name, (_KINDS[holding](holds, 1) for holds in sums))
