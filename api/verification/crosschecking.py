"""Every method, each on its own, on the same instance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from prvp.data.basics.errors import CheckError, TooLargeError, UnsupportedError
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import OBJECTIVES
from prvp.data.plans.claims import claims_of
from prvp.data.plans.plan import Status, StopReason
from prvp.data.plans.settings import FORMULATIONS, Settings
from prvp.data.rules import RuleSource, as_rules
from prvp.result import Result
from prvp.solvers.methods.table import EXACT, SOLVERS, Solver
from prvp.solving.pipeline import solve


def _entries() -> Iterator[tuple[str, Solver, dict[str, Any]]]:
    """Each solver with its name in the results and its options.

    One with models runs once for each formulation.
    """
    for solver in SOLVERS.values():
        if solver.library is None:
            yield solver.name, solver, {}
    for solver in reversed(SOLVERS.values()):
        if solver.library is not None:
            for formulation in FORMULATIONS[1:]:
                yield f"{solver.name} {formulation}", solver, {"formulation": formulation, "threads": 1}


METHODS = [name for name, _, _ in _entries()]


@dataclass(frozen=True)
class Crosscheck:
    results: dict[str, Result]
    skipped: dict[str, str]
    """Methods that cannot take this problem, and why."""
    disagreements: list[str]

    @property
    def agree(self) -> bool:
        return not self.disagreements


def crosscheck(
    instance: Instance, *, rules: RuleSource = None, time_limit: float = 30, **options: Any
) -> Crosscheck:
    """Solve with every method alone, and compare. A time-out is no disagreement, but its bounds must hold.

    Args:
        instance: The plant.
        rules: As for `solve`.
        time_limit: Seconds for each method.
        **options: Other keywords of `solve`.

    Returns:
        The `results` and the `skipped` by method, the `disagreements`, and whether all `agree`.
    """
    rules = as_rules(rules)
    aims = set(OBJECTIVES.get(options.get("objective", Settings.objective), ()))
    check = Crosscheck({}, {}, [])
    for name, solver, solver_options in _entries():
        if aims & solver.is_reference_for and not solver.is_reference:
            check.skipped[name] = f"shares its algorithm for a total with {EXACT.name}"
            continue
        keywords: dict[str, Any] = {**options, **solver_options, "solver": solver.name}
        try:
            check.results[name] = solve(
                instance, rules=rules, independent=True, time_limit=time_limit, **keywords
            )
        except TooLargeError:
            check.skipped[name] = "too large"
        except UnsupportedError as error:
            check.skipped[name] = str(error)
        except CheckError as error:
            check.disagreements.append(f"{name}: {error}")
    for name, result in check.results.items():
        for other_name, other in check.results.items():
            if _refutes(result, other):
                check.disagreements.append(f"{name} contradicts {other_name}")
    return check


def _refutes(result: Result, other: Result) -> bool:
    """Whether the plan of `result` shows that something which `other` claims is false."""
    if not result.has_plan:
        return False
    if other.batching != result.batching:
        # A pick that was not settled may end at other batches, and then bounds another problem.
        both_completed = result.stop_reason is other.stop_reason is StopReason.COMPLETED
        picks_must_agree = result.settings.pick in (None, "buckets") or both_completed
        return picks_must_agree and (other.batching is not None or other.status is Status.INFEASIBLE)
    if other.status is Status.INFEASIBLE:
        return True
    for reached, claim in zip(claims_of(result), claims_of(other), strict=True):
        if reached.value is not None and claim.bound is not None and reached.value < claim.bound:
            return True
        # A bound on a later aim speaks only of plans that are no worse in this one.
        if reached.value is not None and claim.value is not None and reached.value > claim.value:
            return False
    return False
