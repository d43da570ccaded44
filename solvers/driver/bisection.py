"""The questions of a method that can say no more than whether a sequence is within a bound.

A round first looks for a plan (with soft rules, for fewer violations), then for proofs and better plans. A
probe that stays undecided is passed over until the next round, so no hard probe takes the whole limit, and
only proofs move the lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from prvp.data.constraints import Shape
from prvp.data.plans.aims import Aim
from prvp.models.bands import band_of, narrowest_bound
from prvp.models.parts import first_bucket_bound
from prvp.models.question import Question
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Questions

WIDENINGS = (Fraction(1), Fraction(5, 4), Fraction(2), Fraction(6))
"""Times the lower bound. Tight bounds come first, as their models are small."""
UNDECIDED_PROOFS = 2
"""End a round's search for proofs: the next would most likely need more effort too."""
FIRST_STRIDE = Fraction(1, 25)
"""Of the lower bound. Proofs get harder quickly as the bound rises, so they gallop up from there."""


def narrowest(ledger: Ledger) -> Fraction:
    """The least bound, from the ledger's on, whose bands under the hard rules are not empty."""
    constrained, candidates = ledger.constrained, ledger.candidates
    low = max(
        ledger.floor_within(None).value,
        narrowest_bound(constrained.problem),
        first_bucket_bound(constrained.problem),
    )
    if not constrained.hard.shapes & Shape.PLACEMENT or band_of(constrained, Question()).empty:
        return low
    high, trial = candidates.ceil(max(constrained.problem.weights) * max(constrained.problem.counts)), low
    while low < high:
        ledger.check_time()
        if band_of(constrained, Question(bound=trial)).empty:
            low = candidates.above(trial)
        else:
            high = trial
        trial = candidates.floor(min(2 * low, (low + high) / 2))
    return low


@dataclass
class Bisection:
    ledger: Ledger
    narrowest: Fraction
    """Below this bound, the method's bands are empty."""
    widenings: Sequence[Fraction] = WIDENINGS
    cap: int | None = None
    """For the probes that look for plans."""
    _missed: Fraction | None = None
    """The latest bound at which a plan was sought in vain. More effort is most likely to succeed there."""

    @property
    def start(self) -> Fraction:
        return max(self.ledger.lower, self.narrowest)

    def round(self, effort: int | None, parts: int) -> Questions:
        yield from self.find_plan(effort)
        if self.ledger.best is not None:
            yield from self.climb(effort)
            yield from self.descend(effort, parts)

    def find_plan(self, effort: int | None) -> Questions:
        ledger, start = self.ledger, self.start
        for bound in (*(ledger.candidates.floor(start * factor) for factor in self.widenings), None):
            if ledger.violations_settled:
                return
            if not ledger.constrained.soft:
                yield Question(bound=bound, cap=self.cap, effort=effort)
                continue
            yield Question(
                Aim.VIOLATIONS,
                bound,
                max_violations=ledger.max_violations and ledger.max_violations - 1,
                effort=effort,
            )
            if ledger.fewest == 0 and not ledger.violations_settled:
                yield Question(bound=bound, max_violations=0, effort=effort)  # as hard rules, they prune more

    def climb(self, effort: int | None, stride: Fraction = Fraction(0)) -> Questions:
        """Look for proofs, reading undecided as yes."""
        ledger, candidates, undecided = self.ledger, self.ledger.candidates, 0
        if ledger.lower < self.narrowest:  # the cheapest proof
            yield Question(bound=candidates.below(self.narrowest), effort=effort)
        ceiling = ledger.upper
        while ledger.lower <= (ceiling := min(ceiling, ledger.upper)) and undecided < UNDECIDED_PROOFS:
            target = candidates.floor(min(ledger.lower + stride, ceiling))
            answer = yield Question(
                bound=target, max_violations=ledger.max_violations, for_proof=stride > 0, effort=effort
            )
            if answer.infeasible:
                stride = max(2 * stride, ledger.lower * FIRST_STRIDE)
            else:
                ceiling, undecided = candidates.below(target), undecided + (answer.order is None)
                stride = (min(ceiling, ledger.upper) - ledger.lower) / 2

    def descend(self, effort: int | None, parts: int) -> Questions:
        """Bisect for better plans, reading undecided as no, until one of so many parts of the gap is left."""
        ledger, floor, retry = self.ledger, self.start, self._missed
        while (floor := max(floor, ledger.lower)) <= ledger.upper:
            if (ledger.upper - floor) * parts <= ledger.upper - self.start:
                return
            target = ledger.candidates.floor((floor + ledger.upper) / 2)
            if retry is not None and target < retry <= ledger.upper:
                target = retry
            answer = yield Question(
                bound=target, cap=self.cap, max_violations=ledger.max_violations, effort=effort
            )
            if answer.order is None:
                floor, self._missed = ledger.candidates.above(target), target
            retry = None
