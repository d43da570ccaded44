"""Order books and rate tables as plants keep them. Where a message gives advice, the test follows it."""

import datetime
import json
import re
import shlex
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import prvp
from prvp.cli import main
from prvp.experiments.grid import expand

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")

STORED = Path(__file__).parents[1] / "proofs"
TEAS = "product,setup (min),cycle time (s)|Tea,10,5|Coffee,10,5"
WEEK = '--start 2026-03-02T06:00 --end 2026-03-06 --shifts "Mo-Fr 06:00-14:00"'
BOOK = f"teas.csv --orders orders.csv {WEEK} --buckets 10"


@pytest.fixture(autouse=True)
def in_folder_with_teas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(TEAS, "teas.csv")


def write(text, name="orders.csv"):
    """Rows are parted by |."""
    Path(name).write_text(text.replace("|", "\n"), "utf-8")
    return name


class Outcome(NamedTuple):
    status: int
    plan: dict
    messages: str

    @property
    def orders(self):
        return {order["name"]: order["units"] for order in self.plan["instance"]["orders"]}

    @property
    def notes(self):
        return "\n".join(self.plan["notes"])

    def minutes(self, column):
        instance = self.plan["instance"]
        per_unit = {"s": Fraction(1, 60), "min": 1, "h": 60}[instance["time_unit"]]
        return [Fraction(product[column]) * per_unit for product in instance["products"]]

    def flag(self, start):
        """The first flag in the messages that starts so, as it would be typed."""
        name, _, value = start.partition(" ")
        return re.search(rf"{name} (?:'{value}[^']*'|{value}[^\s,;)]*)", self.messages)[0]


@pytest.fixture
def solve(capsys):
    def run(arguments):
        status = main(["solve", "--solver", "exact", "--json", *shlex.split(arguments)])
        printed = capsys.readouterr()
        return Outcome(status, json.loads(printed.out or "{}"), printed.err)

    return run


@pytest.mark.parametrize(
    "title",
    ["qty_cartons", "Open quantity (kg)", "OrderQtyTins", "Liefermenge", "Cantidad cajas", "sleeves qty"],
)
def test_a_quantity_with_a_qualifier_is_read(solve, title):
    write(f"order,product,Stock qty,{title},Forecast date|1,Tea,7,900,46083|2,Coffee,7,1200,46084")
    outcome = solve(BOOK)
    assert outcome.orders == {"1": 900, "2": 1200}
    assert f"{title!r} is taken as the quantity" in outcome.messages


def test_a_demand_may_name_its_packages():
    assert prvp.read(write("product,demand_cartons|A,9")).products[0].demand == 9


def test_two_such_quantities_are_not_guessed_between(solve):
    write("order,product,qty_open,qty_confirmed|1,Tea,900,800")
    assert "2 columns could be quantity" in solve(BOOK).messages
    assert solve(f"{BOOK} --columns quantity=qty_confirmed").orders == {"1": 800}


@pytest.mark.parametrize(
    ("orders", "caveat", "cure"),
    [
        ("order,product,Cartons|1,Tea,900", "each order is one unit: 'Cartons'", "quantity=Cartons"),
        ("order,product,doors|1,Tea,|2,Tea,5", "each order is one unit: 'doors'", "quantity=1"),
        ("order,product,qty,Wanted|1,Tea,9,|2,Tea,9,2026-03-09", "due date: 'Wanted'", "due=Wanted"),
        ("order,product,qty,due in (h)|1,Tea,9,50", "due date: 'due in (h)'", "'due=due in (h)'"),
    ],
)
def test_the_summary_and_the_workbook_name_an_unread_column_of_orders(solve, orders, caveat, cure):
    command = f"teas.csv --orders {write(orders)} {WEEK}"
    assert caveat in solve(f"{command} --out plan.xlsx").notes
    cells = [cell for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet.values for cell in row]
    assert any(caveat in str(cell) for cell in cells)
    followed = solve(f"{command} --columns {cure}")
    assert (followed.status, "not read" in followed.notes) == (0, False)


