"""Tables as plants keep them. Each is read as a file, as a workbook and as a frame."""

import csv
import io
import warnings
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest

import prvp
from prvp.cli import main

AB = {"A": 5, "B": 3}
TIMED = {"A": (500, 600, 30), "B": (300, 900, 45)}
RATED = {"A": (480, 600, 20), "B": (300, 600, 30)}
BODY = "|A,500,10,30|B,300,15,45"
# Rows are parted by |. The products, as a demand or with their times in seconds, and words of the notice.
READ = [
    ("Product,Demand,C/O (min),C/T (s)" + BODY, TIMED, None),
    ("Part no.,Qty,CO [min],CT [sec/pc]" + BODY, TIMED, None),
    ("Product,Demand,Umbau (min),Tempo (s)" + BODY, {"A": 500, "B": 300}, "'Umbau (min)', 'Tempo (s)'"),
    (
        "Product,Demand|A,5|B,3|Subtotal,8|C,2|D,2|Subtotal pumps,4|Grand Total,12",
        AB | {"C": 2, "D": 2},
        "4, 7, 8",
    ),
    ("Item,Qty|A,5|B,3|Valves total,8|C,2|Pumps total,2|Sum:,10", AB | {"C": 2}, "Valves total"),
    ("Artikel,Menge|Summe Ventile,8|A,5|B,3|Summe Rest,3|C,2|D,1", AB | {"C": 2, "D": 1}, "Summe Rest"),
    ("Product,Demand|Total,8|A,5|B,3", AB, "Total"),
    ("Family,Product,Demand|TOTAL (all lines),,8|x,A,5|y,B,3", AB, "dropped as totals"),
    ("Product,Demand|A,5|Total Care,5|B,3|Totalizer,13", AB | {"Total Care": 5, "Totalizer": 13}, None),
    ("Product,Demand|A,5|Total Care,4|B,3|Total,12", AB | {"Total Care": 4}, "'Total'"),
    ("Product,Demand|A,5|Total,4|B,3", AB | {"Total": 4}, "read as a product"),
    ("Product,Demand|A,5|B,3|,|Available minutes,480|Shifts,2", AB, "Available minutes"),
    ("Product,Demand|A,5|B,3|,|Parameter,Value|Hours per shift,8|OEE,0.85", AB, "Hours per shift"),
    ("Product,Demand|A,5|,|B,3|Shift lever,2", AB | {"Shift lever": 2}, "'B', 'Shift lever'"),
    ("Product,Demand|A,5|Product,Demand|B,3", AB, "not read"),
    ("Product,Demand (000s)|A,5|B,3", {"A": 5000, "B": 3000}, "1,000"),
    ("Product,Qty in thousands|A,0.5|B,3", {"A": 500, "B": 3000}, "1,000"),
    ("Produkt,Bedarf [Tsd. Stück]|A,5|B,3", {"A": 5000, "B": 3000}, "1,000"),
    ("Product,Demand (x1000)|A,5|B,3", {"A": 5000, "B": 3000}, "1,000"),
    ("Product,Demand (pallets)|A,5|B,3", AB, "'pallets' is ignored"),
    ("Product,Demand|Valve,5|valve,3|Pump,2", {"Valve": 5, "valve": 3, "Pump": 2}, "only in case"),
    ("Product,Demand|ÖL-1,5|öl-1,3", {"ÖL-1": 5, "öl-1": 3}, "only in case"),
    ("Product,A,B,C|Demand,5,3,2", AB | {"C": 2}, "across"),
    (",A,B,Total|Qty,500,300,800|Setup (min),10,15,|Cycle time (s),30,45,", TIMED, "across"),
    (
        "Item,Weekly Demand (pcs),Changeover (min),Cycle time (s)" + BODY,
        TIMED,
        "'Weekly Demand (pcs)' is taken",
    ),
    (
        "Item code,Demand per month,Avg setup time (min),Std cycle time (s)" + BODY,
        TIMED,
        "'Demand per month' is",
    ),
    ("Artikel,Monatsbedarf|A,5|B,3", AB, "'Monatsbedarf' is taken"),
    ("Part,Qty,Rate (pcs/h),Changeover (min)|A,480,180,10|B,300,120,10", RATED, None),
    ("Part,Qty,Parts per minute,Setup (s)|A,480,3,600|B,300,2,600", RATED, "taken as the rate"),
    ("Part,Qty,UPH,Setup (min)|A,480,180,10|B,300,120,10", RATED, "taken as the rate"),
    ("Product,Demand,Setup,Cycle time|,pcs,min,s" + BODY, TIMED, None),
    ("Part,Qty,Speed,Setup|Unit,[ea],[pcs/h],[min]|A,480,180,10|B,300,120,10", RATED, None),
    (
        "Product,Demand,Cycle time (min)|A,500,0.5|B,200,1",
        {"A": (500, 0, 30), "B": (200, 0, 60)},
        "setups take 0",
    ),
    ("Product,Demand,Rate (units/h)|A,500,120", {"A": (500, 0, 30)}, "setups take 0"),
    ("Product,Demand,Weight,Setup (min),Cycle time (s)|A,500,120,10,30|B,300,2.5,15,45", TIMED, "'Weight'"),
    ("Product,Demand,Setup (min),Cycle time (s),WEIGHT|A,500,10,30,heavy|B,300,15,45,", TIMED, "'WEIGHT'"),
    ("Artikel,Menge,Rüstzeit (min),Stückzeit (s)" + BODY, TIMED, None),
    ("Produkt,Bedarf,Ruestzeit in Minuten,Zykluszeit [Sek.]" + BODY, TIMED, None),
    ("Référence,Quantité,Temps de réglage (min),Temps de cycle (s)" + BODY, TIMED, None),
    ("Producto,Cantidad,Tiempo de preparación (min),Tiempo de ciclo (seg)" + BODY, TIMED, None),
    ("Product,Demand|A,5|B,3|,|Printed 2026-12-01,", AB, "Printed"),
    ("Product,Demand|A,5|B,3|,|Source: ERP,page one|,|Approved,", AB, "Approved"),
    ("Product,Demand|A,５|B,１２", {"A": 5, "B": 12}, None),
    ("Product,Demand,Setup (mm:ss),Cycle time (mm:ss)|A,500,10:00,0:30|B,300,15:00,00:45", TIMED, None),
    ("Product,Demand,Setup (hh:mm),Cycle time (s)|A,500,0:10,30|B,300,00:15,45", TIMED, None),
]
ORDERS = "Order,Product,Qty|1,Lid,40|2,Cup,25.5|3,Lid,20|4,Cup,4.5"
# The words of the refusal, the options that settle it, and the products then.
SETTLED = [
    (ORDERS, "--sum-duplicates", {"sum_duplicates": True}, {"Lid": 60, "Cup": 30}),
    (
        "Item,Qty,Setup (min),Cycle (s)|A,200,10,30|B,300,15,45|A,300,10.0,30",
        "--sum-duplicates",
        {"sum_duplicates": True},
        TIMED,
    ),
    (
        "Product,Mon,Tue,Wed|A,5,4,3|B,1,2,2",
        "'Product', 'Mon', 'Tue', 'Wed'.*--columns demand=Mon\\+Tue\\+Wed",
        {"columns": {"demand": "Mon+Tue+Wed"}},
        {"A": 12, "B": 5},
    ),
    ("SKU,KW 1,KW 2|A,5,|B,1,2", "'demand=KW 1\\+KW 2'", {"columns": {"demand": "kw 1 + kw 2"}}, AB),
    (
        "Product,Weekly demand,Monthly demand|A,5,20|B,3,12",
        "--columns",
        {"columns": {"demand": "Weekly demand"}},
        AB,
    ),
    (
        "Figures in thousands,|Product,Demand|A,5|B,3",
        "in thousands.*Demand\\*1000",
        {"columns": {"demand": "Demand*1"}},
        AB,
    ),
    (
        "Product,Demand (10000s)|A,5",
        "remark '10000s'",
        {"columns": {"demand": "Demand*10000"}},
        {"A": 50000},
    ),
    (
        "Product,Demand,Umbau (min),Cycle time (s)" + BODY,
        "'setup_time=Umbau \\(min\\)'",
        {"columns": {"setup_time": "Umbau (min)"}},
        TIMED,
    ),
]


