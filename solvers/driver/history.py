"""The history of a ledger, from the sequences and the proofs in the order of their coming.

It is worked out at the end, because the stages and the points of a trade-off each have other aims and limits,
under which other sequences are better and other proofs count.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction

from prvp.data.plans.aims import Aim
from prvp.data.plans.history import Advance
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.proofs import Proof, strongest_of


def history_of(ledger: Ledger, in_results_unit: Callable[[Aim, Fraction], Fraction]) -> Iterator[Advance]:
    """A row whenever an aim's best value or bound changes. The last for an aim is where the ledger stands."""
    aims = [aim for aim in ledger.aims if aim is not Aim.VIOLATIONS or ledger.constrained.soft]
    past = ledger.with_aims(ledger.aims, ledger.limits, None)
    proofs: list[Proof] = []
    bounds = dict.fromkeys(aims, Fraction(0))
    shown: dict[Aim, tuple[Fraction | None, Fraction]] = dict.fromkeys(aims, (None, Fraction(0)))
    for seconds, entry in _entries_leading_to_best(ledger):
        if isinstance(entry, Proof):
            proofs.append(entry)
            for aim in aims:
                if entry.bounds(aim, past.limits_before(aim)):
                    bounds[aim] = max(bounds[aim], entry.below[aim])
        elif past.is_improved_by(entry):
            past.best = entry
            bounds = {aim: strongest_of(proofs, aim, past.limits_before(aim)).below[aim] for aim in aims}
        for aim in aims:
            best = None if past.best is None else in_results_unit(aim, past.best.value(aim))
            if (best, bounds[aim]) != shown[aim]:
                shown[aim] = best, bounds[aim]
                yield Advance(
                    seconds, str(entry.by), aim.name.lower(), best, in_results_unit(aim, bounds[aim])
                )


def _entries_leading_to_best(ledger: Ledger) -> Iterator[tuple[float, MeasuredSequence | Proof]]:
    """A stage does not see the later aims, so it may have passed over a sequence that beats the final one."""
    for seconds, entry in ledger.entries:
        if isinstance(entry, Proof) or (ledger.best is not None and not ledger.is_improved_by(entry)):
            yield seconds, entry
    if ledger.best is not None:  # A model may have completed it since it was recorded.
        yield ledger.elapsed(), ledger.best
