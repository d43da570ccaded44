"""(9)-(12) inside the bands of a fixed bound: no weights, every coefficient 1, a network flow."""

import pyomo.environ as pyo

from prvp.data.constraints import Shapes
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.rows import require_flow, require_shapes


class Bands(PyomoSequencing):
    formulation = "bands"

    def formulate(self, shapes: Shapes) -> None:
        # (8), (11) and (12) are the variables' bounds. Only a variable that some row uses reaches HiGHS.
        limits = self.limits.cells
        self.native.x = pyo.Var(range(len(limits)), range(len(limits[0])), domain=pyo.Integers)
        variables = iter(self.native.x.values())
        self.x = []
        for row in limits:
            self.tick()
            self.x.append([])
            for (low, high), variable in zip(row, variables, strict=False):
                variable.bounds = (low, high)
                self.x[-1].append(variable if low < high else low)
        require_flow(self)
        require_shapes(self, shapes)