@pytest.fixture(params=["csv", "xlsx", "frame"])
def read(request, tmp_path):
    def from_rows(text, **options):
        text, path = text.replace("|", "\n"), tmp_path / f"plant.{request.param}"
        if request.param == "frame":
            return prvp.Instance.from_frame(pd.read_csv(io.StringIO(text)), "8h", **options)
        path.write_text(text, "utf-8")
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in csv.reader(io.StringIO(text)):
                book.active.append(
                    [int(cell) if cell.isascii() and cell.isdigit() else cell or None for cell in row]
                )
            book.save(path)
        return prvp.read(path, "8h", **options)

    return from_rows


def summary(plant):
    seconds = {"s": 1, "min": 60, "h": 3600}[plant.time_unit]
    return {
        p.name: (p.demand, p.setup_time * seconds, p.processing_time * seconds) if p.has_times else p.demand
        for p in plant.products
    }


def test_each_layout_is_read_with_at_most_one_notice(read):
    for text, expected, words in READ:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert summary(read(text)) == expected, text
        notices = [str(notice.message) for notice in caught if notice.category is prvp.PrvpWarning]
        assert len(notices) == (words is not None), (text, notices)
        assert words is None or words in notices[0] or ("frame" in notices[0] and words[0].isdigit()), notices


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(read):
    for text, words, options, expected in SETTLED:
        with pytest.raises(prvp.InputError, match=words):
            read(text)
        assert summary(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Item,Qty,Setup (min),Cycle (s)|A,2,10,30|A,3,12,30", "setup_time of 'A' differs"),
        ("Item,Qty|A,2.5|A,3", "whole number, not 5.5"),
        ("Product,Demand|A,5|B,3|Subtotal,9|C,2", "not the sum"),
        ("Product,Demand,Rate,Setup (min)|A,5,3,1", "processing_time is missing.*'Rate'"),
    ],
)
def test_faults_stay_faults(read, text, words):
    with pytest.raises(prvp.InputError, match=words):
        read(text, sum_duplicates=True)


