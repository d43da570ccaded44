"""The questions of a method that can say no more than whether a sequence is within a bound.

A round first looks for a plan (with soft rules, for fewer violations), then bisects. A probe that stays
undecided is passed over until the next round, so no hard probe takes the whole limit, and only proofs move
the lower bound.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from prvp.data.constraints import Shape
from prvp.models.bands import band_of, narrowest_bound
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Probes

WIDENINGS = (Fraction(1), Fraction(5, 4), Fraction(2), Fraction(6))
"""Times the lower bound. Tight bounds come first, as their models are small."""
UNDECIDED_PROOFS = 2
"""End a round's search for proofs: the next would most likely need more effort too."""
CAUTIOUS_STEP = Fraction(1, 4)
"""Of the gap. Where plans were hard to find, proofs are easy only near the lower bound."""


def narrowest(ledger: Ledger) -> Fraction:
    """The least bound, from the ledger's on, whose bands under the hard rules are not empty."""
    ruled, ladder = ledger.ruled, ledger.ladder
    low = max(ledger.floor_within(None).value, narrowest_bound(ruled.problem))
    if not ruled.hard.kinds & Shape.PLACEMENT or band_of(ruled, Question()).empty:
        return low
    high, trial = ladder.ceil(max(ruled.problem.weights) * max(ruled.problem.counts)), low
    while low < high:
        if band_of(ruled, Question(bound=trial)).empty:
            low = ladder.above(trial)
        else:
            high = trial
        trial = ladder.floor(min(2 * low, (low + high) / 2))
    return low


@dataclass
class Bisection:
    ledger: Ledger
    narrowest: Fraction
    """Below this bound, the method's bands are empty."""
    patience: int
    """The undecided probes that end a round's search for better plans."""
    widenings: Sequence[Fraction] = WIDENINGS
    cap: int | None = None
    """For the probes that look for plans."""

    @property
    def start(self) -> Fraction:
        return max(self.ledger.lower, self.narrowest)

    def round(self, effort: int | None) -> Probes:
        ledger = self.ledger
        yield from self.find_plan(effort)
        if ledger.best is not None:
            if ledger.lower < self.narrowest:  # the cheapest proof, lest a time limit leave no bound
                yield Question(bound=ledger.ladder.below(self.narrowest), effort=effort)
            undecided = yield from self._lower_upper(effort)
            yield from self.raise_lower(effort, CAUTIOUS_STEP if undecided else Fraction(1))

    def find_plan(self, effort: int | None) -> Probes:
        ledger, start = self.ledger, self.start
        for bound in (*(ledger.ladder.floor(start * factor) for factor in self.widenings), None):
            if ledger.violations_settled:
                return
            if not ledger.ruled.soft:
                yield Question(bound=bound, cap=self.cap, effort=effort)
                continue
            yield Question(Goal.VIOLATIONS, bound, budget=ledger.budget and ledger.budget - 1, effort=effort)
            if ledger.fewest == 0 and not ledger.violations_settled:
                yield Question(bound=bound, budget=0, effort=effort)  # as hard rules, they prune more

    def raise_lower(self, effort: int | None, first_step: Fraction = Fraction(1)) -> Probes:
        """Bisect for proofs, reading undecided as yes."""
        ledger, ladder = self.ledger, self.ledger.ladder
        if ledger.best is None:
            return
        ceiling, step, undecided = ledger.upper, first_step, 0
        while ledger.lower <= (ceiling := min(ceiling, ledger.upper)) and undecided < UNDECIDED_PROOFS:
            target = ladder.floor(ledger.lower + (ceiling - ledger.lower) * step)
            answer = yield Question(bound=target, budget=ledger.budget, effort=effort)
            if not answer.infeasible:
                ceiling = ladder.below(target)
                undecided += answer.order is None
            step = Fraction(1, 2)

    def _lower_upper(self, effort: int | None) -> Generator[Question, Answer, bool]:
        """Bisect for better plans, reading undecided as no. Returns whether any probe was undecided."""
        ledger, floor, step, undecided = self.ledger, self.start, Fraction(0), 0
        while (floor := max(floor, ledger.lower)) <= ledger.upper and undecided < self.patience:
            target = ledger.ladder.floor(floor + (ledger.upper - floor) * step)
            answer = yield Question(bound=target, cap=self.cap, budget=ledger.budget, effort=effort)
            if answer.order is None:
                floor = ledger.ladder.above(target)
                undecided += not answer.proven
            step = Fraction(1, 2)
        return undecided > 0
