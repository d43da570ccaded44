"""Every method, each on its own, on the same instance."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from prvp.data.basics.errors import CheckError, InputError, TooLargeError, UnsupportedError
from prvp.data.basics.user_code import name_or_code
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import OBJECTIVES, Aim
from prvp.data.plans.claims import claims_of
from prvp.data.plans.plan import Status, StopReason
from prvp.data.plans.settings import FORMULATIONS, Settings
from prvp.data.rules import MaxSetupShare, RuleSource, as_rules
from prvp.models.formulation import Formulation
from prvp.result import Result
from prvp.solvers.methods.table import EXACT, SOLVERS, has_model, solver_names
from prvp.solving.pipeline import solve


class _Entry(NamedTuple):
    """One run of a cross-check."""

    name: str
    options: dict[str, Any]
    repeats_reference_for: frozenset[Aim] = frozenset()
    """In these aims it would only run the reference's algorithm a second time."""


def _entries(
    user_methods: Iterable[Any] = (), user_formulation: object = None, threads: int | None = None
) -> Iterator[_Entry]:
    """A solver with models runs once for each formulation, by default on one thread."""
    for solver in SOLVERS.values():
        if solver.library is None:
            shared_aims = frozenset() if solver.is_reference else solver.is_reference_for
            yield _Entry(solver.name, {"solver": solver.name}, shared_aims)
    formulations = [name for name in FORMULATIONS if name != "auto"]
    if user_formulation is not None and user_formulation not in FORMULATIONS:
        formulations.append(name_or_code(user_formulation, "formulation"))
    model_threads = 1 if threads is None else threads
    for name in reversed(solver_names(has_model)):
        for formulation in formulations:
            options = {"solver": name, "formulation": formulation, "threads": model_threads}
            yield _Entry(f"{name} {formulation}", options)
    uses: Counter[str] = Counter()
    for method in user_methods:
        name = name_or_code(method, "a method")
        uses[name] += 1
        label = f"{name} #{uses[name]}" if uses[name] > 1 else str(name)
        yield _Entry(label, {"solver": name, "threads": threads})


METHODS = [entry.name for entry in _entries()]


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
    instance: Instance,
    *,
    rules: RuleSource = None,
    time_limit: float = 30,
    methods: Iterable[str | Callable[..., Any]] = (),
    formulation: str | type[Formulation] | None = None,
    **options: Any,
) -> Crosscheck:
    """Solve with every method alone, and compare. A time-out is no disagreement, but its bounds must hold.

    Args:
        instance: The plant.
        rules: As for `solve`.
        time_limit: Seconds for each method.
        methods: Your own, each as `solver` takes it, to run beside the built-in ones.
        formulation: Your own, to run on both solvers beside the built-in ones.
        **options: Other keywords of `solve`. HiGHS and CP-SAT get one thread, unless `threads` is given.

    Returns:
        The `results` and the `skipped` by method, the `disagreements`, and whether all `agree`.
    """
    for option in ("solver", "solver_options"):
        if options.get(option):
            raise InputError(
                f"crosscheck runs every solver: drop {option}, or give your own method in methods"
            )
    user_methods = [methods] if isinstance(methods, str) or callable(methods) else methods
    threads = options.pop("threads", None)
    options |= {"rules": as_rules(rules), "time_limit": time_limit}
    aims = set(OBJECTIVES.get(options.get("objective", Settings.objective), ()))
    check = Crosscheck(results={}, skipped={}, disagreements=[])
    for entry in _entries(user_methods, formulation, threads):
        if aims & entry.repeats_reference_for:
            check.skipped[entry.name] = f"shares its algorithm for a total with {EXACT.name}"
            continue
        try:
            check.results[entry.name] = solve(instance, independent=True, **(options | entry.options))
        except TooLargeError:
            check.skipped[entry.name] = "too large"
        except UnsupportedError as error:
            check.skipped[entry.name] = str(error)
        except CheckError as error:
            check.disagreements.append(f"{entry.name}: {error}")
    check.disagreements.extend(_contradictions(check.results))
    return check


def _contradictions(results: dict[str, Result]) -> Iterator[str]:
    for name, result in results.items():
        for other_name, other in results.items():
            if _refutes(result, other):
                yield f"{name} contradicts {other_name}"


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
    if _setup_share(result) > _setup_share(other):  # The default limit may have risen further in one solve.
        return False
    for reached, claim in zip(claims_of(result), claims_of(other), strict=True):
        if reached.value is not None and claim.bound is not None and reached.value < claim.bound:
            return True
        # A bound on a later aim speaks only of plans that are no worse in this one.
        if reached.value is not None and claim.value is not None and reached.value > claim.value:
            return False
    return False


def _setup_share(result: Result) -> Fraction:
    shares = (Fraction(rule.share) for rule in result.rules if isinstance(rule, MaxSetupShare))
    return min(shares, default=Fraction(1))