def test_other_columns_are_attributes_and_are_saved(read, tmp_path):
    with pytest.warns(prvp.PrvpWarning, match="attributes: 'Colour'.* differ: 'Order'"):
        plant = read("Order,Product,Qty,Colour|1,A,2,red|2,B,3,|3,A,1,red", sum_duplicates=True)
    expected = [{"Colour": "red"}, {"Order": "2"}]
    assert [product.attributes for product in plant.products] == expected
    prvp.solve(plant, solver="exact", out=tmp_path / "plan.json")
    assert [
        product.attributes for product in prvp.load_plan(tmp_path / "plan.json").instance.products
    ] == expected


def test_the_flags(tmp_path, capsys):
    (tmp_path / "orders.csv").write_text("Product,Mon,Tue\nA,1,2\nB,1,1\nA,1,\n")
    command = ["solve", str(tmp_path / "orders.csv"), "--solver", "exact", "--json", "--sum-duplicates"]
    assert main([*command, "--columns", "demand=Mon+Tue"]) == 0
    assert '"batches": {"A": 4, "B": 2}' in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
def test_a_frames_index_and_its_float_noise():
    frame = pd.DataFrame({"demand": [100 * 1.1, 3], "weight": [0.1 * 3, 1]}, index=["A", "B"])
    for table in (frame, frame.T):
        assert prvp.read(table) == prvp.Instance.from_demands({"A": 110, "B": 3}, [Fraction(3, 10), 1])


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize(
    ("names", "encoding"),
    [("水泵 阀门", "gbk"), ("轴承 齿轮", "gbk"), ("펌프 밸브", "cp949"), ("베어링 기어", "cp949")],
)
def test_short_chinese_and_korean_tables(tmp_path, names, encoding):
    (tmp_path / "plant.csv").write_bytes(
        "product,demand\n{},1\n{},2\n".format(*names.split()).encode(encoding)
    )
    assert prvp.read(tmp_path / "plant.csv").names == tuple(names.split())


@pytest.mark.parametrize("opening", ["", "These problems are from the literature.\n\n"])
def test_a_collection_of_car_instances_is_named_as_one(tmp_path, opening):
    (tmp_path / "data.txt").write_text(opening + "#---\n# Problem 1\n3 1 2\n1\n2\n0 2 1\n1 1 0\n\n" * 3)
    with pytest.raises(prvp.InputError, match="holds 3 car-sequencing instances"):
        prvp.read(tmp_path / "data.txt")
