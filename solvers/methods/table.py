"""The table of solvers: what each takes, what it proves, and which methods it runs.

Refusals, advice, `crosscheck` and the manual's table of what goes with what all read this table. No other
file compares a solver's name. `policy.py` says when each of a solver's methods runs.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from prvp.data.basics.errors import InputError, UnsupportedError, quoted, suggestion
from prvp.data.basics.user_code import load_code
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.settings import Settings
from prvp.models.sequencing import fits_a_model
from prvp.solvers.backends.backend import Library
from prvp.solvers.driver.method import LEVELLING_AIMS, Method
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.assignment import Assignment
from prvp.solvers.methods.best_first import BestFirst, BestFirstByTheClock
from prvp.solvers.methods.choice import suits_a_model
from prvp.solvers.methods.counting import Counting
from prvp.solvers.methods.lots import Lots
from prvp.solvers.methods.matching import Matching
from prvp.solvers.methods.model import Modelling
from prvp.solvers.methods.model_variants import model_method
from prvp.solvers.methods.part_totals import PartTotals
from prvp.solvers.methods.policy import line_up
from prvp.solvers.methods.reference import Reference
from prvp.solvers.methods.search import Search
from prvp.solvers.methods.user_method import UserMethod
from prvp.solvers.methods.visits import Visits

MOST_COUNTERS_ON_CPSAT = 400_000
"""A model with more variables takes longer to build than a question may run."""


@dataclass(frozen=True, kw_only=True)
class Solver:
    """One value of the option `solver`."""

    name: str
    shapes: Shape
    """It refuses a problem that has any other shape."""
    proves: Shape
    """Under these shapes it reaches a proven optimum, given time. Under the others it gives a lower bound."""
    aims: frozenset[Aim] = frozenset(Aim)
    """It refuses an objective that has any other aim."""
    options: frozenset[str] = frozenset()
    """Those of `formulation`, `threads`, `seed`, `verbose` and `solver_options` that have an effect on it."""
    library: Library | None = None
    """If it has one, its leading method solves models with it."""
    leader: Callable[[ConstrainedProblem], Method] | None = None
    """Its leading method, if that needs no model."""
    support: tuple[type[Method], ...] = ()
    """The methods that run beside the leading one, where they are of use. `independent` drops them."""
    is_reference_for: frozenset[Aim] = frozenset()
    """In these aims it runs the very algorithm that checks the other solvers, so it checks nothing itself."""
    is_heuristic: bool = False
    """None of its methods proves anything, so the exact algorithms bound its result afterwards."""

    @property
    def is_reference(self) -> bool:
        return self.is_reference_for == self.aims

    @property
    def makes_fronts(self) -> bool:
        """Whether it has a way of its own through phase 1: the enumeration, or a model."""
        return self.is_reference or has_model(self)

    def methods(
        self,
        constrained: ConstrainedProblem,
        modelling: Modelling | None = None,
        *,
        independent: bool = False,
    ) -> list[Method]:
        """Its methods, as the policy lines them up. A solver with a library needs `modelling`."""
        has_leader = modelling is not None or self.leader is not None
        support = () if independent and has_leader else self.support
        methods = [method_type(constrained) for method_type in support if method_type.is_of_use(constrained)]
        if modelling is not None and (not methods or suits_a_model(constrained)):
            search_runs = any(isinstance(method, Search) for method in methods)
            supported = search_runs and constrained.shapes in Search.shapes
            # A model that is too large is refused, unless the other methods keep every rule without it.
            can_do_without = supported and modelling.formulation == "auto"
            if fits_a_model(constrained.problem) or not can_do_without:
                methods.append(model_method(constrained, modelling, supported=supported))
        elif self.leader is not None:
            methods.append(self.leader(constrained))
        return line_up(methods)


_EXACT_METHODS = (Reference, Counting, Matching, Lots, Visits, BestFirst, BestFirstByTheClock, PartTotals)

CPSAT = Solver(
    name="cpsat",
    shapes=Shape.ANY,
    proves=Shape.ANY,
    options=frozenset(["formulation", "threads", "seed", "verbose", "solver_options"]),
    library=Library(
        "prvp.models.cpsat",
        "prvp.solvers.backends.cpsat",
        most_counters=MOST_COUNTERS_ON_CPSAT,
        counts_work=True,
    ),
    support=(*_EXACT_METHODS, Annealing, Search),
)
HIGHS = replace(CPSAT, name="highs", library=Library("prvp.models.pyomo", "prvp.solvers.backends.highs"))
THROUGH_PYOMO = replace(
    CPSAT,
    name="pyomo:NAME",
    options=frozenset(["formulation", "verbose", "solver_options"]),
    library=Library("prvp.models.pyomo", "prvp.solvers.backends.pyomo", is_external=True),
)
EXACT = Solver(
    name="exact",
    shapes=Shape.FROM_RULES | Shape.PARTS | Shape.CLOCK,
    proves=Shape.PLACEMENT | Shape.CHANGEOVERS | Shape.DUE_TIME | Shape.PARTS | Shape.CLOCK,
    support=_EXACT_METHODS,
    is_reference_for=frozenset(Aim),
)
ASSIGNMENT = Solver(
    name="assignment",
    shapes=Shape.NONE,
    proves=Shape.NONE,
    aims=LEVELLING_AIMS | {Aim.TOTAL},
    leader=Assignment,
    is_reference_for=frozenset([Aim.TOTAL]),
)
SEARCH = Solver(
    name="search",
    shapes=Search.shapes,
    proves=Search.shapes,
    aims=Search.aims,
    options=frozenset(["seed"]),
    leader=Search,
    support=(*_EXACT_METHODS, Annealing),
)

SOLVERS = {solver.name: solver for solver in (CPSAT, HIGHS, EXACT, ASSIGNMENT, SEARCH)}
"""Those that come with the package. `THROUGH_PYOMO` stands for any other that Pyomo reaches."""


def credited_to(method_name: str | None) -> str | None:
    """What a plan's `found_by` and `proved_by` say of a method. Four of them go by their solver's name."""
    is_exact = method_name in (Reference.name, Matching.name, BestFirst.name, PartTotals.name)
    return EXACT.name if is_exact else method_name


def solver_of(settings: Settings) -> Solver:
    """Raises InputError if the settings name no solver, and no function that can be imported."""
    if not settings.has_own_method:
        return solver_named(settings.solver)
    return Solver(
        name=settings.solver,
        shapes=EXACT.shapes,
        proves=Shape.NONE,
        # The function finds these in the settings.
        options=frozenset(["threads", "seed", "solver_options"]),
        leader=partial(UserMethod, settings=settings, function=load_code(settings.solver)),
        is_heuristic=True,
    )


def solver_named(
    name: object, what: str = "solver", allows: Callable[[Solver], bool] = lambda _: True
) -> Solver:
    """Raises InputError unless the name is that of a solver which the caller `allows`."""
    if isinstance(name, str) and re.fullmatch(r"pyomo:[\w.-]+", name):
        return replace(THROUGH_PYOMO, name=name)
    if callable(name):
        raise UnsupportedError(f"a method of your own is no {what}: {advice(allows)}")
    names = solver_names(allows)
    if not isinstance(name, str) or name not in names:
        raise InputError(f"unknown {what} {quoted(name)}: {suggestion(name, [*names, THROUGH_PYOMO.name])}")
    return SOLVERS[name]


def solver_names(allows: Callable[[Solver], bool] = lambda _: True) -> list[str]:
    return [name for name, solver in SOLVERS.items() if allows(solver)]


def has_model(solver: Solver) -> bool:
    return solver.library is not None


def advice(can_do_it: Callable[[Solver], bool]) -> str:
    """The end of a message, such as "use --solver cpsat, highs or search"."""
    *others, last = solver_names(can_do_it)
    return f"use --solver {', '.join(others)} or {last}" if others else f"use --solver {last}"
