"""Running a user's own sequencing method, and scoring what it returns."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from prvp.data import checker
from prvp.data.batching import Batching
from prvp.data.constraints import RuledProblem
from prvp.data.errors import CheckError, InputError, PrvpWarning, quoted
from prvp.data.numbers import readable
from prvp.data.plan import Plan, Status
from prvp.data.rules import Rule
from prvp.experiments.task import Task
from prvp.pipeline import choose_batching
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.exact import level
from prvp.solvers.phases.timings import batching_phase, explained


def run_method(task: Task, name: str, method: Callable[..., Any]) -> tuple[Plan, bool]:
    """The checked plan, and whether the method claims that it is optimal. Phase 1 is solved exactly."""
    settings, rules = task.settings, (*task.instance.rules, *task.rules)
    plan = Plan(instance=task.instance, rules=rules, settings=settings, status=Status.UNKNOWN)
    started = time.perf_counter()
    phase = batching_phase(plan, Clock(), None)
    batching = choose_batching(
        replace(plan, settings=replace(settings, solver="search")), phase, None
    ).batching
    if batching is None:
        reason, conflict = explained(phase)
        plan = replace(plan, status=Status.INFEASIBLE, reason=reason, conflict=conflict)
        return replace(plan, solve_seconds=time.perf_counter() - started), False
    sequencing_rules = [rule for rule in rules if isinstance(rule, Rule)]
    answer = method(batching.problem(settings.idle_weight), sequencing_rules, settings)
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
    if settings.objective == "sum":
        return plan, claimed
    # Rules only raise the optimum, so the reference gives every method a gap.
    least = level(plan.problem).value ** settings.power
    if claimed and not sequencing_rules and plan.objective and least < plan.objective:
        claim = f"{name} calls {readable(plan.objective)} optimal"
        warnings.warn(
            f"{claim}, but the exact reference reaches {readable(least)}", PrvpWarning, stacklevel=2
        )
    return replace(plan, lower_bound=least, without_rules=least, proved_by="exact"), claimed


def _scored(plan: Plan, batching: Batching, sequence: list[Any], rules: list[Rule], by: str) -> Plan:
    settings = plan.settings
    problem = batching.problem(settings.idle_weight)
    index_of = {name: index for index, name in enumerate(problem.names)}
    for bucket, name in enumerate(sequence, 1):
        if not isinstance(name, str | None) or name not in index_of:
            raise CheckError(f"bucket {bucket} holds {quoted(name)}, which is no product that is made")
    order = np.array([index_of[name] for name in sequence], dtype=np.int32)
    ruled = RuledProblem.of(batching, problem, rules, settings.seams)
    for own in ruled.statements:
        if own.helpers:
            raise InputError(
                f"the rule {own.rule.label} has variables of its own, for which {by} gives no values"
            )
    found = Ledger(ruled).measure(order, by)
    if found.breaks:
        raise CheckError(f"the sequence breaks {found.breaks[0]}")
    total = None if settings.objective == "max" else checker.total_deviation(problem, order, settings.power)
    return replace(
        plan,
        status=Status.FEASIBLE,
        order=order,
        objective=total if settings.objective == "sum" else found.bottleneck**settings.power,
        bottleneck=found.bottleneck,
        total_deviation=total,
        cycle_length=problem.buckets,
        violations=found.violations,
        found_by=by,
    )
