"""A user's own function as a method. It gives one sequence, and proves nothing."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

from prvp.data.basics.errors import CheckError, quoted
from prvp.data.basics.user_code import running_user_code
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.plans.settings import Settings
from prvp.data.products.problem import IndexSequence
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.method import Method, Questions


class UserMethod(Method):
    """The function is called once, and its sequence is the answer in every stage."""

    aims = frozenset(Aim)
    proves = False

    def __init__(
        self, constrained: ConstrainedProblem, settings: Settings, function: Callable[..., Any]
    ) -> None:
        super().__init__(constrained)
        self.name = str(settings.solver)
        self._settings = settings
        self._function = function

    def questions(self, ledger: Ledger) -> Questions:
        return self.bottleneck_questions(ledger)

    def bottleneck_questions(self, ledger: Ledger) -> Questions:
        # A limit on the cost comes only in the last stage, when the sequence has had its turn.
        if self.constrained.cost_limit is None:
            yield Question(ledger.aim)

    def ask(self, question: Question, clock: Clock) -> Answer:
        return Answer(self._sequence)

    @cached_property
    def _sequence(self) -> IndexSequence | None:
        """Raises CheckError unless the function's sequence holds each batch once and keeps the hard rules."""
        constrained = self.constrained
        with running_user_code(lambda: f"method {self.name}"):
            return_value = self._function(constrained.problem, constrained.rules, self._settings)
            names, _ = split_return_value(return_value)
            if names is None:
                return None
            sequence = constrained.problem.sequence_of(names)
            breaks = MeasuredSequence.measure(constrained, self._settings.power, sequence, self.name).breaks
            if breaks:
                raise CheckError(f"the sequence breaks {breaks[0]}")
        return sequence


def split_return_value(value: Any) -> tuple[Iterable[Any] | None, bool]:
    """The sequence in what a function returns, and whether the function calls it optimal."""
    claims_optimal = False
    if isinstance(value, Mapping):
        if not {"sequence"} <= set(value) <= {"sequence", "optimal"}:
            raise CheckError(f"it must return the keys sequence and optimal, not {quoted(list(value))}")
        claims_optimal = bool(value.get("optimal"))
        value = value["sequence"]
    if value is not None and not isinstance(value, Iterable):
        raise CheckError(f"it must return a product's name for each bucket, not {quoted(value)}")
    return value, claims_optimal
