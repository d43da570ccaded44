"""What a planner meets who tries tables, orders and shifts for the first time."""

import shlex
from pathlib import Path

import pytest

import prvp
from prvp.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")

FILES = {
    "plant.csv": "item,qty,cycle (min),setup (min),line|Oak,40,3,10,L1|Ash,20,4,10,L1|Elm,20,2,10,L2",
    "orders.csv": "order,item,qty|S1,Oak,10|S2,Elm,20",
    "late.csv": "order,item,qty,due|S1,Oak,10,5 min",
    "dated.json": '[{"type": "due", "product": "Ash", "units": 10, "time": "2027-01-04T10:00"}]',
    "clock.json": '[{"type": "due", "product": "Ash", "units": 10, "time": "08:00"}]',
    "seconds.json": '[{"type": "due", "product": "Ash", "units": 10, "time": "08:00:00"}]',
    "point.json": '[{"type": "due", "product": "Ash", "units": 10, "time": "11.00"}]',
    "percent.json": '[{"type": "max_setup_share", "share": "15"}]',
    "half.json": '[{"type": "forbidden", "products": ["Ash"], "end": "9:00"}]',
    "comma.json": '[{"type": "fixed", "product": "Ash", "bucket": 1},|]',
    "joined.json": '[{"type": "no_transition", "from": "Ash, Elm", "to": "Oak"}]',
    "mine.json": '[{"type": "not_loaded"}]',
    "setups.csv": "from (min),OAK,ash,Elm|oak,0,10,5|Ash,12,0,6|ELM,4,9,0",
    "cars.txt": "2 1 2|1|2|0 1 1|1 1 0",
    "parts.csv": "part,OAK,ASH|leg,4,3",
}
PLANT = "plant.csv --horizon 8h"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text.replace("|", "\n"), "utf-8")

    def run(command):
        main(shlex.split(command))
        return "".join(capsys.readouterr())

    return run


def test_the_case_of_the_names_in_a_matrix_does_not_matter(run):
    plant = prvp.read("plant.csv", "8h")
    assert prvp.read_setups("setups.csv", plant).times["Oak"] == {"Oak": 0, "Ash": 10, "Elm": 5}
    assert dict(prvp.read_parts("parts.csv", plant)[0].quantities) == {"Oak": 4, "Ash": 3}
    with pytest.raises(prvp.InputError, match="unknown label 'oak'"):
        prvp.read_changeovers("setups.csv", ["Oak", "OAK", "Ash", "Elm"])


def test_where_leaves_out_the_orders_of_the_products_that_it_leaves_out(run):
    with pytest.warns(prvp.PrvpWarning, match="by --where: 'S2'"):
        plant = prvp.read("plant.csv", "8h", orders="orders.csv", where="line=L1")
    assert [order.name for order in plant.orders] == ["S1"]


@pytest.mark.parametrize("orders", [None, "orders.csv"])
def test_a_workbook_gives_back_its_schedule(run, orders):
    options = {"horizon": "8h", "orders": orders, "buckets": 6, "solver": "exact"}
    plan = prvp.solve("plant.csv", out="plan.xlsx", **options)
    assert list(prvp.solve("plant.csv", previous="plan.xlsx", **options).settings.previous) == plan.sequence


