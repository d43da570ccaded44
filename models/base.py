"""The few operations that Pyomo and CP-SAT have in common. Shared parts of models are stated in them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from enum import Enum, auto
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

from prvp.data.basics.errors import TooLargeError
from prvp.data.products.problem import Problem
from prvp.data.rules.charges import Changes
from prvp.data.rules.declared import Declared
from prvp.data.rules.views import Group
from prvp.models.bands import Band

MAX_RULE_COEFFICIENT = 10**8


class Structure(Enum):
    """What a solver should expect of a model."""

    FLOW = auto()
    """A network flow, or the like. One LP settles that, and presolve only delays it."""
    ROWS = auto()
    TIGHT = auto()
    """Its LP is close to the optimum. Branching closes the gap sooner than cuts and heuristics do."""
    CLAUSES = auto()
    """Clause learning settles these, and an LP only slows it."""


class Lookup:
    """Variables by the user's names: `lookup[key]`."""

    def __init__(self, find: Callable[[Any], Any]) -> None:
        self._find = find

    def __getitem__(self, key: Any) -> Any:
        return self._find(key)


class Model(ABC):
    native: Any
    """The Pyomo ConcreteModel or the CP-SAT CpModel."""
    solver: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]
    max_cost: ClassVar[int]
    """The largest objective coefficient that the solver is trusted with."""

    def __init__(self) -> None:
        self.check_time: Callable[[], None] = lambda: None
        """Called while the model grows; it raises to abandon a build that is out of time."""
        self.structure = Structure.ROWS
        self.edited = False
        """A user has had it, and may have put anything on it."""
        self.objective: Any = None
        self.objective_unit, self.objective_offset = Fraction(1), Fraction(0)
        """The goal's value is at least offset + unit * the native objective."""

    def add(self, constraint: Any) -> None:
        """Add a native constraint.

        Args:
            constraint: A comparison of the model's variables.
        """
        self.require("user", [constraint])

    @abstractmethod
    def is_constraint(self, value: object) -> bool:
        """Whether it is a comparison that has yet to be added."""

    @abstractmethod
    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Any]:
        """New integer variables, one for each (least, greatest)."""

    @abstractmethod
    def require(self, name: str, constraints: Iterable[Any]) -> None:
        """Add constraints under a name. Plain True and False are welcome."""

    @abstractmethod
    def sum(self, terms: Iterable[Any]) -> Any: ...

    @abstractmethod
    def minimise(self, expression: Any) -> None:
        """Replace the objective; None leaves a feasibility model."""

    @abstractmethod
    def hint(self, values: Iterable[tuple[Any, int]]) -> None: ...

    @abstractmethod
    def objective_signature(self) -> object:
        """Changes when a user sets an objective, which no solve would honour."""

    @abstractmethod
    def trial(self) -> AbstractContextManager[Self]:
        """The model, to add to within the block. Afterwards it is as it was."""

    @abstractmethod
    def write(self, path: Path) -> None: ...


class Counts(Protocol):
    """What the parts of a sequencing model need of it."""

    problem: Problem
    band: Band
    x: list[list[Any]]
    max_cost: ClassVar[int]
    check_time: Callable[[], None]

    def made(self, group: Group, bucket: int) -> Any: ...

    def changes(self, changes: Changes) -> Any: ...

    def integers(self, name: str, ranges: Sequence[tuple[int, int]]) -> list[Any]: ...

    def require(self, name: str, constraints: Iterable[Any]) -> None: ...

    def sum(self, terms: Iterable[Any]) -> Any: ...


def check_coefficients(owner: Declared, factors: Iterable[int]) -> None:
    if any(abs(factor) > MAX_RULE_COEFFICIENT for factor in factors):
        raise TooLargeError(f"{owner.noun} {owner.label}: a coefficient above 10^8 is unsafe in a solver")
