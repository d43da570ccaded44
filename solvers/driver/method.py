"""What the driver needs of a method. `methods/counting.py` is a small one."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable
from typing import ClassVar

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import StopReason
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger

Questions = Generator[Question, Answer, None]
"""Yields a question, and is sent its answer. Other methods may move the ledger in between."""


class Method(ABC):
    name: str
    shapes: ClassVar[Shape] = Shape.NONE
    """Its sequences meet these. Beside others it solves a relaxation: its bounds hold, its sequences may."""
    adds_up: tuple[Aim, ...] = ()
    """The goals that are sums over the buckets, and that it answers for."""
    share_as_helper: ClassVar[float] = 0.5
    """Of the time left, for one question on such a goal. An assignment shows nothing until it ends."""
    handicap: ClassVar[float] = 0
    """Seconds that the other methods get before its first turn."""
    own_core = False
    """It spends its time outside Python, so the others can run beside it."""
    grace: ClassVar[float] = 0
    """It may run until the solve is this old, whatever the limit."""
    stop_reason = StopReason.METHOD_LIMIT
    """Why a problem is still open when it has no more questions."""

    def __init__(self, constrained: ConstrainedProblem) -> None:
        self.constrained = constrained

    @abstractmethod
    def ask(self, question: Question, clock: Clock) -> Answer:
        """May raise OutOfTime, which is an undecided answer, or TooLargeError, which retires the method."""

    @abstractmethod
    def questions(self, ledger: Ledger) -> Questions:
        """The questions that it wants to be asked. The driver stops once the ledger is closed."""

    def efforts(self) -> Iterable[int | None]:
        """For a goal that it adds up. It is asked with each in turn."""
        return [None]

    def leave_a_core(self) -> None:  # noqa: B027
        """Other methods run beside it from now on."""

    def first_questions(self, ledger: Ledger) -> Questions:
        """The same, where any plan with the fewest violations will do."""
        return self.questions(ledger)

    def last_questions(self, ledger: Ledger) -> Questions:
        """Questions for a closed ledger. An equally good sequence then takes the place of the best."""
        return
        yield
