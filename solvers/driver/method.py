"""What the driver needs of a method. `methods/counting.py` is a small example."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from typing import ClassVar

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.priority import Priority

Questions = Generator[Question, Answer, None]
"""A generator that yields a question and is sent its answer. Other methods may move the ledger in between."""

LEVELLING_AIMS = frozenset([Aim.VIOLATIONS, Aim.BOTTLENECK])
"""The aims of the plain objective `max`, which nearly every method works on."""
FIRST_WORK = 0.01
"""The seconds that a question of an exact algorithm's first round takes, roughly."""


class Method(ABC):
    """One algorithm. It proposes questions, and answers those that the driver hands back to it."""

    name: str
    """Its own name, as the progress line and the messages show it. For a plan, see `table.credited_to`."""
    shapes: ClassVar[Shape] = Shape.NONE
    """The shapes of constraints that its sequences are sure to meet.

    A method may ignore constraints of other shapes. Its lower bounds stay valid, and the driver checks its
    sequences against all rules.
    """
    aims: frozenset[Aim] = LEVELLING_AIMS
    """It takes part in the stages that work on these."""
    proves: ClassVar[bool] = True
    """Whether its bounds and proofs count. If not, the driver takes only its sequences."""

    needs_no_python = False
    """It spends its time in a solver's own code, so the other methods can run beside it on another core."""
    stop_reason = StopReason.METHOD_LIMIT
    """Why a problem is still open when this method leads and has no more questions."""

    def __init__(self, constrained: ConstrainedProblem) -> None:
        self.constrained = constrained
        self.priority = Priority()
        """The policy sets this when it lines up a solver's methods."""
        self.seed = 0
        """The driver sets this to the seed of the solve."""
        self.cores = 1
        """The driver sets this to the cores that are free during its turns."""

    @classmethod
    def is_of_use(cls, constrained: ConstrainedProblem) -> bool:
        """Whether it has anything to add to the other methods on this problem."""
        return True

    def work_for(self, question: Question, answer: Answer) -> float:
        """About the seconds that the answer took, worked out without a clock so that a run repeats.

        This estimate suits a method whose first round is very short, and whose rounds grow fourfold.
        """
        return float(FIRST_WORK * 4 ** (question.effort or 0))

    @abstractmethod
    def ask(self, question: Question, clock: Clock) -> Answer:
        """Answer one question.

        It may raise OutOfTime, which leaves the question undecided, or TooLargeError, which ends its turns.
        """

    def questions(self, ledger: Ledger) -> Questions:
        """The questions that it wants to be asked in one stage. The driver stops once the stage is done."""
        if ledger.aim is Aim.VIOLATIONS:
            return self.violation_questions(ledger)
        if ledger.aim is Aim.BOTTLENECK:
            return self.bottleneck_questions(ledger)
        return self.sum_questions(ledger)

    @abstractmethod
    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        """Questions that lead to a plan, to fewer violations, and then to a smaller bottleneck."""

    def violation_questions(self, ledger: Ledger) -> Questions:
        """Questions that lead to any plan with the fewest violations."""
        return self.bottleneck_questions(ledger)

    def sum_questions(self, ledger: Ledger) -> Questions:
        """Questions on the total or the cost, the two aims that add up over the buckets."""
        for effort in self.efforts():
            answer = yield self.sum_question(ledger, effort)
            if answer.missed or answer.proven or ledger.is_settled(ledger.aim):
                return

    def sum_question(self, ledger: Ledger, effort: int | None) -> Question:
        """The question for the least total or cost within the ledger's limits."""
        best = ledger.best
        return Question(
            ledger.aim,
            ledger.limits.get(Aim.BOTTLENECK),
            ledger.max_violations,
            ceiling=best.value(ledger.aim) if best else None,
            hint=tuple(best.sequence.tolist()) if best and ledger.aim is Aim.COST else None,
            power=ledger.power,
            effort=effort,
            share=self.priority.share_for_sum,
        )

    def tie_questions(self, ledger: Ledger) -> Questions:
        """Questions for when the bottleneck is proven. An equally good sequence then replaces the best."""
        return no_questions()

    def efforts(self) -> Iterable[int | None]:
        """The values of `Question.effort` that it works through, one round for each."""
        return [None]

    def leave_a_core(self) -> None:  # noqa: B027
        """The driver calls this when the other methods start to run beside this one."""


def leader_among(methods: Sequence[Method], aim: Aim) -> Method:
    """The last method that works on the aim, or the last of all if none does."""
    return next((method for method in reversed(methods) if aim in method.aims), methods[-1])


def no_questions() -> Questions:
    return
    yield
