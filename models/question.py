"""One thing to ask of a sequencing model."""

from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction


class Goal(Enum):
    ANY = auto()
    VIOLATIONS = auto()
    BOTTLENECK = auto()
    TOTAL = auto()
    COST = auto()
    """In the steps of `ConstrainedProblem.cost`."""
    PEAKS = auto()
    """Few deviations near the bound: a guide to a small bottleneck, and no proof of one."""


@dataclass(frozen=True)
class Question:
    goal: Goal = Goal.ANY
    bound: Fraction | None = None
    """On the bottleneck."""
    cap: int | None = None
    """On every |Q x_ik - k q_i| as far as the rules allow, against bunching. Failing proves nothing."""
    around: tuple[int, ...] | None = None
    """An order whose counts take the place of the ideal in the cap."""
    max_violations: int | None = None
    """On the violations of soft rules."""
    at_least: Fraction = Fraction(0)
    """A known lower bound on the bottleneck. For PEAKS, the deviation up to which nothing is charged."""
    ceiling: Fraction | None = None
    """A total or a cost that some sequence reaches. A method may pass over all that are dearer."""
    power: int = 1
    reach: int = 1
    """Total deviation is exact within this many batches of the ideal, and too low beyond."""
    hint: tuple[int, ...] | None = None
    fixed: tuple[int, ...] | None = None
    """The only order allowed."""
    excluded: tuple[tuple[int, ...], ...] = ()
    for_proof: bool = False
    """A method may give up as soon as it can no longer prove that there is no sequence."""
    effort: int | None = None
    """Each step allows the method more work. None is all that the clock allows."""
    share: float = 1
    """Of the time that remains."""
