"""What a method says to one question."""

from dataclasses import dataclass
from fractions import Fraction

from prvp.data.checks.certificate import Certificate
from prvp.data.constraints.constrained import HelperValues
from prvp.data.plans.plan import ModelSize
from prvp.data.products.problem import IndexSequence


@dataclass(frozen=True, eq=False)
class Answer:
    """`Answer()` leaves the question undecided."""

    sequence: IndexSequence | None = None
    proven: bool = False
    """With a sequence, no other is better in the question's aim.

    Without one, no sequence is within the limits.
    """
    least: Fraction = Fraction(0)
    """A lower bound on the question's aim, among the sequences within its limits.

    The ledger learns only from this, so a method that has proven an optimum sets it to that value.
    """
    certificate: Certificate | None = None
    """A proof of `least`, or that there is no sequence, which can be checked without a solver."""
    formulation: str | None = None
    """The name of the model that answered, if one did."""
    model_size: ModelSize | None = None
    nodes: int | None = None
    """The size of the solver's search tree, if it tells."""
    helpers: HelperValues | None = None
    """The values of the rules' own variables. Only a model can give them."""
    missed: bool = False
    """The driver sets this when the sequence breaks a rule or a limit that the method ignores."""

    @property
    def infeasible(self) -> bool:
        return self.proven and self.sequence is None

    @property
    def is_decided(self) -> bool:
        return self.proven or self.sequence is not None
