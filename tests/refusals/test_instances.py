"""A plant, a calendar or a setting that cannot be used is refused in words that name the cause."""

from dataclasses import replace

import pandas as pd
import pytest

import prvp
from prvp import Instance, Part, Product

LINE = Instance.from_demands({"A": 2, "B": 1})
PLANT = prvp.example("tiny", time_unit="min")
PAINTED = Instance(
    [
        Product("A", 2, 0, 1, attributes={"colour": "red"}),
        Product("B", 1, 0, 1, attributes={"colour": "blue"}),
    ],
    horizon=20,
)
BY_COLOUR = {"setups": {("red", "blue"): 1, ("blue", "red"): 2}, "by": "colour"}
BOLT = Part("bolt", {"A": 1})
MONDAY = "2027-03-01T06:00"

CALLS = [
    (lambda: Product("A", 1, setup_time=2), "give both setup_time and processing_time of product 'A', or"),
    (lambda: Product("A", 1, 2, 3, weight=4), "drop the weight of product 'A': with times"),
    (lambda: Product("A", 4, pack=2), "drop the pack of product 'A': without times"),
    (lambda: Part("bolt", [1, 2]), r"quantities of part 'bolt' must map products to numbers, not \[1, 2\]"),
    (lambda: Instance({"A": 2}), "takes prvp.Product objects; see from_frame and from_demands"),
    (lambda: Instance([Product("A", 1), Product("A", 2)]), "product 'A' is listed 2 times"),
    (lambda: Instance([Product("A", 1), Product("B", 1, 2, 3)]), "for all products or none: 'B' differs"),
    (lambda: replace(LINE, parts=["bolt"]), "parts must be prvp.Part objects"),
    (lambda: replace(LINE, parts=[BOLT, BOLT]), "part 'bolt' is listed 2 times"),
    (lambda: replace(PLANT, setups={"A": {"B": 1}}), "takes the setups that read_setups gives"),
    (lambda: Instance.from_demands([2, 1], [1]), "weights must be a list of 2 numbers"),
    (lambda: Instance.from_demands([2, 1], {"P1": 1, "P2": 2}), "weights must be a list of 2 numbers"),
    (lambda: LINE.level_outputs, "level output by the clock needs processing times"),
    (lambda: prvp.random_ratios(3), "random_ratios takes an Instance first"),
]


@pytest.mark.parametrize(("call", "words"), CALLS, ids=[words for _, words in CALLS])
def test_a_plant_that_makes_no_sense_is_refused(call, words):
    with pytest.raises(prvp.InputError, match=words):
        call()


TOO_LARGE = [
    (lambda: Instance([Product("A", 1)] * 100_001), "100,001 products are above the limit of 100,000"),
    (lambda: Instance.from_demands([10**8, 1]), "need 100,000,001 buckets, above the limit of 100,000,000"),
    (lambda: prvp.random_plant(2000, mean_demand=10**6), "2,000 products of mean demand 1,000,000 are too"),
]


@pytest.mark.parametrize(("call", "words"), TOO_LARGE, ids=[words for _, words in TOO_LARGE])
def test_a_plant_past_a_limit_is_refused(call, words):
    with pytest.raises(prvp.TooLargeError, match=words):
        call()


def test_whole_packs_may_not_raise_a_demand_past_its_limit():
    with (
        pytest.warns(prvp.PrvpWarning, match="rises to 1000000002"),
        pytest.raises(prvp.InputError, match=r"demand of product 'A' .*1,000,000,000"),
    ):
        Product("A", 10**9, 1, 1, pack=3)


def orders_due(due):
    return pd.DataFrame({"order": ["first"], "product": ["A"], "quantity": [1], "due": [due]})


SOLVES = [
    (PLANT, {"end": "14:00"}, "--end needs --start"),
    (PLANT, {"start": MONDAY, "end": "2027-02-30"}, "end must be a date, .* not '2027-02-30'"),
    (PLANT, {"start": MONDAY, "end": "14:00"}, "give both --start and --end a date, or neither"),
    (PLANT, {"start": "06:00", "end": "2027-03-02"}, "give both --start and --end a date, or neither"),
    (PLANT, {"start": MONDAY, "shifts": "24/7", "end": "2999-01-01"}, "the end, 2999-01-01, is too far off"),
    (PLANT, {"start": "9999-12-31T23:00"}, "the horizon runs past the end of the calendar"),
    (PAINTED, {"start": "06:00", "end": "14:00"}, "--end needs times with a unit"),
    (PLANT, {"start": MONDAY, "shifts": " ; "}, "shifts must be text such as .*, not ' ; '"),
    (PLANT, {"start": MONDAY, "shifts": "24/7; Dec 24-2028 Jan 02 off"}, "give the first date a year too"),
    (PLANT, {"start": MONDAY, "shifts": "24/7; Dec 26-24 off"}, "Dec 26-24 ends before it begins"),
    (PLANT, {"start": MONDAY, "shifts": "06:00-31:00"}, "06:00-31:00 must begin before 24:00 and last a day"),
    (LINE, {"orders": orders_due("2 h")}, "order 'first': the due time 2 h needs a horizon with a unit"),
    (LINE, {"initial": [0, 1, 0]}, r"initial must hold product names, and None for idle, not \(0, 1, 0\)"),
    (LINE, {"solver": "math:pi"}, "math:pi is not a function"),
    (LINE, {"solver_options": ["a=1", "a =2"]}, "solver_options names a key twice"),
    (LINE, {"solver_options": "quick"}, "must be a dictionary by name, or KEY=VALUE, not 'quick'"),
    (LINE, {"solver_options": {"a": [1]}}, r"option a must be true, false, a finite number or text, not \[1"),
    (PAINTED, BY_COLOUR | {"previous": ["Z"]}, "the previous product 'Z' has no colour to set up from"),
]


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize(("plant", "options", "words"), SOLVES, ids=[words for *_, words in SOLVES])
def test_a_calendar_or_a_setting_that_makes_no_sense_is_refused(plant, options, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.solve(plant, **{"solver": "exact"} | options)


def test_the_clock_shows_no_time_past_the_year_9999():
    clock = prvp.solve(PLANT, solver="exact", start=MONDAY).wall_clock
    with pytest.raises(prvp.InputError, match="a time is past the end of the calendar"):
        clock.moment(10**10)


def test_a_result_without_a_plan_has_no_schedule_and_breaks_no_rule():
    result = prvp.solve(PLANT, horizon=30, solver="exact", rules=[prvp.Fixed("A", 1, soft=True)])
    assert result.violations_by_rule == {}
    with pytest.raises(prvp.InputError, match=r"there is no plan: the status is infeasible\. .*30"):
        result.to_frame()
