"""Scores of sequences made elsewhere."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from prvp.arguments.parsing import PROBLEM_KEYWORDS, parse_options
from prvp.arguments.previous import Previous
from prvp.arguments.tables import CostSource, PartSource, TableSource
from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.numbers import Number, readable, rounded_text
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Status
from prvp.data.plans.plan_check import values_of
from prvp.data.products.problem import Name
from prvp.data.rules import BatchingRule, Rule, RuleSource, Violation
from prvp.solvers.core.clock import Clock
from prvp.solving.pipeline import Extras, run_phases

SECONDS_FOR_PARTS = 5
"""Their optimum is NP-hard."""


@dataclass(frozen=True)
class Score:
    bottleneck: Fraction
    optimum: Fraction | None
    """Of the objective, for the same batches without rules. With parts, None if it is not proven."""
    violations: tuple[Violation, ...]
    broken_rules: tuple[str, ...]
    """The hard rules that do not hold."""
    objective: Fraction
    total_deviation: Fraction | None = None
    cost: Fraction | None = None
    part_deviations: Mapping[str, Fraction] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        values = {"Bottleneck": self.bottleneck, "Total deviation": self.total_deviation, "Cost": self.cost}
        values |= {f"Part {name}": peak for name, peak in self.part_deviations.items()}
        lines = [f"{label}: {readable(value)}" for label, value in values.items() if value is not None]
        if self.optimum is not None:
            gap = self.objective - self.optimum
            share = f", {rounded_text(100 * gap / self.optimum, 3)}%" if self.optimum else ""
            lines.append(f"Optimum without rules: {readable(self.optimum)}")
            lines.append(f"Above it by {readable(gap)}{share}" if gap else "The sequence attains it")
        return "\n".join(
            [*lines, *map(str, self.violations), *(f"Broken: {label}" for label in self.broken_rules)]
        )


def score(
    instance: Instance,
    sequence: Sequence[Name],
    *,
    rules: RuleSource = None,
    idle_weight: Number = 0,
    cyclic: bool = False,
    previous: Previous = None,
    timing: str = "equal",
    objective: str = "max",
    power: int = 1,
    parts: PartSource = None,
    level: str = "both",
    cost: CostSource = None,
    changeovers: TableSource = None,
    by: str | None = None,
) -> Score:
    """Measure a sequence that was made elsewhere.

    Args:
        instance: The plant.
        sequence: A product for each bucket, and None for idle. It settles the batches.
        objective: `max` or `sum`.
        rules, idle_weight, cyclic, previous, timing, power, parts, level, cost, changeovers, by: As for
            `solve`.

    Returns:
        Its `objective` beside the `optimum` without rules, and its `bottleneck`, `total_deviation`, `cost`,
        `part_deviations`, `violations` and `broken_rules`.

    Raises:
        CheckError: The sequence is no plan for this instance.
    """
    keywords = {name: value for name, value in locals().items() if name in PROBLEM_KEYWORDS}
    one_of(objective, ("max", "sum"), "objective of a score")
    plan, _ = parse_options(instance, solver="exact", **keywords)
    instance, settings, counts = plan.instance, plan.settings, Counter(sequence)
    if not counts:
        raise InputError("the sequence is empty")
    for name in counts:
        if name is not None and name not in instance.names:
            one_of(name, instance.names, f"product in bucket {sequence.index(name) + 1},")
    batching = Batching(
        instance, len(sequence), tuple(counts[name] for name in instance.names), settings.timing
    )
    checker.check_batching(batching)
    problem = settings.problem(batching)
    order = problem.order_of(sequence)
    constrained = ConstrainedProblem(batching, problem, seams=settings.seams)
    values = values_of(order, constrained, settings, checker.bottleneck(problem, order))

    violations, broken = [], []
    for rule in plan.rules:
        if isinstance(rule, Rule):
            violations += (
                found := rule.violations(sequence, batching, cyclic=cyclic, previous=settings.previous)
            )
            broken += [rule.label] if found and not rule.soft else []
        elif isinstance(rule, BatchingRule) and not rule.holds(batching):
            broken.append(rule.label)
    unruled = replace(settings, cost=None, time_limit=SECONDS_FOR_PARTS if problem.parts else None)
    best = run_phases(
        replace(plan, rules=(), settings=unruled), Clock(unruled.time_limit), Extras(batching=batching)
    )
    return Score(
        optimum=best.objective if best.status is Status.OPTIMAL else None,
        violations=tuple(violations),
        broken_rules=tuple(broken),
        part_deviations=replace(plan, batching=batching, order=order).part_deviations,
        **values,
    )
