"""Bills of materials and from-to tables, as people keep them."""

from fractions import Fraction

import pandas as pd
import pytest

import prvp

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
PLANT = prvp.Instance.from_demands({"A": 2, "B": 3, "007": 1})
BOLT_AND_NUT = {"bolt": ({"A": 2, "B": Fraction(3, 2)}, 1), "nut": ({"007": 4}, 1)}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n"), "utf-8")
        return tmp_path / "table.csv"

    return save


def used(parts):
    return {
        p.name: ({name: quantity for name, quantity in p.quantities.items() if quantity}, p.weight)
        for p in parts
    }


@pytest.mark.parametrize(
    "text",
    [
        "product,part,quantity|A,bolt,2|B,bolt,1.5|007,nut,4",
        "Bill of materials||Qty per,Component,Note,SKU|2,bolt,x,A|3/2,bolt,,B|4,nut,,007|7.5,,,Total",
        "Erzeugnis;Teil;Menge|A;bolt;2|B;bolt;1,5|007;nut;4",
        "product,bolt,nut|A,2,|B,1.5,0|007,-,4",
        ";bolt;nut|A;2;0|B;1,5;0|007;0;4",
        "Parts per unit|model,demand,description,bolt,nut,Total|A,2,big,2,0,2|B,3,,1.5,0,1.5|007,1,,0,4,4",
        "part,A,B,007|bolt,2,1.5,0|nut,0,0,4",
        ",A,B,007|bolt,2,1.5,0|nut,0,0,4|Total,2,1.5,4",
    ],
)
def test_lists_and_matrices_give_the_same_parts(text, saved):
    assert used(prvp.read_parts(saved(text), PLANT)) == BOLT_AND_NUT


@pytest.mark.parametrize(
    "text",
    [
        "product,part,quantity,weight|A,bolt,2,0.5|B,bolt,1,|A,nut,1,",
        "product,bolt,nut|A,2,1|B,1,|weight,0.5,",
        "part,A,B,weight|bolt,2,1,0.5|nut,1,,",
    ],
)
def test_a_part_has_one_weight(text, saved):
    assert used(prvp.read_parts(saved(text), PLANT)) == {
        "bolt": ({"A": 2, "B": 1}, Fraction(1, 2)),
        "nut": ({"A": 1}, 1),
    }


def test_a_workbook_and_a_frame_are_read_alike(tmp_path):
    frame = pd.DataFrame({"bolt": [2, 1.5, None], "nut": [0, 0, 4]}, index=["A", "B", "007"])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        PLANT.to_frame().to_excel(book, sheet_name="plant", index=False)
        rows = frame.stack().dropna().rename_axis(["product", "part"]).rename("qty").reset_index()
        rows.to_excel(book, sheet_name="bom", index=False)
    assert used(prvp.read_parts(frame)) == used(prvp.read_parts(tmp_path / "book.xlsx")) == BOLT_AND_NUT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("product,part,quantity|A,bolt,2|b,bolt,1", "row 3: unknown product 'b': did you mean 'B'"),
        ("product,bolt|A,2|7,1", "row 3: unknown product '7': did you mean '007'"),
        ("product,bolt|C,2|D,1", "row 2: unknown product 'C'"),
        ("product,part,quantity|A,bolt,-2", "row 2, column 'quantity': the quantity must not be negative"),
        ("product,bolt,nut|A,2,1|B,1,-1", "row 3, column 'nut': the quantity must not be negative"),
        ("product,part,quantity|A,bolt,|B,bolt,x", "row 2.* is missing\n.*row 3.* must be a number"),
        ("product,part,quantity|A,bolt,1|A,bolt,2", "row 3: 'A' with 'bolt' repeats row 2"),
        ("product,part,quantity|A,,1", "row 2: a part's name must be text"),
        (
            "product,part,quantity,weight|A,bolt,1,2|B,bolt,1,3",
            "row 3: the weight of 'bolt' differs from row 2",
        ),
        ("product,part,quantity|A,bolt,1,5", "row 2: more values than columns"),
        ("product,part|A,bolt", "the column quantity is missing"),
        ("product,bolt,nut|A,x,1|B,x,1", "row 2, column 'bolt': quantity must be a number"),
        ("product,demand|A,2", "found neither a list"),
        ("", "found neither a list"),
    ],
)
def test_a_fault_is_named_with_its_row(text, message, saved):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(PLANT, parts=saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "from,to,cost|A,B,5|B,A,0.5",
        "von;nach;Rüstzeit|A;B;5|B;A;0,5",
        "from \\ to,A,B|A,-,5|B,0.5,",
        ",A,B|A,,5|B,.5,",
        "to,A,B|A,,0.5|B,5,",
    ],
)
def test_from_to_tables(text, saved):
    assert prvp.read_changeovers(saved(text)) == {"A": {"B": 5}, "B": {"A": Fraction(1, 2)}}


def test_what_a_from_to_table_leaves_out_costs_1_with_a_notice(saved):
    with pytest.warns(prvp.PrvpWarning, match="leaves out 4 changes, such as 'A' to '007'"):
        result = prvp.solve(PLANT, changeovers=saved("from,to,cost|A,B,5|B,A,7"), objective="cost-then-max")
    assert (result.cost, result.sequence[2:4].count("007")) == (2, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,cost|A,B,1|A,b,5", "row 3: unknown label 'b'"),
        ("from,to,cost|C,D,1|D,C,5", "row 2: unknown label 'C'"),
        ("from,to,cost|A,B,-1", "row 2, column 'cost': the cost must not be negative"),
    ],
)
def test_a_fault_in_a_from_to_table(text, message, saved):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(PLANT, changeovers=saved(text))


def test_options_are_a_car_files_ratios_or_a_tables_flags(saved):
    cars = prvp.solve(saved("4 2 3|1 1|2 3|0 2 1 0|1 1 0 1|2 1 0 0"), parts="options")
    assert used(cars.instance.parts) == {"option 1": ({"0": 1}, 1), "option 2": ({"1": 1}, 1)}
    table = prvp.solve(saved("product,demand,colour,roof|A,2,red,1|B,1,red,0"), parts="options")
    assert used(table.instance.parts) == {"roof": ({"A": 1}, 1)}
    with pytest.raises(prvp.InputError, match="needs a car-sequencing file"):
        prvp.solve(PLANT, parts="options")


def test_a_code_is_not_taken_for_the_quantity(saved):
    text = "product,part,Quantity code,Quantity fitted|A,bolt,7,2|B,bolt,7,1.5|007,nut,8,4"
    assert used(prvp.read_parts(saved(text), PLANT)) == BOLT_AND_NUT
