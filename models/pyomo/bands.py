"""(9)-(12) inside the bands of a fixed bound: no weights, every coefficient 1, a network flow."""

from prvp.data.constraints import ConstraintsByShape
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.rows import require_flow, require_shapes


class Bands(PyomoSequencing):
    formulation = "bands"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        # (8), (11) and (12) are the variables' bounds. Only a variable that some row uses reaches HiGHS.
        rows = zip(self._counts(self.band.cells), self.band.cells, strict=True)
        self.x = [[x if low < high else low for x, (low, high) in zip(*row, strict=True)] for row in rows]
        require_flow(self)
        require_shapes(self, constraints)
