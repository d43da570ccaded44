"""A file that cannot be read or written is refused in words that name the place and the cause."""

import datetime
import os
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import prvp
from prvp.data.readers import rows, sources, workbook

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")

LINE = prvp.Instance.from_demands({"A": 2, "B": 1})
TABLE = "product,demand,line,colour|A,2,L1,red|B,1,L2,blue"
CARS = "3 1 2|1|2|0 1 1|1 2 0"
NO_ROW = {"line": "L1", "colour": "blue"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="input"):
    """Lines are parted by |."""
    Path(name).write_text(text.replace("|", "\n"), "utf-8")
    return name


PRODUCTS = [
    ("", {}, "input: is empty"),
    (TABLE, {"encoding": "klingon"}, "unknown encoding 'klingon'"),
    ("sep= |product demand|A 2", {}, "input: ' ' cannot separate columns"),
    (f"product,demand|{'A' * 200_000},2", {}, "input, row 2: field larger than field limit"),
    (TABLE, {"sheet": "Week"}, "input: --sheet does not apply to the format csv"),
    (TABLE, {"columns": {"demand": " "}}, "--columns demand= takes a header"),
    (TABLE, {"columns": {"demand": 1.5}}, "--columns demand= takes a header, not 1.5"),
    (TABLE, {"columns": 3}, "--columns takes COLUMN=HEADER, such as demand=Orders, not 3"),
    (TABLE, {"columns": "demand=Mon,demand=Tue"}, "--columns names demand twice: as 'Mon' and as 'Tue'"),
    (TABLE, {"where": {"line": []}}, "--where has no value for 'line'"),
    (TABLE, {"where": NO_ROW}, "input: no row has all the values of --where"),
    (TABLE, {"orders": ["A"]}, r"orders must be a file or a DataFrame, not \['A'\]"),
    ("product,demand,Tempo|A,2,60", {"columns": {"rate": "Tempo"}}, r"the rate has no unit.*\(pcs/h\)"),
    ('{"items": []}', {}, "input: expected a list of products"),
    ('[{"product": "A", "demand": 1, "demand": 2}]', {}, "the key 'demand' stands twice in one object"),
    ('{"products": [], "rules": [{}]}', {}, "put the rules in a file of their own, for --rules"),
    ("3 1 2|1|2|0 1 1", {}, "input: the file ends before a class"),
    ("3 1 2|1|2|0 1 1|1 2 2", {}, "input, line 5: an option's flag must be 0 or 1"),
    (CARS + "|2 1 0", {}, "input, line 6: more than the 2 classes announced"),
]


