"""What adds up along a sequence, in the form in which a search can follow it bucket by bucket."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.constraints.rows import Integers
from prvp.data.rules.charges import Changes


@dataclass(frozen=True, eq=False)
class Sum:
    """A cost, which a search minimises or keeps within `most`.

    It is `constant`, plus the `cells` that the sequence takes, plus `factor` times the price of its
    changeovers. Only the constant may be negative. `Sum()` is 0 for every sequence.
    """

    cells: Integers | None = None
    """`cells[k, product]` is the price of having the product in bucket k = 1..Q. `cells[0]` is not used."""
    constant: int = 0
    """What every sequence pays. It includes what was taken off the cells so that none is negative."""
    changes: Changes | None = None
    """The prices of the changeovers, if they count."""
    factor: int = 0
    """The whole-number weight of the changeovers in a cost, or 1 if they alone are summed."""
    most: Fraction | int | None = None
    """The largest value that is allowed, the constant included, or None for no limit."""
    most_violations: int | None = None
    """The most that the soft due times may count on the way, or None for no limit."""
