"""One thing to ask of a method: is there a sequence within these limits, and which is the best in an aim?"""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.plans.aims import Aim


@dataclass(frozen=True)
class Question:
    """The first three fields say what is asked. The others narrow the search, or help it along."""

    aim: Aim | None = None
    """What to minimise. With None, any sequence within the limits will do."""
    bound: Fraction | None = None
    """The limit on the bottleneck: the paper's B."""
    max_violations: int | None = None
    """The limit on the violations of soft rules. With 0, a method may treat them as hard rules."""

    cap: int | None = None
    """A limit on every |Q x_ik - k q_i|, as far as the rules allow. It keeps light products spread out.

    The cap does not belong to the problem, so an answer under it proves nothing.
    """
    around: tuple[int, ...] | None = None
    """A sequence whose counts take the place of the ideal counts in the cap."""
    fixed: tuple[int, ...] | None = None
    """The only sequence that is allowed. A model then just finds the values of its other variables."""
    excluded: tuple[tuple[int, ...], ...] = ()
    """Sequences that are not allowed, because their values are known already."""

    at_least: Fraction = Fraction(0)
    """A lower bound on the bottleneck that is known already."""
    fewest_violations: int = 0
    """A lower bound on the violations that is known already."""
    steer: bool = False
    """Whether to prefer sequences with few deviations between `at_least` and `bound`, as `peaks.py` does."""
    ceiling: Fraction | None = None
    """A total or a cost that some sequence reaches. A method may pass over all that are dearer."""
    hint: tuple[int, ...] | None = None
    """A sequence to start from."""
    power: int = 1
    """The power of each deviation in the total."""
    reach: int = 1
    """A model's total is exact within this many batches of the ideal, and too low beyond."""

    for_proof: bool = False
    """Whether a method may give up as soon as it can no longer prove that there is no sequence."""
    effort: int | None = None
    """It counts up from 0, and each step allows the method more work. None allows all the time there is."""
    share: float = 1
    """The fraction of the remaining time that the answer may take."""