@pytest.mark.parametrize(("text", "options", "words"), PRODUCTS, ids=[words for *_, words in PRODUCTS])
def test_a_faulty_table_of_products_is_refused(text, options, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.read(saved(text), **options)


def as_orders(path):
    return prvp.solve(LINE, orders=path, solver="exact")


def as_setups(path):
    return prvp.read_setups(path, prvp.example("tiny"))


def as_sequence(path):
    return prvp.solve(LINE, initial=path, solver="exact")


OTHERS = [
    (as_orders, CARS, "is no table of orders"),
    (as_orders, "order,product,quantity|first,A,0", "holds no orders"),
    (as_orders, "order,product,due|first,A,2027-03-01 25:00", "no such time of day as in '2027-03-01 25:00'"),
    (as_setups, "from,to,setup|A,B,-5|B,A,5", "row 2.*the setup '-5' must not be negative"),
    (prvp.read_csplib, TABLE, "line 1: expected 3 numbers for cars, options and classes, found 1"),
]
JSON_FILES = [
    (prvp.read_rules, '{"type": "ratio"}', "a rules file is a list"),
    (as_sequence, '{"A": 1}', "expected a list of product names, with null for idle"),
    (prvp.load_plan, "[]", "not a saved plan: there is no format_version; write one with --out plan.json"),
    (prvp.load_plan, '{"status"', "line 1, column 10: not valid JSON"),
]


@pytest.mark.parametrize(("read", "text", "words"), OTHERS, ids=[words for *_, words in OTHERS])
def test_a_faulty_table_of_another_kind_is_refused(read, text, words):
    with pytest.raises(prvp.InputError, match=f"^input.*{words}"):
        read(saved(text))


@pytest.mark.parametrize(("read", "text", "words"), JSON_FILES, ids=[words for *_, words in JSON_FILES])
def test_a_json_file_of_the_wrong_kind_is_refused(read, text, words):
    with pytest.raises(prvp.InputError, match=f"^input.json.*{words}"):
        read(saved(text, "input.json"))


def test_what_is_neither_a_path_nor_a_plain_frame_is_refused():
    for source, options in [([2, 1], {}), (LINE.to_frame(), {"format": "csv"})]:
        with pytest.raises(prvp.InputError, match="read takes a path, or a DataFrame without a format"):
            prvp.read(source, **options)


def test_a_date_names_no_product():
    frame = pd.DataFrame({"product": ["A", datetime.date(2027, 3, 1)], "demand": [2, 1]})
    with pytest.raises(prvp.InputError, match=r"row 2.*a product's name must be text"):
        prvp.read(frame)


def test_a_due_date_has_no_zone():
    due = datetime.datetime(2027, 3, 1, 12, tzinfo=datetime.UTC)
    with pytest.raises(prvp.InputError, match=r"row 1.*zone"):
        as_orders(pd.DataFrame({"order": ["first"], "product": ["A"], "due": [due]}))


def test_a_header_is_sought_in_eight_wide_rows_and_no_more():
    wide_row = ",".join(f"x{number}" for number in range(31)) + "|"
    assert prvp.read(saved(7 * wide_row + TABLE)).names == ("A", "B")
    with pytest.raises(prvp.InputError, match="The headers are 'x0', 'x1'"):
        prvp.read(saved(8 * wide_row + TABLE))


def renault_day(vehicles):
    saved("Ratio;Prio;Ident|1/2;1;H", "ratios.txt")
    return saved(vehicles, "vehicles.txt")


DAYS = [
    ("Date;L|2003 10 1;1", "vehicles.txt: the column 'H' is missing from the first line"),
    ("Date;H|2003 10 1;1;0", "vehicles.txt, line 2: expected 2 values, found 3"),
    ("Date;H|Monday;1", "vehicles.txt, line 2: the date 'Monday' is not year, week and day"),
]


@pytest.mark.parametrize(("vehicles", "words"), DAYS)
def test_a_faulty_renault_day_is_refused(vehicles, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.read(renault_day(vehicles))


def test_a_single_renault_day_is_neither_a_day_before_nor_a_bill_of_materials():
    day = renault_day("Date;H|2003 10 1;1|2003 10 1;0")
    with pytest.raises(prvp.InputError, match="has no day before, or is not the folder of this instance"):
        prvp.solve(day, previous=day, solver="exact")
    with pytest.raises(prvp.InputError, match="is no table; a car file's options are --parts options"):
        prvp.read_parts(day)


def saved_workbook(*table):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save("input.xlsx")
    return "input.xlsx"


def test_a_workbook_without_a_product_column_is_no_sequence():
    with pytest.raises(prvp.InputError, match=r"input\.xlsx: found no table with the header product"):
        as_sequence(saved_workbook(["A"], ["B"], ["A"]))


def test_a_sheet_whose_number_format_is_lost_is_called_damaged():
    path = saved_workbook(["product", "demand"], ["A", 2])
    with zipfile.ZipFile(path) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    members["xl/styles.xml"] = members["xl/styles.xml"].replace(b'numFmtId="0"', b'numFmtId="200"')
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    with pytest.raises(prvp.InputError, match=r"input\.xlsx: the sheet 'Sheet' is damaged"):
        prvp.read(path)


def test_a_file_over_50_mb_is_refused():
    os.truncate(saved(TABLE), 50_000_001)
    with pytest.raises(prvp.TooLargeError, match="input: larger than the limit of 50 MB"):
        prvp.read("input")


@pytest.mark.parametrize(
    ("module", "limit", "words"),
    [
        (workbook, "_MAX_UNZIPPED_BYTES", r"^input\.xlsx: unpacks to more than"),
        (sources, "_MAX_ROWS", r"^input\.xlsx: more than 2 rows$"),
        (rows, "_MAX_BODY_ROWS", "more than 2 rows, for 100,000 products at most"),
    ],
)
def test_a_table_past_a_limit_is_refused(module, limit, words, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(prvp.TooLargeError, match=words):
        prvp.read(saved_workbook(["product", "demand"], ["A", 2], ["B", 1], ["C", 1]))


def test_a_place_that_cannot_be_written_is_refused(monkeypatch):
    Path("folder.json").mkdir()
    with pytest.raises(prvp.InputError, match=r"folder\.json: is a folder"):
        prvp.write_rules([], "folder.json")
    with pytest.raises(prvp.InputError, match=r"xx\.json: cannot be written: "):
        prvp.write_rules([], "x" * 300 + ".json")
    monkeypatch.setattr(os, "access", lambda *_: False)  # No file mode keeps the superuser out.
    with pytest.raises(prvp.InputError, match=r"rules\.json: no permission to write there"):
        prvp.write_rules([], "rules.json")
    assert os.listdir() == ["folder.json"]
