"""Phase 2: the driver's findings, checked against the exact reference, as a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from prvp.data.basics.errors import UnsupportedError
from prvp.data.checks.placement_certificate import check_placement_certificate
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.plan_check import values_of
from prvp.data.plans.settings import Settings
from prvp.data.rules import AnyRule, Rule
from prvp.models.bands import narrowest_bound
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Found, Proof
from prvp.solvers.driver.totals import Totals
from prvp.solvers.methods import Modelling, Reference, line_up
from prvp.solvers.phases import without_rules
from prvp.solvers.phases.batching import Leveller
from prvp.solvers.phases.infeasibility import can_hold, explain

SHARE_FOR_FIRST_PLAN = 0.5
SHARE_FOR_FIRST_AIM = 0.7
"""Both of the time that is left, where more is to follow."""


@dataclass(frozen=True)
class Verdict:
    """What was reached. `lower` and `without_rules` are in the objective's own value and power."""

    best: Found | None
    closed: bool
    lower: Fraction
    proved_by: str | None
    without_rules: Fraction | None
    formulation: str | None
    """Of the model that proved `lower`."""
    cost_bound: Fraction | None = None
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
        self.whole = problem = settings.problem(batching)
        edited = bool(modelling and (modelling.edit or modelling.built))
        # That a cycle is optimal is a theorem, which an independent model or search is not told.
        trusting = not settings.independent or settings.solver in ("exact", "assignment")
        plain = not (
            edited or problem.parts or settings.cost or any(isinstance(rule, Rule) for rule in rules)
        )
        if trusting and plain:
            problem = problem.cycle()
        self.repeats = self.whole.buckets // problem.buckets
        constrained = ConstrainedProblem.of(
            batching, problem, rules, settings.seams, edited=edited, check_time=clock.with_grace().check
        )
        scaled_cost = constrained.scale_cost(settings.cost) if settings.cost else None
        self.constrained = (
            replace(constrained, cost=scaled_cost) if Aim.COST in settings.aims else constrained
        )
        if modelling is None:
            self._refuse_what_needs_a_model()
        self.reference = Reference(self.constrained)
        self.driver = self._driver(self.reference)

    def solve(self, plan: Plan) -> Plan:
        """`plan`, which has the batching, with the sequence and all that is proven about it."""
        driver, clock, aims = self.driver, self.clock, list(self.settings.aims[1:])
        if aims == [Aim.BOTTLENECK]:
            driver.level(clock)
            driver.break_ties(clock)
            return self.finished(plan, self.levelled())
        if aims[0] is Aim.BOTTLENECK:
            self.level_first(SHARE_FOR_FIRST_AIM)
            best = driver.ledger.best
            totals = self.least_within(best.bottleneck if best else None, best, clock)
            return self.finished(plan, self._then_added(self.levelled(), totals))
        driver.find_plan(clock.share(SHARE_FOR_FIRST_PLAN))
        self._insist_on_a_plan()
        totals = self.least_within(
            None, driver.ledger.best, clock.share(SHARE_FOR_FIRST_AIM if aims[1:] else 1)
        )
        return self.finished(plan, self._then_levelled(totals) if aims[1:] else self._added(totals))

    def level_first(self, share: float) -> None:
        self.driver.level(self.clock.share(share))
        self._insist_on_a_plan()

    def least_within(
        self, bound: Fraction | None, start: Found | None, clock: Clock, lower: Fraction = Fraction(0)
    ) -> Totals:
        """Of the total or the cost. Only without constraints can that begin without a sequence."""
        totals = Totals(self.constrained, bound, self.settings.power, lower=lower)
        totals.keep(start)
        if start is not None or (self.settings.aims[1:] == (Aim.TOTAL,) and not self.constrained.shapes):
            self.driver.minimise(totals, clock)
        return totals

    def can_hold(self) -> bool | None:
        """Whether the hard rules leave a sequence. None if that stays undecided."""
        hard = self.constrained.only(rule for rule in self.constrained.rules if not rule.soft)
        return can_hold(hard, lambda own: self._driver(Reference(own)), self.clock.with_grace())

    def _driver(self, reference: Reference) -> Driver:
        solver, independent = self.modelling or self.settings.solver, self.settings.independent
        cores = self.modelling.backend.threads if self.modelling else 1
        return Driver(reference.constrained, line_up(reference, solver, independent=independent), cores)

    def _refuse_what_needs_a_model(self) -> None:
        searching, cost = self.settings.solver == "search", self.constrained.cost
        for own in self.constrained.statements:
            if own.helpers or (own.has_logic and searching):
                what = "variables of its own" if own.helpers else "logic that is no linear row"
                raise UnsupportedError(f"the rule {own.rule.label} has {what}: use --solver cpsat or highs")
        if cost and cost.has_excess and searching:
            raise UnsupportedError(f"the cost {cost.cost.label} has line.excess: use --solver cpsat or highs")

    def _insist_on_a_plan(self) -> None:
        """The time that is kept for a later aim is of no use without one."""
        if self.driver.ledger.best is None:
            self.driver.find_plan(self.clock)

    def levelled(self) -> Verdict:
        ledger, power = self.driver.ledger, self.settings.power
        best, floor, least = (
            ledger.best,
            ledger.floor,
            without_rules.bottleneck(self.reference, self.driver, self.clock),
        )
        unruled = None if least is None else least**power
        return Verdict(best, ledger.closed, floor.value**power, floor.by, unruled, floor.formulation)

    def _then_added(self, verdict: Verdict, totals: Totals) -> Verdict:
        without_rules.total(self.reference, totals, self.clock)  # as a check
        return replace(
            verdict,
            best=totals.best,
            closed=verdict.closed and totals.closed,
            cost_bound=totals.shown(totals.lower) if totals.best and totals.aim is Aim.COST else None,
            imprecise=totals.imprecise and not totals.closed,
        )

    def _added(self, totals: Totals) -> Verdict:
        best, unruled = totals.best, without_rules.total(self.reference, totals, self.clock)
        return replace(
            self.levelled(),
            best=best,
            closed=totals.closed and best is not None and best.excess <= self.driver.ledger.fewest,
            lower=totals.lower * self.repeats,
            proved_by=totals.proved_by,
            formulation=totals.formulation,
            without_rules=unruled and unruled * self.repeats,
            imprecise=totals.imprecise and not totals.closed,
        )

    def _then_levelled(self, totals: Totals) -> Verdict:
        """The least cost becomes one more rule."""
        first = self.driver
        if totals.best is not None and totals.value is not None:
            limited = self.constrained.within(int(totals.value))
            self.driver = self._driver(Reference(limited))
            self.driver.ledger.inherit(first.ledger, totals.best)
            self.driver.level(self.clock)
            self.driver.out_of_time |= first.out_of_time
            totals.keep(self.driver.ledger.best)
        return self._then_added(self.levelled(), totals)

    def finished(self, plan: Plan, verdict: Verdict) -> Plan:
        settings, best, ledger = self.settings, verdict.best, self.driver.ledger
        plan = replace(plan, without_rules=verdict.without_rules)
        if ledger.infeasible is not None:
            return self._infeasible(plan, ledger.infeasible)
        plan = replace(
            plan,
            lower_bound=verdict.lower,
            proved_by=verdict.proved_by,
            formulation=verdict.formulation or (best.formulation if best else None),
        )
        if best is None:
            stop_reason = self.why_open(verdict)
            return replace(
                plan, status=Status.UNKNOWN, stop_reason=stop_reason, reason=self._advice(stop_reason)
            )
        optimum, whole = self.reference.optimum(self.clock), replace(self.constrained, problem=self.whole)
        proofs = [Proof(optimum.value, certificate=optimum.certificate), ledger.floor]
        certificate = next((own.certificate for own in proofs if own.value == best.bottleneck), None)
        if certificate is not None and (
            self.driver.constrained is self.constrained or certificate is optimum.certificate
        ):
            check_placement_certificate(whole, certificate, best.bottleneck, best.excess)
            plan = replace(plan, certificate=certificate)
        # Without constraints, the chosen solver has not finished until it has found the optimum itself.
        cut_short = (
            not (self.constrained.shapes or self.constrained.cost)
            and best.by != settings.solver
            and self.clock.expired()
        )
        stop_reason = StopReason.COMPLETED if verdict.closed and not cut_short else self.why_open(verdict)
        order = np.tile(best.order, self.repeats) if self.repeats > 1 else best.order
        return replace(
            plan,
            notes=tuple(filter(None, [self._advice(stop_reason)])),
            status=Status.OPTIMAL if verdict.closed else Status.FEASIBLE,
            stop_reason=stop_reason,
            order=order,
            cycle_length=self.constrained.problem.buckets,
            cost_bound=verdict.cost_bound,
            violations=best.violations,
            helpers=best.helpers or {},
            found_by=best.by,
            proved_by=verdict.proved_by or (best.by if verdict.closed else None),
            **values_of(order, whole, settings, best.bottleneck),
        )

    def why_open(self, verdict: Verdict) -> StopReason:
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
            if self.driver.obstacle is None:
                return "the exact algorithm gives only a bound here; use --solver cpsat or highs"
            return (
                f"the rule {self.driver.obstacle} is in the way: the exact algorithm gives a bound under it, "
                "but its sequence breaks it; use --solver cpsat, highs or search"
            )
        if stop_reason is StopReason.MEMORY_LIMIT:
            return "the search over counts has filled its memory; --solver cpsat or highs goes on from there"
        return None

    def _infeasible(self, plan: Plan, proof: Proof) -> Plan:
        plan = replace(
            plan,
            status=Status.INFEASIBLE,
            lower_bound=None,
            proved_by=proof.by,
            formulation=proof.formulation,
        )
        constrained = self.constrained
        if proof.certificate is not None:
            check_placement_certificate(constrained, proof.certificate, None, None)
            plan = replace(plan, certificate=proof.certificate)
        # A built model has the rules in it for good, so none can be tried without.
        built = self.modelling and self.modelling.built
        reason, conflict = explain(
            constrained, None if built else lambda own: self._driver(Reference(own)), self.clock
        )
        return replace(plan, reason=reason, conflict=conflict)


def own_leveller(settings: Settings, modelling: Modelling | None) -> Leveller:
    """The chosen solver's own least bottleneck for a batching, without rules or edits."""
    solver = replace(modelling, edit=None) if modelling else settings.solver

    def least(batching: Batching, to_beat: Fraction | None, clock: Clock) -> Fraction | None:
        constrained = ConstrainedProblem(batching, batching.problem(settings.idle_weight))
        if to_beat is not None and narrowest_bound(constrained.problem) >= to_beat:
            return None
        driver = Driver(constrained, line_up(Reference(constrained), solver, independent=True))
        driver.level(clock)
        if not driver.ledger.closed:
            raise OutOfTime
        return driver.ledger.lower

    return least
