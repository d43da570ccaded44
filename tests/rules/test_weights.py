"""Weights of soft rules, and what is proven about the violations."""

import json
import random
from dataclasses import dataclass, fields, replace
from itertools import combinations
from pathlib import Path

import pytest

import prvp
import solving_oracle as oracle
from prvp.cli import main
from prvp.reports.tables import broken_rules_table
from prvp.solvers.exact.counting import _Density

LINE = prvp.Instance.from_demands({"A": 4, "B": 2})
RULES = [
    prvp.Ratio("A", 1, 2, soft=True, weight=10, name="spread"),
    prvp.Fixed("B", 1, soft=True, weight=3, name="start"),
]


@pytest.mark.parametrize("solver", ["cpsat", "highs", "search"])
def test_each_solver_alone_agrees_with_trying_every_sequence(solver):
    changed_by_weights = 0
    for seed in range(10):
        rng = random.Random(seed)
        instance, options, counts, weights = oracle.random_problem(rng, 2)
        plain = [
            oracle.random_rule(rng, rng.choice([*oracle.RULE_KINDS, "linear"]), counts, True)
            for _ in range(4)
        ]
        rules = [replace(rule, weight=rng.choice([1, 2, 5, 1000, 10**6])) for rule in plain]
        result = prvp.solve(instance, rules=rules, solver=solver, independent=True, threads=1, **options)
        assert oracle.outcome(result) == oracle.optimum(counts, weights, rules)
        assert result.violation_bound == result.violation_count
        if result.violation_count != sum(oracle.violations(rule, result.sequence) for rule in plain):
            changed_by_weights += 1
    assert changed_by_weights >= 4


def test_counting_gives_the_fewest_violations_of_one_ratio():
    for buckets in range(2, 10):
        for batches in range(buckets + 1):
            for window in range(1, buckets + 1):
                held_by_order = [
                    [
                        sum(start <= k < start + window for k in places)
                        for start in range(buckets - window + 1)
                    ]
                    for places in combinations(range(buckets), batches)
                ]
                for at_most in range(window):
                    fewest = min(sum(max(0, n - at_most) for n in held) for held in held_by_order)
                    assert (
                        _Density(frozenset(), at_most, window).fewest_violations(batches, buckets) == fewest
                    )


def test_a_result_says_what_is_proven_of_its_violations():
    line = prvp.Instance.from_demands({"A": 30, "B": 10})
    rules = [replace(RULES[0], weight=2), prvp.Due("B", 5, 3, soft=True, weight=7, name="due")]
    result = prvp.solve(line, rules=rules, solver="exact")
    # Ten of B part the 30 of A into 11 runs, which leaves 19 pairs. Three buckets are two short of five.
    assert result.violation_bound == 2 * 19 + 7 * 2 < result.violation_count
    assert "(lower bound 52)" in str(result)
    assert f"due: {result.violations_by_rule['due']}, with weight 7" in str(result)
    assert broken_rules_table(result, 10).rows == [
        ("spread", result.violations_by_rule["spread"], 2, 2 * result.violations_by_rule["spread"]),
        ("due", result.violations_by_rule["due"], 7, 7 * result.violations_by_rule["due"]),
    ]


def test_a_saved_plan_keeps_the_weights_and_verify_checks_them(tmp_path):
    path = tmp_path / "plan.json"
    prvp.solve(LINE, rules=RULES, solver="search").save(path)
    document = json.loads(path.read_text())
    assert (document["format_version"], document["violation_bound"]) == (4, 13)
    assert prvp.verify(path).ok
    assert prvp.verify(Path(__file__).parents[1] / "proofs" / "plan-version-4-weights.json").ok
    path.write_text(json.dumps(document | {"violation_bound": 12}))
    assert not prvp.verify(path).ok
    document["rules"][0]["weight"] = 9
    path.write_text(json.dumps(document))
    assert not prvp.verify(path).ok


