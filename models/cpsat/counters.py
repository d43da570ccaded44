"""The counters as clauses. They go in as text, which is three times as fast as a call for each."""

from typing import Any

import numpy as np

from prvp.data.constraints.rows import Integers
from prvp.models.counters import CounterModel, Holding
from prvp.models.cpsat.base import CpSatModel

AT_ONCE = 10_000
"""Variables or clauses between two looks at the clock: about 20 milliseconds."""
_KINDS = {
    Holding.AT_LEAST_ONE: "bool_or",
    Holding.AT_MOST_ONE: "at_most_one",
    Holding.EXACTLY_ONE: "exactly_one",
}


class Counters(CounterModel, CpSatModel):
    bytes_per_variable = 3_000  # with its clauses, in the model and in the solver

    def add_booleans(self, name: str, count: int) -> None:
        self._merge(f'variables{{name:"{name}[%d]" domain:[0,1]}}', np.arange(count)[:, None])

    def boolean(self, number: int) -> Any:
        return self.native.get_bool_var_from_proto_index(number - 1)

    def require_holding(self, name: str, holding: Holding, table: Integers) -> None:
        literals = ",".join(["%d"] * table.shape[1])
        # CP-SAT numbers its variables from 0, and negates v as -v - 1.
        self._merge(f"constraints{{{_KINDS[holding]}{{literals:[{literals}]}}}}", table - (table > 0))

    def _merge(self, template: str, table: Integers) -> None:
        for start in range(0, len(table), AT_ONCE):
            self.check_time()
            rows = table[start : start + AT_ONCE]
            self.native.proto.merge_text_format(template * len(rows) % tuple(rows.ravel().tolist()))
