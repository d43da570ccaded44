"""Plants' own tables, which must be read right or refused. Where a hint is shown, the test follows it."""

import json
import re
import shlex
import shutil
import warnings
from fractions import Fraction
from itertools import pairwise, permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

import prvp
from prvp.cli import main
from prvp.experiments.grid import expand

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")

FILES = Path(__file__).parent / "files"
DRINKS_COSTS = {"Lime": {"Cola": "20"}, "Cola": {"Lime": "45"}}


@pytest.fixture(autouse=True)
def in_folder_with_files(tmp_path, monkeypatch):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def write(text, name="mine.csv"):
    """Rows are parted by |."""
    Path(name).write_text(text.replace("|", "\n"), "utf-8")
    return name


def table(name_or_text):
    return write(name_or_text) if "|" in name_or_text else name_or_text


def write_workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in text.split("|"):
            sheet.append([int(cell) if cell.isdigit() else cell for cell in row.split(",")])
    book.save(name)


class Outcome(NamedTuple):
    status: int
    plan: dict
    messages: str

    @property
    def demands(self):
        return {product["product"]: product["demand"] for product in self.plan["instance"]["products"]}

    @property
    def hints(self):
        """The flags in the messages that have no placeholder, as they would be typed."""
        pattern = r"--(?:columns (?:'[^']*'|[^\s,;)]+)|round \w+|sum-duplicates)"
        return " ".join(
            flag for flag in dict.fromkeys(re.findall(pattern, self.messages)) if "HEADER" not in flag
        )


@pytest.fixture
def solve(capsys):
    def run(arguments):
        status = main(["solve", "--solver", "search", "--json", *shlex.split(arguments)])
        printed = capsys.readouterr()
        return Outcome(status, json.loads(printed.out or "{}"), printed.err)

    return run


def demands(instance):
    return {product.name: product.demand for product in instance.products}


def test_a_rule_on_a_mixed_attribute_is_refused_and_the_hint_shows_it_infeasible(solve):
    command = "mixed-colours.csv --sum-duplicates --rules mixed-colours.json --solver cpsat"
    refused = solve(command)
    assert refused.status == 2
    assert "'Coupe'" in refused.messages
    assert "kept" not in refused.messages
    assert refused.hints == "--columns product=product+colour"
    followed = solve(f"{command} {refused.hints}")
    assert followed.plan["status"] == "infeasible"
    assert followed.demands == {"Coupe+blue": 2, "Coupe+red": 1, "Van+blue": 3, "Truck+red": 2}


@pytest.mark.parametrize(
    ("flags", "hint"),
    [
        ("--by lack", "--columns 'product=Artikel Nr+Lack'"),
        ("--parts options", "--columns 'product=Artikel Nr+Dach'"),
    ],
)
def test_nothing_else_uses_a_mixed_attribute(solve, flags, hint):
    write("Artikel Nr;Menge;Lack;Dach|A;1;rot;1|A;2;blau;0")
    refused = solve(f"mine.csv --sum-duplicates {flags}")
    assert (refused.status, refused.hints) == (2, hint)
    assert sorted(solve(f"mine.csv --sum-duplicates {flags} {hint}").demands.values()) == [1, 2]


def test_a_saved_plan_remembers_what_is_mixed():
    prvp.solve("mixed-colours.csv", sum_duplicates=True, solver="exact", out="plan.json")
    with pytest.raises(prvp.InputError, match="'Coupe' differ in colour"):
        prvp.solve(prvp.load_plan("plan.json").instance, rules="mixed-colours.json")


def test_joined_names_that_collide_are_refused():
    with pytest.raises(prvp.InputError, match=r"row 3.*also the name of other values"):
        prvp.read(write("a,b,qty|x+y,z,1|x,y+z,2"), columns={"product": "a+b"}, sum_duplicates=True)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("locations.csv", {"Rye": 6, "Spelt": 3}),
        ("SKU,Werk,Preis,KW 1,KW 2,Summe|A,1000,9,1,2,3|B,1000,7,2,2,4", {"A": 3, "B": 4}),
        ("Item,Week,Stock qty,Open qty kg|A,7,50,1|B,7,60,2", {"A": 1, "B": 2}),
        ("Item," + ",".join(f"D{day}" for day in range(1, 31)) + "|A" + ",1" * 30, {"A": 30}),
        ("cars.csv", {"white+5": 3, "white+3": 1, "black+3": 1, "black+5": 1}),
        ("Serial,Model,Seats|17,Van,2|18,Van,2||19,Coupe,4||Printed today,,", {"Van": 2, "Coupe": 1}),
    ],
)
def test_following_the_hint_for_a_missing_demand_gives_the_demand(solve, source, expected):
    refused = solve(table(source))
    assert refused.status == 2
    assert solve(f"{table(source)} {refused.hints}").demands == expected


