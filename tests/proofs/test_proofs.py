import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

import prvp
from prvp.cli import main
from prvp.data.readers.sequences import read_sequence
from prvp.verification import crosschecking

HERE = Path(__file__).parent
STORED = HERE / "plan-version-1.json"


@pytest.mark.parametrize("version", [1, 2, 3, 4, "5-clock"])
def test_a_stored_plan_opens_whole(version):
    stored = HERE / f"plan-version-{version}.json"
    assert prvp.load_plan(stored).to_dict() == json.loads(stored.read_text())
    assert prvp.verify(stored).ok


@pytest.mark.parametrize("objective", ["max", "sum", "max-then-sum"])
@pytest.mark.parametrize("horizon", [180, 30])
def test_a_true_result_is_confirmed_in_full(tmp_path, objective, horizon):
    result = prvp.solve(example="tiny", horizon=horizon, solver="exact", objective=objective, power=100)
    result.save(tmp_path / "plan.json")
    report = prvp.verify(tmp_path / "plan.json")
    assert (report.failed, report.unconfirmed) == ([], [])
    assert prvp.load_plan(tmp_path / "plan.json").objective == result.objective


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: plan["sequence"].sort(key=str),
        lambda plan: plan["sequence"].pop(),
        lambda plan: plan["sequence"].__setitem__(0, "unknown"),
        lambda plan: plan["quantities"].__setitem__(0, 999),
        lambda plan: plan.update(objective="1/7", lower_bound="1/7"),
        lambda plan: plan.update(takt="21"),
        lambda plan: plan.update(without_rules="1/7"),
        lambda plan: plan.update(cycle_length=1),
        lambda plan: plan.update(certificate={"type": "overfull_interval", "first": 1, "last": 120}),
        lambda plan: plan["instance"].update(horizon="2399"),
        lambda plan: plan["rules"].append(
            {"type": "forbidden", "products": ["Fire"], "first": 1, "last": 99}
        ),
        lambda plan: plan.update(status="infeasible", sequence=None),
    ],
)
def test_a_changed_plan_exits_1(tmp_path, change):
    plan = prvp.solve(example="pumps", solver="exact").to_dict()
    change(plan)
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    assert main(["verify", str(tmp_path / "plan.json")]) == 1


@pytest.mark.parametrize("objective", ["max", "sum"])
def test_a_false_claim_of_optimality_fails(objective):
    honest = prvp.solve(example="classic", rules=[prvp.Fixed("E", 1)], objective=objective)
    assert prvp.verify(honest).ok
    assert "optimality" in prvp.verify(replace(honest, rules=())).failed[0]


def test_an_unknown_rule_type_is_kept_and_not_confirmed():
    plan = prvp.solve(example="classic", solver="exact").to_dict()
    plan["rules"] = [{"type": "from_elsewhere", "size": 3}]
    assert "from_elsewhere" in prvp.verify(plan).unconfirmed[0]


def test_a_sequence_made_elsewhere_is_scored(tmp_path, capsys):
    (tmp_path / "sequence.txt").write_text("\n".join("AAAAAAABBBBBBCCCCDDE"))
    assert main(["verify", "--example", "classic", "--sequence", str(tmp_path / "sequence.txt")]) == 0
    assert (
        "Bottleneck: 4.55 units (exactly 91/20)\nOptimum without rules: 0.65 units (exactly 13/20)"
        in capsys.readouterr().out
    )


def test_a_sequence_table_tells_empty_rows_from_idle_buckets(tmp_path):
    path, line = tmp_path / "sequence.csv", prvp.Instance.from_demands({"A": 1, "B": 1})
    path.write_text("Week 51\nbucket;product\n1;A\n;\n2;\n\n3;B\n")
    assert read_sequence(path, line.names) == ["A", None, "B"]
    path.write_text("bucket,product\n1,A\n3,B\n2,\n")
    with pytest.raises(prvp.InputError, match="row 3: expected bucket 2, not '3'"):
        read_sequence(path, line.names)


def test_damaged_plans_and_rules_are_read_or_refused(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "damaged.json", 0
    for attempt in range(800):
        document = json.loads(STORED.read_text())
        holder = document = document["rules"] if attempt % 2 else document
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (holder[key] and isinstance(holder[key], dict | list) and rng.random() < 0.8):
                break
            holder = holder[key]
        holder[key] = rng.choice(
            [None, True, -1, 0, 10**30, 0.5, "x", "1/0", "1e999999", [], [[]], {}, {"a": 1}]
        )
        path.write_text(json.dumps(document), encoding="utf-8-sig")
        try:
            prvp.read_rules(path) if attempt % 2 else str(prvp.load_plan(path))
        except prvp.InputError:
            refused += 1
    assert 0 < refused < 800


@pytest.mark.parametrize("rules", [[], ["--random-rules", "placement"], ["--random-rules", "all"]], ids=str)
def test_random_instances_agree(capsys, rules):
    assert main(["crosscheck", "--random", "6", *rules]) == 0
    assert "0 of 6" in capsys.readouterr().out


def test_a_disagreement_is_saved(tmp_path, monkeypatch):
    def wrong_search(instance, **options):
        result = prvp.solve(instance, **options)
        return replace(result, objective=result.objective / 2) if options["solver"] == "search" else result

    monkeypatch.setattr(crosschecking, "solve", wrong_search)
    assert main(["crosscheck", "--example", "tiny", "--out", str(tmp_path)]) == 1
    assert prvp.read(next(tmp_path.iterdir())) == prvp.example("tiny")


def test_crosscheck_counts_one_algorithm_for_a_total_once():
    assert "assignment" in prvp.crosscheck(prvp.Instance.from_demands([2, 3]), objective="sum").skipped
    assert "confirms" not in str(prvp.solve(example="classic", solver="assignment", objective="sum"))


@pytest.mark.parametrize(("earlier", "version"), [("A", 2), (["A", "B"], 4)])
def test_a_transition_from_a_group_needs_format_4(earlier, version):
    result = prvp.solve(example="classic", solver="exact", rules=[prvp.NoTransition(earlier, "E")])
    assert result.to_dict()["format_version"] == version
