"""Orders are due rules and a table."""

import copy
import csv
import json
from datetime import date, datetime, timedelta
from fractions import Fraction
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from more_itertools import distinct_permutations

import prvp
from prvp.cli import main
from prvp.experiments.grid import expand

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")

PRODUCTS = pd.DataFrame(
    {"product": ["A", "B", "C"], "setup (min)": [10, 10, 10], "cycle (min)": [10, 10, 10]}
)
CALENDAR = {"start": "2027-03-01T06:00", "shifts": "Mo-Fr 06:00-08:00", "end": "2027-03-03"}
"""Three days of two hours, which hold six buckets of five units."""


def orders(*rows):
    return pd.DataFrame(rows, columns=["order", "product", "quantity", "due"])


def week(*dues):
    rows = [("a2", "A", 8), ("a1", "A", 7), ("b", "B", 10), ("c", "C", 5)]
    return orders(*((*row, due) for row, due in zip(rows, dues, strict=True)))


def solve(table, **options):
    return prvp.solve(PRODUCTS, orders=table, **CALENDAR | {"solver": "exact", "buckets": 6} | options)


def bottleneck(sequence):
    return max(
        5 * abs(sequence[:k].count(name) - Fraction(k * sequence.count(name), 6))
        for name in "ABC"
        for k in range(7)
    )


@pytest.mark.parametrize("solver", ["exact", "cpsat"])
def test_the_optimum_is_that_of_trying_every_sequence(solver):
    plan = solve(week(None, "2027-03-02", "2027-03-02 08:00", None), solver=solver)
    on_time = [s for s in distinct_permutations("AAABBC") if s[:4].count("A") >= 2 and s[:4].count("B") == 2]
    assert (plan.status, plan.bottleneck) == ("optimal", min(map(bottleneck, on_time)))
    assert tuple(plan.sequence) in on_time


def test_units_go_to_orders_by_date_and_the_plan_says_when_each_is_finished(tmp_path):
    table = week("2027-03-03", "2027-03-02", None, "2027-03-01T07:30")
    plan = solve(table, rules=[prvp.Prefix(list("CABABA"))])
    assert [product.demand for product in plan.instance.products] == [15, 10, 5]
    assert [list(record.values()) for record in plan.to_dict()["orders"]] == [
        ["c", "C", 5, 1, "2027-03-01T07:00:00", "2027-03-01T07:30:00", "0"],
        ["a1", "A", 7, 4, "2027-03-02T08:00:00", "2027-03-03T00:00:00", "0"],
        ["b", "B", 10, 5, "2027-03-03T07:00:00", None, "0"],
        ["a2", "A", 8, 6, "2027-03-03T08:00:00", "2027-03-04T00:00:00", "0"],
    ]
    assert list(plan.to_frame()["orders"]) == ["c", "a1", "b", "a1, a2", "b", "a2"]
    plan.save(tmp_path / "plan.json")
    assert prvp.load_plan(tmp_path / "plan.json").orders_frame().equals(plan.orders_frame())
    plan.save(tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Orders"].values)
    assert rows[2] == ("a1", "A", 7, 4, datetime(2027, 3, 2, 8), datetime(2027, 3, 2))


def test_a_conflict_names_orders_and_soft_dates_say_how_late():
    table = week(None, None, "2027-03-01", "2027-03-01")
    plan = solve(table)
    assert (plan.status, sorted(plan.conflict.rules)) == ("infeasible", ["order b", "order c"])
    assert prvp.verify(plan).ok
    plan = solve(table, soft=True, solver="cpsat")
    late = plan.orders_frame().query("late > 0")
    assert (plan.violation_count, len(late)) == (1, 1)
    assert late["late"].item() == 60 * late["bucket"].item() - 120
    assert "1 of 4 late" in str(plan)
    assert prvp.verify(plan).ok


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: plan["orders"][0].update(bucket=6),
        lambda plan: plan["orders"].pop(),
        lambda plan: plan["rules"].pop(),
        lambda plan: plan["instance"]["orders"][1].update(due="2027-03-01"),
        lambda plan: plan["settings"].update(shifts="Mo-Fr 06:00-09:00"),
    ],
)
def test_a_doctored_plan_is_refuted(change):
    saved = json.loads(json.dumps(solve(week(None, "2027-03-02", None, None)).to_dict()))
    doctored = copy.deepcopy(saved)
    change(doctored)
    assert prvp.verify(saved).ok
    assert prvp.verify(doctored).failed


