"""Solves a case in every way, and compares each result, saved and doctored too, with the oracle."""

import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from unittest import mock

import prvp
from combinations.drawing import draw_case
from combinations.oracle import Oracle, chosen_batches
from combinations.runs import runs_for, solve
from prvp.data.constraints.constrained import COST_POSITION
from prvp.data.plans.plan_file import plan_from_dict
from prvp.solvers.methods import annealing


@dataclass
class Findings:
    tally: Counter = field(default_factory=Counter)
    """How much was checked."""
    features: Counter = field(default_factory=Counter)
    """How many cases had each feature."""
    mismatches: list[str] = field(default_factory=list)

    def add(self, other):
        self.tally += other.tally
        self.features += other.features
        self.mismatches += other.mismatches


def check_seed(seed):
    # The annealing gets only its first and shortest round.
    with warnings.catch_warnings(), mock.patch.object(annealing, "MOST_SECONDS_PER_PAIR", 0):
        warnings.simplefilter("ignore", prvp.PrvpWarning)
        return CaseCheck(draw_case(seed)).run()


def _check_history(result):
    """It runs forwards, its first aim only gets better, and it ends at the result."""
    seconds = [advance.seconds for advance in result.history]
    assert seconds == sorted(seconds), "a history that runs backwards"
    assert (result.seconds_to_best is not None) == result.has_plan
    if not result.has_plan:
        return
    assert all(row.best is None or row.bound <= row.best for row in result.history), "a bound above the best"
    last = {advance.aim: (advance.best, advance.bound) for advance in result.history}
    first_aim = next(aim.name.lower() for aim in result.settings.aims if aim.name.lower() in last)
    bests = [row.best for row in result.history if row.aim == first_aim and row.best is not None]
    assert bests == sorted(bests, reverse=True), "a history that gets worse"
    ends = {
        "violations": (result.violation_count, result.violation_bound),
        "cost": (result.cost, result.cost_bound),
        result.settings.levelling_aim.name.lower(): (result.objective, result.lower_bound),
    }
    assert all(last[aim] == ends[aim] for aim in last.keys() & ends.keys()), f"history {last}, result {ends}"