@pytest.mark.parametrize(
    ("products", "orders", "caveat"),
    [
        ("product,demand,rate (cases/shift)|Tea,9,100", None, "no times: 'rate (cases/shift)'"),
        ("product,demand,Blender min/kg|Tea,9,2", None, "no times: 'Blender min/kg'"),
        ("product,demand,Flow (m3/h)|Tea,9,2", None, "no times: 'Flow (m3/h)'"),
        ("product,demand,cycle (s),Cleaning time|Tea,9,2,15", None, "'Cleaning time' not read"),
        ("product,demand (bottles),rate (cases/h)|Tea,9,100", None, "seems to count something else"),
        ("product,open demand kg|Tea,20", "order,product,qty|1,Tea,9", "only the orders are made"),
        ("product,colour|Tea,red", "order,product,qty,cycle (s)|1,Tea,9,5", "no times: 'cycle (s)'"),
    ],
)
def test_the_summary_names_an_unread_time_or_demand(products, orders, caveat):
    plant = prvp.read(write(products, "products.csv"), "8h", orders=orders and write(orders))
    result = prvp.solve(plant, solver="exact", out="plan.json")
    assert caveat in str(result)
    assert caveat in str(prvp.load_plan("plan.json"))


def test_columns_that_are_no_amounts_leave_the_summary_alone():
    write("VIN,product,customer no,roof,buyer|1,Van,4711,1,May|2,Van,4712,0,Lee")
    assert not prvp.solve(orders="orders.csv", solver="exact").notes


@pytest.mark.parametrize(
    ("title", "minutes"),
    [
        ("rate (cases/h)", Fraction(3, 5)),
        ("Line speed [sachets per minute]", Fraction(1, 100)),
        ("tins_per_hour", Fraction(3, 5)),
        ("Tins/h", Fraction(3, 5)),
        ("rate_kg_hr", Fraction(3, 5)),
        ("Filler (bottles/min)", Fraction(1, 100)),
        ("Leistung (Säcke/Std)", Fraction(3, 5)),
        ("speed (m/min)", Fraction(1, 100)),
    ],
)
def test_a_rate_may_count_anything(solve, title, minutes):
    outcome = solve(write(f"product,demand,{title}|Cider,90,100") + " --horizon 8h")
    assert outcome.minutes("processing_time") == [minutes]
    assert "units of the demand per" in outcome.messages


def test_a_unit_after_a_slash_makes_no_rate_of_a_time(solve):
    command = write("product,demand,Zykluszeit/s,Umbau/min|A,9,30,5") + " --horizon 8h"
    followed = solve(f"{command} {solve(command).flag('--columns setup_time=')}")
    assert (followed.minutes("setup_time"), followed.minutes("processing_time")) == ([5], [Fraction(1, 2)])


def test_sixteen_hours_of_work_do_not_fit_in_eight(solve):
    write("product,demand,rate (cases/h)|Cider,900,100|Perry,700,100")
    assert solve("orders.csv --horizon 8h").plan["status"] == "infeasible"


@pytest.mark.parametrize("title", ["Labour rate (EUR/h)", "Top speed (km/h)", "hours per day", "cases/day"])
def test_not_all_that_is_per_hour_is_a_rate(title):
    assert not prvp.read(write(f"product,demand,{title}|A,9,100")).has_times


@pytest.mark.parametrize("title", ["rate (000 bottles/h)", "speed (k pcs/min)"])
def test_a_rate_in_thousands_is_refused(title):
    with pytest.raises(prvp.InputError, match="has a scale"):
        prvp.read(write(f"product,demand,{title}|A,9,12"), "8h")


@pytest.mark.parametrize(
    ("source", "header"),
    [
        ("--orders orders.csv", "order,material,qty,due,Setup time (h),Processing time (h)"),
        ("--orders orders.csv", "Auftrag,Artikel,Menge,Termin,Rüstzeit (h),Bearbeitungszeit (h)"),
        ("orders.csv", "job,item,qty,when,setup (h),processing_time (h)"),
    ],
)
def test_the_time_of_a_whole_order_gets_a_note_that_leads_to_it(solve, source, header):
    write(f"{header}|1,Cap,1800,2026-03-04,0.5,12|2,Plug,600,2026-03-05,0.5,5")
    command = f"{source} --timing packed --buckets 4 {WEEK}"
    first = solve(command)
    assert "total_time" in first.notes
    followed = solve(f"{command} {first.flag('--columns total_time=')}")
    assert followed.status == 0
    assert followed.minutes("processing_time") == [Fraction(720, 1800), Fraction(300, 600)]
    assert "total_time" not in followed.messages


