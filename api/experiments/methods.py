"""Running a user's own sequencing method, and scoring what it returns."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from prvp.arguments.parsing import Request, check_options_go_together
from prvp.data.basics.errors import CheckError, InputError, PrvpWarning, quoted
from prvp.data.basics.numbers import readable
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.plan_check import compute_values
from prvp.data.rules import Rule
from prvp.experiments.task import Task
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.found import Found
from prvp.solvers.exact import find_optimum
from prvp.solvers.methods.table import SEARCH
from prvp.solvers.phases.timings import batching_phase, explain_no_batching
from prvp.solving.pipeline import choose_batching


def run_method(task: Task, name: str, method: Callable[..., Any]) -> tuple[Plan, bool]:
    """The checked plan, and whether the method claims that it is optimal. Phase 1 is solved exactly."""
    settings, rules = task.settings, (*task.instance.rules, *task.rules)
    plan = Plan(instance=task.instance, rules=rules, settings=settings, status=Status.UNKNOWN)
    check_options_go_together(plan)
    started = time.perf_counter()
    phase = batching_phase(plan, Clock(), None)
    batching = choose_batching(
        Request(replace(plan, settings=replace(settings, solver=SEARCH.name))), phase
    ).batching
    if batching is None:
        reason, conflict = explain_no_batching(phase)
        plan = replace(plan, status=Status.INFEASIBLE, reason=reason, conflict=conflict)
        return replace(plan, solve_seconds=time.perf_counter() - started), False
    sequencing_rules = [rule for rule in rules if isinstance(rule, Rule)]
    answer = method(settings.problem(batching), sequencing_rules, settings)
    plan = replace(plan, batching=batching, solve_seconds=time.perf_counter() - started)
    claimed = False
    if isinstance(answer, Mapping):
        if not {"sequence"} <= set(answer) <= {"sequence", "optimal"}:
            raise CheckError(f"{name} must return the keys sequence and optimal, not {quoted(list(answer))}")
        answer, claimed = answer["sequence"], bool(answer.get("optimal"))
    if answer is None:
        return replace(plan, reason=f"{name} found no sequence"), False
    if not isinstance(answer, Iterable):
        raise CheckError(f"{name} must return a product's name for each bucket, not {quoted(answer)}")
    plan = _scored(plan, batching, list(answer), sequencing_rules, name)
    if Aim.BOTTLENECK not in settings.aims:
        return plan, claimed
    # Rules and parts only raise the optimum, so the reference gives every method a gap.
    least = find_optimum(plan.problem.without_parts).value ** settings.power
    without_rules = None if plan.problem.parts else least
    if (
        claimed
        and not (sequencing_rules or plan.problem.parts or settings.aims[1] is Aim.COST)
        and plan.objective
        and least < plan.objective
    ):
        claim = f"{name} calls {readable(plan.objective)} optimal"
        warnings.warn(
            f"{claim}, but the exact reference reaches {readable(least)}", PrvpWarning, stacklevel=2
        )
    return replace(plan, lower_bound=least, without_rules=without_rules, proved_by="exact"), claimed


def _scored(plan: Plan, batching: Batching, sequence: list[Any], rules: list[Rule], by: str) -> Plan:
    settings = plan.settings
    problem = settings.problem(batching)
    order = problem.order_of(sequence)
    constrained = ConstrainedProblem.of(batching, problem, rules, settings.seams)
    for own in constrained.statements:
        if own.helpers:
            raise InputError(
                f"the rule {own.rule.label} has variables of its own, for which {by} gives no values"
            )
    found = Found.measure(constrained, settings.power, order, by)
    if found.breaks:
        raise CheckError(f"the sequence breaks {found.breaks[0]}")
    return replace(
        plan,
        status=Status.FEASIBLE,
        order=order,
        cycle_length=problem.buckets,
        violations=found.violations,
        found_by=by,
        **compute_values(order, constrained, settings, found.bottleneck),
    )
