"""Rules by clock time, what ran before, and the number of buckets under rules."""

import json
from dataclasses import dataclass, replace
from fractions import Fraction

import pytest

import prvp
from prvp.cli import main

PLANT = prvp.Instance(prvp.example("tiny").products, 180, time_unit="min")
LINE = prvp.Line(prvp.solve(PLANT, solver="exact", buckets=18).batching)  # a takt of 10


@pytest.mark.parametrize(
    ("by_time", "by_bucket"),
    [
        (prvp.Due("A", 6, time="1h"), prvp.Due("A", 6, 6)),
        (prvp.Due("A", 6, time=59.9), prvp.Due("A", 6, 5)),
        (prvp.Due("A", 6, time="9h"), prvp.Due("A", 6, 18)),
        (prvp.Forbidden("A", start="1:00:00", end="90 min"), prvp.Forbidden("A", 7, 9)),
        (prvp.Forbidden("A", start=59, end=91), prvp.Forbidden("A", 6, 10)),
        (prvp.Forbidden("A", start="2.5h", end="1d"), prvp.Forbidden("A", 16, 18)),
    ],
)
def test_a_time_stands_for_its_buckets(by_time, by_bucket):
    timed, conflict = (
        [(row.terms, row.limit) for row in rule.inequalities(LINE)] for rule in (by_time, by_bucket)
    )
    assert timed == conflict
    result = prvp.solve(PLANT, solver="exact", buckets=18, rules=[json.loads(json.dumps(by_time.to_dict()))])
    assert prvp.verify(result).unconfirmed == []


def test_the_bucket_that_holds_a_time():
    assert [LINE.bucket_at(time) for time in (0, 9.9, 10, "3h")] == [1, 1, 2, 18]
    assert prvp.solve(PLANT, rules=[prvp.Due("A", 1, time=1)]).status == "infeasible"


@pytest.mark.parametrize(
    ("instance", "record", "message"),
    [
        (PLANT, {"type": "due", "product": "A", "units": 1, "time": 5, "bucket": 2}, "bucket or time"),
        (PLANT, {"type": "due", "product": "A", "units": 1, "time": "noon"}, "must be a number"),
        (PLANT, {"type": "forbidden", "products": "A", "start": "2h", "end": "1h"}, "not before"),
        (prvp.example("tiny"), {"type": "due", "product": "A", "units": 1, "time": "1h"}, "--time-unit"),
        (prvp.example("classic"), {"type": "due", "product": "A", "units": 1, "time": 5}, "needs a horizon"),
    ],
)
def test_a_faulty_time_is_named(instance, record, message):
    with pytest.raises(prvp.InputError, match=f"mine.*{message}"):
        prvp.solve(instance, rules=[record | {"name": "mine"}])


APART = [prvp.MaxRun("A", 1)]


@pytest.mark.parametrize(
    "options", [{}, {"solver": "search"}, {"solver": "highs", "independent": True}], ids=str
)
def test_pick_feasible_takes_the_most_buckets_at_which_the_rules_hold(options):
    plain = prvp.solve(PLANT, rules=APART, **options)
    assert plain.status == "infeasible"
    assert "only this number of buckets" in plain.reason
    working = [q for q in range(1, 21) if prvp.solve(PLANT, rules=APART, buckets=q, solver="search").has_plan]
    result = prvp.solve(PLANT, rules=APART, pick="feasible", **options)
    assert (result.status, result.buckets) == ("optimal", max(working))
    report = prvp.verify(result)
    assert (report.failed, report.unconfirmed) == ([], [])
    fewer = prvp.solve(PLANT, rules=APART, buckets=working[-2]).to_dict()
    fewer["settings"].update(buckets=None, pick="feasible")
    assert prvp.verify(fewer).failed


def test_pick_feasible_says_when_no_number_of_buckets_will_do():
    result = prvp.solve(PLANT, rules=[prvp.Fixed("A", 9), prvp.Fixed("B", 9)], pick="feasible")
    assert (result.status, prvp.verify(result).ok) == ("infeasible", True)
    assert "any other number" in result.reason


def test_the_front_shows_each_point_under_the_rules(tmp_path, capsys):
    prvp.write_rules(APART, tmp_path / "rules.json")
    assert (
        main(
            [
                "front",
                "--example",
                "tiny",
                "--rules",
                str(tmp_path / "rules.json"),
                "--time-limit",
                "600",
                "--json",
            ]
        )
        == 0
    )
    points = json.loads(capsys.readouterr().out)["front"]
    for point in points:
        alone = prvp.solve(PLANT, rules=APART, buckets=point["buckets"])
        assert (point["status"], point["with_rules"] and Fraction(point["with_rules"])) == (
            alone.status,
            alone.objective,
        )
    assert {point["status"] for point in points} == {"optimal", "infeasible"}
    front = prvp.front(PLANT, rules=APART, time_limit=600)
    for suffix in ("csv", "xlsx", "html"):
        front.save(tmp_path / f"front.{suffix}")
    assert "infeasible" in repr(front)
    assert "infeasible" in (tmp_path / "front.csv").read_text()


