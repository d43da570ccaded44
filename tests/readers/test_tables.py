import datetime
import io
import random
from fractions import Fraction
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

import prvp

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")

CLEAN = "product,demand,setup_time,processing_time\nGehäuse,1200,1.5,0.1\n007,12,3,2\n"
PLANT = prvp.Instance([prvp.Product("Gehäuse", 1200, "3/2", "1/10"), prvp.Product("007", 12, 3, 2)], 480)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def from_content(content, horizon=480, name="plant.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return prvp.read(tmp_path / name, horizon, **options)

    return from_content


FORMS = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decimal commas": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "thousands comma": CLEAN.replace("1200", '"1,200"'),
    "thousands point": SEMICOLONS.replace("1200", "1.200"),
    "thousands space": CLEAN.replace("1200", "1\u202f200"),
    "12.0": CLEAN.replace(",12,", ",12.0,"),
    "fractions": CLEAN.replace("1.5", "3/2"),
    "spaces": CLEAN.replace(",", " , "),
    "title": "Week 51; line 2\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},\n,,,\n" for line in CLEAN.splitlines()),
    "extra columns": HEADER + ",Weight (kg),note\n" + BODY.replace("\n", ",4,x\n"),
    "total": CLEAN + "Total,1212,,\n",
    "synonyms": "SKU,QTY,Changeover,Cycle Time\n" + BODY,
    "json": '[{"product": "Gehäuse", "demand": 1200, "setup_time": 1.5, "processing_time": 0.1},'
    '{"product": "007", "demand": 12, "setup_time": 3, "processing_time": "2"}]',
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_plant(read, form):
    assert read(FORMS[form]) == PLANT


def test_frames_standard_input_and_mapped_columns(read, monkeypatch):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"product": str})
    assert prvp.Instance.from_frame(frame, horizon=480) == PLANT
    assert (
        prvp.Instance.from_frame(frame.astype({"processing_time": "float32"}).set_index("product"), 480)
        == PLANT
    )
    monkeypatch.setattr("sys.stdin", SimpleNamespace(buffer=io.BytesIO(CLEAN.encode())))
    assert prvp.read("-", 480) == PLANT
    assert read(CLEAN.replace("demand", "Bedarf"), columns={"demand": "bedarf"}) == PLANT


def test_units_are_converted_and_the_horizon_needs_one(read):
    text = "Model,Qty,Setup (min),Cycle time (s)\nGehäuse,1200,1.5,6\n007,12,0:03:00,120\n"
    plant = read(text, "8h")
    assert (plant.products, plant.horizon, plant.time_unit) == (PLANT.products, 480, "min")
    with pytest.raises(prvp.InputError, match="horizon has no unit"):
        read(text, 480)


def test_a_workbook_with_time_cells_and_two_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plant.xlsx"
    for sheet in (book.active, book.create_sheet("Next")):
        sheet.append(["Plan"])
        sheet.append(["Item", "Quantity", "Setup", "Cycle time (min)"])
        sheet.append(["Gehäuse", 1200, datetime.time(0, 1, 30), 0.1])
        sheet.append(["007", 12.0, datetime.timedelta(minutes=3), 2])
    book.save(path)
    assert prvp.read(path, "8:00:00", sheet="Next").products == PLANT.products
    with pytest.raises(prvp.InputError, match="--sheet"):
        prvp.read(path, "8h")


def test_names_stay_text(read):
    names = ("007", "NA", "1E5", "ポンプ", "=1+1")
    assert read("product,demand\n" + "".join(f"{name},1\n" for name in names), None).names == names
    assert read("product,demand\nНасос большой,1\nКорпус,2\n".encode("cp1251"), None).names[1] == "Корпус"


def test_a_stray_byte_does_not_turn_utf_8_into_a_code_page(read):
    with pytest.raises(prvp.InputError, match="line 3: a stray byte"):
        read("product,demand\nGîvé-Naçfätä,1\n".encode() + b"B\xff,2\n", None)


def test_an_unsettled_separator_names_the_flag(read):
    text = "product;demand;weight\nA;3;1,200\n"
    with pytest.raises(prvp.InputError, match="--decimal"):
        read(text, None)
    assert [read(text, None, decimal=mark).products[0].weight for mark in ".,"] == [1200, Fraction(6, 5)]


def test_all_faults_are_listed_with_their_place(read):
    rows = ["A,1,1,1", "A,1,1,1", "B,-4,1,1", "C,2.5,1,1", "D,ten,1,1", "E,1,,1", "F,1,1,0", "G,1e12,1,1"]
    with pytest.raises(prvp.InputError) as caught:
        read("\n".join([HEADER, *rows]))
    expected = [(3, "product", "'A'"), (4, "demand", "-4"), (5, "demand", "2.5"), (6, "demand", "ten")]
    expected += [(7, "setup_time", "missing"), (8, "processing_time", "'0'"), (9, "demand", "limit")]
    for line, (row, column, value) in zip(str(caught.value).splitlines(), expected, strict=True):
        assert f"plant.csv, row {row}, column '{column}'" in line
        assert value in line


