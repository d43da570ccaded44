import random
from dataclasses import dataclass
from fractions import Fraction

import pytest

import prvp
import solving_oracle as oracle
from known_cases import FORMULATIONS
from prvp.solvers.search import rows

METHODS = [
    {"solver": "search"},
    {"solver": "cpsat"},
    {"solver": "highs"},
    *(
        {"solver": solver, "formulation": formulation, "independent": True}
        for solver in ("cpsat", "highs")
        for formulation in FORMULATIONS
    ),
]


def agree(rng, kinds, soft_share, objective="max"):
    instance, options, counts, weights = oracle.random_problem(rng, fewest_products=2)
    rules = [oracle.random_rule(rng, kind, counts, rng.random() < soft_share) for kind in kinds]
    expected = oracle.optimum(counts, weights, rules, objective)
    for method in METHODS[objective != "max" :]:
        result = prvp.solve(instance, rules=rules, objective=objective, threads=1, **method, **options)
        assert oracle.outcome(result) == expected, (method, rules)
        if expected is None:
            named = list({rule.label: rule for rule in rules if rule.label in result.conflict.rules}.values())
            named = [rule for rule in named if not rule.soft]
            assert result.conflict.minimal
            assert oracle.optimum(counts, {"A": 0}, named) is None
            assert all(oracle.optimum(counts, {"A": 0}, [r for r in named if r != gone]) for gone in named)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", oracle.RULE_KINDS)
def test_each_type_alone_agrees_with_trying_every_sequence(kind, seed):
    agree(random.Random(f"{kind}{seed}"), [kind], soft_share=seed // 3)


@pytest.mark.parametrize("seed", range(24))
def test_combinations_agree_with_trying_every_sequence(seed):
    rng = random.Random(seed)
    objective = ["max", "max", "sum", "max-then-sum"][seed % 4]
    agree(rng, rng.sample(oracle.RULE_KINDS, 3), soft_share=seed % 3 / 2, objective=objective)


@pytest.mark.parametrize("solver", ["exact", "highs", "cpsat"])
@pytest.mark.parametrize("share", ["0", "0.25", "0.333333333333333333", "0.333333333333333334", "0.9"])
def test_batching_rules_shape_the_front(solver, share):
    expected, best = [], -1
    for buckets in range(20, 0, -1):
        takt = Fraction(180, buckets)
        a, b = -(-15 // min(4, (takt - 8) // 1)), -(-10 // ((takt - 3) // 2))
        idle = Fraction(buckets - a - b, buckets)
        if 10 // b >= 3 and idle >= Fraction(share) and idle > best:
            expected.insert(0, (buckets, buckets - a - b))
            best = idle
    rules = [prvp.BatchSize("A", max=4), prvp.BatchSize("B", min=3), prvp.MinIdle(share)]
    front = prvp.front(example="tiny", solver=solver, rules=rules)
    assert [(point.buckets, point.idle_buckets) for point in front] == expected


def test_a_batching_conflict_is_named():
    rules = [
        prvp.BatchSize("A", max=1, name="singles"),
        prvp.BatchSize("B", min=1),
        prvp.MinIdle("1/2", name="rest"),
    ]
    assert prvp.solve(example="tiny", rules=rules).conflict == prvp.Conflict(("singles", "rest"), True)


def test_counting_gives_a_plain_reason():
    result = prvp.solve(prvp.Instance.from_demands([41, 59]), rules=[prvp.Ratio("P1", 1, 3, name="roof")])
    assert result.reason == "roof: 41 batches need this option; 1 in 3 allows 34"


@pytest.mark.long
def test_counting_refutes_a_pair_of_ratios_only_when_no_sequence_meets_it():
    rng, pairs = random.Random(0), 0
    for _ in range(600):
        counts = {name: rng.randint(1, most) for name, most in zip("ABC", (3, 4, 1), strict=True)}
        rules = [
            prvp.Ratio(rng.choice(["A", ["A", "C"]]), 1, rng.randint(2, 4)),
            prvp.Ratio(rng.choice(["B", ["B", "C"], ["A", "B"]]), rng.randint(1, 3), rng.randint(2, 4)),
        ]
        instance = prvp.Instance.from_demands(counts)
        result = prvp.solve(instance, solver="exact", rules=rules)
        if result.proved_by == "counting" and len(result.conflict.rules) == 2:
            pairs += 1
            assert oracle.optimum(counts, {"A": 0}, rules) is None
    assert pairs > 0


def test_due_counts_real_units():
    result = prvp.solve(example="tiny", buckets=13, rules=[prvp.Due("A", 6, 3)])
    early = zip(result.sequence[:3], result.quantities, strict=False)
    assert sum(units for name, units in early if name == "A") >= 6
    assert result.objective > result.without_rules == Fraction(30, 13)


@dataclass(frozen=True)
class SameEnds(prvp.Rule):
    def constraints(self, line):
        for product in line.products:
            yield line.at(product, 1) == line.at(product, line.buckets)
        yield line.at("C", 1) >= 1


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_users_own_type_works_everywhere(method):
    counts = {"A": 3, "B": 2, "C": 2}
    allowed = [s for s in oracle.sequences(counts) if s[0] == s[-1] == "C"]
    expected = min(max(oracle.deviations(s, dict.fromkeys(counts, 1))) for s in allowed)
    result = prvp.solve(prvp.Instance.from_demands(counts), rules=[SameEnds()], **method)
    assert oracle.outcome(result) == (0, expected)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"type": "fixed", "product": "a", "bucket": 1}, "mine.*unknown product 'a'.*'A'"),
        ({"type": "fixed", "product": "A", "bucket": 21}, "mine.*bucket 21 is out of range"),
        ({"type": "fixed", "product": "A", "buckt": 1}, "mine.*'buckt'.*'bucket'"),
        ({"type": "fixed", "product": "A"}, "mine.*'bucket' is missing"),
        ({"type": "ration"}, "mine.*did you mean 'ratio'"),
        ({"type": "max_gap", "products": ["Q"], "buckets": 99}, "mine.*unknown product"),
        ({"type": "batch_size", "product": "Q", "max": 2}, "mine.*unknown product"),
        ({"type": "min_idle", "share": 0.1, "soft": True}, "mine.*soft"),
    ],
)
def test_a_faulty_rule_is_named(record, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(example="classic", rules=[record | {"name": "mine"}])


def test_a_solver_without_rules_says_what_to_use():
    with pytest.raises(prvp.InputError, match="cpsat, highs or search"):
        prvp.solve(example="classic", solver="assignment", rules=[prvp.MaxRun("A", 1)])


def test_a_solver_does_without_a_state_search_that_is_too_large(monkeypatch):
    monkeypatch.setattr(rows, "MAX_OPEN_ROWS", 10)
    line, rules = prvp.example("classic"), [prvp.Ratio(["A", "C"], 3, 5), prvp.MaxGap("D", 6)]
    with pytest.raises(prvp.TooLargeError, match="--solver cpsat"):
        prvp.solve(line, solver="search", rules=rules, independent=True)
    by_annealing = prvp.solve(line, solver="search", rules=rules)
    assert (by_annealing.status, by_annealing.found_by) == ("feasible", "annealing")
    assert "--solver cpsat" in by_annealing.notes[0]
    result = prvp.solve(line, rules=rules)
    assert result.objective == prvp.solve(line, rules=rules, independent=True).objective
    assert prvp.verify(result).unconfirmed == ["optimality, which rests on the solver"]
