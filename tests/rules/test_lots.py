"""Long runs: their rows, their count and the search for lots, against trying every sequence."""

import random
from itertools import groupby

import pytest

import prvp
import solving_oracle as oracle
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.rules import spacing
from prvp.data.rules.views import Seams
from prvp.models.question import Question
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact.lots import find_misfits, least_bottleneck
from prvp.solvers.methods.lots import Lots


def keeps(sequence, group, shortest, longest, seams):
    """Whether each stretch that reaches into the plan, or ends just before it, has an allowed length."""
    start, buckets = len(seams.previous), len(sequence)
    first = 0
    for inside, run in groupby([*seams.previous, *sequence * (4 if seams.cyclic else 1)], group.__contains__):
        end = first + len(list(run))
        if inside and first <= start + buckets:
            is_cut_off = seams.cyclic and (end == start + 4 * buckets or (first, start) == (0, 0))
            if (end - first < shortest and end >= start and not is_cut_off) or (
                end - first > longest and end > start
            ):
                return False
        first = end
    return True


def random_case(seed):
    rng = random.Random(seed)
    counts = {"A": rng.randint(2, 6), "B": rng.randint(1, 3), "C": rng.randint(1, 2)}
    weights = {name: rng.randint(1, 3) for name in counts}
    seams = Seams(rng.random() < 0.3, tuple(rng.choices("ABC", k=rng.choice([0, 0, 1, 3]))))
    lots = []
    for group in rng.choice([["A", "B", "C"], ["A", "BC"], ["A"], ["AB"]]):
        shortest = rng.randint(1, min(3, 1 + sum(counts[name] for name in group) // 2))
        lots.append((list(group), shortest, rng.choice([shortest, shortest + 1, 99])))
    rules = [prvp.MinRun(group, shortest) for group, shortest, _ in lots]
    rules += [prvp.MaxRun(group, longest) for group, _, longest in lots if longest < 99]
    instance = prvp.Instance.from_demands(counts, list(weights.values()))
    batching = Batching(instance, sum(counts.values()), tuple(counts.values()))
    return ConstrainedProblem.of(batching, batching.problem(), rules, seams), counts, weights, lots


def test_lots_are_found_or_refuted_as_trying_every_sequence_does(monkeypatch):
    monkeypatch.setattr(spacing, "MOST_LENGTHS", 1)
    refuted = 0
    for seed in range(100):
        constrained, counts, weights, lots = random_case(seed)
        problem, seams = constrained.problem, constrained.seams
        sequences = [list(sequence) for sequence in oracle.sequences(counts)]
        plans = [sequence for sequence in sequences if all(keeps(sequence, *lot, seams) for lot in lots)]
        for sequence in (*plans[:10], *random.Random(seed).choices(sequences, k=20)):
            _, breaks = constrained.violations(problem.sequence_of(sequence))
            assert (not breaks) == (sequence in plans), (seed, sequence)
        is_refuted = any(find_misfits(constrained))
        assert not (is_refuted and plans), seed
        refuted += is_refuted
        if not seams.previous:
            assert is_refuted or plans, seed
        if plans and not (seams.previous and seams.cyclic):
            order = Lots(constrained).ask(Question(effort=0), Clock()).sequence
            assert order is not None, seed
            assert [problem.names[product] for product in order] in plans, seed
        for plan in plans[:: 1 + len(plans) // 30]:
            assert least_bottleneck(constrained) <= max(oracle.deviations(plan, weights)), seed
    assert 15 < refuted < 85


def each(shortest, longest=None):
    return [
        prvp.MinRun("all", shortest, each=True),
        *([prvp.MaxRun("all", longest, each=True)] if longest else []),
    ]


def test_a_day_of_lots_gets_a_plan_and_a_bound_near_it():
    day = {"White": 240, "Black": 150, "Grey": 120, "Silver": 90, "Blue": 60, "Green": 30}
    result = prvp.solve(prvp.Instance.from_demands(day), rules=each(30, 30), solver="exact")
    assert {len(list(run)) for _, run in groupby(result.sequence)} == {30}
    assert result.lower_bound >= result.bottleneck * 3 / 4


@pytest.mark.parametrize("rule", [prvp.NoTransition("Black", "White"), prvp.MaxChangeovers(17)])
def test_lots_keep_a_barred_change_and_a_limit_on_changes(rule):
    day = prvp.Instance.from_demands({"White": 140, "Black": 120, "Grey": 100, "Red": 60, "Blue": 60})
    batching = Batching(day, 480, (140, 120, 100, 60, 60))
    constrained = ConstrainedProblem.of(batching, batching.problem(), [*each(20, 30), rule])
    order = Lots(constrained).ask(Question(effort=0), Clock()).sequence
    assert constrained.violations(order) == ([], [])


@pytest.mark.parametrize(
    ("day", "rules", "reason"),
    [
        ({"White": 40, "Gold": 7}, each(20), "7 batches of Gold cannot be split into runs of at least 20"),
        ({"White": 40, "Red": 35}, each(20, 30), "35 batches of Red cannot be split into runs of 20 to 30"),
        (
            {"White": 120, "Red": 50},
            each(20, 30),
            "120 batches of White need 4 runs of at most 30, and the other",
        ),
    ],
)
def test_lots_that_do_not_add_up_are_refuted_by_name(day, rules, reason):
    result = prvp.solve(prvp.Instance.from_demands(day), rules=rules, solver="exact")
    assert result.status == "infeasible"
    assert reason in result.reason
    assert len(result.conflict.rules) == len(rules)
