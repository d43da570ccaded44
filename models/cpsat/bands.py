"""The `bands` formulation: (9) to (12) within the bands of a fixed bound.

The weights are gone and every coefficient is 1. Without rules this is a network flow.
"""

from prvp.data.constraints import ConstraintsByShape
from prvp.models.base import Expression
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.rows import require_flow, require_shapes


class Bands(CpSatSequencing):
    formulation = "bands"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        self.x = [self._add_counts(i) for i in range(len(self.problem.counts))]
        require_flow(self)
        require_shapes(self, constraints)

    def _add_counts(self, i: int) -> list[Expression]:
        """(8), (11) and (12) are the bounds of x_ik. A count with one value needs no variable."""
        self.check_time()
        new_int_var = self.native.new_int_var
        return [
            new_int_var(least, greatest, f"x[{i}][{k}]") if least < greatest else least
            for k, (least, greatest) in enumerate(self.band.cells[i])
        ]