@pytest.mark.parametrize(
    "text", ["Product,Jan,Feb,Mar,Q1|A,1,1,1,3", "Product,Qty,Lead time (d),Cycle (s)|A,1,3,20"]
)
def test_a_header_that_may_be_wrong_is_not_proposed(solve, text):
    refused = solve(write(text))
    assert refused.status == 2
    assert refused.hints in ("", "--columns setup_time=")


def test_counted_rows_may_end_in_a_total_and_near_names_get_a_notice():
    write("vin,paint,doors|1,white,5|2,white.,5|3,white,5|Total,,15")
    with pytest.warns(prvp.PrvpWarning, match=r"dropped as totals.*differ only in case or typing"):
        cars = prvp.read("mine.csv", columns="product=paint+doors,demand=1")
    assert demands(cars) == {"white+5": 2, "white.+5": 1}


@pytest.mark.parametrize("name", ["Cola.", "Ｃｏｌａ", "co la"])
def test_another_spelling_of_a_planned_product_is_not_left_out(name):
    with pytest.raises(prvp.InputError, match="did you mean 'Cola'"):
        prvp.solve("drinks.csv", parts=write(f"product,part,qty|Lime,cap,1|{name},cap,2"))


def test_a_header_named_1_is_the_demand():
    assert demands(prvp.read(write("product,1,2|A,4,5"), columns={"demand": 1})) == {"A": 4}


def test_a_counted_row_without_a_product_is_a_fault():
    with pytest.raises(prvp.InputError, match=r"row 3.*the product is missing"):
        prvp.read(write("vin,model,doors|1,Van,3|2,,5"), columns="demand=1")


def test_a_fractional_sum_names_the_flag_that_rounds_it(solve):
    command = "forecast.csv --solver exact --columns demand=01.06.2026+02.06.2026 --sum-duplicates"
    refused = solve(command)
    assert refused.hints == "--round up"
    assert solve(f"{command} {refused.hints}").demands == {"Rye": 302, "Spelt": 51}


@pytest.mark.parametrize(
    ("way", "expected"), [("up", [3, 1, 2]), ("nearest", [3, 0, 2]), ("down", [2, 0, 2])]
)
def test_each_way_of_rounding(way, expected):
    write("SKU;Menge|A;2,5|B;0,4|C;1,5|C;0,5")
    with pytest.warns(prvp.PrvpWarning, match="rounded: 'A'"):
        assert list(demands(prvp.read("mine.csv", round=way, sum_duplicates=True)).values()) == expected


def test_where_plans_one_line(solve):
    command = "two-lines.csv --horizon 8h --timing packed --solver exact"
    assert solve(command).status == 1
    assert solve(f"{command} --where line=L2").demands == {"Cola": 20, "Soda": 20}
    assert "no row has 'L3'" in solve(f"{command} --where line=L2 --where line=L3").messages
    assert "did you mean 'line'" in solve(f"{command} --where lines=L2").messages


def test_where_takes_any_value_of_a_column_and_every_column():
    write("Werk,Linie,Artikel,Menge|1,a,A,1|1,B,B,2|1,c,C,3|2,a,A,4|1,,D,5|,,Summe,15")
    with pytest.warns(prvp.PrvpWarning, match="rows 6, 7: empty"):
        assert demands(prvp.read("mine.csv", where={"werk": 1, "Linie": ["a", "b"]})) == {"A": 1, "B": 2}


def test_where_serves_each_table_that_has_the_column(solve):
    write("product,demand,line|A,1,L1|B,1,L2|C,1,L2")
    write("from,to,cost,line|B,C,9,L1|B,C,2,L2|C,B,3,L2", "costs.csv")
    write("product,part,qty|A,cap,1|B,cap,2", "parts.csv")
    plan = solve("mine.csv --where line=L2 --changeovers costs.csv --parts parts.csv").plan
    assert plan["settings"]["cost"]["table"] == {"B": {"C": "2"}, "C": {"B": "3"}}
    assert plan["instance"]["parts"][0]["quantities"] == {"B": "2"}


