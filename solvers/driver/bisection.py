"""The questions of a method that can only tell whether there is a sequence within a bound on the bottleneck.

A round first looks for a plan (with soft rules, for fewer violations). It then climbs from the lower bound in
search of proofs, and descends from the best plan in search of better ones. A question that stays undecided is
passed over until the next round, which allows more effort. No hard question thus takes the whole time limit,
and only proofs move the lower bound.
"""

from collections.abc import Sequence
from fractions import Fraction

from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Questions
from prvp.solvers.driver.yardstick import yardstick_of

WIDENINGS = (Fraction(1), Fraction(5, 4), Fraction(2), Fraction(6))
"""A first plan is sought within these multiples of the lower bound. Tight bounds make small models."""
MOST_UNDECIDED = 2
"""A climb ends after so many undecided questions, as the next would most likely need more effort too."""
FIRST_STRIDE = Fraction(1, 25)
"""A climb's first stride, as a fraction of the lower bound. It is short, as proofs quickly get harder."""


class Bisection:
    def __init__(
        self,
        constrained: ConstrainedProblem,
        ledger: Ledger,
        widenings: Sequence[Fraction] = WIDENINGS,
        cap: int | None = None,
    ) -> None:
        """`cap` is the `Question.cap` of the questions that look for plans."""
        self._ledger = ledger
        self._widenings = widenings
        self._cap = cap
        self._narrowest = yardstick_of(constrained).least_open_bound(
            ledger.lower_within(None), ledger.check_time
        )
        self._last_failure: Fraction | None = None
        """The latest bound at which a plan was sought in vain. More effort most likely succeeds there."""

    @property
    def start(self) -> Fraction:
        """The least bound at which a plan may exist."""
        return max(self._ledger.lower, self._narrowest)

    def round(self, effort: int | None, resolution: int) -> Questions:
        yield from self.find_plan(effort)
        if self._ledger.best is not None:
            yield from self.climb(effort)
            yield from self.descend(effort, resolution)

    def find_plan(self, effort: int | None) -> Questions:
        """Ask within ever wider bounds, and at last within none, until the violations are settled."""
        ledger = self._ledger
        bounds = [ledger.candidates.floor(self.start * factor) for factor in self._widenings]
        for bound in (*bounds, None):
            if ledger.violations_are_settled:
                return
            if not ledger.constrained.soft:
                yield Question(bound=bound, cap=self._cap, effort=effort)
                continue
            fewer = None if ledger.max_violations is None else max(0, ledger.max_violations - 1)
            yield Question(Aim.VIOLATIONS, bound, fewer, effort=effort)
            if ledger.all_rules_may_hold and not ledger.violations_are_settled:
                # Taken as hard rules, the soft ones prune far more.
                yield Question(bound=bound, max_violations=0, effort=effort)

    def climb(self, effort: int | None, stride: Fraction = Fraction(0)) -> Questions:
        """Raise the lower bound, by asking for a sequence within one stride above it.

        The stride doubles after each proof. After any other answer, it is half the way to that bound.
        """
        ledger = self._ledger
        candidates = ledger.candidates
        if ledger.lower < self._narrowest:
            # Some batch has no place at all there, so this is the cheapest proof.
            yield Question(bound=candidates.below(self._narrowest), effort=effort)
        highest = ledger.upper
        undecided = 0
        while ledger.lower <= min(highest, ledger.upper) and undecided < MOST_UNDECIDED:
            bound = candidates.floor(min(ledger.lower + stride, highest, ledger.upper))
            answer = yield Question(
                bound=bound, max_violations=ledger.max_violations, for_proof=stride > 0, effort=effort
            )
            if answer.infeasible:
                stride = max(2 * stride, ledger.lower * FIRST_STRIDE)
                continue
            if answer.sequence is None:
                undecided += 1
            highest = candidates.below(bound)
            stride = (min(highest, ledger.upper) - ledger.lower) / 2

    def descend(self, effort: int | None, resolution: int) -> Questions:
        """Bisect for better plans, taking an undecided question as a no.

        It ends when the bounds still to try span no more than 1/`resolution` of the gap that is open.
        """
        ledger = self._ledger
        lowest = self.start
        retry = self._last_failure
        while lowest <= ledger.upper:
            if (ledger.upper - lowest) * resolution <= ledger.upper - self.start:
                return
            bound = ledger.candidates.floor((lowest + ledger.upper) / 2)
            if retry is not None and bound < retry <= ledger.upper:
                bound = retry
            retry = None
            answer = yield Question(
                bound=bound, max_violations=ledger.max_violations, cap=self._cap, effort=effort
            )
            if answer.sequence is None:
                lowest = ledger.candidates.above(bound)
                self._last_failure = bound
            lowest = max(lowest, ledger.lower)