def test_the_total_row_gives_a_notice(read):
    with pytest.warns(prvp.PrvpWarning, match="row 4.*Total.*dropped"):
        read(FORMS["total"])


@pytest.mark.long
def test_damaged_tables_are_read_or_refused(read):
    rng, refused = random.Random(0), 0
    cars = "3 1 2\n1\n2\n0 1 1\n1 2 0\n"
    pieces = [bytes([byte]) for byte in b'\0\xff\n\r",;.:-/e9([{ '] + [
        b"1e999999",
        b"PK\x03\x04",
        b"9" * 5000,
    ]
    for _ in range(1500):
        form = rng.choice([*FORMS.values(), cars])
        content = bytearray(form if isinstance(form, bytes) else form.encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 3)] = rng.choice(pieces)
        try:
            assert read(bytes(content)).products
        except prvp.InputError:
            refused += 1
    assert 0 < refused < 1500


def test_csplib(read):
    cars = read("3 2 2\n1 2\n2 3\n0 1 1 0\n1 2 0 0\n", None, "day.txt")
    assert [product.demand for product in cars.products] == [1, 2]
    assert cars.rules == (prvp.Ratio(["0"], 1, 2, name="option 1"),)
    with pytest.raises(prvp.InputError, match="line 1: 4 cars"):
        read("4 1 1\n1\n2\n0 1 1\n", None)


def test_renault_takes_the_last_day_and_the_high_priorities(tmp_path):
    (tmp_path / "ratios.txt").write_text("Ratio;Prio;Ident;\n1/100;1;H;\n1/2;0;L;\n")
    cars = ["2003 9 5;1;1", "2003 10 1;1;0", "2003 10 1;0;1", "2003 10 1;0;0;"]
    (tmp_path / "vehicles.txt").write_text("\n".join(["Date;H;L", *cars]))
    day = prvp.read(tmp_path)
    assert {product.name: product.demand for product in day.products} == {"base": 2, "H": 1}
    assert day.rules == (prvp.Ratio(["H"], 1, 100, name="H"),)
    assert len(prvp.read_renault(tmp_path, priorities="all").rules) == 2


def test_a_renault_file_in_a_code_page_is_read_with_a_notice(tmp_path):
    (tmp_path / "ratios.txt").write_text("Ratio;Prio;Ident\n1/2;1;Vitré\n", "cp1252")
    (tmp_path / "vehicles.txt").write_text("Date;Vitré\n2003 10 1;1\n", "utf-8")
    with pytest.warns(prvp.PrvpWarning, match=r"ratios\.txt is not UTF-8 and is read as cp1252"):
        assert prvp.read(tmp_path).names == ("Vitré",)


def test_nested_attributes_become_columns_but_replace_none(read):
    text = '[{"product": "A", "demand": 2, "attributes": {"colour": "red", "demand": 9}}]'
    (product,) = read(text, name="plant.json").products
    assert (product.demand, product.attributes) == (2, {"colour": "red"})


def test_a_joined_name_leaves_out_the_empty_cells_at_its_end(read):
    text = "model,colour,roof,demand\nVan,,,1\nVan,,open,2\nVan,red,,3\n"
    assert read(text, columns={"product": "model+colour+roof"}).names == ("Van", "Van++open", "Van+red")


def test_a_rate_that_is_named_as_the_processing_time_stays_a_rate(read):
    plant = read(
        "product,demand,Output (pcs/min)\nA,8,4\n", "1h", columns={"processing_time": "Output (pcs/min)"}
    )
    assert (plant.products[0].processing_time, plant.time_unit) == (Fraction(1, 4 * 60), "h")


def test_a_total_may_add_up_only_the_rows_since_a_gap(read):
    assert read("product,demand\nA,4\n,\nB,3\nC,2\nPumps total,5\n").names == ("A", "B", "C")


def test_a_product_that_is_made_in_python_is_rounded_up_to_whole_packs():
    with pytest.warns(prvp.PrvpWarning, match="the demand of product 'A' rises to 12, in whole packs"):
        assert prvp.Product("A", 10, 1, 1, pack=4).demand == 12


def test_an_instance_prints_its_size():
    assert repr(prvp.Instance.from_demands([2, 1])) == "<Instance: 2 products, 3 units>"
    rules, parts = (
        [prvp.MaxRun("007", 1), prvp.Fixed("007", 1)],
        [prvp.Part(name, {"007": 1}) for name in "xy"],
    )
    plant = prvp.Instance(PLANT.products, 480, time_unit="min", rules=rules, parts=parts, name="week")
    assert repr(plant) == "<Instance 'week': 2 products, 1212 units, horizon 480min, 2 rules, 2 parts>"
