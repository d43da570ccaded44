"""(9)-(12) inside the bands of a fixed bound: no weights, every coefficient 1, a network flow."""

from prvp.data.constraints import ConstraintsByShape
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.rows import require_flow, require_shapes


class Bands(CpSatSequencing):
    formulation = "bands"

    def formulate(self, constraints: ConstraintsByShape) -> None:
        # (8), (11) and (12) are the variables' bounds.
        new = self.native.new_int_var
        self.x = []
        for i, row in enumerate(self.band.cells):
            self.check_time()
            self.x.append(
                [new(low, high, f"x[{i}][{k}]") if low < high else low for k, (low, high) in enumerate(row)]
            )
        require_flow(self)
        require_shapes(self, constraints)