class CaseCheck:
    def __init__(self, case):
        self.case = case
        self.rng = case.rng("checks")
        self.batches = chosen_batches(case)
        self.oracle = None if self.batches is None else Oracle(case, self.batches)
        self.plans = {} if self.oracle is None else self.oracle.plans
        self.findings = Findings(Counter(cases=1), Counter(case.features))

    def run(self):
        self._count("cases with a plan" if self.plans else "infeasible cases")
        results = []
        for run in runs_for(self.case):
            with self._noting_mismatch(run):
                self._run = run
                results += [(run, result) for result in self._check_run(run)]
        if results:
            run, result = self.rng.choice(results)
            with self._noting_mismatch(f"the saved plan of {run}"):
                self._check_saved(result)
        optimal = [
            (run, result)
            for run, result in results
            if result.status == "optimal" and self._has_its_share(result)
        ]
        if optimal:
            run, result = self.rng.choice(optimal)
            with self._noting_mismatch(f"the doctored plan of {run}"):
                self._check_doctored(result)
        return self.findings

    def _count(self, what):
        self.findings.tally[what] += 1

    @contextmanager
    def _noting_mismatch(self, place):
        try:
            yield
        except Exception:
            self.findings.mismatches.append(f"{place}\n{traceback.format_exc(limit=-3)}")

    # Results

    def _check_run(self, run):
        """Returns the run's results: none if it is refused, and each point of a trade-off."""
        own_sequence = self.rng.choice(list(self.plans)) if self.plans else None
        try:
            outcome = solve(self.case, run, own_sequence)
        except prvp.InputError as error:
            if not run.may_refuse(self.case, error):
                raise
            self._count("refusals")
            return []
        self._count("solves")
        self._count(f"solves by {run.solver}")
        self._check_status(run, outcome)
        if self.case.entry == "tradeoff":
            self._check_front(outcome)
            for point in outcome:
                _check_history(point)
            return list(outcome)
        _check_history(outcome)
        self._check_batches(outcome)
        if outcome.has_plan:
            self._check_plan(outcome)
        elif self.plans and outcome.lower_bound is not None and not self._has_other_batches(outcome):
            least = min(getattr(plan, self._levelling_aim) for plan in self.plans.values())
            assert outcome.lower_bound <= self._as_shown(self._levelling_aim, least), "a false bound"
        return [outcome]

    def _check_status(self, run, outcome):
        if self.plans:
            assert outcome.status != "infeasible", f"called infeasible: {outcome.reason}"
        else:
            assert outcome.status in ("infeasible", "unknown"), "a plan where there is none"
        if outcome.status in ("optimal", "infeasible"):
            self._count("proofs")
        elif run.must_prove:
            assert outcome.stop_reason == "precision", f"{outcome.status}, stopped by {outcome.stop_reason}"

    def _has_other_batches(self, result):
        """A pick that was not settled may stop at other batches, of which the oracle knows nothing.

        Nor does it know of another default for the setups' share, which only a solver that proves must find.
        """
        if not self._has_its_share(result):
            assert not self._run.must_prove, f"the share of setups is not {self.oracle.setup_share}"
            return True
        is_unsettled = result.batching is None or any("was not settled" in note for note in result.notes)
        return is_unsettled and result.status in ("feasible", "unknown")

    def _has_its_share(self, result):
        shares = [rule.share for rule in result.rules if isinstance(rule, prvp.MaxSetupShare)]
        return (
            not (self.case.is_by_the_clock and self.plans and shares)
            or min(shares) == self.oracle.setup_share
        )

    def _check_batches(self, result):
        if self._has_other_batches(result):
            return
        if self.batches is None:
            assert result.batching is None, "batches where none fit"
            return
        counts = dict(zip(result.instance.names, result.batching.batches, strict=True))
        assert (result.buckets, counts) == (self.batches.buckets, self.batches.by_product), (
            f"{result.buckets} buckets with {counts}, not {self.batches}"
        )

    @property
    def _levelling_aim(self):
        return "bottleneck" if "bottleneck" in self.oracle.aims else "total"

    def _as_shown(self, aim, value):
        return value**self.oracle.power if aim == "bottleneck" else value

    def _values_of(self, result):
        """The oracle's values of the result's sequence, which must be those that the result states."""
        values = self.plans.get(tuple(result.sequence))
        assert values is not None, f"{result.sequence} is no plan"
        if self.case.is_by_the_clock:
            values = self.oracle.values(values.sequence, result.starts)
        stated = {"violations": result.violation_count, "bottleneck": result.bottleneck}
        if "total" in self.oracle.aims:
            stated["total"] = result.total_deviation
        if self.oracle.cost is not None:
            stated["cost"] = result.cost
        assert tuple(stated.values()) == values.of(stated), f"{stated} is stated of {values}"
        assert result.objective == self._as_shown(self._levelling_aim, getattr(values, self._levelling_aim))
        return values

    def _check_bound(self, aim, bound, values, held):
        """No plan that is as good in the aims that are `held` is below the bound."""
        least = self.oracle.least(aim, values, held)
        assert bound <= self._as_shown(aim, least), f"the bound on the {aim} is {bound}; a plan has {least}"

    def _check_plan(self, result):
        if self._has_other_batches(result):
            return
        aims, values = self.oracle.aims, self._values_of(result)
        if result.status == "optimal":
            assert values.of(aims) == self.oracle.optimum, f"{values} is not {self.oracle.optimum}"
        for aim, bound in ((self._levelling_aim, result.lower_bound), ("cost", result.cost_bound)):
            if aim in aims:
                self._check_bound(aim, bound, values, held=aims[: aims.index(aim)])
        start = self.plans.get(self.case.options.get("initial"))
        assert start is None or values.of(aims) <= start.of(aims), f"{values} is worse than the start"

    def _check_front(self, front):
        points = [point for point in front if not self._has_other_batches(point)]
        for point in points:
            self._check_batches(point)
            values = self._values_of(point)
            self._check_bound("bottleneck", point.lower_bound, values, held=["violations", "cost"])
            self._check_bound("cost", point.cost_bound, values, held=["violations", "bottleneck"])
            if point.status == "optimal":
                assert values.violations == self.oracle.optimum[0], f"{values} has needless violations"
                assert (point.cost, point.bottleneck) in self.oracle.front, f"{values} is dominated"
        if front.status == "optimal":
            pairs = [(point.cost, point.bottleneck) for point in points]
            assert pairs == self.oracle.front, f"the front is {pairs}, not {self.oracle.front}"

    # Saved plans

    def _check_saved(self, result):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.json")
            result.save(path)
            reloaded, report = prvp.load_plan(path), prvp.verify(path)
        assert reloaded.to_dict() == result.to_dict(), "it reloads as another plan"
        assert reloaded.settings.cost == result.settings.cost, "its cost reloads as another"
        assert report.ok, f"verify rejects an honest plan:\n{report}"
        self._count("plans saved, reloaded and verified")

    def _check_doctored(self, result):
        aims, honest = self.oracle.aims, self._values_of(result)
        worse = [plan for plan in self.plans.values() if plan.of(aims) > honest.of(aims)]
        if self.case.is_by_the_clock:
            self._check_impossible_starts(result)
            if starts := self.oracle.worse_starts(honest.sequence):
                worse = [self.oracle.values(honest.sequence, starts)] * (1 + len(worse)) + worse
        if self.case.entry == "tradeoff":
            # A point has its cost as one more rule.
            worse = [plan for plan in worse if plan.cost <= honest.cost]
        if not worse:
            return
        # The forgeries that are hardest to see are those that lose the least.
        worse.sort(key=lambda plan: plan.of(aims))
        swapped_in = worse[0] if self.rng.random() < 0.5 else self.rng.choice(worse)
        if swapped_in.sequence == honest.sequence:
            self._count("plans with worse starts")
        document = self._restate(result, swapped_in).to_dict()
        plan_from_dict(document)  # It adds up, so only its claim to be optimal can give it away.
        report = prvp.verify(document)
        if report.failed:
            self._count("doctored plans rejected")
            return
        # A native constraint is not saved, so `verify` cannot know that a better sequence meets it.
        assert result.edited, f"verify accepts {swapped_in}:\n{report}"
        assert any("rests on the solver" in claim for claim in report.unconfirmed), f"{report}"
        self._count("doctored plans of edited models, not confirmed")

    def _check_impossible_starts(self, result):
        """One start moves by a tick or more. Unless that makes another plan as good, `verify` must object."""
        starts = list(result.starts)
        shift = self.rng.choice([-1, 1]) * self.rng.choice([Fraction(1, 60), Fraction(1, 7), 1, 5])
        starts[self.rng.randrange(len(starts))] += shift
        try:
            values = self.oracle.values(tuple(result.sequence), starts)
            is_as_good = (values.violations, values.bottleneck) == (result.violation_count, result.bottleneck)
        except AssertionError:
            is_as_good = False
        if not is_as_good:
            assert prvp.verify(result.to_dict() | {"starts": list(map(str, starts))}).failed, f"{starts} pass"
            self._count("doctored starts rejected")

    def _restate(self, result, values):
        """The result with another sequence, with all its values and bounds restated to match."""
        oracle, sequence = self.oracle, values.sequence
        owners = {**dict(enumerate(result.rules)), COST_POSITION: oracle.cost}
        helpers = {position: oracle.helper_values(owners[position], sequence) for position in result.helpers}
        violations = []
        for position, rule in enumerate(result.rules):
            if rule.soft:
                seams = {"cyclic": oracle.cyclic, "previous": oracle.previous}
                own_values = helpers.get(position, ())
                violations += rule.violations(
                    sequence, result.batching, **seams, helpers=own_values, starts=values.starts
                )
        objective = self._as_shown(self._levelling_aim, getattr(values, self._levelling_aim))
        reported_cost = result.settings.cost
        cost = None if reported_cost is None else Fraction(oracle.cost_of(reported_cost, sequence))
        return replace(
            result,
            order=result.problem.sequence_of(sequence),
            chosen_starts=values.starts,
            objective=Fraction(objective),
            lower_bound=Fraction(objective),
            bottleneck=Fraction(values.bottleneck),
            total_deviation=Fraction(values.total) if "total" in oracle.aims else None,
            cost=cost,
            cost_bound=cost if "cost" in oracle.aims else None,
            violations=tuple(violations),
            violation_bound=None,
            helpers=helpers,
            certificate=None,
            cycle_length=result.buckets,
        )


def describe_mismatches(seed, findings):
    heading = f"Seed {seed}; to repeat it: make combinations FIRST={seed} COUNT=1"
    return "\n".join([heading, str(draw_case(seed)), "", *findings.mismatches])
