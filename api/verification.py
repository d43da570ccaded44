"""Checks of a saved plan, and scores of sequences made elsewhere. No model solver is used."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from prvp.data import checker
from prvp.data.batching import Batching
from prvp.data.certificate import EmptyWindow, OverfullInterval
from prvp.data.constraints import RuledProblem, Shapes
from prvp.data.errors import CheckError, InputError, TooLargeError, one_of
from prvp.data.files import FilePath, read_json
from prvp.data.instance import Instance
from prvp.data.limits import MAX_PLAN_BYTES
from prvp.data.numbers import Number, non_negative, readable, rounded_text
from prvp.data.plan import Plan, Status
from prvp.data.plan_file import certificate_is_checked, plan_from_dict, plan_to_dict
from prvp.data.problem import Name, Order
from prvp.data.rules import BatchingRule, Line, Rule, RuleSource, UnknownRule, Violation, as_rules
from prvp.data.rules.spacing import counted_conflict
from prvp.data.settings import Settings
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.exact import Optimum, level
from prvp.solvers.exact.placement import Placement
from prvp.solvers.methods import Reference, line_up
from prvp.solvers.phases.batching import BatchingPhase

_SEARCH_SECONDS = 5


@dataclass
class Report:
    confirmed: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        groups = {"confirmed": self.confirmed, "not confirmed": self.unconfirmed, "FAILED": self.failed}
        return "\n".join(f"{label}: {line}" for label, lines in groups.items() for line in lines)


class _Reference:
    """What the exact algorithms say of a plan's batches."""

    def __init__(self, batching: Batching, settings: Settings) -> None:
        self.batching, self._power = batching, settings.power
        self.problem = batching.problem(settings.idle_weight)

    @cached_property
    def optimum(self) -> Optimum:
        return level(self.problem)

    def least_total(self, bound: Fraction | None, shapes: Shapes) -> tuple[Order, Fraction] | None:
        """The sequence and its total, or None if the problem is too large for that."""
        from prvp.solvers.exact.total import least_total

        with suppress(TooLargeError):
            order = least_total(Placement(self.problem, shapes), self._power, bound).order
            assert order is not None
            return order, checker.total_deviation(self.problem, order, self._power)
        return None


def verify(source: FilePath | Plan | dict[str, Any]) -> Report:
    """What can be confirmed of a plan, what cannot, and what is false."""
    document = plan_to_dict(source) if isinstance(source, Plan) else source
    try:
        if isinstance(document, dict):
            plan = plan_from_dict(document)
        else:
            plan = plan_from_dict(read_json(document, MAX_PLAN_BYTES), document)
    except CheckError as error:
        return Report(failed=[str(error)])
    report = Report()
    unknown = [rule for rule in plan.rules if isinstance(rule, UnknownRule)]
    report.unconfirmed += [f"the rule {rule.label}, as its type is not imported" for rule in unknown]
    if plan.edited:
        report.unconfirmed.append("the native constraints, which are not saved with a plan")
    rules = [rule for rule in plan.rules if isinstance(rule, Rule) and rule not in unknown]
    blind = plan.edited or bool(unknown)
    if plan.has_plan:
        report.confirmed += [
            "the batches fit their buckets and meet demand",
            "the sequence and its stated value",
        ]
        if len(plan.rules) > len(unknown):
            report.confirmed.append("the rules" + " and the listed violations" * bool(plan.violations))
        reference = _Reference(plan.require_plan()[0], plan.settings)
        _check_bound(plan, reference, rules, blind, report)
        _check_without_rules(plan, reference, report)
    elif plan.status is Status.INFEASIBLE:
        _check_infeasibility(plan, rules, blind, report)
    else:
        report.unconfirmed.append("there is no plan, and no claim to check")
    return report


def _search(reference: _Reference, rules: list[Rule], *, levelling: bool) -> Ledger:
    """What the reference and a short state search establish."""
    ruled, clock = RuledProblem.of(reference.batching, reference.problem, rules), Clock(_SEARCH_SECONDS)
    driver = Driver(ruled, line_up(Reference(ruled), "search"))
    with suppress(TooLargeError):
        (driver.level if levelling else driver.find_plan)(clock)
    return driver.ledger


