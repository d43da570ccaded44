"""What adds up along a sequence, as far as a search can follow it."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.constraints.rows import Integers
from prvp.data.rules.charges import Changes


@dataclass(frozen=True, eq=False)
class Sum:
    power: int = 0
    """Of the deviations, or 0 for none."""
    cells: Integers | None = None
    """A price by bucket and product."""
    constant: int = 0
    changes: Changes | None = None
    factor: int = 0
    """Of the changeovers."""
    most: Fraction | int | None = None