def test_a_demand_that_is_stated_stays_and_an_empty_one_comes_from_the_orders():
    table = orders(("x", "A", 3, None), ("y", "B", 4, None))
    instance = prvp.read(PRODUCTS.assign(demand=[10, None, None]), "8h", orders=table)
    assert [product.demand for product in instance.products] == [10, 4, 0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("y", "Bb", 1, None), "row 2, order 'y': unknown product 'Bb': did you mean 'B'"),
        (
            ("y", "A", 8, None),
            "row 2, order 'y': the orders for 'A' come to 11 units, above its demand of 10",
        ),
        (("y", "A", 1, "2027-02-27"), "row 2, order 'y': the due date 2027-02-27 is before the start"),
        (
            ("y", "A", 1, "03/04/2027"),
            "row 2, column 'due': '03/04/2027' could be read with the day or the month",
        ),
        (("y", "A", 1, "2027-02-30"), "row 2, column 'due': there is no such date"),
        (("y", "A", 1, "2027-03-02T06:00Z"), "row 2, column 'due': .* has a time zone"),
        (("y", "A", 1, "2 Mar"), "row 2, column 'due': '2 Mar' is no date with a year"),
        (("y", "A", 1, "14:00"), "row 2, order 'y': .* needs a date"),
        (("y", "A", 1.5, None), "row 2, column 'quantity': the quantity must be a whole number"),
        (("y", "A", None, None), "row 2, column 'quantity': the quantity is missing"),
        (("y", "A", "on demand", None), "row 2, column 'quantity': quantity must be .* not 'on demand'"),
        ((None, "A", 1, None), "row 2, column 'order': the order is missing"),
    ],
)
def test_a_faulty_order_is_refused_with_its_place(row, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(PRODUCTS.assign(demand=10), orders=orders(("x", "A", 3, None), row), **CALENDAR)


@pytest.mark.parametrize(
    ("header", "cells", "due"),
    [
        *(
            ("due", [cell], "2027-03-02")
            for cell in (
                *(
                    "2027/3/2",
                    "20270302",
                    "02.03.2027",
                    "2.3.27",
                    "2027年3月2日",
                    "2027. 3. 2.",
                    "Di, 02.03.2027",
                ),
                *("02-Mar-27", "Tuesday, March 2nd, 2027", "2. März 2027", "mar. 2 de marzo de 2027"),
                *(46448, date(2027, 3, 2), datetime(2027, 3, 2), "2027-03-02 00:00:00", "2027-03-02 24:00"),
            )
        ),
        ("due", ["02/03/2027", "13/03/2027"], "2027-03-02"),
        ("due", ["3/2/2027 2:30 PM", "3/13/2027"], "2027-03-02T14:30:00"),
        ("Due (mm/dd/yyyy)", ["03/02/2027"], "2027-03-02"),
        ("Liefertermin (TT/MM/JJ)", ["02/03/27 14:30"], "2027-03-02T14:30:00"),
        ("due", ["2027-03-02 00:00", "2027-03-02 14:00"], "2027-03-02T00:00:00"),
        ("due", [46448.25], "2027-03-02T06:00:00"),
        ("due", ["14:30"], "14:30:00"),
        ("due", ["90 min"], "90 min"),
        ("due", [timedelta(hours=1)], "3600 s"),
        ("due (h)", [40000], "40000 h"),
    ],
)
def test_dates_as_people_write_them(header, cells, due):
    table = pd.DataFrame({"order": range(len(cells)), "product": "A", header: pd.Series(cells, dtype=object)})
    assert prvp.read(orders=table).orders[0].due == due


def test_a_list_of_cars_comes_back_in_order_with_its_numbers(tmp_path):
    cars = "VIN,model,colour,line\n=1,Van,red,L1\n002,Van,red,L1\n003,Car,red,L1\n"
    cars += "004,Van,blue,L1\n005,Car,red,L2\n"
    (tmp_path / "cars.csv").write_text(cars)
    flags = ["--columns", "product=model+colour", "--where", "line=L1", "--solver", "exact"]
    assert (
        main(["solve", "--orders", str(tmp_path / "cars.csv"), *flags, "--out", str(tmp_path / "out.csv")])
        == 0
    )
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert sorted((row["product"], row["orders"]) for row in rows) == [
        ("Car+red", "003"),
        ("Van+blue", "004"),
        ("Van+red", "'=1"),
        ("Van+red", "002"),
    ]
    assert [row["orders"] for row in rows if row["product"] == "Van+red"] == ["'=1", "002"]


def test_without_times_a_due_number_is_a_bucket():
    plan = prvp.solve(orders=orders(("x", "A", 3, None), ("y", "B", 1, 1)), solver="exact")
    assert plan.sequence == list("BAAA")


def test_orders_alone_may_carry_times_and_attributes():
    table = week(None, None, None, None).merge(PRODUCTS.assign(colour=["red", "red", "blue"]))
    instance = prvp.read(orders=table, horizon="6h")
    assert [(p.demand, p.setup_time, p.attributes) for p in instance.products[::2]] == [
        (15, 10, {"colour": "red"}),
        (5, 10, {"colour": "blue"}),
    ]


@pytest.mark.parametrize(
    ("title", "units"), [("1", [1, 1]), ("", [1, 1]), ("Mon+Tue", [5, 10]), ("Mon*1000", [3000, 4000])]
)
def test_the_quantity_is_named_as_a_demand_is(title, units):
    table = pd.DataFrame({"order": ["x", "y"], "product": ["A", "B"], "qty": 7, "Mon": [3, 4], "Tue": [2, 6]})
    instance = prvp.read(PRODUCTS, "8h", orders=table, columns={"quantity": title})
    assert [order.units for order in instance.orders] == units


def test_counting_the_orders_rows_leaves_a_bill_of_materials_alone():
    bill = pd.DataFrame({"product": ["A", "B"], "part": "bolt", "quantity": [1, 2]})
    table = orders(("x", "A", 3, None), ("y", "B", 4, None))
    instance = prvp.solve(orders=table, parts=bill, columns="quantity=1", solver="search").instance
    assert [order.units for order in instance.orders] == [1, 1]
    assert dict(instance.parts[0].quantities) == {"A": 1, "B": 2}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Figures in thousands\norder,product,qty\nx,A,3", r"--columns 'quantity=qty\*1000'"),
        ("order,product,qty,Qty\nx,A,3,4", "2 columns could be quantity .* --columns quantity=HEADER"),
    ],
)
def test_advice_on_the_quantity_names_the_flag_that_orders_take(text, advice, tmp_path):
    (tmp_path / "orders.csv").write_text(text)
    with pytest.raises(prvp.InputError, match=advice):
        prvp.read(orders=tmp_path / "orders.csv")


