"""Phase 2 on the chosen solver, with the exact reference as its start or its check."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from prvp.data.batching import Batching
from prvp.data.certificate import check_certificate
from prvp.data.errors import CheckError, TooLargeError
from prvp.data.numbers import readable
from prvp.data.plan import Conflict, Plan, Status, StopReason
from prvp.data.problem import Problem
from prvp.data.rules import Line, Rule
from prvp.data.rules.spacing import counted_conflict
from prvp.data.settings import Settings
from prvp.models.sequencing import SequencingModel, check_size
from prvp.solvers.backends.backend import Backend
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.bound_search import BoundSearch
from prvp.solvers.driver.ledger import Found, Ledger
from prvp.solvers.driver.methods import ModelMethod, SearchMethod
from prvp.solvers.driver.total_search import TotalSearch
from prvp.solvers.exact import Optimum, level
from prvp.solvers.phases.conflict import minimal_conflict

_SHARE_FOR_BOTTLENECK = {"max": 1, "sum": 0.5, "max-then-sum": 0.7}
"""Of the time limit; the rest is for the total."""


@dataclass(frozen=True)
class _Verdict:
    """What the searches reached, in the chosen objective and power."""

    best: Found | None
    closed: bool
    lower: Fraction
    proved_by: str | None
    without_rules: Fraction | None
    total: Fraction | None = None
    imprecise: bool = False


@dataclass
class SequencingPhase:
    batching: Batching
    rules: Sequence[Rule]
    settings: Settings
    clock: Clock
    backend: Backend | None = None
    edit: Callable[[Any], object] | None = None
    built: SequencingModel | None = None

    def __post_init__(self) -> None:
        settings, whole = self.settings, self.batching.problem(self.settings.idle_weight)
        self.plain = not self.rules and self.edit is None and self.built is None
        self.assisted = not settings.independent or settings.solver == "exact"
        cyclic = self.plain and (self.assisted or settings.solver == "assignment")
        self.whole: Problem = whole
        self.problem: Problem = whole.cycle() if cyclic and whole.repeats > 1 else whole
        self.repeats = whole.buckets // self.problem.buckets
        if self.backend is not None:
            check_size(self.problem)
        line = Line(self.batching) if self.rules else None
        for rule in self.rules:
            assert line is not None
            rule.inequalities(line)  # names a faulty rule before any work is done

    def solve(self, plan: Plan) -> Plan:
        """`plan`, which has the batching, with the sequence and all that is proven about it."""
        clock = self.clock
        clock.report("exact reference")
        reference = level(self.whole, expired=lambda: clock.elapsed > 1 and clock.expired())
        search = self._level(reference)
        ledger, power = search.ledger, self.settings.power
        without_rules = reference.value**power if reference.proven else None
        verdict = _Verdict(ledger.best, ledger.closed, ledger.lower**power, ledger.floor[1], without_rules)
        if ledger.infeasible_by is not None:
            return self._infeasible(replace(plan, without_rules=without_rules), ledger.infeasible_by)
        if self.settings.objective != "max":
            verdict = self._with_total(verdict, search)
        return self._finished(plan, verdict, reference)

    def _level(self, reference: Optimum) -> BoundSearch:
        """Search for the least bottleneck; for the objective `sum`, just for a first plan under the rules."""
        objective, ledger = self.settings.objective, Ledger(self.batching, self.problem, self.rules)
        search, start = self._bound_search(ledger), reference.order[: self.problem.buckets]
        if self.assisted and self.settings.solver != "assignment":
            ledger.raise_floor(reference.lower, "exact")
            search.hint = start
            if self.plain and reference.cap is not None:
                search.cap = max(self.problem.buckets - 1, reference.cap // self.repeats)
            if not self.plain:
                self._count_obstacles(ledger)
                search.offer(start, "exact")
        needs_search = not (self.plain and objective == "sum")
        with self.clock.share(_SHARE_FOR_BOTTLENECK[objective]):
            if needs_search and self.settings.solver == "assignment":
                self._assign(ledger)
            elif needs_search:
                search.run(levelling=objective != "sum")
        if self.plain and self.assisted and not ledger.closed:
            search.offer(start, "exact")
        if needs_search and objective != "max" and ledger.best is None:
            search.run(levelling=False)  # the time kept for the total is of no use without a plan
        if self.plain and reference.proven and ledger.lower > reference.value:
            claim = f"{ledger.floor[1]} claims a bound of {readable(ledger.lower)}"
            raise CheckError(f"{claim}, but the exact reference reaches {readable(reference.value)}")
        return search

    def _with_total(self, verdict: _Verdict, search: BoundSearch) -> _Verdict:
        settings, ledger = self.settings, search.ledger
        bound = ledger.best.bottleneck if ledger.best and settings.objective == "max-then-sum" else None
        total, without_rules = TotalSearch(ledger, settings.power, bound), None
        if ledger.best is not None or (self.plain and settings.objective == "sum"):
            name = "assignment" if settings.solver == "assignment" else "exact"
            without_rules = total.settle(search, name, assisted=self.assisted or search.solver is None)
        verdict = replace(
            verdict,
            best=total.best,
            total=total.value and total.value * self.repeats,
            imprecise=total.imprecise and not total.closed,
        )
        if settings.objective == "max-then-sum":
            return replace(verdict, closed=verdict.closed and total.closed)
        settled = self.plain or (total.best is not None and total.best.excess <= ledger.fewest)
        return replace(
            verdict,
            closed=total.closed and settled,
            lower=total.lower * self.repeats,
            proved_by=total.proved_by,
            without_rules=without_rules and without_rules * self.repeats,
        )

    def _finished(self, plan: Plan, verdict: _Verdict, reference: Optimum) -> Plan:
        settings, best = self.settings, verdict.best
        plan = replace(
            plan, lower_bound=verdict.lower, without_rules=verdict.without_rules, proved_by=verdict.proved_by
        )
        if best is None:
            return replace(plan, status=Status.UNKNOWN, stop_reason=self._why_open(verdict))
        if best.bottleneck < reference.lower:
            claim = f"the exact reference claims a bound of {readable(reference.lower)}"
            raise CheckError(f"{claim}, but {best.by} reaches {readable(best.bottleneck)}")
        certificate = reference.certificate if best.bottleneck == reference.value else None
        if certificate is not None:
            check_certificate(self.whole, certificate, best.bottleneck)
        cut_short = self.backend is not None and self.plain and best.by == "exact" and self.clock.expired()
        stop_reason = StopReason.COMPLETED if verdict.closed and not cut_short else self._why_open(verdict)
        rounded = (
            f"{settings.solver} cannot hold these costs exactly; the gap is what rounding them down leaves"
        )
        return replace(
            plan,
            notes=(rounded,) if stop_reason is StopReason.PRECISION else (),
            status=Status.OPTIMAL if verdict.closed else Status.FEASIBLE,
            stop_reason=stop_reason,
            order=np.tile(best.order, self.repeats) if self.repeats > 1 else best.order,
            cycle_length=self.problem.buckets,
            objective=verdict.total if settings.objective == "sum" else best.bottleneck**settings.power,
            bottleneck=best.bottleneck,
            total_deviation=verdict.total,
            certificate=certificate,
            violations=best.violations,
            found_by=best.by,
            proved_by=verdict.proved_by or (best.by if verdict.closed else None),
        )

    def _bound_search(self, ledger: Ledger) -> BoundSearch:
        parts = (self.batching, self.problem, ledger.rules, self.clock)
        solver = search = None
        if self.backend is not None:
            solver = ModelMethod(self.backend, self.settings.formulation, *parts, self.edit, self.built)
        if self.settings.solver == "search" or (ledger.rules and self.assisted):
            with suppress(*([TooLargeError] if solver else [])):  # the solver can do without
                search = SearchMethod(*parts)
        return BoundSearch(ledger, self.clock, solver, search)

    def _count_obstacles(self, ledger: Ledger) -> None:
        line = Line(self.batching)
        if counted_conflict([rule for rule in ledger.rules if not rule.soft], line):
            ledger.infeasible_by = "counting"
        elif counted_conflict(ledger.rules, line):
            ledger.fewest = max(1, sum(rule.obstacle(line) is not None for rule in ledger.rules))

    def _assign(self, ledger: Ledger) -> None:
        from prvp.solvers.exact.assignment import bottleneck_assignment

        answer = bottleneck_assignment(self.problem, expired=self.clock.expired)
        if answer.order is not None:
            ledger.accept(ledger.measure(answer.order, "assignment"))
        ledger.raise_floor(
            ledger.best.bottleneck if answer.proven and ledger.best else answer.least, "assignment"
        )

    def _why_open(self, verdict: _Verdict) -> StopReason:
        if self.clock.interrupted:
            return StopReason.INTERRUPTED
        if self.settings.solver == "search" and not self.clock.expired():
            return StopReason.WIDTH_LIMIT
        out_of_time = self.settings.time_limit is not None and not verdict.imprecise
        return StopReason.TIME_LIMIT if out_of_time else StopReason.PRECISION

    def _infeasible(self, plan: Plan, proved_by: str) -> Plan:
        plan = replace(plan, status=Status.INFEASIBLE, lower_bound=None, proved_by=proved_by)
        hard, line = [rule for rule in self.rules if not rule.soft], Line(self.batching)
        if counted := counted_conflict(hard, line):
            conflict = Conflict(tuple(rule.label for rule in counted[0]), minimal=True)
            return replace(plan, reason=counted[1], conflict=conflict)

        def can_hold(rules: list[Rule]) -> bool | None:
            if not rules and self.edit is None:
                return True
            ledger = Ledger(self.batching, self.problem, rules)
            with self.clock.share(0.5):
                self._bound_search(ledger).run(levelling=False)
            return True if ledger.best else False if ledger.infeasible_by else None

        # A built model has the rules in it for good, so none can be tried without.
        needed, minimal = (hard, False) if self.built else minimal_conflict(hard, can_hold)
        labels = tuple(rule.label for rule in needed)
        causes = " and ".join([*labels, *(["the native constraints"] if self.edit or self.built else [])])
        reason = f"no sequence of {self.batching.buckets} buckets meets {causes}"
        return replace(plan, reason=reason, conflict=Conflict(labels, minimal))
