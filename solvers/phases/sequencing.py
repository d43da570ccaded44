"""Phase 2: the driver's findings, checked against the exact reference, as a plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from prvp.data.batching import Batching
from prvp.data.constraints import RuledProblem
from prvp.data.errors import CheckError, TooLargeError, UnsupportedError
from prvp.data.numbers import readable
from prvp.data.plan import Plan, Status, StopReason
from prvp.data.ruled_certificate import check_ruled_certificate
from prvp.data.rules import AnyRule, Rule
from prvp.data.settings import Settings
from prvp.models.bands import narrowest_bound
from prvp.models.question import Goal
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Found, Proof
from prvp.solvers.driver.totals import Totals
from prvp.solvers.methods import Modelling, Reference, line_up
from prvp.solvers.phases.batching import Leveller
from prvp.solvers.phases.infeasibility import can_hold, explain

SHARE_BEFORE_TOTAL = {"sum": 0.5, "max-then-sum": 0.7}
"""Of the time limit, for a first plan or for the least bottleneck. The total gets the rest."""


@dataclass(frozen=True)
class _Verdict:
    """What the driver reached, in the chosen objective and power."""

    best: Found | None
    closed: bool
    lower: Fraction
    proved_by: str | None
    without_rules: Fraction | None
    formulation: str | None
    """Of the model that proved `lower`."""
    total: Fraction | None = None
    imprecise: bool = False


class SequencingPhase:
    """Making one refuses a faulty rule, or too large a model, before any work is done."""

    def __init__(
        self,
        batching: Batching,
        rules: Sequence[AnyRule],
        settings: Settings,
        clock: Clock,
        modelling: Modelling | None = None,
    ) -> None:
        self.settings, self.clock, self.modelling = settings, clock, modelling
        self.whole = problem = batching.problem(settings.idle_weight)
        edited = bool(modelling and (modelling.edit or modelling.built))
        # That a cycle is optimal is a theorem, which an independent model or search is not told.
        trusting = not settings.independent or settings.solver in ("exact", "assignment")
        if trusting and problem.repeats > 1 and not (edited or any(isinstance(rule, Rule) for rule in rules)):
            problem = problem.cycle()
        self.repeats = self.whole.buckets // problem.buckets
        self.ruled = RuledProblem.of(
            batching, problem, rules, settings.seams, edited=edited, tick=clock.with_grace().check
        )
        for own in self.ruled.statements if modelling is None else ():
            if own.helpers or (own.logic and settings.solver == "search"):
                what = "variables of its own" if own.helpers else "logic that is no linear row"
                raise UnsupportedError(f"the rule {own.rule.label} has {what}: use --solver cpsat or highs")
        self.reference = Reference(self.ruled)
        self.driver = self._driver(self.reference)

    def solve(self, plan: Plan) -> Plan:
        """`plan`, which has the batching, with the sequence and all that is proven about it."""
        driver, clock, objective = self.driver, self.clock, self.settings.objective
        first = clock.part(SHARE_BEFORE_TOTAL.get(objective, 1))
        if objective == "sum":
            driver.find_plan(first)
        else:
            driver.level(first)
        if objective == "max":
            driver.break_ties(clock)
        elif driver.ledger.best is None:
            driver.find_plan(clock)  # the time kept for the total is of no use without a plan
        totals = None if objective == "max" else self._totals()
        verdict = self._levelled()
        if driver.ledger.infeasible is not None:
            return self._infeasible(
                replace(plan, without_rules=verdict.without_rules), driver.ledger.infeasible
            )
        return self._finished(plan, self._with_total(verdict, totals) if totals else verdict)

    def can_hold(self) -> bool | None:
        """Whether the hard rules leave a sequence. None if that stays undecided."""
        hard = self.ruled.only(rule for rule in self.ruled.rules if not rule.soft)
        return can_hold(hard, lambda own: self._driver(Reference(own)), self.clock.with_grace())

    def _driver(self, reference: Reference) -> Driver:
        solver, independent = self.modelling or self.settings.solver, self.settings.independent
        cores = self.modelling.backend.threads if self.modelling else 1
        return Driver(reference.ruled, line_up(reference, solver, independent=independent), cores)

    def _levelled(self) -> _Verdict:
        ledger, power = self.driver.ledger, self.settings.power
        optimum, best, floor = self.reference.optimum(self.clock.afterwards()), ledger.best, ledger.floor
        if best is not None and best.bottleneck < optimum.lower:
            raise _contradiction("the exact reference", optimum.lower, best.by, best.bottleneck)
        if not self.ruled.kinds and floor.value > optimum.value:
            raise _contradiction(floor.by, floor.value, "the exact reference", optimum.value)
        without_rules = optimum.value**power if optimum.proven else None
        return _Verdict(best, ledger.closed, floor.value**power, floor.by, without_rules, floor.formulation)

    def _totals(self) -> Totals:
        best, only_total = self.driver.ledger.best, self.settings.objective == "sum"
        totals = Totals(
            self.ruled, Goal.TOTAL, None if only_total or not best else best.bottleneck, self.settings.power
        )
        totals.keep(best)
        if best is not None or (only_total and not self.ruled.kinds):
            self.driver.minimise(totals, self.clock)
        return totals

    def _with_total(self, verdict: _Verdict, totals: Totals) -> _Verdict:
        settings, without_rules = self.settings, None
        if totals.best is not None:
            with suppress(TooLargeError, OutOfTime):
                without_rules = self._checked_total(totals)
        verdict = replace(
            verdict,
            best=totals.best,
            total=totals.value and totals.value * self.repeats,
            imprecise=totals.imprecise and not totals.closed,
        )
        if settings.objective == "max-then-sum":
            return replace(verdict, closed=verdict.closed and totals.closed)
        return replace(
            verdict,
            closed=totals.closed
            and totals.best is not None
            and totals.best.excess <= self.driver.ledger.fewest,
            lower=totals.lower * self.repeats,
            proved_by=totals.proved_by,
            formulation=totals.formulation,
            without_rules=without_rules and without_rules * self.repeats,
        )

    def _checked_total(self, totals: Totals) -> Fraction | None:
        """The least total without rules, if the reference proves it."""
        answer = self.reference.total(totals.power, totals.bound, self.clock.afterwards())
        if totals.best and totals.value is not None and totals.value < answer.least:
            raise _contradiction("the exact reference", answer.least, totals.best.by, totals.value)
        if not self.ruled.kinds and answer.proven and totals.lower > answer.least:
            raise _contradiction(totals.proved_by, totals.lower, "the exact reference", answer.least)
        return answer.least if answer.proven else None

    def _finished(self, plan: Plan, verdict: _Verdict) -> Plan:
        settings, best = self.settings, verdict.best
        plan = replace(
            plan,
            lower_bound=verdict.lower,
            without_rules=verdict.without_rules,
            proved_by=verdict.proved_by,
            formulation=verdict.formulation or (best.formulation if best else None),
        )
        if best is None:
            stop_reason = self._why_open(verdict)
            return replace(
                plan, status=Status.UNKNOWN, stop_reason=stop_reason, reason=self._advice(stop_reason)
            )
        optimum = self.reference.optimum(self.clock)
        proofs = [Proof(optimum.value, certificate=optimum.certificate), self.driver.ledger.floor]
        certificate = next((own.certificate for own in proofs if own.value == best.bottleneck), None)
        if certificate is not None:
            whole = replace(self.ruled, problem=self.whole)
            check_ruled_certificate(whole, certificate, best.bottleneck, best.excess)
        # Without constraints, the chosen solver has not finished until it has found the optimum itself.
        cut_short = not self.ruled.kinds and best.by != settings.solver and self.clock.expired()
        stop_reason = StopReason.COMPLETED if verdict.closed and not cut_short else self._why_open(verdict)
        return replace(
            plan,
            notes=tuple(filter(None, [self._advice(stop_reason)])),
            status=Status.OPTIMAL if verdict.closed else Status.FEASIBLE,
            stop_reason=stop_reason,
            order=np.tile(best.order, self.repeats) if self.repeats > 1 else best.order,
            cycle_length=self.ruled.problem.buckets,
            objective=verdict.total if settings.objective == "sum" else best.bottleneck**settings.power,
            bottleneck=best.bottleneck,
            total_deviation=verdict.total,
            certificate=certificate,
            violations=best.violations,
            helpers=best.helpers or {},
            found_by=best.by,
            proved_by=verdict.proved_by or (best.by if verdict.closed else None),
        )

    def _why_open(self, verdict: _Verdict) -> StopReason:
        if self.clock.interrupted:
            return StopReason.INTERRUPTED
        if verdict.imprecise:
            return StopReason.PRECISION
        out_of_time = self.driver.out_of_time or self.clock.expired()
        return StopReason.TIME_LIMIT if out_of_time else self.driver.methods[-1].stop_reason

    def _advice(self, stop_reason: StopReason) -> str | None:
        if stop_reason is StopReason.PRECISION:
            solver = self.settings.solver
            return f"{solver} cannot hold these costs exactly; the gap is what rounding them down leaves"
        if stop_reason is StopReason.METHOD_LIMIT:
            return (
                f"the rule {self.driver.obstacle} is in the way: the exact algorithm gives a bound under it, "
                "but its sequence breaks it; use --solver cpsat, highs or search"
            )
        return None

    def _infeasible(self, plan: Plan, proof: Proof) -> Plan:
        plan = replace(
            plan,
            status=Status.INFEASIBLE,
            lower_bound=None,
            proved_by=proof.by,
            formulation=proof.formulation,
        )
        ruled = self.ruled
        if proof.certificate is not None:
            check_ruled_certificate(ruled, proof.certificate, None, None)
            plan = replace(plan, certificate=proof.certificate)
        # A built model has the rules in it for good, so none can be tried without.
        built = self.modelling and self.modelling.built
        reason, conflict = explain(
            ruled, None if built else lambda own: self._driver(Reference(own)), self.clock
        )
        return replace(plan, reason=reason, conflict=conflict)


def own_leveller(settings: Settings, modelling: Modelling | None) -> Leveller:
    """The chosen solver's own least bottleneck for a batching, without rules or edits."""
    solver = replace(modelling, edit=None) if modelling else settings.solver

    def least(batching: Batching, to_beat: Fraction | None, clock: Clock) -> Fraction | None:
        ruled = RuledProblem(batching, batching.problem(settings.idle_weight))
        if to_beat is not None and narrowest_bound(ruled.problem) >= to_beat:
            return None
        driver = Driver(ruled, line_up(Reference(ruled), solver, independent=True))
        driver.level(clock)
        if not driver.ledger.closed:
            raise OutOfTime
        return driver.ledger.lower

    return least


def _contradiction(prover: str | None, bound: Fraction, finder: str, value: Fraction) -> CheckError:
    return CheckError(f"{prover} claims a bound of {readable(bound)}, but {finder} reaches {readable(value)}")