@pytest.mark.parametrize(
    "source",
    ["spanish.csv", "Réf,Quantité,Taille du lot,Temps réglage,Temps opération|X1,40,10,10,1|X2,20,5,10,2"],
)
def test_setups_and_lots_in_other_languages(source):
    expected = (prvp.Product("X1", 40, 10, 1, pack=10), prvp.Product("X2", 20, 10, 2, pack=5))
    assert prvp.read(table(source), 480).products == expected


def test_unread_times_without_a_unit_give_a_notice():
    with pytest.warns(prvp.PrvpWarning, match="the plan has no times: 'tiempo_maquina', 'Wechselzeit'"):
        prvp.read(write("sku,demanda,tiempo_maquina,Wechselzeit|A,1,2,3"))


@pytest.mark.parametrize(
    ("source", "title"),
    [("run-time.csv", "Run Time"), ("Teil,Menge,Bearbeitungszeit (min)|A,2,30", "Bearbeitungszeit")],
)
def test_a_time_that_may_be_a_lots_is_named(source, title):
    with pytest.warns(prvp.PrvpWarning, match=f"'{title}.*' is taken as the time per unit"):
        prvp.read(table(source), "2h")


@pytest.mark.parametrize(
    ("source", "title", "unit", "expected"),
    [
        ("rate.csv", "rate_kg_hr", "h", Fraction(1, 300)),
        ("rate.csv", "rate_kg_hr", "min", Fraction(1, 5)),
        ("sku,qty,Filler (l/min)|Lime,60,2", "Filler", "min", Fraction(1, 2)),
        ("sku,qty,speed|Lime,60,20", "speed", "h", Fraction(1, 20)),
    ],
)
def test_a_rate_that_the_user_names(source, title, unit, expected):
    plant = prvp.read(table(source), "8h", columns={"rate": title}, time_unit=unit)
    assert plant.products[0].processing_time == expected


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rate": "R", "processing_time": "T (min/kg)"}, "name only one"),
        ({"rate": "T (min/kg)"}, "is a time and no rate"),
    ],
)
def test_a_rate_that_cannot_be_meant(columns, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.read(write("sku,qty,R,T (min/kg)|A,1,2,3"), "8h", columns=columns, time_unit="h")


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ("drinks-parts.csv", ""),
        ("FG,RM,Stk|Lime,cap,12|Cola,cap,24", "--columns product=FG,part=RM,quantity=Stk"),
        ("Parent SKU,Component code,Qty per case|Lime,cap,12|Soda,cap,1|Cola,cap,24|Soda,can,1", ""),
    ],
)
def test_bills_of_materials_with_other_headers(solve, source, flags):
    parts = solve(f"drinks.csv --parts {table(source)} {flags}").plan["instance"]["parts"]
    assert [(part["name"], part["quantities"]) for part in parts] == [("cap", {"Lime": "12", "Cola": "24"})]


@pytest.mark.parametrize(
    ("source", "flags", "notice"),
    [
        ("drinks-from-to.csv", "", "'from_sku' is taken"),
        ("drinks-qualified.csv", "", "'To colour' is taken"),
        ("drinks-master.csv", "", "unused: 'Soda'"),
        ("drinks-diagonal.csv", "", "from 'Lime' to itself"),
        ("Old,New,Loss|Lime,Cola,20|Cola,Lime,45", "--columns from=Old,to=New,cost=Loss", ""),
        ("from,to,cost,water|Lime,Cola,1,20|Cola,Lime,1,45", "--columns cost=water", "unused: 'cost'"),
        (",Lime,Tea,Cola|Lime,5,?,20|Tea,1,1,1|Cola,45,1,", "", "unused: 'Tea'"),
    ],
)
def test_from_to_tables_as_plants_keep_them(solve, source, flags, notice):
    outcome = solve(f"drinks.csv --changeovers {table(source)} {flags}")
    assert outcome.plan["settings"]["cost"]["table"] == DRINKS_COSTS
    assert notice in outcome.messages


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--changeovers mine.csv", "--columns from=HEADER"),
        ("--changeovers mine.csv --columns from=Alt", "found no header 'Alt'"),
        ("--changeovers mine.csv --columns from=Old,to=New", "name it with --columns cost=HEADER"),
        ("--columns from=Old", "--columns from= is for a type of table that is not given"),
    ],
)
def test_columns_that_are_missing_or_serve_nothing(solve, flags, message):
    write("Old,New,Loss|Lime,Cola,20|Cola,Lime,45")
    refused = solve(f"drinks.csv {flags}")
    assert refused.status == 2
    assert message in refused.messages