def test_a_weight_of_one_leaves_no_trace():
    rule = prvp.Ratio("A", 1, 2, soft=True, weight=1)
    document = prvp.solve(LINE, rules=rule, solver="search").to_dict()
    assert document["format_version"] == 2
    assert "weight" not in json.dumps([document["rules"], document["violations"]])
    assert replace(rule, weight=5).label == rule.label


@pytest.mark.parametrize("weight", [0, -1, 1.5, True, "heavy", None, 10**6 + 1])
def test_a_weight_is_a_whole_number(weight):
    with pytest.raises(prvp.InputError, match="ratio rule: weight"):
        prvp.Ratio("A", 1, 2, soft=True, weight=weight)


def test_only_a_soft_rule_has_a_weight():
    with pytest.raises(prvp.InputError, match="only a soft rule"):
        prvp.Ratio("A", 1, 2, weight=2)


@dataclass(frozen=True)
class LightStart(prvp.Rule):
    """Its `weight` is what a batch weighs, in kilograms."""

    product: str
    weight: float
    most: int

    def constraints(self, line):
        yield int(self.weight) * line.made(self.product, 3) <= self.most


def test_a_rule_keeps_its_own_field_called_weight():
    rule = LightStart("A", 20.5, 0, soft=True)
    assert (rule.product, rule.weight, rule.most) == ("A", 20.5, 0)
    assert LightStart("A", 1, 0).to_dict() == {"type": "light_start", "product": "A", "weight": 1, "most": 0}
    with pytest.raises(TypeError, match="weight"):
        LightStart("A", most=0)
    result = prvp.solve(LINE, rules=rule, solver="search")
    assert (result.violation_count, result.to_dict()["format_version"]) == (20, 2)

    @dataclass(frozen=True)
    class WeightedLightStart(LightStart):
        violation_weight: int = 1

    assert (
        prvp.solve(LINE, rules=WeightedLightStart("A", 20, 0, 3, soft=True), solver="search").violation_count
        == 60
    )

    @dataclass(frozen=True)
    class HeavyRatio(prvp.Ratio):
        unit: str
        weight: float = 2.5

    @dataclass(frozen=True)
    class ComputedRatio(prvp.Ratio):
        @property
        def weight(self):
            return "heavy"

    assert (HeavyRatio("A", 1, 2, "kg", 4).weight, HeavyRatio("A", 1, 2, "kg").weight) == (4, 2.5)
    assert ComputedRatio("A", 1, 2).weight == "heavy"
    assert "weight" not in [declared.name for declared in fields(ComputedRatio)]


def test_ranked_priorities_make_all_ratios_soft_and_the_high_ones_heavy(tmp_path):
    (tmp_path / "ratios.txt").write_text("Ratio;Prio;Ident;\n1/2;1;HPRC1;\n1/2;0;LPRC1;\n")
    cars = "".join(f"2003 1 1;{rank};{flags}\n" for rank, flags in enumerate(["1;0", "1;1", "0;1", "0;1"], 1))
    (tmp_path / "vehicles.txt").write_text("Date;SeqRank;HPRC1;LPRC1\n" + cars)
    rules = prvp.read_renault(tmp_path, priorities="ranked").rules
    assert [(rule.soft, rule.weight) for rule in rules] == [(True, 1000), (True, 1)]
    out = tmp_path / "out" / "plan.json"
    out.parent.mkdir()
    assert (
        main(["solve", str(tmp_path), "--priorities", "ranked", "--solver", "search", "--out", str(out)]) == 0
    )
    assert prvp.load_plan(out).violations_by_rule == {"HPRC1": 0, "LPRC1": 1}
    with pytest.raises(prvp.InputError, match="--priorities"):
        prvp.solve(example="tiny", priorities="all")


def test_deviations_are_shown_right_under_a_weight_with_more_digits_than_a_float():
    line = prvp.Instance.from_demands({"A": 2, "B": 1}, weights=["3.00000000000000000001", 1])
    assert prvp.solve(line, solver="exact").deviations_frame()["A"].tolist() == [0, 1, -1, 0]
