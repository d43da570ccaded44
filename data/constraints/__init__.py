"""What the rules say of one batching: stated once, sorted once by shape, and read by every method."""

from prvp.data.constraints.constrained import RuledProblem
from prvp.data.constraints.rows import Rows
from prvp.data.constraints.shapes import (
    Closed,
    CountBounds,
    Differences,
    General,
    Lead,
    Pairs,
    Shape,
    Shapes,
)

__all__ = [
    "Closed",
    "CountBounds",
    "Differences",
    "General",
    "Lead",
    "Pairs",
    "Rows",
    "RuledProblem",
    "Shape",
    "Shapes",
]
