"""Phase 2 on the chosen solver, with the exact reference as its start or its check."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from prvp.data.certificate import check_certificate
from prvp.data.errors import CheckError, TooLargeError
from prvp.data.numbers import readable
from prvp.data.plan import Conflict, Plan, Status, StopReason
from prvp.data.problem import Batching, Problem
from prvp.data.rules import Line, Rule
from prvp.data.rules.spacing import counted_conflict
from prvp.data.settings import Settings
from prvp.models.sequencing import SequencingModel, check_size
from prvp.solvers.answer import Answer
from prvp.solvers.backend import Backend
from prvp.solvers.bound_search import BoundSearch
from prvp.solvers.clock import Clock
from prvp.solvers.conflict import minimal_conflict
from prvp.solvers.exact import level
from prvp.solvers.ledger import Ledger
from prvp.solvers.methods import ModelMethod, SearchMethod
from prvp.solvers.total_search import TotalSearch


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
        settings, clock = self.settings, self.clock
        clock.report("exact reference")
        reference = level(self.whole, expired=lambda: clock.elapsed > 1 and clock.expired())
        proven = reference.value if reference.lower == reference.value else None
        ledger = Ledger(self.batching, self.problem, self.rules)
        search = self._bound_search(ledger)
        start = reference.order[: self.problem.buckets]

        if self.assisted and settings.solver != "assignment":
            ledger.raise_floor(reference.lower, "exact")
            search.hint = start
            if self.plain and reference.cap is not None:
                search.cap = max(self.problem.buckets - 1, reference.cap // self.repeats)
            if not self.plain:
                self._count_obstacles(ledger)
                search.offer(start, "exact")
        with clock.share({"max": 1, "sum": 0.5, "max-then-sum": 0.7}[settings.objective]):
            if settings.solver == "assignment" and settings.objective != "sum":
                self._assign(ledger)
            elif not (self.plain and settings.objective == "sum"):
                search.run(levelling=settings.objective != "sum")
        if self.plain and self.assisted and not ledger.closed:
            search.offer(start, "exact")
        if self.plain and proven is not None and ledger.lower > proven:
            claim = f"{ledger.floor[1]} claims a bound of {readable(ledger.lower)}"
            raise CheckError(f"{claim}, but the exact reference reaches {readable(proven)}")

        best, closed, (lower, proved_by) = ledger.best, ledger.closed, ledger.floor
        power = settings.power
        plan = replace(
            plan, lower_bound=lower**power, without_rules=None if proven is None else proven**power
        )
        if settings.objective != "max" and ledger.infeasible_by is None:
            total, without_rules = self._total(ledger, search)
            best = total.best
            settled = self.plain or (best is not None and best.excess <= ledger.fewest)
            closed = total.closed and (settled if settings.objective == "sum" else closed)
            plan = replace(plan, total_deviation=total.value and total.value * self.repeats)
            if settings.objective == "sum":
                proved_by = total.proved_by
                plan = replace(plan, lower_bound=total.lower * self.repeats, without_rules=without_rules)

        if ledger.infeasible_by is not None:
            return self._infeasible(plan, ledger.infeasible_by)
        if best is None:
            return replace(
                plan, status=Status.UNKNOWN, stop_reason=self._stop_reason(False), proved_by=proved_by
            )
        if best.bottleneck < reference.lower:
            claim = f"the exact reference claims a bound of {readable(reference.lower)}"
            raise CheckError(f"{claim}, but {best.by} reaches {readable(best.bottleneck)}")
        certificate = reference.certificate if best.bottleneck == proven else None
        if certificate is not None:
            check_certificate(self.whole, certificate, best.bottleneck)
        cut_short = self.backend is not None and self.plain and best.by == "exact" and clock.expired()
        stop_reason = self._stop_reason(closed and not cut_short)
        rounded = (
            f"{settings.solver} cannot hold these costs exactly; the gap is what rounding them down leaves"
        )
        return replace(
            plan,
            notes=(rounded,) if stop_reason is StopReason.PRECISION else (),
            status=Status.OPTIMAL if closed else Status.FEASIBLE,
            stop_reason=stop_reason,
            order=np.tile(best.order, self.repeats) if self.repeats > 1 else best.order,
            cycle_length=self.problem.buckets,
            objective=plan.total_deviation if settings.objective == "sum" else best.bottleneck**power,
            bottleneck=best.bottleneck,
            certificate=certificate,
            violations=best.violations,
            found_by=best.by,
            proved_by=proved_by or (best.by if closed else None),
        )

    def _bound_search(self, ledger: Ledger) -> BoundSearch:
        parts = (self.batching, self.problem, ledger.rules, self.clock)
        solver = search = None
        if self.backend is not None:
            solver = ModelMethod(self.backend, self.settings.formulation, *parts, self.edit, self.built)
        if self.settings.solver == "search" or (ledger.rules and self.assisted):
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

    def _total(self, ledger: Ledger, search: BoundSearch) -> tuple[TotalSearch, Fraction | None]:
        """The search for the least total, and the reference's total without rules."""
        from prvp.solvers.exact.total import least_total

        settings, solver = self.settings, search.solver
        bound = ledger.best.bottleneck if ledger.best and settings.objective == "max-then-sum" else None
        total = TotalSearch(ledger, settings.power, bound)
        if ledger.best is None and not (self.plain and settings.objective == "sum"):
            return total, None
        name = "assignment" if settings.solver == "assignment" else "exact"
        reference = Answer()
        with suppress(*([TooLargeError] if solver else [])), self.clock.share(0.5 if solver else 1):
            self.clock.report("linear assignment")
            reference = least_total(self.problem, settings.power, bound, expired=self.clock.expired)
        exact = TotalSearch(ledger, settings.power, bound)
        if reference.order is not None:
            exact.offer(ledger.measure(reference.order, name))
        least = exact.value if reference.proven and exact.value is not None else reference.least

        assisted = self.assisted or solver is None
        if assisted:
            total.raise_floor(least, name)
        if solver and self.plain:
            total.run(solver, exclude_ties=not (assisted and reference.proven))
        if ledger.best is not None:
            total.offer(ledger.best)
        if assisted and exact.best and not exact.best.breaks and search.passes_edits(exact.best.order):
            total.offer(exact.best)
        if solver and not self.plain:
            total.run(solver)
        beaten = total.value is not None and total.value < least
        if beaten or (self.plain and reference.proven and total.lower > least):
            raise CheckError(
                f"{settings.solver} contradicts the exact reference's total of {readable(least)}"
            )
        return total, least * self.repeats if reference.proven else None

    def _stop_reason(self, completed: bool) -> StopReason:
        if completed:
            return StopReason.COMPLETED
        if self.clock.interrupted:
            return StopReason.INTERRUPTED
        if self.settings.solver == "search" and not self.clock.expired():
            return StopReason.WIDTH_LIMIT
        # A solver may return a moment before its limit.
        limit = self.settings.time_limit
        out_of_time = limit is not None and (
            self.settings.objective == "max" or self.clock.elapsed > limit * 0.9
        )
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
