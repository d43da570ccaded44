"""Scores of sequences made elsewhere."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from prvp.arguments.parsing import parse_options
from prvp.arguments.previous import SequenceSource
from prvp.arguments.tables import CostSource, PartSource, SetupSource, TableSource
from prvp.data.basics.errors import InputError, UnsupportedError, one_of, quoted
from prvp.data.basics.numbers import Number, readable, rounded_text
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.empty_rules import notify_of_empty_rules
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan
from prvp.data.plans.plan_check import compute_values
from prvp.data.products.problem import Name, Problem
from prvp.data.rules import BatchingRule, Cost, Rule, RuleSource, Violation
from prvp.data.rules.horizon import SetupsFit
from prvp.reports.summary import deviation_text, units_text
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.methods.table import EXACT
from prvp.solvers.phases.without_rules import settle_without_rules

SCORED_OBJECTIVES = ("max", "sum")
SECONDS_FOR_PARTS = 5
"""The optimum with parts is NP-hard, and a score waits no longer than this for it."""


@dataclass(frozen=True)
class Score:
    bottleneck: Fraction
    optimum: Fraction | None
    """The least objective for the same batches without rules. It is None by the clock, and with parts
    unless it was proven."""
    violations: tuple[Violation, ...]
    broken_rules: tuple[str, ...]
    """The hard rules that do not hold."""
    objective: Fraction
    total_deviation: Fraction | None = None
    cost: Fraction | None = None
    part_deviations: Mapping[str, Fraction] = field(default_factory=dict, hash=False)
    _plan: Plan = field(kw_only=True, repr=False, compare=False)
    """Its instance and settings give the figures their units."""

    def __str__(self) -> str:
        broken = [f"Broken: {label}" for label in self.broken_rules]
        return "\n".join([*self._figures(), *self._comparison(), *map(str, self.violations), *broken])

    def _figures(self) -> Iterator[str]:
        plan = self._plan
        # Unlike the other figures, the bottleneck is not raised to the power.
        without_power = replace(plan, settings=replace(plan.settings, power=1))
        yield f"Bottleneck: {deviation_text(self.bottleneck, without_power)}"
        if self.total_deviation is not None:
            yield f"Total deviation: {deviation_text(self.total_deviation, plan)}"
        if self.cost is not None and plan.settings.cost is not None:
            yield f"Cost: {readable(self.cost)} in {plan.settings.cost.label}"
        for part in plan.instance.parts:
            peak = self.part_deviations[part.name]
            yield f"Part {part.name}: {units_text(peak, is_weighted=part.weight != 1)}"

    def _comparison(self) -> Iterator[str]:
        if self.optimum is None:
            return
        yield f"Optimum without rules: {deviation_text(self.optimum, self._plan)}"
        gap = self.objective - self.optimum
        if not gap:
            yield "The sequence attains it"
            return
        share = f", {rounded_text(100 * gap / self.optimum, 3)}%" if self.optimum else ""
        yield f"Above it by {deviation_text(gap, self._plan)}{share}"


def score(
    instance: Instance,
    sequence: Sequence[Name],
    *,
    rules: RuleSource = None,
    idle_weight: Number = 0,
    cyclic: bool = False,
    previous: SequenceSource = None,
    timing: str = "equal",
    objective: str = "max",
    power: int = 1,
    parts: PartSource = None,
    level: str = "both",
    cost: CostSource = None,
    changeovers: TableSource = None,
    setups: SetupSource = None,
    by: str | None = None,
) -> Score:
    """Measure a sequence that was made elsewhere.

    Args:
        instance: The plant.
        sequence: A product for each bucket, and None for idle. It settles the batches. By the clock it gets
            its best starts.
        objective: `max` or `sum`.
        rules, idle_weight, cyclic, previous, timing, power: As for `solve`.
        parts, level, cost, changeovers, setups, by: As for `solve`.

    Returns:
        Its `objective` beside the `optimum` without rules, and its `bottleneck`, `total_deviation`, `cost`,
        `part_deviations`, `violations` and `broken_rules`.

    Raises:
        CheckError: The sequence is no plan for this instance.
    """
    one_of(objective, SCORED_OBJECTIVES, "objective of a score")
    if not isinstance(sequence, Iterable):
        raise InputError(f"the sequence must be a list of names, not {quoted(sequence)}")
    sequence = list(sequence)
    plan = parse_options(
        instance,
        solver=EXACT.name,
        buckets=len(sequence) or None,
        rules=rules,
        idle_weight=idle_weight,
        cyclic=cyclic,
        previous=previous,
        timing=timing,
        objective=objective,
        power=power,
        parts=parts,
        level=level,
        cost=cost,
        changeovers=changeovers,
        setups=setups,
        by=by,
    ).plan
    settings = plan.settings
    batching = _batching_of(sequence, plan)
    problem = settings.problem(batching)
    indices = problem.sequence_of(sequence)
    constrained = _with_cost(
        ConstrainedProblem.of(batching, problem, plan.rules, settings.seams), settings.cost
    )
    found = MeasuredSequence.measure(constrained, settings.power, indices, "the caller")
    values = compute_values(indices, constrained, settings, found.bottleneck, helpers={})
    violations, broken_rules = _check_rules(sequence, batching, plan, found.start_times)
    notify_of_empty_rules(plan.rules, constrained)
    return Score(
        optimum=_optimum_without_rules(batching, problem, plan),
        violations=tuple(violations),
        broken_rules=tuple(broken_rules),
        part_deviations=replace(plan, batching=batching, order=indices).part_deviations,
        _plan=plan,
        **values,
    )


def _batching_of(sequence: Sequence[Name], plan: Plan) -> Batching:
    if not sequence:
        raise InputError("the sequence is empty")
    instance = plan.instance
    known_names = {*instance.names, None}
    for bucket, name in enumerate(sequence, 1):
        if not isinstance(name, str | None) or name not in known_names:
            one_of(name, instance.names, f"product in bucket {bucket},")
    counts = Counter(sequence)
    batches = tuple(counts[name] for name in instance.names)
    batching = Batching(instance, len(sequence), batches, plan.settings.timing)
    checker.check_batching(batching)
    return batching


def _with_cost(constrained: ConstrainedProblem, cost: Cost | None) -> ConstrainedProblem:
    """Refuses a cost that the sequence alone does not settle."""
    if cost is None:
        return constrained
    scaled_cost = constrained.scale_cost(cost)
    if scaled_cost.has_variables:
        raise UnsupportedError(
            f"the cost {cost.label} has variables or requirements, which only a model can "
            "work out: solve with the sequence as a prefix rule"
        )
    return replace(constrained, cost=scaled_cost)


def _check_rules(
    sequence: Sequence[Name], batching: Batching, plan: Plan, starts: Sequence[Fraction]
) -> tuple[list[Violation], list[str]]:
    """The violations of all sequencing rules, and the names of the hard rules that do not hold."""
    settings = plan.settings
    violations, broken_rules = [], []
    for rule in (*plan.rules, SetupsFit.of(batching, plan.rules)):
        if isinstance(rule, Rule):
            found = rule.violations(
                sequence, batching, cyclic=settings.cyclic, previous=settings.previous, starts=starts
            )
            violations += found
            if found and not rule.soft:
                broken_rules.append(rule.label)
        elif isinstance(rule, BatchingRule) and not rule.holds(batching):
            broken_rules.append(rule.label)
    return violations, broken_rules


def _optimum_without_rules(batching: Batching, problem: Problem, plan: Plan) -> Fraction | None:
    """The limit that the horizon puts on from-to setups counts as a rule, so it is left out too."""
    settings = plan.settings
    if settings.timing.by_the_clock:
        return None
    aim = settings.levelling_aim
    clock = Clock(SECONDS_FOR_PARTS if settings.levels_parts_of(plan.instance) else None)
    cycle = problem if problem.parts else problem.cycle()
    ledger = settle_without_rules(ConstrainedProblem(batching, cycle), aim, {}, settings.power, clock)
    if not ledger.is_optimal:
        return None
    least = ledger.lower_bound(aim)
    return least**settings.power if aim is Aim.BOTTLENECK else least * (problem.buckets // cycle.buckets)
