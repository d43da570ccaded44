"""Phase 2: the driver settles the objective, and its ledger is written down as a plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from prvp.data.basics.errors import OutOfTime
from prvp.data.checks.certificate import Certificate, TooManyVisits
from prvp.data.checks.placement_certificate import check_placement_certificate
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.instances.batching import Batching
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status, StopReason
from prvp.data.plans.plan_check import compute_values
from prvp.data.plans.settings import Settings
from prvp.data.rules import AnyRule, MaxSetupShare, Rule
from prvp.models.bands import narrowest_bound
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.history import history_of
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.objective import settle_objective
from prvp.solvers.driver.proofs import Proof
from prvp.solvers.methods.model import Modelling
from prvp.solvers.methods.reference import Reference
from prvp.solvers.methods.refusals import check_solver_takes_shapes
from prvp.solvers.methods.table import SEARCH, Solver, credited_to, solver_of
from prvp.solvers.phases.batching import Leveller
from prvp.solvers.phases.infeasibility import can_hold, explain
from prvp.solvers.phases.second_opinions import add_exact_bounds, look_for_counterexample
from prvp.solvers.phases.setup_share import default_share
from prvp.solvers.phases.start import begin_with, start_sequence
from prvp.solvers.phases.stop_reasons import explain_stop, find_stop_reason
from prvp.solvers.phases.without_rules import check_against_reference


class SequencingPhase:
    """Phase 2 on one batching. The constructor already refuses a faulty rule, or too large a model."""

    def __init__(
        self,
        batching: Batching,
        rules: Sequence[AnyRule],
        settings: Settings,
        clock: Clock,
        modelling: Modelling | None = None,
    ) -> None:
        self.settings = settings
        self.clock = clock
        self._modelling = modelling
        self._solver = solver_of(settings)
        if settings.levels_parts_of(batching.instance):
            # The batching keeps the result, so this long step is done here, where it can be stopped.
            batching.part_uses(clock.with_grace().check)
        self._whole_problem = settings.problem(batching)
        constrained = self._constrain(batching, rules)
        self._cycles = self._whole_problem.buckets // constrained.problem.buckets
        self._notes_on_share: tuple[str, ...] = ()
        check_solver_takes_shapes(self._solver, constrained)
        self._work_on(constrained)

    def _work_on(self, constrained: ConstrainedProblem) -> None:
        self.constrained = constrained
        """What the driver works on. It may be one cycle of the whole problem."""
        self.driver = self._driver_for(constrained, self._solver)
        self.ledger = Ledger(constrained, self.settings.aims, self.settings.power)
        self.ledger.elapsed = lambda: self.clock.elapsed
        references = (method for method in self.driver.methods if isinstance(method, Reference))
        self._reference = next(references, None) or Reference(constrained)

    def limit_setups(self, plan: Plan) -> Plan:
        """By the clock, give the plan and this phase the default limit on setups, unless they have one.

        The limit is part of the problem, so even an independent solver has it from all methods together.
        """
        if not self.settings.timing.by_the_clock or any(
            isinstance(rule, MaxSetupShare) for rule in plan.rules
        ):
            return plan
        driver_for = partial(self._driver_for, solver=_prover(self._solver), with_support=True)
        share = default_share(self.constrained, driver_for, self.clock)
        self._work_on(self.constrained.with_setup_share(share.rule))
        self._notes_on_share = share.notes
        start = share.start
        if start is not None and not self.settings.independent and not self._solver.is_heuristic:
            found = MeasuredSequence.measure(
                self.constrained, self.settings.power, start.sequence, start.by, start.helpers
            )
            self.ledger.record_sequence(replace(found, formulation=start.formulation))
        return replace(plan, rules=(*plan.rules, share.rule))

    def solve(self, plan: Plan) -> Plan:
        """Add the sequence, and all that is proven about it, to a plan that has the batching."""
        self.begin()
        settle_objective(self.driver, self.ledger, self.clock)
        if self.ledger.aims == (Aim.VIOLATIONS, Aim.BOTTLENECK):
            self.driver.break_ties(self.ledger, self.clock)
        if self.ledger.best is not None:
            self.ledger.record_sequence(self.with_least_cost(self.ledger.best))
        return self.write_down(self.check_results(plan), self.ledger)

    def begin(self) -> None:
        """Take up the user's start, if there is one."""
        if not self.settings.initial:
            return
        sequence = start_sequence(self.settings.initial, self.constrained.problem)
        if self._modelling is not None:
            self._modelling = replace(self._modelling, hint=tuple(sequence.tolist()))
            self.driver = self._driver_for(self.constrained, self._solver)
        begin_with(sequence, self.driver, self.ledger, self.clock)

    def with_least_cost(self, found: MeasuredSequence) -> MeasuredSequence:
        """A model that was minimising something else may have left the cost's own variables too high."""
        if not self.constrained.cost_has_variables or found.has_least_cost:
            return found
        with suppress(OutOfTime):
            completed = self.driver.complete(found, self.ledger, self.clock.afterwards())
            if completed is not None and _violations_and_cost(completed) <= _violations_and_cost(found):
                return completed
        return found

    def can_hold(self) -> bool | None:
        """Whether the hard rules leave a sequence. None if that stays undecided."""
        hard = self.constrained.only(rule for rule in self.constrained.rules if not rule.soft)
        return can_hold(hard, self._proving_driver_for, self.clock.with_grace())

    def check_results(self, plan: Plan) -> Plan:
        """Check the ledger against the package's own algorithms, and note the optimum without rules."""
        if self._solver.is_heuristic:
            add_exact_bounds(self.ledger, self.clock)
        if self._rests_on_own_formulation(self.ledger):
            look_for_counterexample(self.ledger, self.clock)
        if Shape.CLOCK in self.constrained.shapes:
            return plan  # The optimum without rules is as hard to find as this one.
        optima: dict[Aim, Fraction | None] = {
            aim: check_against_reference(aim, self.ledger, self._reference, self.clock)
            for aim in self.ledger.aims
            if aim in (Aim.BOTTLENECK, Aim.TOTAL)
        }
        optimum = optima[self.settings.levelling_aim]
        return replace(plan, without_rules=None if optimum is None else self._as_objective(optimum))

    def write_down(self, plan: Plan, ledger: Ledger) -> Plan:
        """The plan with the ledger's best sequence, its status and its bounds."""
        plan = replace(
            plan,
            model_size=self.driver.largest_model,
            nodes=self.driver.nodes,
            history=tuple(history_of(ledger, self._in_results_unit)),
            notes=(*plan.notes, *self._notes_on_own_formulation(ledger)),
        )
        if ledger.infeasibility is not None:
            return self._write_infeasibility(plan, ledger.infeasibility)
        aim = self.settings.levelling_aim
        proof = ledger.proof_for(aim)
        plan = replace(
            plan,
            lower_bound=self._as_objective(proof.below[aim]),
            proved_by=credited_to(proof.by),
            formulation=proof.formulation,
        )
        if ledger.best is None:
            stop_reason = self.why_open()
            return replace(
                plan, status=Status.UNKNOWN, stop_reason=stop_reason, reason=self.advice(stop_reason)
            )
        return self._write_sequence(plan, ledger, ledger.best)

    def why_open(self) -> StopReason:
        return find_stop_reason(self._solver, self.driver, self.ledger, self.clock)

    def _constrain(self, batching: Batching, rules: Sequence[AnyRule]) -> ConstrainedProblem:
        settings, problem = self.settings, self._whole_problem
        edited = bool(self._modelling and (self._modelling.edit or self._modelling.built))
        must_fit_setups = batching.instance.setup_times.follow_the_sequence(batching.timing)
        has_rules = must_fit_setups or any(isinstance(rule, Rule) for rule in rules)
        is_plain = not (edited or has_rules or problem.parts or settings.cost or settings.initial)
        # That repeating one cycle is optimal is a theorem. An independent solver or a user's method is not
        # told of it.
        is_on_its_own = settings.independent or self._solver.is_heuristic
        knows_theorems = not is_on_its_own or self._solver.is_reference_for
        if is_plain and knows_theorems:
            problem = problem.cycle()
        check_time = self.clock.with_grace().check
        constrained = ConstrainedProblem.of(
            batching, problem, rules, settings.seams, edited=edited, check_time=check_time
        )
        return constrained.with_cost(
            settings.cost, is_minimised=Aim.COST in settings.aims, check_time=check_time
        )

    def _driver_for(
        self, constrained: ConstrainedProblem, solver: Solver, *, with_support: bool = False
    ) -> Driver:
        is_alone = self.settings.independent and not with_support
        methods_for = partial(solver.methods, modelling=self._modelling, independent=is_alone)
        cores = self._modelling.backend.threads if self._modelling else 1
        return Driver(constrained, methods_for, cores, self.settings.seed)

    def _proving_driver_for(self, constrained: ConstrainedProblem) -> Driver:
        return self._driver_for(constrained, _prover(self._solver))

    def _rests_on_own_formulation(self, ledger: Ledger) -> bool:
        proofs = [ledger.infeasibility] if ledger.infeasibility else map(ledger.proof_for, ledger.aims)
        return self.settings.has_own_formulation and any(proof.formulation for proof in proofs)

    def _notes_on_own_formulation(self, ledger: Ledger) -> tuple[str, ...]:
        formulation = self.settings.formulation
        if self._rests_on_own_formulation(ledger):
            return (f"the proof rests on the formulation {formulation}",)
        if not self.settings.has_own_formulation or self.driver.largest_model is not None:
            return ()
        if self.clock.expired() and not ledger.is_closed:
            stop = "the solve was stopped" if self.clock.interrupted else "time ran out"
            return (f"{stop} before a model in the formulation {formulation} was solved",)
        advice = "" if self.settings.independent else "; with --independent it does all the work"
        return (f"the formulation {formulation} was not needed{advice}",)

    def _notes_on_cost(self, best: MeasuredSequence, ledger: Ledger) -> tuple[str, ...]:
        is_proven = best.has_least_cost or (Aim.COST in ledger.aims and ledger.is_settled(Aim.COST))
        if is_proven or not self.constrained.cost_has_variables:
            return ()
        return (
            "the cost is only an upper bound for this sequence: time ran out before the cost's own variables "
            "had their best values",
        )

    def _as_objective(self, value: Fraction) -> Fraction:
        return self._in_results_unit(self.settings.levelling_aim, value)

    def _in_results_unit(self, aim: Aim, value: Fraction) -> Fraction:
        """The ledger has the bottleneck before it is raised to the power, and the total of one cycle."""
        if aim is Aim.BOTTLENECK:
            return value**self.settings.power
        return value * self._cycles if aim is Aim.TOTAL else self.ledger.in_users_units(aim, value)

    def _write_sequence(self, plan: Plan, ledger: Ledger, best: MeasuredSequence) -> Plan:
        whole = replace(self.constrained, problem=self._whole_problem)
        sequence = np.tile(best.sequence, self._cycles) if self._cycles > 1 else best.sequence
        certificate = self._certificate_for(best, ledger)
        if certificate is None:
            certificate = self._certificate_of_bound(best, ledger)
        else:
            check_placement_certificate(whole, certificate, best.bottleneck, best.violation_count)
        is_complete = ledger.is_optimal and not self._leader_was_cut_short(best)
        stop_reason = StopReason.COMPLETED if is_complete else self.why_open()
        note = self.advice(stop_reason)
        if any(rule.soft for rule in plan.rules):
            plan = replace(plan, violation_bound=int(ledger.lower_bound(Aim.VIOLATIONS)))
        if Aim.COST in ledger.aims:
            plan = replace(plan, cost_bound=ledger.in_users_units(Aim.COST, ledger.lower_bound(Aim.COST)))
        return replace(
            plan,
            status=Status.OPTIMAL if ledger.is_optimal else Status.FEASIBLE,
            stop_reason=stop_reason,
            notes=(
                *plan.notes,
                *self._notes_on_share,
                *filter(None, [note]),
                *self._notes_on_cost(best, ledger),
            ),
            order=sequence,
            chosen_starts=best.start_times,
            cycle_length=self.constrained.problem.buckets,
            certificate=certificate,
            violations=best.violations,
            helpers=best.helpers or {},
            found_by=credited_to(best.by),
            proved_by=plan.proved_by or (credited_to(best.by) if ledger.is_optimal else None),
            formulation=plan.formulation or best.formulation,
            **compute_values(sequence, whole, self.settings, best.bottleneck, best.helpers or {}),
        )

    def _certificate_for(self, best: MeasuredSequence, ledger: Ledger) -> Certificate | None:
        """A certificate knows nothing of a cost, so it comes from a proof that holds whatever the cost."""
        optimum = self._reference.optimum(self.clock)
        if optimum.value == best.bottleneck:
            return optimum.certificate
        proof = ledger.proofs.strongest(Aim.BOTTLENECK, {Aim.VIOLATIONS: best.value(Aim.VIOLATIONS)})
        is_tight = proof.below[Aim.BOTTLENECK] == best.bottleneck
        return proof.certificate if is_tight and not isinstance(proof.certificate, TooManyVisits) else None

    def _certificate_of_bound(self, best: MeasuredSequence, ledger: Ledger) -> TooManyVisits | None:
        """A count of visits certifies the lower bound even below the plan, and may rest on a cost."""
        certificate = ledger.proof_for(Aim.BOTTLENECK).certificate
        if Aim.BOTTLENECK not in ledger.aims or not isinstance(certificate, TooManyVisits):
            return None
        most_cost = ledger.limits_before(Aim.BOTTLENECK).get(Aim.COST)
        limited = self.constrained if most_cost is None else self.constrained.with_cost_limit(int(most_cost))
        check_placement_certificate(
            limited, certificate, ledger.lower_bound(Aim.BOTTLENECK), best.violation_count
        )
        return certificate

    def _leader_was_cut_short(self, best: MeasuredSequence) -> bool:
        """Without constraints, the chosen solver has not finished until it has reached the optimum itself."""
        is_plain = not (self.constrained.shapes or self.constrained.cost)
        return is_plain and best.by != self.driver.methods[-1].name and self.clock.expired()

    def advice(self, stop_reason: StopReason) -> str | None:
        return explain_stop(stop_reason, self._solver, self.driver, self.ledger)

    def _write_infeasibility(self, plan: Plan, proof: Proof) -> Plan:
        if proof.certificate is not None:
            check_placement_certificate(self.constrained, proof.certificate, None, None)
        # A built model has the rules in it for good, so none can be tried without.
        is_built = self._modelling is not None and self._modelling.built is not None
        reason, conflict = explain(
            self.constrained, None if is_built else self._proving_driver_for, self.clock, proof.certificate
        )
        return replace(
            plan,
            status=Status.INFEASIBLE,
            proved_by=credited_to(proof.by),
            formulation=proof.formulation,
            certificate=proof.certificate,
            reason=reason,
            conflict=conflict,
        )


def _violations_and_cost(found: MeasuredSequence) -> tuple[int, Fraction]:
    return found.violation_count, found.value(Aim.COST)


def _prover(solver: Solver) -> Solver:
    """Where phase 1 or a conflict needs a proof, the package's own algorithms stand in for a heuristic."""
    return SEARCH if solver.is_heuristic else solver


def independent_leveller(settings: Settings, modelling: Modelling | None) -> Leveller:
    """The chosen solver's own least bottleneck for a batching, without rules or edits."""
    unedited = None if modelling is None else replace(modelling, edit=None)
    methods_for = partial(_prover(solver_of(settings)).methods, modelling=unedited, independent=True)

    def least_bottleneck(batching: Batching, to_beat: Fraction | None, clock: Clock) -> Fraction | None:
        constrained = ConstrainedProblem(batching, batching.problem(settings.idle_weight))
        if to_beat is not None and narrowest_bound(constrained.problem) >= to_beat:
            return None
        ledger = Ledger(constrained, [Aim.BOTTLENECK])
        Driver(constrained, methods_for).settle(ledger, clock)
        if not ledger.is_optimal:
            raise OutOfTime
        return ledger.lower

    return least_bottleneck
