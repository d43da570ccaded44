"""A sequence with its value in every aim, worked out exactly and not taken from any method."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.constrained import HelperValues
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence
from prvp.data.rules import Violation
from prvp.data.rules.base import weighted_sum
from prvp.data.rules.work_times import Starts
from prvp.solvers.driver.yardstick import yardstick_of


@dataclass(frozen=True, eq=False)
class MeasuredSequence:
    constrained: ConstrainedProblem
    power: int
    """The power of each deviation in the total."""
    sequence: IndexSequence
    by: str
    """The name of the method that found it."""
    bottleneck: Fraction
    violations: tuple[Violation, ...]
    """Where it breaks soft rules."""
    breaks: tuple[Violation, ...]
    """Where it breaks hard rules. Such a sequence is no plan."""
    helpers: HelperValues | None = None
    """The values of the rules' own variables."""
    formulation: str | None = None
    """The name of the model that found it, if one did."""
    has_least_cost: bool = False
    """Whether the cost's own variables are proven to have their best values for this sequence."""
    starts: Starts | None = None
    """By the clock, when its batches start."""

    @classmethod
    def measure(
        cls,
        constrained: ConstrainedProblem,
        power: int,
        sequence: IndexSequence,
        by: str,
        helpers: HelperValues | None = None,
        *,
        bound: Fraction | None = None,
        starts: Starts | None = None,
    ) -> "MeasuredSequence":
        """Raises CheckError unless the sequence holds each batch exactly once.

        `bound` and `starts` matter by the clock, as `Yardstick.measure` says.
        """
        starts, bottleneck = yardstick_of(constrained).measure(sequence, bound, starts)
        violations, breaks = constrained.violations(sequence, helpers, starts)
        return cls(
            constrained,
            power,
            sequence,
            by,
            bottleneck,
            tuple(violations),
            tuple(breaks),
            helpers,
            starts=starts,
        )

    def value(self, aim: Aim) -> Fraction:
        """The bottleneck is not raised to the power, and a cost is in the whole steps of `ScaledCost`."""
        match aim:
            case Aim.VIOLATIONS:
                return Fraction(self.violation_count)
            case Aim.BOTTLENECK:
                return self.bottleneck
            case Aim.TOTAL:
                return self._total
            case Aim.COST:
                return self._cost_steps

    @property
    def start_times(self) -> tuple[Fraction, ...]:
        """The `starts` in the instance's unit of time."""
        times = self.constrained.work_times
        return tuple(start * times.tick for start in self.starts) if self.starts and times else ()

    @cached_property
    def violation_count(self) -> int:
        return weighted_sum(self.violations)

    @cached_property
    def _total(self) -> Fraction:
        return checker.total_deviation(self.constrained.problem, self.sequence, self.power)

    @cached_property
    def _cost_steps(self) -> Fraction:
        assert self.constrained.cost is not None
        return Fraction(self.constrained.cost.steps(self.sequence, self.helpers))
