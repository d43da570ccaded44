"""A plan's claims about phase 2. Without a certificate, the exact algorithms and a short search judge."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from prvp.data.basics.errors import TooLargeError
from prvp.data.basics.numbers import readable
from prvp.data.checks.certificate import EmptyWindow, OverfullInterval
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.plan_check import certificate_is_checked, known_constraints
from prvp.data.rules import Rule, UnknownCost, UnknownRule
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.totals import Totals
from prvp.solvers.phases.infeasibility import can_hold, searching
from prvp.solvers.phases.without_rules import driver_without_rules
from prvp.verification.conflicts import check_conflict
from prvp.verification.report import SECONDS_PER_CLAIM, Judge


class SequencingClaims:
    def __init__(self, plan: Plan, judge: Judge) -> None:
        self._plan, self._report = plan, judge.report
        self._constrained, self._power = known_constraints(plan), plan.settings.power
        # No sequence is a plan without the values of the rules' own variables.
        self._judge = replace(judge, blind=True) if Shape.HELPER in self._constrained.shapes else judge
        self._aims, cost = plan.settings.aims, plan.settings.cost
        self._scaled_cost = (
            None if cost is None or isinstance(cost, UnknownCost) else self._constrained.scale_cost(cost)
        )
        self._certified = certificate_is_checked(plan)

    def check(self) -> None:
        plan, report = self._plan, self._report
        if plan.has_plan:
            report.confirmed.append("the sequence and its stated value")
            if not all(isinstance(rule, UnknownRule) for rule in plan.rules):
                report.confirmed.append("the rules" + " and the listed violations" * bool(plan.violations))
        if self._certified:
            report.confirmed.append(
                f"the certificate: {'below this bottleneck, ' * plan.has_plan}{plan.certificate}"
            )
        elif plan.certificate is not None:
            report.unconfirmed.append("the certificate, which may rest on a rule that is not imported")
        if plan.status is Status.INFEASIBLE:
            self._check_infeasibility()
        if plan.status is Status.OPTIMAL:
            self._check_optimality()
        elif plan.lower_bound is not None:
            self._check_bound(f"the lower bound {readable(plan.lower_bound)}", plan.lower_bound)
        if plan.cost_bound is not None:
            self._check_cost(plan.cost_bound)
        if plan.without_rules is not None:
            self._check_without_rules(plan.without_rules)

    @cached_property
    def _ledger(self) -> Ledger:
        constrained, order = self._constrained, self._plan.order
        if self._aims[1] is Aim.COST and self._scaled_cost and order is not None:
            constrained = replace(constrained, cost=self._scaled_cost).within(self._scaled_cost.steps(order))
        driver = searching(constrained)
        with suppress(TooLargeError):
            driver.level(Clock(SECONDS_PER_CLAIM))
        return driver.ledger

    def _at_least(
        self, claim: str, stated: Fraction, proven: Fraction | None, reached: Fraction | None
    ) -> None:
        better = None
        if reached is not None and reached < stated:
            better = f"another sequence reaches {readable(reached)}"
        self._judge.weigh(claim, proven=proven is not None and stated <= proven, counterexample=better)

    def _check_optimality(self) -> None:
        plan = self._plan
        assert plan.objective is not None
        if plan.lower_bound != plan.objective:
            self._report.failed.append("the status is optimal, but the lower bound is not the objective")
        if Aim.COST in self._aims and plan.cost_bound != plan.cost:
            self._report.failed.append("the status is optimal, but the cost's bound is not the cost")
        if plan.violation_count:
            best = self._ledger.best
            fewest, reached = Fraction(self._ledger.fewest), Fraction(best.excess) if best else None
            self._at_least("the fewest violations", Fraction(plan.violation_count), fewest, reached)
        self._check_bound("optimality", plan.objective)
        if Aim.BOTTLENECK in self._aims and plan.total_deviation is not None:
            self._check_total("the least total at this bottleneck", plan.total_deviation, plan.bottleneck)

    def _check_bound(self, claim: str, stated: Fraction) -> None:
        """No sequence with at most the plan's violations is below it."""
        plan, max_violations = self._plan, self._max_violations
        if Aim.BOTTLENECK not in self._aims:
            self._check_total(claim, stated, None)
        elif self._certified:
            self._at_least(claim, stated, plan.objective if plan.has_plan else stated, None)
        else:
            ledger, best = self._ledger, self._ledger.best
            proven = stated if ledger.infeasible else ledger.floor_within(max_violations).value ** self._power
            competes = best is not None and (max_violations is None or best.excess <= max_violations)
            self._at_least(claim, stated, proven, best.bottleneck**self._power if best and competes else None)

    @property
    def _max_violations(self) -> int | None:
        return self._plan.violation_count if self._plan.has_plan else None

    def _check_total(self, claim: str, stated: Fraction, bound: Fraction | None) -> None:
        # Without a plan, the rules may leave no sequence to add up.
        totals = self._least(self._constrained if self._plan.has_plan else self._constrained.bare, bound)
        self._at_least(claim, stated, totals.lower, totals.value)

    def _check_cost(self, stated: Fraction) -> None:
        claim, bound = f"that the cost is at least {readable(stated)}", None
        if self._aims[1] is not Aim.COST:
            claim, bound = f"{claim} at this bottleneck", self._plan.bottleneck
        if self._scaled_cost is None:
            self._at_least(claim, stated, None, None)
        else:
            totals = self._least(replace(self._constrained, cost=self._scaled_cost), bound)
            self._at_least(
                claim, stated, totals.shown(totals.lower), totals.shown(totals.value or Fraction(0))
            )

    def _least(self, constrained: ConstrainedProblem, bound: Fraction | None) -> Totals:
        totals, driver, order = (
            Totals(constrained, bound, self._power),
            searching(constrained),
            self._plan.order,
        )
        totals.keep(None if order is None else driver.ledger.measure(order, "the plan", self._plan.helpers))
        with suppress(TooLargeError):
            driver.minimise(totals, Clock(SECONDS_PER_CLAIM))
        return totals

    def _check_without_rules(self, stated: Fraction) -> None:
        plan, problem, actual = self._plan, self._constrained.problem, None
        if Aim.BOTTLENECK not in self._aims:
            totals = self._least(self._constrained.bare, None)
            actual = totals.value if totals.closed else None
        elif isinstance(plan.certificate, EmptyWindow | OverfullInterval) and stated == plan.objective:
            return  # the certificate has proven it
        else:
            driver = driver_without_rules(self._constrained)
            with suppress(TooLargeError):
                driver.level(Clock(SECONDS_PER_CLAIM if problem.parts else None))
            actual = driver.ledger.lower**self._power if driver.ledger.closed else None
        refutation = None if actual is None else f"it is {readable(actual)}"
        self._judge.weigh(
            f"the optimum without rules, {readable(stated)}", proven=stated == actual, refutation=refutation
        )

    def _check_infeasibility(self) -> None:
        hard, clock = [rule for rule in self._constrained.rules if not rule.soft], Clock(SECONDS_PER_CLAIM)

        def holds(rules: list[Rule]) -> bool | None:
            return can_hold(self._constrained.only(rules), searching, clock)

        verdict = False if self._certified else holds(hard)
        found = "there is a plan" if verdict else None
        self._judge.weigh("infeasibility", proven=verdict is False, counterexample=found)
        if self._plan.conflict is not None:
            clock = Clock(SECONDS_PER_CLAIM)
            check_conflict(self._plan.conflict, hard, holds, self._judge)
