"""(9)-(12) inside the bands of a fixed bound: no weights, every coefficient 1, a network flow."""

import pyomo.environ as pyo

from prvp.models.bands import Band
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.question import Question


class Bands(PyomoSequencing):
    def formulate(self, limits: Band, question: Question) -> None:
        # (8), (11) and (12) are the variables' bounds. Only a variable that some row uses reaches HiGHS.
        self.native.x = pyo.Var(range(len(limits)), range(len(limits[0])), domain=pyo.Integers)
        variables = iter(self.native.x.values())
        self.x = []
        x = self.x
        for row in limits:
            self.tick()
            x.append([])
            for (low, high), variable in zip(row, variables, strict=False):
                variable.bounds = (low, max(low, high))
                x[-1].append(variable if low < high else low)
        self.require("band_not_empty", (low <= high for row in limits for low, high in row if low > high))
        # (9)
        self.require("one_batch_per_bucket", (self.sum(row[k] for row in x) == k for k in self.buckets))
        # (10), where the bounds do not imply it
        self.require(
            "never_decreasing",
            (
                row[k - 1] <= row[k]
                for row, cells in zip(x, limits, strict=True)
                for k in self.buckets
                if cells[k - 1][1] > cells[k][0]
            ),
        )
