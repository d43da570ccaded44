"""The annealing: its running accounts against a fresh count, its results against trying every sequence."""

import math
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

import numpy as np
import pytest

import prvp
import solving_oracle as oracle
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.rules.base import weighted_sum
from prvp.data.rules.views import Seams
from prvp.models import sequencing
from prvp.models.question import Question
from prvp.solvers.annealing import cooling, landscape
from prvp.solvers.annealing.survey import position_of, survey
from prvp.solvers.core.clock import Clock
from prvp.solvers.methods import policy
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.search import beam

KINDS = [*oracle.RULE_KINDS, "linear"]


def constrain(instance, rules, seams=Seams(False, ()), **options):  # noqa: B008
    plain = prvp.solve(instance, solver="exact", **options)
    return ConstrainedProblem.of(plain.batching, plain.problem, rules, seams), plain.order


def random_cars(rng, classes, most_demand):
    """Cars with five options, each of which is about as frequent as its ratio allows."""
    demands = {f"c{number}": rng.randint(1, most_demand) for number in range(classes)}
    rules = [
        prvp.Ratio(rng.sample(list(demands), classes * at_most // window), at_most, window, soft=True)
        for at_most, window in [(1, 2), (2, 3), (1, 3), (2, 5), (1, 5)]
    ]
    return prvp.Instance.from_demands(demands), rules


@pytest.mark.parametrize("seed", range(12))
def test_the_moves_keep_every_account_as_a_fresh_count_has_it(seed):
    rng = random.Random(seed)
    counts = {name: rng.randint(2, 14) for name in "ABCDE"}
    instance = prvp.Instance.from_demands(counts, [rng.randint(1, 4) for _ in counts])
    counts[None] = rng.choice([0, 3])
    rules = [oracle.random_rule(rng, kind, counts, soft=rng.random() < 0.5) for kind in KINDS]
    rules.append(prvp.MaxChangeovers(30, soft=rng.random() < 0.5))
    rules = [replace(rule, weight=rng.choice([1, 7, 1000])) if rule.soft else rule for rule in rules]
    parts = [prvp.Part("bolt", {"A": 2, "C": 5})]
    seams = Seams(seed % 3 == 0, ("A", "B") if seed % 3 == 1 else ())
    constrained, order = constrain(
        instance, rules, seams, buckets=sum(counts.values()), parts=parts[: seed % 2], time_limit=0.1
    )
    constrained = constrained.with_cost(prvp.Changeovers({("A", "B"): 3, ("C", "A"): 7}), is_minimised=True)
    problem, arrays = constrained.problem, survey(constrained, lambda: None)
    assert len(arrays.windows.limits) >= 3

    annealer = cooling.Annealer(constrained, arrays, order, seed, attempt=0)
    position = position_of(arrays, order)
    bound = 3 * annealer.bottleneck()
    levelling = annealer._levelling(bound, power=2)
    best = landscape.Best(position.sequence.copy(), np.array([math.inf]))
    annealer._step(position, best, levelling, seed % landscape.ACCOUNTS, -math.inf, 50, seconds=0.003)

    reached = position.sequence[1:].astype(np.int32)
    assert (reached != order).any()
    assert checker.bottleneck(problem, reached) <= bound
    fresh = position_of(arrays, reached)
    added = checker.total_deviation(problem, reached, 2) - checker.total_deviation(problem, order, 2)
    fresh.balances[landscape.DEVIATION] = added
    for name, kept, counted in zip(position._fields, position, fresh, strict=True):
        assert np.allclose(kept, counted, rtol=1e-9, atol=1e-6), name
    soft, hard = constrained.violations(reached)
    breaches, _, overrun, violations, cost, _ = position.balances
    assert violations == weighted_sum(soft)
    assert breaches + overrun == sum(violation.count for violation in hard)
    assert cost == constrained.cost.steps(reached)


@pytest.mark.parametrize("objective", ["max", "sum"])
def test_alone_it_reaches_the_optimum_of_nearly_every_small_problem(objective):
    reached = []
    for seed in range(25):
        rng = random.Random(seed)
        instance, options, counts, weights = oracle.random_problem(rng, 2)
        rules = [oracle.random_rule(rng, rng.choice(KINDS), counts, soft) for soft in (False, True, True)]
        constrained, _ = constrain(instance, rules, **options)
        method = Annealing(constrained)
        order = method.ask(Question(Aim.VIOLATIONS, steer=True), Clock()).sequence
        least = oracle.optimum(counts, weights, rules, objective)
        if order is None:
            reached.append(least is None)
            continue
        violations = weighted_sum(constrained.violations(order)[0])
        value = checker.bottleneck(constrained.problem, order)
        if objective == "sum":
            question = Question(Aim.TOTAL, max_violations=violations, hint=tuple(order.tolist()))
            value = checker.total_deviation(constrained.problem, method.ask(question, Clock()).sequence, 1)
        assert (violations, value) >= least
        reached.append((violations, value) == least)
    assert sum(reached) >= 0.8 * len(reached)


def test_a_seed_repeats_a_run_and_another_seed_does_not():
    constrained, _ = constrain(*random_cars(random.Random(1), 15, 8))
    orders = []
    for seed in (1, 1, 2):
        method = Annealing(constrained)
        method.seed = seed
        orders.append(method.ask(Question(Aim.VIOLATIONS, steer=True), Clock(1000)).sequence.tolist())
    assert orders[0] == orders[1] != orders[2]


def test_on_one_thread_the_turns_do_not_depend_on_the_clock(monkeypatch):
    instance, rules = random_cars(random.Random(4), 7, 6)

    def solve_with_seconds_per_reading(seconds):
        readings, reports = count(), []
        monkeypatch.setattr(Clock, "elapsed", property(lambda _: seconds * next(readings)))
        result = prvp.solve(instance, rules=rules, threads=1, seed=3, progress=reports.append)
        return result.sequence, reports

    monkeypatch.setattr(policy, "DELAY_FOR_FAVOURED_ANNEALING", 0.001)
    monkeypatch.setattr(policy, "DELAY_FOR_MODEL", 0.002)
    sequence, reports = solve_with_seconds_per_reading(1e-9)
    assert {"annealing", "search", "cpsat"} <= {report.partition(":")[0] for report in reports}
    assert solve_with_seconds_per_reading(1e-2) == (sequence, reports)


@pytest.mark.parametrize("solver", ["cpsat", "search"])
def test_it_takes_over_where_the_state_search_and_the_model_are_too_large(solver, monkeypatch):
    monkeypatch.setattr(beam, "_MAX_CELLS", 1)
    monkeypatch.setattr(sequencing, "MAX_CELLS", 1)
    counts, rules = {"A": 3, "B": 3, "C": 3}, [prvp.NoTransition("A", "B"), prvp.NoTransition("B", "A")]
    result = prvp.solve(prvp.Instance.from_demands(counts), rules=rules, solver=solver)
    assert result.found_by == "annealing"
    assert (0, result.objective) == oracle.optimum(counts, dict.fromkeys(counts, Fraction(1)), rules)


def test_it_spends_the_violations_that_a_hard_limit_needs():
    rules = [prvp.Ratio(["A"], 1, 2, soft=True), prvp.MaxChangeovers(1)]
    constrained, _ = constrain(prvp.Instance.from_demands({"A": 4, "B": 4}), rules)
    question = Question(max_violations=3, hint=(0, 1) * 4, effort=2)
    order = Annealing(constrained).ask(question, Clock()).sequence
    assert order.tolist() in ([0] * 4 + [1] * 4, [1] * 4 + [0] * 4)


@dataclass(frozen=True)
class Repeats(prvp.Cost):
    """Only a model can prove the least of this cost."""

    def expression(self, line):
        return sum(line.excess(line.at("A", k) + line.at("A", k + 1) <= 1) for k in range(1, line.buckets))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_tiny_problem_is_proven_without_the_compiled_loop(threads):
    reports = []
    line = prvp.Instance.from_demands({"A": 5, "B": 1, "C": 1})
    result = prvp.solve(
        line, cost=Repeats(), objective="cost-then-max", threads=threads, progress=reports.append
    )
    assert (result.status, result.cost) == ("optimal", 2)
    assert "annealing" not in {report.partition(":")[0] for report in reports}


def test_it_mends_a_soft_limit_on_changeovers():
    rules = [prvp.MaxChangeovers(1, soft=True, weight=50)]
    constrained, _ = constrain(prvp.Instance.from_demands({"A": 4, "B": 4}), rules)
    sequence = Annealing(constrained).ask(Question(Aim.VIOLATIONS), Clock()).sequence
    assert sequence.tolist() in ([0] * 4 + [1] * 4, [1] * 4 + [0] * 4)


def test_it_gives_no_sequence_beyond_a_bound_that_it_cannot_reach():
    constrained, _ = constrain(prvp.Instance.from_demands({"A": 2, "B": 2}), [prvp.Fixed("A", 1)])
    assert not Annealing(constrained).ask(Question(bound=Fraction(1, 4)), Clock()).is_decided
