"""A cell means what Excel shows."""

import zipfile
from fractions import Fraction

import openpyxl
import pytest

import prvp

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
TIMED = ["Product", "Demand", "Setup (min)", "Cycle time (min)"]


@pytest.fixture
def read(tmp_path):
    def from_rows(rows, change=lambda sheet: None, patches=()):
        """`patches` replace text in the sheet's XML, for what Excel stores and openpyxl does not write."""
        book, path = openpyxl.Workbook(), tmp_path / "plant.xlsx"
        for row in rows:
            book.active.append(row)
        change(book.active)
        book.save(path)
        with zipfile.ZipFile(path) as packed:
            parts = {name: packed.read(name).decode() for name in packed.namelist()}
        for old, new in patches:
            assert old in parts["xl/worksheets/sheet1.xml"]
            parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(old, new)
        with zipfile.ZipFile(path, "w") as packed:
            for name, content in parts.items():
                packed.writestr(name, content)
        return prvp.read(path, "8h")

    return from_rows


@pytest.mark.parametrize(("demand", "time"), [(100 * 1.1, 0.1 * 3), (109.99999999999999, 0.7 - 0.4)])
def test_a_cached_value_has_excels_digits(read, demand, time):
    patches = [("<v>777</v>", f"<f>A9</f><v>{demand!r}</v>"), ("<v>888</v>", f"<f>A9</f><v>{time!r}</v>")]
    (product,) = read([TIMED, ["A", 777, 1, 888]], patches=patches).products
    assert (product.demand, product.processing_time) == (110, Fraction(3, 10))


@pytest.mark.parametrize("line_break", ["_x000D_\n", "_x000a_"])
def test_a_header_with_a_line_break(read, line_break):
    plant = read([[title.replace(" ", line_break) for title in TIMED], ["a_x005F_x0041_", 5, 2, 1]])
    assert plant.products == (prvp.Product("a_x0041_", 5, 2, 1),)


def test_the_names_in_a_written_workbook_are_read_back(tmp_path):
    line = prvp.Instance.from_demands({"a_x0041_": 1, "_x000D_b": 2, "=1+1": 1})
    prvp.solve(line, solver="exact", out=tmp_path / "plan.xlsx")
    assert prvp.read(tmp_path / "plan.xlsx", sheet="Batches").names == line.names


@pytest.mark.parametrize("rows", [[["=D1", "=D2"]], [[None, None], ["B", "=2*3"]]])
def test_formulas_without_values_are_refused(read, rows):
    with pytest.raises(prvp.InputError, match=r"open the file.*save"):
        read([TIMED[:2], ["A", 5], *rows])


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#VALUE!"])
def test_an_error_is_no_product(read, error):
    with pytest.raises(prvp.InputError, match=f"row 3.*{error}"):
        read([TIMED[:2], ["A", 5], [error, 3]])


@pytest.mark.parametrize("covered", [None, 99])
def test_a_merged_cell_shows_one_value(read, covered):
    merge = ("</sheetData>", '</sheetData><mergeCells count="1"><mergeCell ref="C2:C3"/></mergeCells>')
    plant = read([TIMED, ["A", 5, 10, 1], ["B", 3, covered, 2]], patches=[merge])
    assert [product.setup_time for product in plant.products] == [10, 10]


def test_tall_and_wide_cells_count_once(read):
    def merge(sheet):
        for cells in ("A1:B1", "A2:B3", "C2:C3"):
            sheet.merge_cells(cells)

    plant = read([["Product", None, "Demand"], ["A", None, 5], [], ["B", None, 3]], merge)
    assert [product.demand for product in plant.products] == [5, 3]


@pytest.mark.parametrize(
    "hide",
    [
        lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True),
        lambda sheet: sheet.row_dimensions.group(3, 3, hidden=True),
    ],
)
def test_hidden_rows_are_read_with_a_notice(read, hide):
    with pytest.warns(prvp.PrvpWarning, match="row 3.*hidden"):
        assert read([TIMED[:2], ["A", 5], ["B", 3]], hide).names == ("A", "B")


@pytest.mark.parametrize(
    ("number_format", "name"),
    [
        (r"000\-000", "001-002"),
        ('"P-"00000', "P-01002"),
        ("00", "1002"),
        ("#,##0.00", "1002"),
        ("General", "1002"),
    ],
)
def test_a_formatted_code_is_the_name_that_shows(read, number_format, name):
    def change(sheet):
        sheet["A2"].number_format = sheet["B2"].number_format = number_format

    assert read([TIMED[:2], [1002, 5]], change).products == (prvp.Product(name, 5),)