def test_columns_serve_the_table_of_a_rule():
    write("Old,New,Loss|Lime,Cola,20|Cola,Lime,45")
    rule = prvp.MaxChangeovers(20, "mine.csv")
    columns = {"from": "Old", "to": "New", "cost": "Loss"}
    result = prvp.solve("drinks.csv", rules=[rule], columns=columns, solver="exact")
    assert result.sequence == ["Lime"] * 3 + ["Cola"] * 2


def test_any_table_may_be_a_sheet(solve):
    write_workbook(
        "week #3.xlsx",
        May="product,demand|Lime,3|Cola,2",
        June="product,demand|Lime,1",
        Old="from,to,cost|Lime,Cola,1",
        New="from,to,cost|Lime,Cola,20|Cola,Lime,45",
        Bill="product,part,qty|Lime,cap,12",
        Ran="bucket,product|1,Lime|2,Cola",
    )
    book = "'week #3.xlsx'"
    plan = solve(f"{book}#May --changeovers {book}#New --parts {book}#Bill --previous {book}#Ran").plan
    assert plan["settings"]["cost"]["table"] == DRINKS_COSTS
    assert plan["settings"]["previous"] == ["Lime", "Cola"]
    assert plan["instance"]["parts"][0]["quantities"] == {"Lime": "12"}
    assert "FILE#SHEET" in solve(f"{book}#May --changeovers {book}").messages
    assert "is an input file" in solve(f"{book}#May --out {book}").messages
    assert "no sheet 'Mai'" in solve(f"{book}#Mai").messages
    assert "names another" in solve(f"{book}#May --sheet June").messages
    assert "only a workbook has sheets" in solve("drinks.csv#May").messages
    assert demands(prvp.read(write("product,demand|A,1", "drinks.csv#May"))) == {"A": 1}


def test_a_grid_takes_the_options_in_an_entry_or_as_keys(tmp_path):
    write_workbook(
        "book.xlsx", Plan="model,paint,line|A,red,1|A,red,1|B,red,2", Costs="Old,New,cost|A+red,B+red,7"
    )
    columns = {"product": "model+paint", "demand": "1", "from": "Old", "to": "New"}
    runs = expand(
        [{"file": "*.xlsx#Plan", "columns": columns}],
        {"where": ["", "line=1"], "changeovers": "book.xlsx#Costs"},
        tmp_path,
    )
    assert [run.labels["where"] for run in runs] == ["none", "line=1"]
    assert runs[0].work.settings.cost.table == {"A+red": {"B+red": 7}}
    assert [demands(run.work.instance) for run in runs] == [{"A+red": 2, "B+red": 1}, {"A+red": 2}]

    write("product,demand|Lime,2.5|Cola,1.1")
    rounded, whole = expand([{"file": "mine.csv", "round": "up"}, "drinks.csv"], None, tmp_path)
    assert rounded.work.key == whole.work.key


@pytest.mark.parametrize("solver", ["cpsat", "search"])
@pytest.mark.parametrize(
    ("before", "after", "banned"),
    [
        ({"colour": "dark"}, {"colour": "light"}, {"AC", "BC"}),
        (["A", "C"], ["A", "B"], {"AA", "AB", "CA", "CB"}),
        ("C", {"colour": ["dark"]}, {"CA", "CB"}),
    ],
)
def test_no_transition_takes_groups(before, after, banned, solver):
    line = prvp.read(write("product,demand,colour|A,2,dark|B,1,dark|C,2,light|D,1,"))
    rule = {"type": "no_transition", "from": before, "to": after}
    result = prvp.solve(line, rules=[rule], solver=solver, out="plan.json")

    def bottleneck(sequence):
        shares = {"A": Fraction(2, 6), "B": Fraction(1, 6), "C": Fraction(2, 6), "D": Fraction(1, 6)}
        return max(abs(sequence[:k].count(name) - k * shares[name]) for name in shares for k in range(7))

    allowed = [
        order for order in set(permutations("AABCCD")) if banned.isdisjoint(map("".join, pairwise(order)))
    ]
    assert tuple(result.sequence) in allowed
    assert result.bottleneck == min(map(bottleneck, allowed))
    assert prvp.load_plan("plan.json").rules == result.rules