def test_a_front_says_when_it_has_no_use_for_the_start(run):
    with pytest.warns(prvp.PrvpWarning, match="no date is given: --start"):
        prvp.front("plant.csv", horizon="8h", start="06:00")
    assert "no date is given: --start" in run(f"front {PLANT} --start 06:00")
    assert "--start" not in run(f"front {PLANT} --start 06:00 --rules clock.json")
    assert "--start" not in run("front plant.csv --start 06:00 --end 14:00")
    assert "--start" not in run(f"front {PLANT} --start 2027-01-04T06:00 --rules dated.json")


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        (f"front {PLANT} --by line", "by has no effect"),
        ("solve --orders orders.csv --sum-duplicates", "--sum-duplicates applies to a file of products"),
        (f"solve {PLANT} --start 2026-12-24T06:00 --shifts 'Dec 25 off'", "name the working hours too"),
        (f"solve {PLANT} --start 2026-12-24T22:00 --shifts '24/7; Dec 25 off'", "to 2026-12-26 06:00"),
        ("solve --example tiny --start 06:00 --end 09:00 --time-unit min", "09:00:00"),
        ("solve cars.txt --start 06:00 --end 07:00", "30 min"),
        (f"solve {PLANT} --orders late.csv --soft --buckets 6", "S1: before bucket 1 ends, off by 1"),
        (f"solve {PLANT} --start 06:00", "setup (min)"),
        (f"solve {PLANT} --rules clock.json", "is a time of day, which needs --start"),
        (
            f"solve {PLANT} --start 06:00 --rules seconds.json",
            "not a time of day; for the clock, write 08:00",
        ),
        ("solve plant.csv --horizon 30h --start 06:00 --rules clock.json", "needs a date"),
        (f"solve {PLANT} --start 06:00 --rules point.json", "11.00 min from the start; for the clock"),
        (f"solve {PLANT} --rules percent.json", "write a tenth as 0.1 or 10%"),
        (f"solve {PLANT} --rules half.json", "start and end: it has end"),
        (f"solve {PLANT} --rules comma.json", "line 2, column 1: not valid JSON: remove the comma"),
        (f"solve {PLANT} --rules joined.json", 'write several as a list, ["Ash", "Elm"]'),
        (f"solve {PLANT} --rules mine.json", "--rule-types FILE.py"),
        (f"solve {PLANT} --rule-types mine", "mine: no such file"),
        (f"solve {PLANT} --horizon 9h", "--horizon is given again; only 9h is used"),
    ],
)
def test_it_says_what_is_so(run, command, shown):
    assert shown in run(f"{command} --solver exact")


def test_an_infeasible_plan_is_no_sequence(run):
    run(f"solve {PLANT} --orders late.csv --solver exact --out plan.json")
    assert "its status is 'infeasible'" in run(f"verify {PLANT} --sequence plan.json")


def test_one_solve_writes_a_workbook_and_a_plan_to_verify(run):
    run(f"solve {PLANT} --solver exact --out plan.xlsx --out plan.json")
    assert "The plan passes" in run("verify plan.json")
    assert "plan.xlsx: not a saved plan: write one with --out plan.json" in run("verify plan.xlsx")


@pytest.mark.parametrize(
    ("start", "shifts", "by_the_clock", "in_minutes"),
    [
        ("06:00", None, ("06:00", "08:00"), (0, 120)),
        ("22:00", None, ("23:30", "1:00"), (90, 180)),
        ("2027-01-04T06:00", "06:00-09:00,10:00-15:00", ("9:30", "11:00"), (180, 240)),
    ],
)
def test_a_time_of_day_in_a_rule_is_read_on_the_clock(run, start, shifts, by_the_clock, in_minutes):
    rule = prvp.Forbidden(["Elm"], start=by_the_clock[0], end=by_the_clock[1])
    plan = prvp.solve("plant.csv", horizon="8h", start=start, shifts=shifts, rules=[rule], solver="exact")
    assert (plan.rules[0].start, plan.rules[0].end) == in_minutes
    plan.save("plan.json")
    assert prvp.verify("plan.json").ok


@pytest.mark.parametrize(
    ("constraints", "advice"),
    [
        (lambda self, line: None, "put yield before"),
        (lambda self, line: [line.made(2, "P1") >= 1], "the products come first"),
        (lambda self, line: [sum(line.at("P1", k) >= 1 for k in (1, 2)) <= 1], "line.excess"),
        (lambda self, line: [abs(line.at("P1", 1)) <= 1], "abs is not linear"),
        (lambda self, line: [-line.excess(line.at("P1", 1) <= 0) <= -1], "Count the opposite"),
    ],
)
def test_a_slip_in_a_rule_gets_advice(constraints, advice):
    slip = type("Slip", (prvp.Rule,), {"constraints": constraints})
    with pytest.raises(prvp.InputError, match=advice):
        prvp.solve(prvp.Instance.from_demands([2, 1]), rules=[slip()], solver="exact")


def test_advice_names_only_solvers_that_take_the_rule():
    class Clustered(prvp.Rule):
        def constraints(self, line):
            yield sum(line.excess(prvp.any_of(line.made("P1", k) >= k)) for k in (1, 2, 3)) <= 0

    result = prvp.solve(prvp.Instance.from_demands([3, 3]), rules=[Clustered()], solver="exact")
    assert result.reason.endswith("use --solver cpsat or highs")


@pytest.mark.parametrize("key", ["A", ("A", 1.5), ("A", "1")])
def test_a_models_variables_need_a_product_and_a_bucket(key):
    with pytest.raises(prvp.InputError, match="a product and a whole bucket"):
        prvp.build_sequencing(prvp.example("classic")).at[key]
