"""The rows of the band formulation, which read the same in Pyomo and in CP-SAT."""

from prvp.models.bands import Band
from prvp.models.sequencing import SequencingModel


def require_flow(model: SequencingModel, limits: Band) -> None:
    x, buckets = model.x, model.buckets
    model.flow = not model.ruled.kinds
    model.require("band_not_empty", [all(low <= high for row in limits for low, high in row)])
    # (9)
    model.require("one_batch_per_bucket", (model.sum(row[k] for row in x) == k for k in buckets))
    # (10), where the bounds do not imply it
    model.require(
        "never_decreasing",
        (
            row[k - 1] <= row[k]
            for row, cells in zip(x, limits, strict=True)
            for k in buckets
            if cells[k - 1][1] > cells[k][0]
        ),
    )
