"""Who runs first, who waits and who stands in, and why. `table.py` says which methods a solver has.

The next turn goes to the method that has used the least time, and among equals to the one that is higher in
`LINE_UP`, at the end of this file. A method's priority bends that count:

- With a *delay*, it starts as if it had used so many seconds. So it waits until the others have used as many.
- With a *reluctance* of 8, its time counts eightfold, delay included. So it gets an eighth of an equal share.
- A *last resort* waits until the others have given up.
- Methods that *stand in* for each other carry on when the problem is too large for one. It is refused only if
  it is too large for them all.

Cheap methods are to settle what they can, which is to prove it, before dear ones start. The time then goes to
the method that is likely to get on. A method leaves the turns when it has nothing more to try. The one that
the user chose is last in the line-up, and *leads*: that gives it no more time, but it says why a solve ended.
A plan is *timed* if its setups must fit the horizon or its batches are due by a time.

Take a plant with soft ratios. EDD runs first and counting second, as both take milliseconds and give bounds.
The state search is next, since it often settles a small plant outright. Once it has used half a second, the
annealing joins, unless the plant is tiny. Once both have used a second, the model does. On a plant so large
that the search's first pass through the buckets would take over 1.5 s, the annealing comes before the search.
And while the annealing leaves two or more violations among very many soft constraints, such as a ratio's
windows, it gets nearly all the time, because no proof is then in reach.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.method import Method, leader_among
from prvp.solvers.driver.priority import Priority
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.assignment import Assignment
from prvp.solvers.methods.best_first import BestFirst, BestFirstByTheClock
from prvp.solvers.methods.counting import Counting
from prvp.solvers.methods.lots import Lots
from prvp.solvers.methods.matching import Matching
from prvp.solvers.methods.model import ModelMethod
from prvp.solvers.methods.part_totals import PartTotals
from prvp.solvers.methods.reference import Reference
from prvp.solvers.methods.search import Search
from prvp.solvers.methods.user_method import UserMethod
from prvp.solvers.methods.visits import Visits

# Who starts when. All delays are in seconds.

HEAD_START_FOR_PART_TOTALS = 1
"""Its first rounds settle most totals with parts. The others' bounds ignore the parts, or need a model."""
DELAY_FOR_A_BOUND_ALONE = 0.05
"""On a large timed plan the best-first search only raises the bound, so the annealing finds a plan first.
Its reluctance there makes this 2 s. The count of visits has the same delay, so that a tiny problem is settled
before its solver is loaded."""
DELAY_FOR_FAVOURED_ANNEALING = 0.5
"""The annealing is the best at soft rules, costs, and limits on changeovers or setups. But it proves nothing,
so the methods that do get this long to settle a small problem without it."""
LONGEST_DELAY_FOR_SEARCH = 0.75
"""A pass of the state search cannot be paused, so the search is delayed by a part of its first pass. A slow
search thus starts after the favoured annealing, which has a plan sooner, but always before a model."""
SHARE_OF_PASS_AS_DELAY = 1 / 3
DELAY_FOR_MODEL = 1
"""Building one model costs more than the first rounds of the state search."""
DELAY_FOR_OTHER_ANNEALING = 2
"""Under hard rules alone, the state search and the model settle even large problems in this time."""
MOST_TINY_CELLS = 100
"""With no more products times buckets, the other methods are done before the annealing could be loaded, so it
is a last resort. That does not hold for a timed plan: the search ignores due times, and a model is slow."""

# Who gives way, once all have started.

RELUCTANCE_TO_SEEK_A_PLAN = 4
"""Under hard rules alone, the annealing gives way to the state search. That finds the more level plans, and
may prove that there is none."""
RELUCTANCE_TO_LEVEL = 8
"""Once the violations are settled, the annealing gives way to the state search. That levels at least as well,
and proves bounds too."""
RELUCTANCE_WITHOUT_A_PLAN = 20
"""Under a short limit a plan matters more than a bound. If none turns up in a second, the count of visits
starts all the same, as it may show that there is none."""
RELUCTANCE_OUT_OF_REACH = 40
"""Where a proof is out of reach, the methods that work towards one give way to the annealing. A model still
starts once that has used 40 s, so a long solve ends in a proof if it can."""
MOST_SOFT_ROWS = 600
"""With more, as in a plan of over 120 cars under five ratios, no lower bound has been seen to pass one
violation, and neither a model nor the state search finds as few as the annealing."""
MOST_TIMED_CELLS = 400
"""With more products times batches, setups and due times have not been seen to end in a proof."""
SHARE_FOR_SUM_IN_SUPPORT = 0.5
"""An exact algorithm may spend all its time on one question about a total or a cost. Unless it leads, it
gets only this fraction of the remaining time, which leaves the rest to the method that the user chose."""

AT_ONCE = Priority(has_grace=True, share_for_sum=SHARE_FOR_SUM_IN_SUPPORT)
"""A quick algorithm does not wait. It runs even under the shortest time limit, so that there is a plan."""


def _at_once(_: Method) -> Priority:
    return AT_ONCE


def _ahead_of_all(_: Method) -> Priority:
    return replace(AT_ONCE, head_start=HEAD_START_FOR_PART_TOTALS)


def _at_once_unless_too_large(method: Method) -> Priority:
    if not _is_large_and_timed(method.constrained):
        return AT_ONCE
    if Shape.CLOCK in method.constrained.shapes:  # It tries every length of every run, and gets nowhere.
        return replace(AT_ONCE, is_last_resort=True)
    return replace(AT_ONCE, delay=DELAY_FOR_A_BOUND_ALONE, reluctance=lambda _: RELUCTANCE_OUT_OF_REACH)


