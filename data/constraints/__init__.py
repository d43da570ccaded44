"""What the rules say of one batching: stated once, sorted once by shape, and read by every method."""

from prvp.data.constraints.constrained import ConstrainedProblem
from prvp.data.constraints.rows import RowFamily
from prvp.data.constraints.shapes import (
    Closed,
    ConstraintsByShape,
    CountBounds,
    Differences,
    General,
    Lead,
    Pairs,
    Shape,
)

__all__ = [
    "Closed",
    "ConstrainedProblem",
    "ConstraintsByShape",
    "CountBounds",
    "Differences",
    "General",
    "Lead",
    "Pairs",
    "RowFamily",
    "Shape",
]
