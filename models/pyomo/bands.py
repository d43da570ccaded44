"""The `bands` formulation: (9) to (12) within the bands of a fixed bound.

The weights are gone and every coefficient is 1. Without rules this is a network flow.
"""

from prvp.data.constraints import ConstraintsByShape
from prvp.models.base import Expression
from prvp.models.pyomo.base import PyomoSequencing
from prvp.models.rows import require_flow, require_shapes


class Bands(PyomoSequencing):
    formulation = "bands"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        self.x = self._add_counts()
        require_flow(self)
        require_shapes(self, constraints)

    def _add_counts(self) -> list[list[Expression]]:
        """(8), (11) and (12) are the bounds of x_ik. A count with one value enters the rows as a number."""
        x = self._add_native_x(self.band.cells)
        for i, cells in enumerate(self.band.cells):
            for k, (least, greatest) in enumerate(cells):
                if least == greatest:
                    x[i][k] = least
        return x
