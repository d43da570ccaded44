"""The few operations that Pyomo and CP-SAT have in common, in which the shared constraints are stated."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from enum import Enum, auto
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self, TypeAlias

from prvp.data.basics.errors import TooLargeError
from prvp.data.plans.plan import ModelSize
from prvp.data.products.problem import Problem
from prvp.data.rules.charges import Changes
from prvp.data.rules.declared import Declared
from prvp.data.rules.views import Group
from prvp.data.rules.work_times import Late, Running
from prvp.models.bands import Band

Variable: TypeAlias = Any
"""A variable of Pyomo or of CP-SAT."""
Expression: TypeAlias = Any
"""A linear expression in variables, or a plain integer where no variable is left in it."""
Constraint: TypeAlias = Any
"""A comparison of expressions. It is a plain True or False where both are integers."""

MAX_RULE_COEFFICIENT = 10**8
"""The solvers are not trusted with a larger coefficient in a row."""


class Structure(Enum):
    """What a solver should expect of a model."""

    FLOW = auto()
    """The model is a network flow, or the like. One LP settles it, and presolve only delays that."""
    ROWS = auto()
    """The model is a general integer program."""
    TIGHT = auto()
    """The model's LP is close to the optimum. Branching closes the gap sooner than cutting planes do."""
    CLAUSES = auto()
    """The model is mostly clauses. Clause learning settles it, and an LP only slows that."""


class Lookup:
    """Lets a user write `lookup[key]` for a variable that a function finds."""

    def __init__(self, find: Callable[[Any], Expression]) -> None:
        self._find = find

    def __getitem__(self, key: Any) -> Expression:
        return self._find(key)


class Model(ABC):
    """A model of either phase, in either library."""

    native: Any
    """The Pyomo ConcreteModel or the CP-SAT CpModel."""
    solver: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]
    """The file formats that `write` knows."""
    max_cost: ClassVar[int] = 10**8
    """The largest objective coefficient that a solver is trusted with. CP-SAT has erred from 10**9 up."""

    def __init__(self) -> None:
        self.check_time: Callable[[], None] = lambda: None
        """This is called while the model grows. It raises to abandon a build that is out of time."""
        self.structure = Structure.ROWS
        self.edited = False
        """Whether a user has had the model, and so may have put anything on it."""
        self.objective: Expression | None = None
        self.objective_unit = Fraction(1)
        self.objective_offset = Fraction(0)
        """The aim's value is at least objective_offset + objective_unit * the native objective."""

    def add(self, constraint: Constraint) -> None:
        """Add a native constraint.

        Args:
            constraint: A comparison of the model's variables.
        """
        self.require("user", [constraint])

    @abstractmethod
    def is_constraint(self, value: object) -> bool:
        """Whether the value is a comparison that has yet to be added."""

    @abstractmethod
    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Variable]:
        """Add an integer variable for each (least, greatest)."""

    @abstractmethod
    def require(self, name: str, constraints: Iterable[Constraint]) -> None:
        """Add constraints under a name. A plain True adds nothing, and a plain False leaves no solution."""

    @abstractmethod
    def sum(self, terms: Iterable[Expression]) -> Expression: ...

    @abstractmethod
    def minimise(self, expression: Expression | None) -> None:
        """Replace the objective. With None or a plain integer, any solution will do."""

    @abstractmethod
    def hint(self, values: Iterable[tuple[Variable, int]]) -> None:
        """Give the solver values to start from."""

    @abstractmethod
    def objective_signature(self) -> object:
        """A value that changes when a user sets an objective, which no solve would honour."""

    @abstractmethod
    def trial(self) -> AbstractContextManager[Self]:
        """Lend the model for a `with` block. Whatever the block adds is gone afterwards."""

    @abstractmethod
    def size(self) -> ModelSize: ...

    @abstractmethod
    def write(self, path: Path) -> None: ...


class HasCounts(Protocol):
    """What the rows for rules, parts, changeovers and totals need of a `SequencingModel`."""

    problem: Problem
    band: Band
    x: list[list[Expression]]
    max_cost: ClassVar[int]
    check_time: Callable[[], None]

    def made(self, group: Group, bucket: int) -> Expression: ...

    def changes(self, changes: Changes) -> Expression: ...

    def lateness(self, late: Late) -> tuple[Expression, int]: ...

    def is_running(self, hole: Running) -> Expression: ...

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Variable]: ...

    def require(self, name: str, constraints: Iterable[Constraint]) -> None: ...

    def sum(self, terms: Iterable[Expression]) -> Expression: ...


def check_coefficients(owner: Declared, factors: Iterable[int]) -> None:
    if any(abs(factor) > MAX_RULE_COEFFICIENT for factor in factors):
        raise TooLargeError(f"{owner.noun} {owner.label}: a coefficient above 10^8 is unsafe in a solver")
