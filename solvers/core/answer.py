"""What a method says to one question about a sequencing problem."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.checks.certificate import Certificate
from prvp.data.constraints.constrained import HelperValues
from prvp.data.products.problem import Order


@dataclass(frozen=True, eq=False)
class Answer:
    order: Order | None = None
    proven: bool = False
    """With an order: none is better in the question's goal. Without one: none exists."""
    least: Fraction = Fraction(0)
    """A lower bound on the question's goal."""
    certificate: Certificate | None = None
    """Proves `least`, or that there is no sequence."""
    formulation: str | None = None
    """Of the model that answered."""
    helpers: HelperValues | None = None
    """None from a method that does not see the rules' own variables."""
    missed: bool = False
    """Set by the driver: the order breaks what the method does not see."""

    @property
    def infeasible(self) -> bool:
        return self.proven and self.order is None
