"""(9)-(12) inside the bands of a fixed bound: no weights, every coefficient 1, a network flow."""

from prvp.models.bands import Band
from prvp.models.cpsat.base import CpSatSequencing
from prvp.models.question import Question


class Bands(CpSatSequencing):
    def formulate(self, limits: Band, question: Question) -> None:
        # (8), (11) and (12) are the variables' bounds.
        new = self.native.new_int_var
        self.x = x = []
        for i, row in enumerate(limits):
            self.tick()
            x.append(
                [new(low, high, f"x[{i}][{k}]") if low < high else low for k, (low, high) in enumerate(row)]
            )
        self.require("band_not_empty", [all(low <= high for row in limits for low, high in row)])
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
