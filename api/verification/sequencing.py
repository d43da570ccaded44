"""A plan's claims about phase 2.

Without a certificate, the exact algorithms and a short search judge them.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from prvp.data.basics.errors import TooLargeError
from prvp.data.basics.numbers import readable
from prvp.data.checks.certificate import EmptyWindow, OverfullInterval
from prvp.data.constraints import Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.claims import Claim, certified_claim, claims_of
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.plan_check import certificate_is_checked, chosen_ticks, known_constraints
from prvp.data.rules import Rule, UnknownRule
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.proofs import Limits
from prvp.solvers.phases.infeasibility import can_hold, driver_without_model
from prvp.solvers.phases.without_rules import settle_without_rules
from prvp.verification.conflicts import check_conflict
from prvp.verification.nearby import improve_nearby
from prvp.verification.report import SECONDS_PER_CLAIM, Judge


class SequencingClaims:
    def __init__(self, plan: Plan, judge: Judge) -> None:
        self._plan = plan
        self._report = judge.report
        self._is_certified = certificate_is_checked(plan)
        settings = plan.settings
        constrained = known_constraints(plan)
        self._constrained = constrained
        self._judge = judge
        self._ledger = Ledger(constrained, settings.aims, settings.power)
        if plan.order is not None:
            self._ledger.best = MeasuredSequence.measure(
                constrained,
                settings.power,
                plan.order,
                "the plan",
                plan.helpers,
                starts=chosen_ticks(plan, constrained),
            )

    def check(self) -> None:
        plan = self._plan
        self._list_what_loading_confirmed()
        if plan.status is Status.INFEASIBLE:
            self._check_infeasibility()
        if plan.status is Status.OPTIMAL:
            self._check_bounds_meet_values()
        self._check_aims()
        if plan.without_rules is not None:
            self._check_without_rules(plan.without_rules)

    def _list_what_loading_confirmed(self) -> None:
        plan = self._plan
        report = self._report
        if plan.has_plan:
            report.confirmed.append("the sequence and its stated value")
            if plan.chosen_starts:
                report.confirmed.append("the starts: no batches overlap, and no run is broken")
            if plan.instance.setups:
                report.confirmed.append("the true setups fit the horizon")
            if not all(isinstance(rule, UnknownRule) for rule in plan.rules):
                report.confirmed.append(
                    "the rules and the listed violations" if plan.violations else "the rules"
                )
        if self._is_certified:
            report.confirmed.append(f"the certificate: {certified_claim(plan)}")
        elif plan.certificate is not None:
            report.unconfirmed.append("the certificate, which may rest on a rule that is not imported")

    def _check_bounds_meet_values(self) -> None:
        plan = self._plan
        if plan.lower_bound != plan.objective:
            self._report.failed.append("the status is optimal, but the lower bound is not the objective")
        if Aim.COST in plan.settings.aims and plan.cost_bound != plan.cost:
            self._report.failed.append("the status is optimal, but the cost's bound is not the cost")
        if plan.violation_bound not in (None, plan.violation_count):
            self._report.failed.append("the status is optimal, but the violations are above their bound")

    def _check_aims(self) -> None:
        """Each bound is judged among the sequences that are no worse than the plan in the earlier aims."""
        best = self._ledger.best
        judge = self._judge
        limits: dict[Aim, Fraction] = {}
        for claim in claims_of(self._plan):
            if claim.aim is Aim.COST and self._constrained.cost is None:
                # The cost's type is not imported, so it may rule out any sequence for the later aims.
                if claim.bound is not None:
                    judge.weigh(self._in_words(claim), proven=False)
                judge = replace(judge, blind=True)
                continue
            is_trivial = claim.aim is Aim.VIOLATIONS and claim.bound == 0
            if claim.bound is not None and not is_trivial:
                self._check_bound(claim, dict(limits), judge)
            if best is not None:
                limits[claim.aim] = best.value(claim.aim)

    def _check_bound(self, claim: Claim, limits: Limits, judge: Judge) -> None:
        assert claim.bound is not None
        if claim.aim is Aim.BOTTLENECK and self._is_certified:
            judge.weigh(self._in_words(claim), proven=True)
            return
        ledger = self._settle(claim.aim, limits)
        proven_bound = self._as_shown(claim.aim, ledger.lower_bound(claim.aim))
        holds = claim.bound <= proven_bound or ledger.infeasibility is not None
        # A sequence that was found without the rules is no counterexample.
        best = ledger.best if ledger.constrained is self._constrained else None
        counterexample = None
        if best is not None and not holds and not judge.blind:
            if self._as_shown(claim.aim, best.value(claim.aim)) >= claim.bound:
                best = improve_nearby(best, claim.aim, limits)
            reached = self._as_shown(claim.aim, best.value(claim.aim))
            if reached < claim.bound:
                counterexample = f"another sequence reaches {readable(reached)}"
        judge.weigh(self._in_words(claim), proven=holds, counterexample=counterexample)

    def _settle(self, aim: Aim, limits: Limits) -> Ledger:
        clock = Clock(SECONDS_PER_CLAIM)
        if aim is Aim.TOTAL and not self._plan.has_plan:
            # The methods for a total need a sequence to exist, and the rules may leave none.
            return settle_without_rules(self._constrained, aim, limits, self._ledger.power, clock)
        ledger = self._ledger.with_aims([aim], limits, self._ledger.best)
        with suppress(TooLargeError):
            driver_without_model(self._constrained).settle(ledger, clock)
        return ledger

    def _as_shown(self, aim: Aim, value: Fraction) -> Fraction:
        """Convert a value of the ledger to the number that a plan shows for it."""
        return value**self._ledger.power if aim is Aim.BOTTLENECK else self._ledger.in_users_units(aim, value)

    def _in_words(self, claim: Claim) -> str:
        assert claim.bound is not None
        settings = self._plan.settings
        if claim.aim is Aim.VIOLATIONS:
            if claim.bound == claim.value:
                return "the fewest violations"
            return f"that the violations are at least {claim.bound}"
        if claim.aim is settings.levelling_aim:
            is_optimal = self._plan.status is Status.OPTIMAL
            return "optimality" if is_optimal else f"the lower bound {readable(claim.bound)}"
        if claim.aim is Aim.TOTAL:
            return "the least total at this bottleneck"
        scope = " at this bottleneck" if claim.aim is settings.aims[-1] else ""
        return f"that the cost is at least {readable(claim.bound)}{scope}"

    def _check_without_rules(self, claimed: Fraction) -> None:
        plan = self._plan
        aim = plan.settings.levelling_aim
        knows_no_rules = isinstance(plan.certificate, EmptyWindow | OverfullInterval)
        if aim is Aim.BOTTLENECK and knows_no_rules and claimed == plan.objective:
            # The certificate has proven it.
            return
        is_quick = aim is Aim.BOTTLENECK and not self._constrained.problem.parts
        clock = Clock(None if is_quick else SECONDS_PER_CLAIM)
        ledger = settle_without_rules(self._constrained, aim, {}, self._ledger.power, clock)
        actual = self._as_shown(aim, ledger.lower_bound(aim)) if ledger.is_optimal else None
        self._judge.weigh(
            f"the optimum without rules, {readable(claimed)}",
            proven=claimed == actual,
            refutation=None if actual is None else f"it is {readable(actual)}",
        )

    def _check_infeasibility(self) -> None:
        hard = [rule for rule in self._constrained.rules if not rule.soft]

        def holds(rules: list[Rule], clock: Clock) -> bool | None:
            return can_hold(self._constrained.only(rules), driver_without_model, clock)

        # No sequence is a plan without values for the rules' own variables, and only a model can give those.
        judge = replace(self._judge, blind=True) if Shape.HELPER in self._constrained.shapes else self._judge
        verdict = False if self._is_certified else holds(hard, Clock(SECONDS_PER_CLAIM))
        counterexample = "there is a plan" if verdict else None
        judge.weigh("infeasibility", proven=verdict is False, counterexample=counterexample)
        if self._plan.conflict is not None:
            clock = Clock(SECONDS_PER_CLAIM)
            check_conflict(self._plan.conflict, hard, lambda rules: holds(rules, clock), judge)
