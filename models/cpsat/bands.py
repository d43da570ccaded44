"""(9)-(12) inside the bands of a fixed bound: no weights, every coefficient 1, a network flow."""

from prvp.models.bands import Band
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.flow import require_flow
from prvp.models.question import Question


class Bands(CpSatSequencing):
    def formulate(self, limits: Band, question: Question) -> None:
        # (8), (11) and (12) are the variables' bounds.
        new = self.native.new_int_var
        self.x = []
        for i, row in enumerate(limits):
            self.tick()
            self.x.append(
                [new(low, high, f"x[{i}][{k}]") if low < high else low for k, (low, high) in enumerate(row)]
            )
        require_flow(self, limits)