@pytest.mark.parametrize("title", ["cycle time (s)", "Processing time (s/pc)", "time per unit (s)"])
def test_a_time_that_says_it_is_per_unit_gets_no_notice(solve, title):
    outcome = solve(f"--orders {write(f'order,product,qty,{title}|1,Cap,18,2')} --horizon 1h")
    assert (outcome.status, "total_time" in outcome.messages) == (0, False)


@pytest.mark.parametrize("source", ["--orders orders.csv", "orders.csv --sum-duplicates"])
def test_the_total_times_of_a_products_lines_add_up(solve, source):
    write("order,product,qty,hours|1,Cap,10,1h|2,Cap,20,30min|3,Cap,0,9h|4,Lid,0,")
    outcome = solve(f"{source} --columns total_time=hours --horizon 8h")
    assert outcome.minutes("processing_time") == [3]
    assert "the mean" in outcome.messages


def test_a_header_that_says_total_is_proposed_as_the_total_time(solve):
    command = write("product,qty,setup (min),Total work (h)|Cap,30,5,2") + " --horizon 8h"
    followed = solve(f"{command} {solve(command).flag('--columns total_time=')}")
    assert followed.minutes("processing_time") == [4]
    assert "name only one" in solve(f"{command} --columns 'total_time=Total work' --set rate=9/h").messages


@pytest.mark.parametrize("due", ["2026-02-27", "01.03.2026 18:00", "-2 h"])
def test_an_overdue_order_is_named_and_soft_dates_plan_it(solve, due):
    write(f"order,product,quantity,due|late one,Tea,300,{due}|2,Coffee,1200,2026-03-06")
    refused = solve(BOOK)
    assert refused.status == 2
    assert re.search(r"row 2, order 'late one'.*overdue.*--soft", refused.messages)
    followed = solve(f"{BOOK} --soft --solver cpsat --threads 1")
    assert re.search("overdue.*late one", followed.notes)
    (record,) = [record for record in followed.plan["orders"] if record["order"] == "late one"]
    assert Fraction(record["late"]) == 240 * record["bucket"]
    assert (prvp.verify(followed.plan).ok, followed.plan["format_version"]) == (True, 5)


def test_a_time_of_day_may_be_overdue_but_a_rule_may_not(solve):
    write("order,product,quantity,due|1,Tea,30,05:00")
    command = "teas.csv --orders orders.csv --start 06:00 --horizon 8h --buckets 2"
    assert "overdue" in solve(f"{command} --soft --solver search").notes
    with pytest.raises(prvp.InputError, match="its time 2026-02-27 is before the start"):
        prvp.solve(example="week", rules=[prvp.Due("Cola", 1, time="2026-02-27", soft=True)])


@pytest.mark.parametrize(
    ("setup", "run"), [("Setup (ST01)", "Machine time (ST02)"), ("C/O [line D]", "T (new)")]
)
def test_with_a_time_unit_an_unknown_remark_is_a_remark(solve, setup, run):
    write(f"product,demand,{setup},{run}|Board1,40,15,2|Board2,60,15,1")
    command = f"orders.csv --columns 'setup_time={setup}' --columns 'processing_time={run}' --horizon 8h"
    advice = solve(command).flag("--time-unit UNIT")
    followed = solve(f"{command} {advice.replace('UNIT', 'min')}")
    assert (followed.minutes("setup_time"), followed.minutes("processing_time")) == ([15, 15], [2, 1])


@pytest.mark.parametrize("remark", ["s/case", "sec per tray"])
def test_a_remark_with_another_unit_is_not_ignored(solve, remark):
    command = write(f"product,demand,cycle time ({remark})|A,40,30") + " --horizon 8h"
    refused = solve(f"{command} --time-unit min")
    assert refused.status == 2
    assert solve(f"{command} {refused.flag('--time-unit s')}").minutes("processing_time") == [Fraction(1, 2)]


@pytest.mark.parametrize("remark", ["min/100", "per 1000, min", "1/10 min", "weeks"])
def test_a_remark_with_a_scale_stays_refused(solve, remark):
    refused = solve(write(f'product,demand,"cycle time ({remark})"|A,40,3') + " --horizon 8h --time-unit min")
    assert (refused.status, "--time-unit" in refused.messages) == (2, False)