@pytest.mark.parametrize(
    ("source", "timing"),
    [("all-setups.csv", "packed"), ("SKU,Qty,C/O (min),C/T (min)|A,50,20,1|B,50,20,1", "equal")],
)
def test_a_plan_that_is_mostly_setups_says_how_to_limit_them(source, timing):
    options = {"horizon": "8h", "timing": timing, "solver": "exact"}
    (note,) = prvp.solve(table(source), **options).notes
    assert "max_setup_share" in note
    assert "prvp front" in note
    limited = prvp.solve(table(source), rules=[{"type": "max_setup_share", "share": 0.2}], **options)
    assert limited.batching.setup_share <= Fraction(1, 5)
    assert not any(note.startswith("setups take") for note in limited.notes)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("no-ratios.txt", "line 3: .*the two lines of ratios are missing"),
        ("3 1 2|0 2 1|1 1 0", "line 2: .*the two lines of ratios are missing"),
        ("3 1 2|1|0 2 1|1 1 0", "line 3: .*one of the two lines of ratios is missing"),
    ],
)
def test_a_car_file_without_ratios(source, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.read(table(source))


@pytest.mark.parametrize("form", [{"Lime": {"Cola": 5}}, {("Lime", "Cola"): 5}])
def test_a_from_to_dictionary_that_leaves_changes_out_gives_a_notice(form):
    for options in (
        {"changeovers": form},
        {"cost": prvp.Changeovers(form)},
        {"rules": prvp.MaxChangeovers(9, form)},
    ):
        with pytest.warns(prvp.PrvpWarning, match="leaves out the change from 'Cola' to 'Lime'"):
            prvp.solve("drinks.csv", solver="exact", **options)


@pytest.mark.parametrize("group", [{"A": "yes"}, {"B": [1], "A": "yes"}])
def test_a_column_named_like_a_product_selects_by_the_column(group):
    line = prvp.read(write("product,demand,A,B|A,1,no,0|B,1,no,1|C,1,yes,1"))
    assert prvp.solve(line, rules=[prvp.Forbidden(group, 1, 2)], solver="exact").sequence[2] == "C"


@pytest.mark.parametrize("reader", [prvp.read, prvp.read_renault])
def test_a_renault_day_says_what_is_unused(reader):
    Path("day").mkdir()
    write("Ratio;Prio;Ident;|1/2;1;H;|1/2;0;L;", "day/ratios.txt")
    write("Date;Paint Color;H;L|2003 10 1;1;1;0|2003 10 1;2;0;1", "day/vehicles.txt")
    write("limitation;|10;", "day/paint_batch_limit.txt")
    with pytest.warns(
        prvp.PrvpWarning, match="paint colours, the paint batch limit, the low-priority ratios L"
    ):
        reader("day")
    with pytest.warns(prvp.PrvpWarning, match="paint batch limit$"):
        prvp.read_renault("day", priorities="all")


def test_summed_lines_may_spell_a_time_differently_and_their_faults_keep_the_columns_order():
    write("product,demand,setup,cycle (s)|A,1,60s,30|A,2,1min,0.5min")
    assert demands(prvp.read("mine.csv", "1h", sum_duplicates=True)) == {"A": 3}
    write("product,demand,setup,cycle,pack|A,1,1,1,1|A,2,2,2,2")
    with pytest.raises(prvp.InputError, match=r"setup_time of.*\n.*processing_time of.*\n.*pack of"):
        prvp.read("mine.csv", 60, sum_duplicates=True)


def test_lines_that_cannot_be_summed_do_not_get_that_hint(solve):
    refused = solve(write("product,demand,cycle,line|A,1,1,L1|A,2,2,L2") + " --horizon 9")
    assert (refused.hints, "--where HEADER=VALUE" in refused.messages) == ("", True)


def test_notices_point_at_the_users_line():
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        prvp.read("two-lines.csv", "8h")
        prvp.read_parts("drinks-parts.csv")
        prvp.read_changeovers("drinks-diagonal.csv")
        prvp.solve("drinks.csv", changeovers="drinks-master.csv", solver="exact")
    assert [notice.filename for notice in notices] == [__file__] * 4


def test_the_example_week_takes_a_time_unit():
    week = prvp.example("week", time_unit="h")
    assert (week.time_unit, week.horizon) == ("h", Fraction(135, 2))
    assert week.products[0].setup_time == week.setups.times["Water"]["Cola"] == Fraction(1, 6)


def test_a_previous_sequence_may_be_an_array():
    line = prvp.Instance.from_demands({"A": 1, "B": 1})
    with warnings.catch_warnings(action="error", category=prvp.PrvpWarning):
        plan = prvp.solve(line, previous=np.array(["A"]), rules=[prvp.Ratio(["A"], 1, 2)], solver="search")
    assert plan.sequence == ["B", "A"]
