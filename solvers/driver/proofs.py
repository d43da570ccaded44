"""Everything that is proven about one problem, in one form.

Every proof says that no sequence is below some values in all of some aims at once. For example,
`{BOTTLENECK: 2, VIOLATIONS: 1}` says that no sequence has both a bottleneck below 2 and no violation. That is
a lower bound of 2 on the bottleneck where violations are limited to 0, and it is also a lower bound of 1 on
the violations where the bottleneck is limited to less than 2. It says nothing without one of these limits.
A proof thus carries the limits under which it was made, and cannot be used outside them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from prvp.data.checks.certificate import Certificate
from prvp.data.plans.aims import Aim
from prvp.solvers.driver.measured_sequence import MeasuredSequence

Limits = Mapping[Aim, Fraction]
"""The largest value that a sequence may have in each of some aims."""


@dataclass(frozen=True)
class Proof:
    below: Mapping[Aim, Fraction]
    """No sequence is below all of these values at once. If there are none, there is no sequence at all."""
    by: str | None = None
    """The name of the method that proved it."""
    certificate: Certificate | None = None
    formulation: str | None = None

    @property
    def author(self) -> str:
        return f"{self.by} on formulation {self.formulation}" if self.formulation else str(self.by)

    def rules_out(self, limits: Limits) -> bool:
        """Whether it shows that no sequence is within the limits."""
        return all(aim in limits and limits[aim] < value for aim, value in self.below.items())

    def bounds(self, aim: Aim, limits: Limits) -> bool:
        """Whether `below[aim]` is a lower bound for the sequences within the limits on the other aims."""
        others = (other for other in self.below if other is not aim)
        return aim in self.below and all(
            other in limits and limits[other] < self.below[other] for other in others
        )

    def implies(self, other: "Proof") -> bool:
        return all(aim in other.below and other.below[aim] <= value for aim, value in self.below.items())

    def is_refuted_by(self, found: MeasuredSequence) -> bool:
        return all(found.value(aim) < value for aim, value in self.below.items())


def strongest_of(proofs: Iterable[Proof], aim: Aim, limits: Limits) -> Proof:
    """The earliest proof of the highest lower bound on the aim. No aim is ever below 0."""
    usable = (proof for proof in proofs if proof.bounds(aim, limits))
    return max(usable, key=lambda proof: proof.below[aim], default=Proof({aim: Fraction(0)}))


class Proofs:
    def __init__(self) -> None:
        self._proofs: list[Proof] = []

    def add(self, proof: Proof) -> bool:
        """Tells whether the proof says anything new."""
        is_new = not any(known.implies(proof) for known in self._proofs)
        if is_new:
            self._proofs.append(proof)
        return is_new

    def strongest(self, aim: Aim, limits: Limits) -> Proof:
        return strongest_of(self._proofs, aim, limits)

    def lower_bound(self, aim: Aim, limits: Limits) -> Fraction:
        return self.strongest(aim, limits).below[aim]

    def ruling_out(self, limits: Limits) -> Proof | None:
        """A proof that no sequence is within the limits, if there is one."""
        return next((proof for proof in self._proofs if proof.rules_out(limits)), None)

    def refuted_by(self, found: MeasuredSequence) -> Proof | None:
        return next((proof for proof in self._proofs if proof.is_refuted_by(found)), None)