def test_a_unit_may_follow_a_remark(solve):
    write("product;demand;Setup (ST01) (min);Cycle time (ST02, s)|A;40;3;30")
    outcome = solve("orders.csv --horizon 8h")
    assert (outcome.minutes("setup_time"), outcome.minutes("processing_time")) == ([3], [Fraction(1, 2)])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("product,date,quantity|Tea,2026-03-03,400|Coffee,2026-03-04,300", "--columns due=date"),
        ("Plan KW 10||Artikel;Menge;Termin|Tea;400;3.3.26|Coffee;300;4.3.26|Summe;700;", ""),
        ("order,SKU,qty,due|x,Tea,400,2026-03-03|x,Coffee,300,2026-03-04", "--columns order="),
    ],
)
def test_orders_without_numbers_get_them(solve, text, flags):
    write(text)
    outcome = solve(f"{BOOK} {flags}")
    assert outcome.orders == {"1": 400, "2": 300}
    assert [order["due"] for order in outcome.plan["instance"]["orders"]] == ["2026-03-03", "2026-03-04"]


def test_a_table_with_nothing_of_an_order_is_refused(solve):
    write("product,Mon,Tue|Tea,400,100")
    assert solve(f"{BOOK} {solve(BOOK).flag('--columns quantity=')}").orders == {"1": 500}


@pytest.mark.parametrize("products", ["teas.csv", ""])
@pytest.mark.parametrize(("way", "units"), [("up", [401, 1]), ("nearest", [401]), ("down", [400])])
def test_orders_are_rounded_one_by_one(solve, products, way, units):
    write("order,product,quantity|1,Tea,400.5|2,Tea,0.25")
    command = f"{products} --orders orders.csv --horizon 8h"
    assert "--round up" in solve(command).messages
    outcome = solve(f"{command} --round {way}")
    assert list(outcome.orders.values()) == units
    assert outcome.plan["instance"]["products"][0]["demand"] == sum(units)


@pytest.mark.parametrize(("own", "other"), [("CAN-330", "CAN-250"), ("Shirt red", "Shirt rot")])
def test_another_lines_order_names_the_flag_that_skips_it(solve, own, other):
    write(f"product,setup (min),cycle time (s)|{own},10,5", "cans.csv")
    write(f"order,product,quantity|1,{own},900|2,{other},800")
    command = "cans.csv --orders orders.csv --horizon 8h"
    refused = solve(command)
    assert "--skip-unplanned" in refused.messages
    assert (refused.status, "did you mean" in refused.messages) == (2, False)
    followed = solve(f"{command} --skip-unplanned")
    assert followed.orders == {"1": 900}
    assert f"lacks {other!r}, so their orders are left out: '2'" in followed.notes


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("order,product|1,Tea|2,coffee", "did you mean 'Coffee'"),
        ("order,product|1,Milk|2,Soda", "no order is for one of the products"),
    ],
)
def test_what_looks_like_a_mistake_is_not_skipped_nor_advised_to_be(solve, orders, message):
    write(orders)
    for flags in ("", "--skip-unplanned"):
        refused = solve(f"{BOOK} {flags}")
        assert (message in refused.messages, "--skip-unplanned" in refused.messages) == (True, False)


@pytest.mark.parametrize(
    "products", ["product,line|Tea,L1|Coffee,L2", "product,demand,line|Tea,,L1|Tea,5,L2|Coffee,9,L2"]
)
def test_products_that_where_leaves_out_need_no_flag(solve, products):
    write("order,product,quantity|1,Tea,3|2,Coffee,2")
    assert solve(f"{write(products, 'lines.csv')} --orders orders.csv --where line=L1").orders == {"1": 3}


def test_an_instance_takes_orders_with_these_options():
    plant = prvp.Instance.from_demands({"Tea": 3})
    write("order,product,quantity|1,Tea,2.5|2,Milk,1")
    result = prvp.solve(plant, orders="orders.csv", round="up", skip_unplanned=True, solver="exact")
    assert [(order.name, order.units) for order in result.instance.orders] == [("1", 3)]
    assert "'Milk'" in str(result)
    for call in (prvp.read, prvp.solve):
        with pytest.raises(prvp.InputError, match="--skip-unplanned needs --orders"):
            call("teas.csv", skip_unplanned=True)


