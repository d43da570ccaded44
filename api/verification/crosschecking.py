"""Every method, each on its own, on the same instance."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from prvp.data import rules as types
from prvp.data.basics.errors import CheckError, TooLargeError, UnsupportedError
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Status, StopReason
from prvp.data.products.product import Product
from prvp.data.rules import Rule, RuleSource, as_rules
from prvp.result import Result
from prvp.solving.pipeline import solve

METHODS: dict[str, dict[str, Any]] = {
    **{solver: {"solver": solver} for solver in ("exact", "assignment", "search")},
    **{
        f"{solver} {formulation}": {"solver": solver, "formulation": formulation, "threads": 1}
        for solver in ("highs", "cpsat")
        for formulation in ("bands", "counters", "textbook")
    },
}
SOFT_SHARE = 0.25
"""Of random rules: about half of the cases then have a soft one."""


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
    rules, results, skipped, disagreements = as_rules(rules), {}, {}, []
    for name, method in METHODS.items():
        if name == "assignment" and "sum" in options.get("objective", "max"):
            skipped[name] = "shares its algorithm for a total with exact"
            continue
        try:
            keywords: dict[str, Any] = {**options, **method}
            results[name] = solve(instance, rules=rules, independent=True, time_limit=time_limit, **keywords)
        except TooLargeError:
            skipped[name] = "too large"
        except UnsupportedError as error:
            skipped[name] = str(error)
        except CheckError as error:
            disagreements.append(f"{name}: {error}")
    disagreements += [
        f"{name} contradicts {other}"
        for name, plan in results.items()
        for other, claim in results.items()
        if _refutes(plan, claim)
    ]
    return Crosscheck(results, skipped, disagreements)


def _refutes(plan: Result, claim: Result) -> bool:
    if plan.objective is None:
        return False
    # A pick that was not settled may end at other batches, and then bounds another problem.
    both_picked = plan.settings.pick in (None, "buckets") or {plan.stop_reason, claim.stop_reason} == {
        StopReason.COMPLETED
    }
    if not both_picked and claim.batching != plan.batching:
        return False
    if claim.status is Status.INFEASIBLE or (claim.batching is not None and claim.batching != plan.batching):
        return True
    if plan.violation_count != claim.violation_count:
        return claim.status is Status.OPTIMAL and plan.violation_count < claim.violation_count
    # A bound on a later aim speaks only of plans that are no worse in the earlier one.
    for (value, _), (claimed, bound) in zip(_aims(plan), _aims(claim), strict=True):
        if value is not None and bound is not None and value < bound:
            return True
        if value is None or claimed is None or value > claimed:
            break
    return False


def _aims(result: Result) -> list[tuple[Fraction | None, Fraction | None]]:
    """The value and the proven bound of each."""
    aims, total = result.settings.aims[1:], result.total_deviation
    others = {Aim.COST: (result.cost, result.cost_bound)}
    if len(aims) > 1:
        others[Aim.TOTAL] = total, total if result.status is Status.OPTIMAL else None
    return [others.get(aim, (result.objective, result.lower_bound)) for aim in aims]


def random_case(seed: object, *, timed: bool = False) -> Instance:
    """A small instance: unweighted, weighted, or a plant with times, which has idle buckets."""
    rng = random.Random(str(seed))
    kind, names = (
        rng.choice(["plant"] if timed else ["plain", "weighted", "plant"]),
        "ABCDE"[: rng.randint(1, 5)],
    )
    demands = [rng.randint(name == "A", 30 if kind == "plant" else 6) for name in names]
    if kind != "plant":
        weights = [
            Fraction(rng.randint(0, 40), rng.randint(1, 7)) if kind == "weighted" else 1 for _ in names
        ]
        return Instance.from_demands(dict(zip(names, demands, strict=True)), weights)
    products = [
        Product(name, demand, Fraction(rng.randint(20, 60), 10), Fraction(rng.randint(1, 9), 10))
        for name, demand in zip(names, demands, strict=True)
    ]
    return Instance(products, rng.randint(12, 30) * len(names))


def random_rules(batching: Batching, kinds: str, seed: object) -> list[Rule]:
    """One to three rules that fit the batching: `placement` rules, or `all` kinds, some of them soft."""
    rng, problem = random.Random(str(seed)), batching.problem()
    names, made = problem.names, [product for product in batching.instance.products if product.demand]

    def draw() -> Rule:
        some, bucket = rng.sample(names, min(len(names), rng.randint(1, 2))), rng.randint(1, problem.buckets)
        product, gap = rng.choice(made), rng.randint(1, 3)
        choices: list[Rule] = [
            types.Due(product.name, rng.randint(0, product.demand), bucket),
            types.Fixed(some[0], bucket),
            types.Forbidden(some, bucket, min(problem.buckets, bucket + gap)),
            types.Prefix(rng.choices(names, problem.counts, k=min(gap, problem.buckets))),
            *([types.Precedence(*rng.sample(names, 2))] if len(names) > 1 else []),
        ]
        if kinds == "placement":
            return rng.choice(choices)
        choices += [
            types.Ratio(some, gap, gap + rng.randint(1, 2)),
            types.MinGap(some[:1], gap),
            types.MaxGap(some, 2 * gap),
            types.MaxRun(some, gap),
            types.NoTransition(some[0], rng.choice(names)),
        ]
        return replace(rng.choice(choices), soft=rng.random() < SOFT_SHARE)

    return [draw() for _ in range(rng.randint(1, 3))]