def test_the_previous_sequence_comes_from_a_file_or_a_saved_plan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    prvp.write_rules([prvp.MinGap("A", 1)], "rules.json")
    assert prvp.solve(example="classic", solver="exact", out="monday.json").sequence[-1] == "A"
    (tmp_path / "monday.txt").write_text("Z\n-\nA\n")
    for previous in ("monday.json", "monday.txt"):
        flags = ["--example", "classic", "--rules", "rules.json", "--previous", previous]
        assert main(["solve", *flags, "--out", "tuesday.json"]) == 0
        assert prvp.load_plan("tuesday.json").sequence[0] != "A"
        assert main(["verify", "tuesday.json"]) == 0
        assert main(["verify", *flags, "--sequence", "monday.json"]) == 1
    assert "'Z' of the previous sequence" in capsys.readouterr().err


@pytest.mark.parametrize("text", ["", "bucket,product\n"])
def test_an_empty_previous_file_is_refused(tmp_path, text):
    (tmp_path / "monday.csv").write_text(text)
    with pytest.raises(prvp.InputError, match=r"monday\.csv: holds no sequence"):
        prvp.solve(example="classic", rules=[prvp.NoTransition("A", "B")], previous=tmp_path / "monday.csv")


def test_a_renault_day_follows_its_own_day_before(tmp_path):
    (tmp_path / "ratios.txt").write_text("Ratio;Prio;Ident;\n1/3;1;H;\n1/2;1;K;\n")
    cars = [
        "2003 9 5;10;1;1",
        "2003 9 5;9;0;0",
        *(f"2003 10 1;{at};{h};{k}" for at, (h, k) in enumerate(["10", "01", "00"])),
    ]
    (tmp_path / "vehicles.txt").write_text("\n".join(["Date;SeqRank;H;K", *cars]))
    result = prvp.solve(tmp_path, previous=tmp_path)
    assert (result.settings.previous, result.sequence) == (("base", "H+K"), ["base", "K", "H"])
    assert prvp.verify(result).ok


def test_seams_are_keys_of_a_grid(tmp_path):
    (tmp_path / "before.txt").write_text("A\n")
    grid = {
        "rules": [[prvp.MinGap("A", 1)]],
        "cyclic": [False, True],
        "previous": ["", tmp_path / "before.txt"],
    }
    results = prvp.run_experiment([prvp.Instance.from_demands({"A": 2, "B": 1})], grid)
    assert list(results["status"]) == ["optimal", "infeasible", "infeasible", "infeasible"]
    assert not results["disagrees"].any()


def test_a_due_rule_takes_all_for_the_name_of_a_product():
    with pytest.raises(prvp.InputError, match="unknown product 'all'"):
        prvp.Due("all", 2, 3).inequalities(LINE)


@dataclass(frozen=True)
class EarlyC(prvp.Rule):
    def constraints(self, line):
        return prvp.Due("C", 10, time=34).constraints(line)


def test_the_timeline_keeps_a_users_due_time_and_states_no_rule_that_has_none(monkeypatch):
    plant = prvp.Instance([prvp.Product(name, 10, 0, 1) for name in "ABCD"], 80)
    batching = prvp.Batching(plant, 4, (1, 1, 1, 1), "packed")
    result = prvp.solve(batching, rules=[prvp.Prefix(list("ABCD")), EarlyC()], solver="exact")
    monkeypatch.delattr(prvp.Prefix, "constraints")
    assert replace(result).starts == [0, 12, 24, 52]


def test_idle_buckets_hold_no_units():
    idle = LINE.batches([None])
    assert idle > 0
    assert [LINE.batches_for(None, units) for units in (0, 1)] == [0, idle + 1]


def test_a_set_of_products_is_kept_in_the_order_of_their_names():
    assert prvp.MaxRun({"C", "A", "B"}, 1).products == ("A", "B", "C")


def test_a_rule_knows_of_no_obstacle_unless_it_counts():
    assert prvp.Precedence("A", "B").obstacle(LINE) is None


def test_in_equal_buckets_every_batch_costs_its_setup():
    result = prvp.solve(prvp.Batching(PLANT, 9, (5, 4)), cost="setups", solver="exact")
    assert result.cost == 5 * 8 + 4 * 3


@pytest.mark.parametrize(("units", "status"), [(0, "optimal"), (1, "infeasible")])
def test_under_packed_timing_no_unit_of_a_product_without_demand_is_ever_ready(units, status):
    plant = prvp.Instance([prvp.Product("A", 2, 1, 1), prvp.Product("B", 0, 1, 1)], 10)
    result = prvp.solve(plant, timing="packed", rules=[prvp.Due("B", units, time=5)], solver="exact")
    assert result.status == status


def test_a_packed_front_weighs_the_deviation_against_the_share_of_setups():
    front = prvp.front(
        prvp.Instance([prvp.Product("A", 2, 1, 1), prvp.Product("B", 2, 1, 1)], 8), timing="packed"
    )
    assert [(point.buckets, point.room) for point in front] == [(2, Fraction(6, 8)), (4, Fraction(4, 8))]
    assert front.to_frame()["largest_mean_batch"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("spare", "fitting"), [("1.000005", []), ("1.000005000000001", ["BBAA"]), ("1.0000125", ["AABB", "BBAA"])]
)
def test_setups_that_are_near_no_simple_fraction_fit_the_horizon_exactly(spare, fitting):
    plant = prvp.Instance([prvp.Product(name, 2, 0, 1) for name in "AB"], 4 + Fraction(spare))
    options = {"setups": {("A", "B"): "1.0000125", ("B", "A"): "1.000005000000001"}, "timing": "packed"}
    scores = {text: prvp.score(plant, list(text), **options) for text in ("AABB", "BBAA", "BAAB")}
    assert [text for text, score in scores.items() if not score.broken_rules] == fitting