@pytest.mark.parametrize(
    "flags",
    [
        "--set rate=80/h --set setup_time=10min",
        "--set 'rate=80 cases per hour,setup_time=0:10:00'",
        "--set processing_time=45s --set setup_time=10 --time-unit min",
        "--set processing_time=0,75min --set setup_time=600s",
    ],
)
@pytest.mark.parametrize(
    "source", ["product,demand|Tall,90|Short,50", "product,demand,cycle (s)|Tall,90,1|Short,50,2"]
)
@pytest.mark.parametrize("way", ["", "--orders"])
def test_one_value_serves_every_product(solve, flags, source, way):
    outcome = solve(f"{way} {write(source)} --horizon 8h --set pack=20 {flags}")
    assert outcome.minutes("processing_time") == [Fraction(3, 4)] * 2
    assert outcome.minutes("setup_time") == [10, 10]
    assert [product["demand"] for product in outcome.plan["instance"]["products"]] == [100, 60]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set demand=3", "unknown column in --set 'demand'"),
        ("--set rate", "--set takes COLUMN=VALUE"),
        ("--set rate=80", "such as 80/h"),
        ("--set rate=80k/h", "such as 80/h"),
        ("--set rate=0/h", "must be above 0"),
        ("--set processing_time=0s", "must be above 0"),
        ("--set processing_time=1s --set setup_time=-1s", "must not be negative"),
        ("--set rate=8/h --set rate=9/h", "names rate twice"),
        ("--set rate=8/h --set processing_time=1s", "name only one"),
        ("--set rate=8/h --columns rate=demand", "both give the rate"),
        ("--set setup_time=5min", "--set processing_time=TIME"),
        ("--set pack=5", "drop the pack"),
        ("--set rate=8/h --set pack=2.5", "pack must be a whole number"),
    ],
)
def test_a_value_that_cannot_be_set(solve, flags, message):
    refused = solve(f"{write('product,demand|Tall,90')} --horizon 8h {flags}")
    assert (refused.status, message in refused.messages) == (2, True)


def test_python_and_a_grid_set_values_too(tmp_path):
    frame = pd.DataFrame({"product": ["A"], "demand": [4]})
    result = prvp.solve(frame, horizon=480, set={"processing_time": 2, "setup_time": 0.5}, solver="exact")
    assert result.instance.products == (prvp.Product("A", 4, "1/2", 2),)
    write("product,demand|A,4")
    runs = expand(["orders.csv"], {"horizon": "8h", "set": ["rate=2/h", {"rate": "4/h"}]}, tmp_path)
    assert [run.work.instance.products[0].processing_time for run in runs] == [0.5, 0.25]


@pytest.mark.parametrize(
    "column", ["runs over several days|no|yes", "Curing (h)|none|overnight", "in stock for days|TRUE|FALSE"]
)
def test_a_column_of_words_is_not_proposed_as_a_time(solve, column):
    title, first, second = column.split("|")
    outcome = solve(
        write(f"product,demand,cycle time (min),{title}|A,4,2,{first}|B,6,1,{second}") + " --horizon 8h"
    )
    assert (outcome.status, outcome.minutes("setup_time")) == (0, [0, 0])
    assert "setup_time=" not in outcome.messages


def test_a_column_that_could_not_be_read_is_not_named_in_the_advice(solve):
    refused = solve(write("product,demand,cycle (min),Wash (min)|A,4,2,5|B,6,1,ask Jo") + " --horizon 8h")
    assert refused.flag("--columns setup_time=") == "--columns setup_time=HEADER"


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.9999", "99991231", "2958465", "9999-12-31 23:59:59"])
def test_the_last_date_is_a_date(solve, never):
    write(f"order,product,quantity,due|1,Tea,300,{never}")
    outcome = solve(f"{BOOK} --out plan.xlsx")
    assert [(record["due"], record["late"]) for record in outcome.plan["orders"]] == [
        ("9999-12-31T23:59:59", "0")
    ]
    assert prvp.verify(outcome.plan).ok


