"""What can be minimised, and the order in which each objective does so."""

from collections.abc import Sequence
from enum import Enum, auto


class Aim(Enum):
    """One measure of a sequence. Less is better."""

    VIOLATIONS = auto()
    """How far the soft rules are broken, added up."""
    BOTTLENECK = auto()
    """The largest deviation of any product or part."""
    TOTAL = auto()
    """The sum of all deviations, each raised to the power."""
    COST = auto()
    """The changeovers, or a cost of the user's own."""


OBJECTIVES = {
    "max": (Aim.VIOLATIONS, Aim.BOTTLENECK),
    "sum": (Aim.VIOLATIONS, Aim.TOTAL),
    "max-then-sum": (Aim.VIOLATIONS, Aim.BOTTLENECK, Aim.TOTAL),
    "max-then-cost": (Aim.VIOLATIONS, Aim.BOTTLENECK, Aim.COST),
    "cost-then-max": (Aim.VIOLATIONS, Aim.COST, Aim.BOTTLENECK),
}
"""Each aim is minimised among the sequences that are best in those before it."""


def puts_cost_first(aims: Sequence[Aim]) -> bool:
    """Whether the levelling comes after the cost, and so is only as good as the least cost allows."""
    return Aim.COST in aims[:-1]
