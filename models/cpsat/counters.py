"""The counters as clauses. They are added as text, which is three times as fast as a call for each."""

import numpy as np

from prvp.data.constraints.rows import Integers
from prvp.models.base import Variable
from prvp.models.counters import Cardinality, CounterModel
from prvp.models.cpsat.base import CpSatModel

ROWS_PER_TIME_CHECK = 10_000
"""So many variables or clauses take about 20 milliseconds to add."""
_PROTO_FIELDS = {
    Cardinality.AT_LEAST_ONE: "bool_or",
    Cardinality.AT_MOST_ONE: "at_most_one",
    Cardinality.EXACTLY_ONE: "exactly_one",
}


class Counters(CounterModel, CpSatModel):
    bytes_per_variable = 3_000

    def add_booleans(self, name: str, count: int) -> None:
        self._add_as_text(f'variables{{name:"{name}[%d]" domain:[0,1]}}', np.arange(count)[:, None])

    def boolean(self, number: int) -> Variable:
        return self.native.get_bool_var_from_proto_index(number - 1)

    def require_cardinality(self, name: str, cardinality: Cardinality, table: Integers) -> None:
        placeholders = ",".join(["%d"] * table.shape[1])
        # CP-SAT numbers its variables from 0 and negates v as -v - 1, so a negated literal stays as it is.
        literals = np.where(table > 0, table - 1, table)
        self._add_as_text(
            f"constraints{{{_PROTO_FIELDS[cardinality]}{{literals:[{placeholders}]}}}}", literals
        )

    def _add_as_text(self, template: str, table: Integers) -> None:
        """Fill the template with the numbers of each row of the table, and add that text to the model."""
        for start in range(0, len(table), ROWS_PER_TIME_CHECK):
            self.check_time()
            rows = table[start : start + ROWS_PER_TIME_CHECK]
            self.native.proto.merge_text_format((template * len(rows)) % tuple(rows.ravel().tolist()))