@pytest.mark.parametrize(
    "text", ["due|1,Tea,137/2 min", "due (h)|1,Tea,137/120", "due|1,Tea,137/2min|2,Tea,2026-03-06"]
)
def test_a_due_time_may_be_a_fraction(solve, text):
    write(f"order,product,{text}")
    outcome = solve(f"teas.csv --orders orders.csv {WEEK} --timing packed --columns quantity=1")
    assert outcome.plan["orders"][0]["due"] == "2026-03-02T07:08:30"


@pytest.mark.parametrize(
    ("due", "shown"),
    [("10 h", "2026-03-03T08:00:00"), ("2460 min", "2026-03-09T07:00:00"), ("40000 h", "2400000")],
)
def test_a_due_time_past_the_horizon_is_shown_in_the_later_shifts(solve, due, shown):
    write(f"order,product,quantity,due|1,Tea,30,{due}")
    outcome = solve(f"{BOOK.replace('2026-03-06', '2026-03-02')} --out plan.xlsx")
    assert (outcome.plan["orders"][0]["due"], outcome.plan["format_version"]) == (shown, 5)
    assert prvp.verify(outcome.plan).ok


def test_a_stored_plan_with_such_a_due_time_still_opens():
    stored = json.loads((STORED / "plan-version-4-due-past-horizon.json").read_text())
    assert stored["orders"][0]["due"] == "2026-03-02T16:00:00"
    assert prvp.verify(stored).ok
    stored["orders"][0]["late"] = "1"
    assert prvp.verify(stored).failed


def test_a_stored_plan_with_dates_of_format_5_opens():
    plan = prvp.load_plan(STORED / "plan-version-5-orders.json")
    dues = {record["order"]: record["due"] for record in plan.orders}
    assert dues == {"1": "2026-02-28T00:00:00", "2": "2026-03-03T08:00:00", "3": "9999-12-31T23:59:59"}


def test_a_fraction_without_a_unit_may_be_a_date():
    with pytest.raises(prvp.InputError, match="'3/4' is no date with a year"):
        prvp.read(orders=write("order,product,due|1,Tea,3/4"))


@pytest.mark.parametrize(("epoch", "number"), [(CALENDAR_MAC_1904, 44621), (CALENDAR_WINDOWS_1900, 46083)])
def test_a_bare_number_counts_from_its_workbooks_first_day(epoch, number):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for due in ("due", number, number + 0.25, datetime.date(2026, 3, 2)):
        book.active.append(["order" if due == "due" else "x", "product", due])
    book.active["B2"] = book.active["B3"] = book.active["B4"] = "Tea"
    book.save("orders.xlsx")
    dues = [order.due for order in prvp.read(orders="orders.xlsx").orders]
    assert dues == ["2026-03-02", "2026-03-02T06:00:00", "2026-03-02"]


@pytest.mark.parametrize(
    ("shifts", "days"),
    [
        ("Mo-Fr 06:00-14:00; Dec 25", "Dec 25"),
        ("06:00-14:00; Fr", "Fr"),
        ("24/7; 2026 Dec 25-26", "2026 Dec 25-26"),
    ],
)
def test_days_without_hours_get_a_notice_that_off_may_be_missing(solve, shifts, days):
    command = f"{write('product,demand|A,2')} --start 2026-12-24T00:00 --end 2026-12-25 --shifts"
    first = solve(f"{command} '{shifts}'")
    assert first.messages.count(f'write "{days} off"') == 1
    followed = solve(f"{command} '{shifts} off'")
    assert not followed.messages
    minutes = [Fraction(outcome.plan["instance"]["horizon"]) for outcome in (first, followed)]
    assert minutes[0] - minutes[1] == 24 * 60


def test_weekdays_alone_mean_whole_days(solve):
    write("product,demand|A,2")
    assert not solve(
        "orders.csv --start 2026-12-24T00:00 --end 2026-12-26 --shifts 'Mo-Fr; Dec 25 off'"
    ).messages


def test_a_from_to_list_may_have_a_row_of_units_and_a_title_like_its_header():
    plant = prvp.read(write("product,demand,cycle (s)|A,1,1|B,1,1", "plant.csv"), "1h")
    table = prvp.read_setups(write("From,1 March,To,7 March|from,to,setup|,,min|A,B,2|B,A,3"), plant)
    assert table.times == {"A": {"B": 120}, "B": {"A": 180}}