@pytest.mark.parametrize(("units", "processing_time"), [("pcs,min,s", Fraction(1, 2)), ("pcs,,", 30)])
def test_orders_alone_keep_their_row_of_units(units, processing_time, tmp_path):
    (tmp_path / "orders.csv").write_text(f"order,product,qty,setup,cycle\n,,{units}\nx,A,3,2,30")
    (product,) = prvp.read(orders=tmp_path / "orders.csv", horizon=480, time_unit="min").products
    assert (product.demand, product.setup_time, product.processing_time) == (3, 2, processing_time)


def test_a_renault_day_keeps_its_cars_numbers(tmp_path):
    (tmp_path / "ratios.txt").write_text("Ratio;Prio;Ident;\n1/2;1;HPRC1;\n")
    cars = [
        "Date;SeqRank;Ident;HPRC1",
        "2003 38 2;1;old;0",
        "2003 38 3;2;007;1",
        "2003 38 3;1;008;1",
        "2003 38 3;3;009;0",
    ]
    (tmp_path / "vehicles.txt").write_text("\n".join(cars))
    plan = prvp.solve(tmp_path, solver="search")
    assert list(plan.orders_frame()["order"]) == ["008", "009", "007"]


def test_an_experiment_takes_a_calendar_and_orders(tmp_path):
    PRODUCTS.to_csv(tmp_path / "products.csv", index=False)
    tables = [week(None, None, "2027-03-01", None), week(None, None, "2027-03-01", "2027-03-01")]
    grid = CALENDAR | {"orders": tables, "solver": "exact", "buckets": 6}
    tasks = [run.work for run in expand(["products.csv"], grid, tmp_path)]
    assert len({task.problem_key for task in tasks}) == 2
    plans = [prvp.solve(task.instance, rules=task.rules, **vars(task.settings)) for task in tasks]
    assert [(plan.status, len(plan.rules)) for plan in plans] == [("optimal", 1), ("infeasible", 2)]


def test_the_stored_week_opens_whole_and_its_dates_hold_by_the_clock():
    stored = Path(__file__).parents[1] / "proofs" / "plan-version-4-week.json"
    plan = prvp.load_plan(stored)
    assert plan.to_dict() == json.loads(stored.read_text())
    assert plan.instance.orders == prvp.example("week").orders
    assert all(record["finish"] <= record["due"] for record in plan.orders)
    runs = plan.runs_frame()
    assert runs.groupby("product")["units"].sum().to_dict() == {
        product.name: product.demand for product in plan.instance.products
    }


def test_the_lines_of_one_order_get_rules_that_can_be_told_apart():
    table = orders(("x", "A", 1, 1), ("x", "A", 1, 3), ("y", "B", 1, 2))
    result = prvp.solve(prvp.Instance.from_demands({"A": 2, "B": 2}), orders=table, solver="exact")
    labels = [rule.label for rule in result.rules]
    assert labels == ["order x (A up to unit 1)", "order y", "order x (A up to unit 2)"]


def test_a_number_too_large_for_one_of_excels_dates_is_a_time_from_the_start():
    (order,) = prvp.read(orders=orders(("x", "A", 1, 10**7))).orders
    assert order.due == "10000000"