def _soon_after_a_plan(_: Method) -> Priority:
    return Priority(
        delay=DELAY_FOR_A_BOUND_ALONE,
        reluctance=lambda ledger: RELUCTANCE_WITHOUT_A_PLAN if ledger.best is None else 1,
    )


def _after_the_quick_proofs(annealing: Annealing) -> Priority:
    """It and the state search both find plans under any linear rules, so each stands in for the other."""
    constrained = annealing.constrained
    is_favoured = constrained.soft or constrained.cost or annealing.limits_changeovers_or_setups
    return Priority(
        delay=DELAY_FOR_FAVOURED_ANNEALING if is_favoured else DELAY_FOR_OTHER_ANNEALING,
        is_last_resort=_cells(constrained) <= MOST_TINY_CELLS and not _is_timed(constrained),
        reluctance=partial(_reluctance_to_anneal, annealing),
        stands_in=True,
    )


def _sooner_the_quicker_its_pass(search: Search) -> Priority:
    delay = min(LONGEST_DELAY_FOR_SEARCH, search.seconds_for_first_pass * SHARE_OF_PASS_AS_DELAY)
    return Priority(delay=delay, reluctance=_reluctance_to_search, stands_in=True)


def _after_the_search(_: Method) -> Priority:
    return Priority(
        delay=DELAY_FOR_MODEL, reluctance=_reluctance_to_prove, share_for_sum=SHARE_FOR_SUM_IN_SUPPORT
    )


def _reluctance_to_anneal(annealing: Annealing, ledger: Ledger) -> float:
    """It is 1 before its first turn, and where it is the best: on violations, costs and their limits."""
    if not annealing.has_run or annealing.limits_changeovers_or_setups or ledger.aim is Aim.COST:
        return 1
    if ledger.violations_are_settled:
        return RELUCTANCE_TO_LEVEL
    return 1 if annealing.constrained.soft else RELUCTANCE_TO_SEEK_A_PLAN


def _reluctance_to_search(ledger: Ledger) -> float:
    """Where few rules are broken, the state search may yet find a plan that keeps them all."""
    reluctance = _reluctance_to_prove(ledger)
    if ledger.best is not None and ledger.best.violations and ledger.all_rules_may_hold:
        return min(reluctance, len(ledger.best.violations))
    return reluctance


def _reluctance_to_prove(ledger: Ledger) -> float:
    is_out_of_reach = _is_large_and_timed(ledger.constrained) or _has_violations_beyond_proof(ledger)
    return RELUCTANCE_OUT_OF_REACH if is_out_of_reach else 1


def _has_violations_beyond_proof(ledger: Ledger) -> bool:
    """Whether the annealing leaves several violations, not proven fewest, among very many soft constraints.

    Nothing can then be proven about a later aim either, as that is minimised within those violations.
    """
    best = ledger.best
    if best is None or best.by != Annealing.name:
        return False
    if len(best.violations) <= 1 or ledger.violations_are_settled:
        return False
    families = (family for statement in ledger.constrained.soft for family, _ in statement.families)
    return sum(len(family.starts) for family in families) > MOST_SOFT_ROWS


def _is_large_and_timed(constrained: ConstrainedProblem) -> bool:
    return _is_timed(constrained) and _cells(constrained) > MOST_TIMED_CELLS


def _is_timed(constrained: ConstrainedProblem) -> bool:
    """Whether the clock limits the sequence, because setups must fit the horizon or batches are due."""
    return constrained.work_times is not None


def _cells(constrained: ConstrainedProblem) -> int:
    return len(constrained.problem.counts) * constrained.problem.buckets


LINE_UP: dict[type[Method], Callable[[Any], Priority]] = {
    Reference: _at_once,  # EDD gives the optimum without rules, which is a bound under any.
    Counting: _at_once,  # It finds rules that cannot all hold, and so bounds the violations.
    Matching: _at_once,  # It takes part only under placement rules, such as a closed stretch.
    Lots: _at_once,  # It takes part only under long runs, where no other method may find a plan.
    Visits: _soon_after_a_plan,  # It bounds a plan whose changeovers are limited or cost something.
    BestFirst: _at_once_unless_too_large,  # It takes part only with parts, changeovers, due times or a cost.
    BestFirstByTheClock: _at_once_unless_too_large,  # It is the same search, over whole runs and their ends.
    PartTotals: _ahead_of_all,  # It takes part only in a total deviation with parts.
    Annealing: _after_the_quick_proofs,  # This local search finds plans, and proves nothing.
    Search: _sooner_the_quicker_its_pass,  # The state search finds plans, and proves small problems.
    ModelMethod: _after_the_search,  # CP-SAT or a MILP solver proves what the others cannot.
    Assignment: _at_once,  # It runs alone.
    UserMethod: _at_once,  # It runs alone.
}
"""Every method, with the function that gives its priority on a problem."""


def line_up(methods: Sequence[Method]) -> list[Method]:
    """The methods in the order of `LINE_UP`, each with its priority set."""
    ordered = sorted(methods, key=lambda method: list(LINE_UP).index(_listed_type(method)))
    leaders = {leader_among(ordered, aim) for aim in Aim}
    for method in ordered:
        priority = LINE_UP[_listed_type(method)](method)
        method.priority = replace(priority, share_for_sum=1) if method in leaders else priority
    return ordered


def _listed_type(method: Method) -> type[Method]:
    """A variant of a method has the place and the priority of that method."""
    return next(method_type for method_type in type(method).__mro__ if method_type in LINE_UP)