def _check_bound(plan: Plan, reference: _Reference, rules: list[Rule], blind: bool, report: Report) -> None:
    settings, optimal = plan.settings, plan.status is Status.OPTIMAL
    claimed = plan.objective if optimal else plan.lower_bound
    if claimed is None:
        return
    claim = "optimality" if optimal else f"the lower bound {readable(claimed)}"
    if optimal and plan.lower_bound != plan.objective:
        report.failed.append("the status is optimal, but the lower bound is not the objective")
    certified = certificate_is_checked(plan)
    if certified:
        report.confirmed.append(f"the certificate: below this bottleneck, {plan.certificate}")

    def judge(what: str, stated: Fraction, proven: Fraction | None, reached: Fraction | None) -> None:
        if proven is not None and stated <= proven:
            report.confirmed.append(what)
        elif reached is not None and reached < stated and not blind:
            report.failed.append(f"{what}: another sequence reaches {readable(reached)}")
        else:
            report.unconfirmed.append(f"{what}, which rests on the solver")

    excess = plan.violation_count
    if settings.objective != "sum" or excess:
        proven, reached = plan.objective, None
        if not certified or excess:
            ledger = _search(reference, rules, levelling=True)
            best = ledger.best
            same = best is not None and best.excess == excess
            proven = (ledger.lower if same else reference.optimum.value) ** settings.power
            reached = best.bottleneck**settings.power if best and same else None
            if optimal and excess:
                fewest = Fraction(best.excess) if best else None
                judge("the fewest violations", Fraction(excess), Fraction(ledger.fewest), fewest)
        if settings.objective != "sum":
            judge(claim, claimed, proven, reached)
    if settings.objective == "sum" or (optimal and plan.total_deviation is not None):
        bound = None if settings.objective == "sum" else plan.bottleneck
        least = reached = None
        ruled = RuledProblem.of(reference.batching, plan.problem, rules)
        if total := reference.least_total(bound, ruled.binding(excess)):
            order, least = total
            found = Ledger(ruled).measure(order, "exact")
            reached = least if not found.breaks and found.excess <= excess else None
        stated = claimed if bound is None else plan.total_deviation or Fraction(0)
        judge(claim if bound is None else "the least total at this bottleneck", stated, least, reached)


def _check_without_rules(plan: Plan, reference: _Reference, report: Report) -> None:
    stated, power = plan.without_rules, plan.settings.power
    certified = isinstance(plan.certificate, EmptyWindow | OverfullInterval)
    if stated is None or (certified and plan.settings.objective != "sum" and stated == plan.objective):
        return  # the certificate has proven it
    what = f"the optimum without rules, {readable(stated)}"
    if plan.settings.objective != "sum":
        actual = reference.optimum.value**power
    elif total := reference.least_total(None, Shapes()):
        _, actual = total
    else:
        report.unconfirmed.append(f"{what}, as the problem is too large")
        return
    if stated == actual:
        report.confirmed.append(what)
    else:
        report.failed.append(f"{what}: it is {readable(actual)}")


def _check_infeasibility(plan: Plan, rules: list[Rule], blind: bool, report: Report) -> None:
    hard = [rule for rule in rules if not rule.soft]
    proven = refuted = False
    if plan.batching is None:
        first_rules = [rule for rule in plan.rules if isinstance(rule, BatchingRule)]
        phase = BatchingPhase(plan.instance, first_rules, Clock(), buckets=plan.settings.buckets)
        if phase.has_reference:
            refuted = bool(phase.points(first_only=True))
            proven = not refuted
    elif proven := certificate_is_checked(plan):
        report.confirmed.append(f"the certificate: {plan.certificate}")
    elif counted_conflict(hard, Line(plan.batching)):
        proven = True
    else:
        ledger = _search(_Reference(plan.batching, plan.settings), hard, levelling=False)
        proven, refuted = ledger.infeasible is not None, ledger.best is not None
    if proven:
        report.confirmed.append("infeasibility")
    elif refuted and not blind:
        report.failed.append("infeasibility: there is a plan")
    else:
        report.unconfirmed.append("infeasibility, which rests on the solver")


@dataclass(frozen=True)
class Score:
    bottleneck: Fraction
    optimum: Fraction
    """For the same batches, without rules."""
    violations: tuple[Violation, ...]
    broken_rules: tuple[str, ...]
    """The hard rules that do not hold."""

    def __str__(self) -> str:
        gap = self.bottleneck - self.optimum
        share = f", {rounded_text(100 * gap / self.optimum, 3)}%" if self.optimum else ""
        return "\n".join(
            [
                f"Bottleneck: {readable(self.bottleneck)}",
                f"Optimum without rules: {readable(self.optimum)}",
                f"Above it by {readable(gap)}{share}" if gap else "The sequence attains it",
                *map(str, self.violations),
                *(f"Broken: {label}" for label in self.broken_rules),
            ]
        )


def score(
    instance: Instance, sequence: Sequence[Name], *, rules: RuleSource = None, idle_weight: Number = 0
) -> Score:
    """Raises CheckError if `sequence`, with None for idle, is no plan for `instance`."""
    counts = Counter(sequence)
    if not counts:
        raise InputError("the sequence is empty")
    for name in counts:
        if name is not None and name not in instance.names:
            one_of(name, instance.names, f"product in bucket {sequence.index(name) + 1},")
    batching = Batching(instance, len(sequence), tuple(counts[name] for name in instance.names))
    checker.check_batching(batching)
    problem = batching.problem(non_negative(idle_weight, "idle_weight"))
    index = {name: position for position, name in enumerate(problem.names)}
    value = checker.bottleneck(problem, np.array([index[name] for name in sequence], dtype=np.int32))
    violations, broken = [], []
    for rule in (*instance.rules, *as_rules(rules)):
        found = rule.violations(sequence, batching) if isinstance(rule, Rule) else []
        violations += found
        if (
            not rule.holds(batching)
            if isinstance(rule, BatchingRule)
            else found and not getattr(rule, "soft", False)
        ):
            broken.append(rule.label)
    return Score(value, level(problem).value, tuple(violations), tuple(broken))
