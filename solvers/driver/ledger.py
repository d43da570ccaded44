"""The best sequence so far and the bounds proven so far, for a list of aims. "Optimal" is decided here."""

import copy
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from prvp.data.basics.errors import CheckError
from prvp.data.basics.numbers import readable, rounded_text
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.proofs import Limits, Proof, Proofs
from prvp.solvers.driver.yardstick import yardstick_of


class Ledger:
    """It ranks the sequences within its `limits` by its `aims`, the first aim being the most important.

    A solve has one ledger for its whole objective. Each stage of the work gets a narrower one from
    `with_aims`, which shares the proofs.
    """

    def __init__(self, constrained: ConstrainedProblem, aims: Sequence[Aim], power: int = 1) -> None:
        self.constrained = constrained
        self.aims = tuple(aims)
        self.power = power
        self.limits: Limits = {}
        self.best: MeasuredSequence | None = None
        """The best sequence so far that meets every hard rule and the limits."""
        self.proofs = Proofs()
        self.candidates = yardstick_of(constrained).candidates()
        """The values that a bottleneck can take."""
        self.guide: IndexSequence | None = None
        """The latest answer for the least bottleneck. It may break rules, but searches steer by it."""
        self.hint: IndexSequence | None = None
        """A start from the user that breaks some rule."""
        self.check_time: Callable[[], None] = lambda: None
        """Raises OutOfTime when the stage's time is up. A method calls it while it works out a question."""
        self.elapsed: Callable[[], float] = lambda: 0.0
        """Gives the age of the solve."""
        self.entries: list[tuple[float, MeasuredSequence | Proof]] = []
        """Each sequence and proof that this ledger or a narrower one has recorded, with its time."""

    def with_aims(self, aims: Sequence[Aim], limits: Limits, best: MeasuredSequence | None) -> "Ledger":
        """A ledger for other aims and limits, which starts from `best`. What either proves, both know."""
        ledger = copy.copy(self)
        ledger.aims = tuple(aims)
        ledger.limits = limits
        ledger.best = best
        return ledger

    # What is proven.

    def limits_before(self, aim: Aim) -> Limits:
        """An aim is minimised with each earlier one limited to the value that the best sequence has."""
        if self.best is None or aim not in self.aims:
            return self.limits
        earlier_aims = self.aims[: self.aims.index(aim)]
        return {**self.limits, **{earlier: self.best.value(earlier) for earlier in earlier_aims}}

    def proof_for(self, aim: Aim) -> Proof:
        return self.proofs.strongest(aim, self.limits_before(aim))

    def lower_bound(self, aim: Aim) -> Fraction:
        return self.proof_for(aim).below[aim]

    def is_settled(self, aim: Aim) -> bool:
        """Whether there is a sequence, and none that is as good in the earlier aims is better in this one."""
        return self.best is not None and self.best.value(aim) <= self.lower_bound(aim)

    @property
    def is_optimal(self) -> bool:
        return all(self.is_settled(aim) for aim in self.aims)

    @property
    def infeasibility(self) -> Proof | None:
        """The proof that no sequence is within the limits, if there is one."""
        return self.proofs.ruling_out(self.limits)

    @property
    def is_closed(self) -> bool:
        """Whether there is nothing left to find out."""
        return self.is_optimal or self.infeasibility is not None

    # What the methods look at to choose their questions.

    @property
    def aim(self) -> Aim:
        """The aim that a stage works on is its last."""
        return self.aims[-1]

    @property
    def max_violations(self) -> int | None:
        """The most violations that a sequence may have and still compete. None is no limit."""
        limit = self.limits_before(self.aim).get(Aim.VIOLATIONS)
        if self.best is not None and self.aim is Aim.VIOLATIONS:
            limit = self.best.value(Aim.VIOLATIONS)
        return None if limit is None or not self.constrained.soft else int(limit)

    @property
    def violations_are_settled(self) -> bool:
        """Whether there is a sequence, and no need to look for one with fewer violations."""
        return self.is_settled(Aim.VIOLATIONS) if Aim.VIOLATIONS in self.aims else self.best is not None

    @property
    def all_rules_may_hold(self) -> bool:
        """Whether there are soft rules, and no proof yet that one of them must be broken."""
        return bool(self.constrained.soft) and self.lower_bound(Aim.VIOLATIONS) == 0

    @property
    def lower(self) -> Fraction:
        """The lower bound on the bottleneck of the sequences that compete.

        Bisection works from here to `upper`.
        """
        return self.lower_within(self.max_violations)

    def lower_within(self, max_violations: int | None) -> Fraction:
        """The lower bound on the bottleneck of the sequences with at most so many violations."""
        limits = self._limits_of(Question(max_violations=max_violations))
        return self.proofs.lower_bound(Aim.BOTTLENECK, limits)

    @property
    def upper(self) -> Fraction:
        """The largest bottleneck that would improve on the best sequence: the next value below its own."""
        assert self.best is not None
        return self.candidates.below(self.best.bottleneck)

    # What the driver asks and records.

    def rank(self, found: MeasuredSequence) -> tuple[Fraction, ...]:
        """Less is better. A stage for the violations alone prefers the more level of two sequences."""
        aims = (Aim.VIOLATIONS, Aim.BOTTLENECK) if self.aim is Aim.VIOLATIONS else self.aims
        return tuple(found.value(aim) for aim in aims)

    def is_improved_by(self, found: MeasuredSequence) -> bool:
        if not _is_within(found, self.limits):
            return False
        return self.best is None or self.rank(found) < self.rank(self.best)

    def is_matched_by(self, found: MeasuredSequence) -> bool:
        """Whether the sequence is at least as good as the best."""
        if not _is_within(found, self.limits):
            return False
        return self.best is None or self.rank(found) <= self.rank(self.best)

    def known_answer(self, question: Question) -> Answer | None:
        """The answer to a question that only asks for a sequence within limits, if the ledger has it.

        A closed ledger answers nothing, as a question is then meant to break a tie.
        """
        if question.aim is not None or question.steer or self.is_closed:
            return None
        limits = self._limits_of(question)
        if self.proofs.ruling_out(limits) is not None:
            return Answer(proven=True)
        if self.best is not None and _is_within(self.best, limits):
            return Answer(self.best.sequence)
        return None

    def record_sequence(self, found: MeasuredSequence) -> None:
        """Make the sequence the best. Raises CheckError if it refutes a proof."""
        self.check_against_proofs(found)
        self.best = found
        self.entries.append((self.elapsed(), found))

    def record_answer(self, question: Question, answer: Answer, by: str) -> None:
        """Keep what the answer proves. Raises CheckError if the best sequence refutes that."""
        if question.aim is Aim.BOTTLENECK and answer.sequence is not None:
            self.guide = answer.sequence
        below = self._ruled_out_by(question, answer)
        if below is not None:
            proof = Proof(below, by, answer.certificate, answer.formulation)
            if self.proofs.add(proof):
                self.entries.append((self.elapsed(), proof))
            if self.best is not None:
                self.check_against_proofs(self.best)

    def check_against_proofs(self, found: MeasuredSequence) -> None:
        """Raises CheckError if the sequence refutes a proof."""
        proof = self.proofs.refuted_by(found)
        if proof is None:
            return
        if not proof.below:
            raise CheckError(f"{proof.author} calls the problem infeasible, but {found.by} has a sequence")
        values = " and ".join(
            f"{aim.name.lower()} below {readable(self.in_users_units(aim, value))}"
            for aim, value in proof.below.items()
        )
        raise CheckError(f"{proof.author} claims that no sequence has {values}, but {found.by} has one")

    @property
    def standing(self) -> object:
        """A value that changes whenever the best sequence or a bound gets better."""
        rank = None if self.best is None else self.rank(self.best)
        return rank, [self.lower_bound(aim) for aim in self.aims]

    @property
    def progress(self) -> str:
        """The standing as a line of text."""
        aim = self.aim
        bound = rounded_text(self.in_users_units(aim, self.lower_bound(aim)))
        if self.best is None:
            return f"no plan yet, bound {bound}"
        reached = f"{aim.name.lower()} {rounded_text(self.in_users_units(aim, self.best.value(aim)))}"
        if self.constrained.soft and aim is not Aim.VIOLATIONS:
            fewest = self.lower_bound(Aim.VIOLATIONS)
            reached = f"violations {self.best.violation_count}, bound {fewest}; {reached}"
        return f"{reached}, bound {bound}"

    def in_users_units(self, aim: Aim, value: Fraction) -> Fraction:
        """The ledger counts a cost in whole steps. This gives it in the user's own numbers."""
        if aim is Aim.COST and self.constrained.cost is not None:
            return self.constrained.cost.value(value)
        return value

    def _limits_of(self, question: Question) -> Limits:
        """A question has no field for a limit on the cost: the methods have that among their rules."""
        limits: dict[Aim, Fraction] = {}
        if question.max_violations is not None and self.constrained.soft:
            limits[Aim.VIOLATIONS] = Fraction(question.max_violations)
        if question.bound is not None:
            limits[Aim.BOTTLENECK] = question.bound
        if Aim.COST in self.limits:
            limits[Aim.COST] = self.limits[Aim.COST]
        return limits

    def _ruled_out_by(self, question: Question, answer: Answer) -> dict[Aim, Fraction] | None:
        """The `below` of the proof that the answer amounts to, or None if it proves nothing."""
        if question.cap is not None:
            return None
        below = {aim: self._next_value(aim, limit) for aim, limit in self._limits_of(question).items()}
        least = answer.least
        if question.excluded:
            # The answer is only about the other sequences. The excluded ones are no better than the best.
            assert self.best is not None
            reached = self.best.value(self.aim)
            least = reached if answer.infeasible else min(least, reached)
        elif answer.infeasible:
            return below
        if question.aim is None or not (least or answer.proven):
            return None
        least = self._round_up(question.aim, least)
        return below | {question.aim: min(least, below.get(question.aim, least))}

    def _next_value(self, aim: Aim, limit: Fraction) -> Fraction:
        """The least value above a limit that the aim can take. A total never has a limit."""
        if aim is Aim.VIOLATIONS:
            least_weight = min(statement.rule.violation_weight for statement in self.constrained.soft)
            return max(limit + 1, Fraction(least_weight))
        return self.candidates.above(limit) if aim is Aim.BOTTLENECK else limit + 1

    def _round_up(self, aim: Aim, least: Fraction) -> Fraction:
        """A lower bound rises to the next value that the aim can take."""
        if aim is Aim.BOTTLENECK:
            return self.candidates.ceil(least)
        return least if aim is Aim.TOTAL else Fraction(math.ceil(least))


def _is_within(found: MeasuredSequence, limits: Limits) -> bool:
    return all(found.value(aim) <= limit for aim, limit in limits.items())
